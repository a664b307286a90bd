"""What `colane check` says of solid lines."""

import pytest

from colane import InputError
from colane.scenarios.load import load
from tests.scenes import car, scene

ASKS = {"lane_change": {"to_lane": 1}}
ENDS = {"lane_ends": [{"lane": 0, "at_m": 400.0}]}


def case(line, keys, road):
    lines = {"solid_lines": [{"between": [0, 1]} | line]}
    return scene(car("me", 0, 0.0, **keys), road=road | lines, format=2, duration_s=20.0)


@pytest.mark.parametrize(
    ("line", "keys", "road", "warning"),
    [
        ({}, ASKS, {}, "lane_change.to_lane: cannot be reached in this run"),
        ({"to_m": 300.0}, ASKS, {}, "goes on to s = 300 m"),
        ({"to_m": 100.0}, ASKS, {}, None),
        ({"from_m": 90.0}, ASKS, {}, "has no end"),
        ({"from_m": 150.0}, ASKS, {}, None),
        ({"from_m": 150.0}, {"lane_change": {"to_lane": 1, "at_s": 9.0}}, {}, "has no end"),
        ({}, {}, {}, None),
        ({}, {"offset_m": -0.5}, {}, "offset_m: starts across the solid line"),
        ({}, {}, ENDS, "lane 0 ends at s = 400 m, and a solid line leaves 'me' no way out"),
        ({"to_m": 390.0}, {}, ENDS, "no way out"),
        ({"to_m": 250.0}, {}, ENDS, None),
        ({"from_m": 250.0}, {}, ENDS, None),
    ],
)
def test_what_a_line_rules_out_gets_a_warning(line, keys, road, warning):
    warnings = load(case(line, keys, road)).warnings
    assert warning in warnings[-1] if warning else not warnings


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ({"between": [1, 2]}, "between: there is no lane 2"),
        ({"between": [1, 1]}, "between: lanes 1 and 1 are not neighbours"),
        ({"between": [0]}, "between"),
        ({"between": [-1, 0]}, "between"),
        ({"from_m": 50.0, "to_m": 50.0}, "to_m: must lie beyond from_m"),
        ({"to_m": "far"}, "to_m"),
    ],
)
def test_a_bad_line_is_refused_by_its_key(line, fault):
    with pytest.raises(InputError, match=f"road.solid_lines.0.{fault}"):
        load(case(line, ASKS, ENDS))

"""A fault spoils only its own road, and lanes are taken as the file's rules allow."""

import numpy as np
import pytest

from colane.scenarios.errors import InputError
from colane.scenarios.maps.road_table import build_road
from tests.scenarios.maps.opendrive_files import (
    TWO_LANES,
    document,
    lane,
    lane_miss_m,
    piece,
    road,
    section,
)

FAR = {"y": 900, "length": 900}
BAD_ROADS = {
    "unknown piece": road("bad", piece("<nurbs/>", **FAR)),
    "no plan": '<road id="bad"/>',
    "no width": road("bad", piece(**FAR), section(['<lane id="-1" type="driving"/>'])),
    "too wide": road("bad", piece(**FAR), section([lane(-1), lane(-2, 300)])),
    "too many lanes": road("bad", piece(**FAR), section([lane(-n) for n in range(1, 20)])),
    "unknown rule": road("bad", piece(**FAR), attributes='rule="up"'),
    "one id twice": 2 * road("bad", piece(**FAR)),
    "folded": road("bad", piece('<arc curvature="-0.3"/>', 420, y=900)),
}


def holding(text, more):
    return text.replace("</lane>", f"{more}</lane>")


def mark(attributes, s=0):
    return f'<roadMark sOffset="{s}" {attributes}/>'


@pytest.mark.parametrize("fault", BAD_ROADS)
def test_a_longer_road_with_a_fault_gives_way_to_a_sound_one(read, fault):
    built, notes = read(BAD_ROADS[fault], road("good"))
    assert lane_miss_m(built, 1, np.arange(400) - 1.75j) < 0.01
    assert "Left out, as unreadable: road bad: " in notes


def test_a_stretch_stops_at_a_linked_road_with_a_fault(read):
    bad = road("bad", piece(x=400), section([lane(-1), lane(-2, "nan")]), before="good")
    built, notes = read(road("good", after="bad"), bad)
    assert built.map.end_m == pytest.approx(400)
    assert "the linked road bad is faulty or not in the file" in notes


@pytest.mark.parametrize("road_id", [None, "1"])
@pytest.mark.parametrize(
    "second", [{"s": 100, "x": 105}, {"s": 100, "x": 100, "hdg": 1}, {"s": 150, "x": 150}]
)
def test_the_longer_part_of_a_torn_road_is_taken(read, second, road_id):
    built, notes = read(road(pieces=piece(length=100) + piece(**second)), road_id=road_id)
    centre = second["x"] + (np.arange(400) - 1.75j) * np.exp(1j * second.get("hdg", 0))
    assert lane_miss_m(built, 1, centre) < 0.01
    assert built.map.end_m - built.map.start_m == pytest.approx(400, abs=0.1)
    assert f"the <geometry> at s = {second['s']} starts" in notes


def test_a_bend_that_folds_its_lanes_ends_the_stretch(imported):
    bend = piece('<arc curvature="-0.5"/>', np.pi, s=400, x=400)
    onward = piece(length=100, s=400 + np.pi, x=402, y=-2, hdg=-np.pi / 2)
    made = imported(document(road(pieces=piece() + bend + onward)))
    assert 370 < build_road(made.scenario.road).map.end_m < 400
    assert "too tight for its width" in " ".join(made.notes)


@pytest.mark.parametrize(
    "record",
    [
        '<width sOffset="399.99999999999" a="3.5" b="0" c="nan" d="inf"/>',
        '<width sOffset="400" a="nan"/>',
        '<width sOffset="9" a="3.5" c="3e9" d="-2e13"/><width sOffset="9.0001" a="3.5"/>',
    ],
)
def test_a_record_of_next_to_no_length_changes_nothing(read, record):
    built, _ = read(road(lanes=section([holding(lane(-1), record), lane(-2)])))
    assert built.width(1, np.arange(400)) == pytest.approx(3.5)


def test_a_flaw_in_what_is_ignored_does_no_harm(read):
    hill = '<elevationProfile><elevation s="0" a="nan" d="1e30"/></elevationProfile>'
    stub = piece("<nurbs/>", -1e-14, s=400, hdg="nan")
    assert "no rules: elevation" in read(road(pieces=piece() + stub, more=hill))[1]


@pytest.mark.parametrize(
    ("access", "lanes"),
    [
        ('<access sOffset="0" rule="allow" restriction="bus"/>', 2),
        ('<access sOffset="0" rule="allow"><restriction type="taxi"/></access>', 2),
        ('<access sOffset="0" rule="deny"><restriction type="passengerCar"/></access>', 2),
        ('<access sOffset="0" restriction="autonomous traffic"/>', 2),
        ('<access sOffset="0" rule="deny" restriction="truck"/>', 3),
        ('<access sOffset="0" rule="deny" restriction="none"/>', 3),
        ("".join(f'<access rule="allow" restriction="{u}"/>' for u in ("bus", "passengerCar")), 3),
    ],
)
def test_a_lane_is_left_out_if_cars_have_no_access(read, access, lanes):
    built, _ = read(road(lanes=section([lane(-1), lane(-2), holding(lane(-3), access)])))
    assert len(built.lanes) == lanes


def test_a_lane_ends_where_it_becomes_a_bus_lane(read):
    access = '<access sOffset="250" rule="allow" restriction="bus"/>'
    built, _ = read(road(lanes=section([lane(-1), lane(-2), holding(lane(-3), access)])))
    assert [each.end_m for each in built.lanes] == pytest.approx([250, np.inf, np.inf], abs=0.1)


@pytest.mark.parametrize(
    ("inner", "strip", "parts"),
    [
        (lane(-1), lane(-2, 0.3, "curb"), True),
        (lane(-1), holding(lane(-2, 0.3, "border"), '<height inner="0.1" outer="0.1"/>'), True),
        (holding(lane(-1), mark('type="curb"')), lane(-2, 0, "none"), True),
        (lane(-1), lane(-2, 0.3, "restricted"), False),
        (lane(-1), lane(-2, 0, "median"), False),
    ],
    ids=["kerb", "raised", "marked as a kerb", "paint", "no width"],
)
def test_whatever_is_built_between_lanes_parts_them(read, inner, strip, parts):
    built, notes = read(road(lanes=section([inner, strip, lane(-3), lane(-4)])))
    assert (len(built.lanes), "beyond a divider" in notes) == (3 - parts, parts)


@pytest.mark.parametrize(
    ("rule", "road_id", "centres_m", "yaw"),
    [
        ("RHT", "1:right", [-5.25, -1.75, 1.75], 0),
        ("RHT", "1:left", [5.25], np.pi),
        ("LHT", "1:right", [1.75, -1.75, -5.25], np.pi),
    ],
)
def test_a_reversed_lane_runs_with_the_other_side(read, rule, road_id, centres_m, yaw):
    tidal = lane(1).replace("type=", 'direction="reversed" type=')
    lanes = section([lane(-1), lane(-2)], [lane(2), tidal])
    built, _ = read(road(lanes=lanes, attributes=f'rule="{rule}"'), road_id=road_id)
    _, y_m, direction = built.pose(100, [each.centre_at(100) for each in built.lanes])
    assert y_m == pytest.approx(centres_m, abs=0.01)
    assert np.cos(direction - yaw) == pytest.approx(1)


@pytest.mark.parametrize(
    ("side", "attributes", "change"),
    [
        (-1, 'type="broken" laneChange="increase"', (0, 1)),
        (-1, 'type="broken" laneChange="decrease"', (1, 0)),
        (1, 'type="broken" laneChange="increase"', (1, 0)),
        (-1, 'type="solid broken"', (0, 1)),
        (-1, 'type="broken solid"', (1, 0)),
        (1, 'type="broken solid"', (1, 0)),
    ],
)
def test_the_cars_change_the_way_that_the_marks_allow(imported, side, attributes, change):
    lanes = [holding(lane(side), mark(attributes)), lane(2 * side)]
    made = imported(document(road(lanes=section(lanes) if side < 0 else section(left=lanes))))
    sa = made.scenario.vehicle("sa")
    assert (sa.lane, sa.lane_change.to_lane) == change
    assert f"from lane {change[1]} to lane {change[0]} at s = 0 to 400 m" in " ".join(made.notes)
    assert not build_road(made.scenario.road).map.solid_lines


def test_the_cars_start_where_a_solid_line_has_ended(imported):
    marks = mark('type="solid"') + mark('type="broken"', s=100)
    made = imported(document(road(lanes=section([holding(lane(-1), marks), lane(-2)]))))
    assert 100 < made.scenario.vehicle("fat").s_m < 110
    assert build_road(made.scenario.road).solid_between(0, 1) == [pytest.approx((0, 100), abs=1)]


def test_a_broken_line_that_forbids_changes_is_named_but_is_no_solid_line(imported):
    lanes = [holding(lane(-1), mark('type="broken" laneChange="none"')), lane(-2)]
    made = imported(document(road(lanes=section(lanes))))
    assert "The road marks forbid that" in " ".join(made.notes)
    assert made.scenario.vehicle("sa").lane_change
    assert not build_road(made.scenario.road).map.solid_lines


def test_a_file_with_no_sound_road_names_the_faults(read):
    with pytest.raises(InputError, match=r"road 2: a lane is 30 m wide.*no road has two"):
        read(road(lanes=section([lane(-1)])), road("2", lanes=TWO_LANES.replace("3.5", "30")))

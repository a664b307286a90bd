"""The benchmark's account of who caused a contact."""

import pytest

from benchmarks.among_sumo import outcome
from tests.scenes import car
from tests.sumo_scenes import among, driver, script

EMERGENCY = {"sumo": {"decel": 9}, "speed_changes": [{"at_s": 1, "speed_mps": 0, "accel_mps2": 9}]}
CUT_IN = {"lane_change": {"to_lane": 1, "at_s": 0.5}}
SPACING = {"headway_m": 7.5, "time_gap_s": 0.6}


@pytest.mark.parametrize(
    ("ahead", "behind", "said"),
    [
        (driver("a", 1, 20.0, **EMERGENCY), car("b", 1, 0.0, 20.0), "a braked at 9.0"),
        (script("a", 0, 30.0, 10.0, **CUT_IN), car("b", 1, 0.0, 25.0), "a changed lanes at 0.5 s"),
        (script("a", 1, 40.0, 0.0), car("b", 1, 0.0, 25.0), "b ran into"),
    ],
)
def test_a_contact_is_put_down_to_whoever_caused_it(simulate, ahead, behind, said):
    run = simulate(among(ahead, behind, control=SPACING, duration_s=5.0))

    (contact,) = outcome(run)["contacts"]
    assert said in contact["what"] and contact["with_ours"]
    assert contact["by_ours"] is said.startswith("b")

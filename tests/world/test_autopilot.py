"""A driver without a radio looks before changing lanes."""

import pytest

from colane.driving.course import Phase
from tests.scenes import car

FAR = car("far", 0, 2000.0)


def driver(name, lane, s_m, speed_mps=20.0, **keys):
    return car(name, lane, s_m, speed_mps, cooperative=False, **keys)


def scripted(lane, s_m, speed_mps):
    return driver("other", lane, s_m, speed_mps, driver="script")


@pytest.mark.parametrize(
    ("other", "goes"),
    [
        pytest.param(scripted(1, 1.0, 20.0), False, id="alongside"),
        pytest.param(scripted(1, 10.0, 20.0), False, id="just ahead"),
        pytest.param(scripted(1, -10.0, 20.0), False, id="just behind"),
        pytest.param(scripted(1, 45.0, 0.0), False, id="standing ahead"),
        pytest.param(scripted(1, -60.0, 35.0), False, id="closing from behind"),
        pytest.param(scripted(1, 60.0, 20.0), True, id="well ahead"),
        pytest.param(scripted(1, -60.0, 20.0), True, id="well behind"),
        pytest.param(scripted(0, -10.0, 20.0), True, id="in the old lane"),
    ],
)
def test_a_change_begins_only_into_a_safe_gap(talk, other, goes):
    said = talk(driver("van", 0, 0.0, lane_change={"to_lane": 1}), other, FAR)
    said.tick()
    assert (said.moments("van")[0].course.phase is Phase.CHANGING) is goes


def test_a_script_does_not_look(talk):
    blind = driver("van", 0, 0.0, driver="script", lane_change={"to_lane": 1})
    said = talk(blind, scripted(1, 1.0, 20.0), FAR)
    said.tick()
    assert said.moments("van")[0].course.phase is Phase.CHANGING


def test_two_drivers_do_not_take_one_gap_from_both_sides(talk):
    both = [driver(f"v{lane}", lane, 0.0, lane_change={"to_lane": 1}) for lane in (0, 2)]
    said = talk(*both, FAR, lanes=3)
    said.tick()
    assert [said.moments(each["id"])[0].course.crossing for each in both].count(True) == 1

"""A driver without a radio looks before changing lanes, and the watchdog ends a change well."""

import pytest

from benchmarks.merging import lane_drop
from benchmarks.running import scratch_run
from colane.driving.course import Course, Phase
from colane.motion.vehicle import Inputs
from colane.world.vehicle import SimulatedVehicle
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


def test_a_driver_turns_back_from_a_gap_that_has_gone_bad(talk):
    appears = [[0.3, 0.0, 1.875, 0.0, 25.0], [2.3, 50.0, 1.875, 0.0, 25.0]]
    rusher = driver("other", 1, 0.0, recording=appears)
    said = talk(driver("van", 0, 0.0, lane_change={"to_lane": 1}), rusher, FAR)
    for _ in range(12):
        said.tick()
    phases = [moment.course.phase for moment in said.moments("van")]
    assert phases[0] is Phase.CHANGING and Phase.RETURNING in phases


def after_the_last_command(talk, steps, speed_mps):
    """The moments of a car that is steered into a change for so many steps, and then dies."""
    said = talk(car("me", 0, 0.0, speed_mps), format=2, duration_s=20.0)
    changing = Course(Phase.CHANGING, 1, 0)
    for step in range(steps):
        inputs = Inputs(0.0, 0.08 if step < 15 else 0.0)
        said.command("me", step / 10, step=step, course=changing, inputs=inputs)
        said.tick()
    for _ in range(120):
        said.tick()
    return said.moments("me")


def test_the_watchdog_gives_up_a_change_that_has_hardly_begun(talk):
    last = after_the_last_command(talk, 1, 8.0)[-1]
    assert (last.course, last.state.speed_mps) == (Course(Phase.KEEPING, 0), 0.0)


def test_the_watchdog_rolls_on_through_a_change_and_stops_in_one_lane(talk):
    last = after_the_last_command(talk, 25, 5.0)[-1]
    assert (last.course, last.state.speed_mps) == (Course(Phase.KEEPING, 1), 0.0)


def test_drivers_who_keep_their_lanes_drive_the_same_without_a_look_behind(monkeypatch):
    tables = lane_drop(1, 0.0, cars=12) | {"duration_s": 25.0}
    tables["road"]["lane_ends"][0]["at_m"] = 300.0

    def driven():
        with scratch_run(tables) as run:
            assert "changing" in run.trajectories.phase
            return (run.folder / "trajectories.csv").read_text()

    looking_ahead = driven()
    monkeypatch.setattr(SimulatedVehicle, "keeps_its_lane", False)
    assert driven() == looking_ahead


@pytest.mark.parametrize(("offset_m", "seen"), [(1.875, False), (0.0, True)])
def test_a_vehicle_between_two_lanes_hides_nobody(talk, offset_m, seen):
    rows = [[0.0, -30.0, offset_m, 0.0, 20.0], [1.0, -10.0, offset_m, 0.0, 20.0]]
    queue = [driver(f"q{s_m}", 1, -s_m) for s_m in (10.0, 50.0, 70.0)]
    said = talk(car("me", 0, 0.0), driver("third", 1, -30.0, recording=rows), *queue)
    assert ("q70.0" in {each.id for each in dict(said.first)["me"].detections}) == seen

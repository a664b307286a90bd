"""The world's state machine, handed punctual, late, revised and unfitting commands."""

from math import inf, nan

import pytest

from colane.driving.course import Course, Phase
from colane.motion.vehicle import Inputs
from colane.wire.messages.direct import Heartbeat, Outcome, PhaseBegan
from tests.scenes import car

A, B = car("a", 0, 0.0), car("b", 0, 100.0)
FALLBACK = {"outcome": Outcome.FALLBACK, "rounds": 0}
ON_ARRIVAL = {"actuation": "on-arrival"}


def test_it_ticks_on_absolute_times_and_ends_after_the_last_period(talk):
    said = talk(A, B, car("van", 1, 0.0, cooperative=False), duration_s=0.3)
    world = said.world
    assert [(name, tick.step) for name, tick in said.first] == [("b", 0), ("a", 0)]
    assert (world.wake(0.099), world.in_a_step) == ([], True)
    assert {tick.step for _, tick in world.wake(0.17)} == {1}
    assert world.next_wake_s == 0.2
    assert said.tick()["a"].step == 2
    assert (said.tick(), world.finished, world.next_wake_s) == ({}, True, None)
    assert (world.wake(9.0), world.in_a_step) == ([], False)
    assert [(step.step, step.time_s) for step in world.closed] == [(0, 0.0), (1, 0.1), (2, 0.2)]
    assert [(pose.vehicle, pose.time_s) for pose in world.closed[1].ends] == [
        (name, 0.2) for name in ("a", "b", "van")
    ]


def test_a_punctual_command_drives_the_whole_period(talk):
    said = talk(A, B)
    said.command("a", 0.1, 2.0)
    tick = said.tick()["a"]
    assert (tick.state.s_m, tick.state.speed_mps) == pytest.approx((1.41, 14.2))
    assert [other.id for other in tick.detections] == ["b"]
    assert said.moments("a")[0].peaks.accel_mps2 == 2.0
    assert [line["vehicle"] for line in said.events("watchdog")] == ["b"]


@pytest.mark.parametrize(
    ("source", "fields"),
    [
        ("stranger", {}),
        ("van", {}),
        ("coordinator", {}),
        ("a", {"inputs": Inputs(nan, 0.0)}),
        ("a", {"inputs": Inputs(0.0, nan)}),
        ("a", {"inputs": Inputs(inf, -inf)}),
        ("a", {"inputs": Inputs(-1e300, 0.0)}),
        ("a", {"inputs": Inputs(0.0, -2.0)}),
        ("a", {"agreement_age_ms": nan}),
        ("a", {"course": Course(Phase.KEEPING, 2)}),
        ("a", {"course": Course(Phase.KEEPING, -1)}),
        ("a", {"course": Course(Phase.CHANGING, 1, 2)}),
        ("a", {"course": Course(Phase.RETURNING, 0)}),
    ],
)
def test_an_unfitting_command_is_counted_and_moves_nothing(talk, source, fields):
    said = talk(A, car("van", 1, 0.0, cooperative=False))
    assert said.command(source, 0.01, 2.0, **fields) == []
    assert said.log.bad_frames == 1
    assert said.tick()["a"].state.speed_mps == 14.0
    assert said.world.closed[0].commands == []


def test_a_message_that_is_no_command_is_counted(talk):
    said = talk(A)
    assert (said.send("a", Heartbeat(), 0.01), said.log.bad_frames) == ([], 1)


def test_a_command_beyond_the_limits_is_driven_so_that_the_verdict_sees_it(talk):
    said = talk(A)
    said.command("a", 0.01, inputs=Inputs(-50.0, 1.0))
    assert said.moments("a")[0].inputs == Inputs(-50.0, 1.0)


@pytest.mark.parametrize("step", [-1, 1, 2])
def test_a_command_for_a_step_that_has_not_been_is_ignored(talk, step):
    said = talk(A)
    assert said.command("a", 0.01, 2.0, step=step) == []
    assert said.tick()["a"].state.speed_mps == 14.0
    assert said.world.closed[0].arrivals == {}


@pytest.mark.parametrize("woken", [False, True])
def test_a_late_command_is_recorded_and_never_driven(talk, woken):
    """On a busy host the world itself may wake late. That gives a command no more time."""
    said = talk(A)
    said.tick()
    if woken:
        said.tick()
    said.command("a", 0.201, 2.0, step=1, **FALLBACK)
    said.command("a", 0.202, 3.0, step=1, **FALLBACK)
    said.tick()
    assert said.world.closed[1].arrivals["a"].time_s == 0.201
    assert {moment.inputs.accel_mps2 for moment in said.moments("a")} == {0.0}


def test_the_last_punctual_command_stands(talk):
    said = talk(A)
    for time_s, accel_mps2 in ((0.01, 1.0), (0.1, 2.0), (0.101, 3.0)):
        said.command("a", time_s, accel_mps2, **FALLBACK)
    assert said.tick()["a"].state.speed_mps == pytest.approx(14.2)
    assert len(said.world.closed[0].commands) == 3


def test_on_arrival_each_command_acts_from_when_it_came(talk):
    said = talk(A, B, control=ON_ARRIVAL)
    said.command("a", 0.05, 1.0)
    assert said.tick()["a"].state.speed_mps == pytest.approx(14.05)
    said.command("a", 0.11, inputs=None, step=1, **FALLBACK)
    said.command("b", 0.11, -4.0, step=1, **FALLBACK)
    for time_s, accel_mps2 in ((0.12, 2.0), (0.17, -3.0), (0.201, 4.0)):
        said.command("a", time_s, accel_mps2, step=1, **FALLBACK)
    gained_mps = 1.0 * 0.02 + 2.0 * 0.05 - 3.0 * 0.03
    assert said.tick()["a"].state.speed_mps == pytest.approx(14.05 + gained_mps)
    moment = said.moments("a")[1]
    assert (moment.inputs.accel_mps2, *moment.peaks[:2]) == (-3.0, 2.0, 3.0)


@pytest.mark.parametrize(
    ("first", "second", "closes"),
    [
        ({}, {}, True),
        ({}, {"rounds": 2}, False),
        ({}, FALLBACK, False),
        (FALLBACK, FALLBACK, False),
    ],
)
def test_a_step_closes_early_only_once_all_agree_in_one_round(talk, first, second, closes):
    said = talk(A, B)
    said.command("a", 0.01, 1.0, **first)
    assert said.world.in_a_step
    said.command("b", 0.02, **second)
    assert said.world.in_a_step is not closes
    said.command("a", 0.03, 2.0, **first)
    assert said.tick()["a"].state.speed_mps == pytest.approx(14.1 if closes else 14.2)
    (step,) = said.world.closed
    assert step.arrivals["a"].time_s == (0.01 if closes else 0.03)


def test_the_watchdog_stops_a_vehicle_without_commands_and_hands_it_back(talk):
    said = talk(A)
    said.command("a", 0.01, inputs=None, **FALLBACK)
    for _ in range(80):
        tick = said.tick()["a"]
    assert tick.state.speed_mps == pytest.approx(0.0, abs=1e-9)
    assert said.moments("a")[0].inputs.accel_mps2 == 0.0
    said.command("a", 0.05, 4.0)  # for a step that is long forgotten
    said.command("a", 8.01, 2.0, step=80)
    assert said.tick()["a"].state.speed_mps == pytest.approx(0.2)
    said.tick()
    assert [line["step"] for line in said.events("watchdog")] == [0, 81]


@pytest.mark.parametrize("outcome", list(Outcome))
def test_a_new_phase_is_told_to_netsim_once_and_comes_back_in_the_tick(talk, outcome):
    said, course = talk(A), Course(Phase.CHANGING, 1, 0)
    out = said.command("a", 0.01, course=course, outcome=outcome) + said.world.wake(0.1)
    assert dict(out)["netsim"] == PhaseBegan("a", Phase.CHANGING, 0.0)
    assert dict(out)["a"].course == course
    assert said.command("a", 0.11, course=course, step=1) == []
    assert [line["phase"] for line in said.events("phase")] == [Phase.CHANGING]


def test_a_driver_overrules_the_pedals_and_not_the_wheel(talk):
    said = talk(A | {"speed_changes": [{"at_s": 0.1, "speed_mps": 5.0, "accel_mps2": 3.0}]})
    said.command("a", 0.01, 1.0)
    assert said.tick()["a"].override.speed_mps == 5.0
    said.command("a", 0.11, inputs=Inputs(1.0, 0.01), step=1)
    assert [each.inputs for each in said.moments("a")] == [Inputs(1.0, 0.0), Inputs(-3.0, 0.01)]


@pytest.mark.parametrize(
    ("keys", "accel_mps2"),
    [
        ({"driver": "script"}, -4.0),
        ({"cooperative": False}, -4.0),
        ({"cooperative": False, "driver": "script"}, 2.0),
    ],
)
def test_only_a_script_speeds_up_into_an_obstacle(talk, keys, accel_mps2):
    order = {"speed_changes": [{"at_s": 0.0, "speed_mps": 20.0, "accel_mps2": 2.0}]}
    said = talk(A | order | keys, car("b", 0, 20.0, 0.0))
    said.tick()
    assert said.moments("a")[0].inputs.accel_mps2 == pytest.approx(accel_mps2)


def test_a_recording_is_on_the_road_only_while_it_lasts(talk):
    rows = [[0.1, 30.0, -1.875, 0.0, 10.0], [0.2, 31.0, -1.875, 0.0, 10.0]]
    said = talk(car("r", 0, 30.0, cooperative=False, recording=rows), A)
    ticks = [said.first[0].message, *(said.tick()["a"] for _ in range(4))]
    assert [len(tick.detections) for tick in ticks] == [0, 1, 1, 0, 0]
    assert [(each.state.s_m, each.peaks) for each in said.moments("r")] == [(30, None), (31, None)]
    assert [len(step.ends) for step in said.world.closed] == [2, 2, 1, 1]


def test_a_long_period_records_the_way_through_it(talk):
    said = talk(A, control={"period_s": 0.5})
    said.tick()
    said.command("a", 0.51, step=1)
    start, poses = said.moments("a")[1].state, said.world.closed[1].between
    assert len(poses) >= 4
    for pose in poses:
        assert pose.state.s_m == pytest.approx(start.s_m + start.speed_mps * (pose.time_s - 0.5))


def test_noise_reaches_the_ticks_and_not_the_record(talk):
    said = talk(A, sensors={"position_noise_m": 0.5})
    said.tick()
    assert said.first[0].message.state.s_m != said.moments("a")[0].state.s_m == 0.0


def test_a_vehicle_without_a_radio_drives_on_with_no_command(talk):
    said = talk(A, car("van", 1, 0.0, cooperative=False, target_speed_mps=20.0))
    said.tick()
    assert said.moments("van")[0].inputs.accel_mps2 > 0
    assert [line["vehicle"] for line in said.events("watchdog")] == ["a"]

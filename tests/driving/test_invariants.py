"""What the promise of no collision rests on, for any vehicle, period, bend and speed."""

from math import inf

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from colane.driving.course import Course, Phase
from colane.driving.envelope import Braking, last_stop_m, overlap_m, shortfall_m
from colane.motion.vehicle import State
from tests.onboard import Rig
from tests.scenes import car

speeds = st.floats(0.0, 40.0)
shares = st.floats(0.0, 1.0)
periods = st.sampled_from([0.05, 0.1, 0.25, 0.5, 1.0])
chassis = st.fixed_dictionaries(
    {
        "brake_max_mps2": st.floats(2.0, 8.0),
        "total_accel_max_mps2": st.floats(3.0, 8.0),
        "accel_max_mps2": st.floats(1.0, 5.0),
        "length_m": st.floats(4.0, 12.0),
        "plant": st.fixed_dictionaries({"actuator_lag_s": st.sampled_from([0.0, 0.2, 0.6])}),
    }
)
bends = st.just([]) | st.builds(
    lambda at_m, long_m, curvature: [[at_m, 0.0], [at_m + long_m, curvature]],
    st.floats(-50.0, 200.0),
    st.floats(1.0, 80.0),
    st.floats(-0.01, 0.01),
)


def braked(leader, brake_mps2, period_s):
    time_s = min(period_s, leader.speed_mps / brake_mps2) if brake_mps2 > 0 else period_s
    lost_mps = brake_mps2 * time_s
    s_m = leader.s_m + (leader.speed_mps - lost_mps / 2) * time_s
    return replace(leader, s_m=s_m, speed_mps=max(leader.speed_mps - lost_mps, 0.0))


@given(speeds, st.floats(0.5, 9.0), st.floats(0.0, 2.0), st.floats(0.0, 3.0))
def test_the_safe_speed_is_the_inverse_of_the_stopping_distance(speed_mps, mps2, delay_s, surge):
    braking = Braking(mps2, delay_s, surge)
    assert braking.speed_mps(braking.distance_m(speed_mps)) == pytest.approx(speed_mps, abs=1e-6)


@settings(max_examples=300)
@given(chassis, bends, periods, speeds, speeds, st.floats(-1.0, 1.0), st.integers(0, 2), shares)
def test_a_vehicle_that_is_safe_at_one_tick_can_be_safe_at_the_next(
    keys, curvature, period_s, speed_mps, leader_mps, leader_share, lane, spare
):
    keys = keys | {"plant": {}}
    control, road = {"period_s": period_s}, {"curvature": curvature}
    rig = Rig(car("me", lane, 0.0, speed_mps, **keys), control=control, road=road)
    envelope, caution, state = rig.stack.envelope, rig.stack.caution, rig.state

    def short_m(state, leader):
        own = replace(envelope.braking(state), delay_s=0.0)
        me = replace(rig.detected(), s_m=state.s_m, speed_mps=state.speed_mps)
        return shortfall_m(me, own, leader, caution)

    leader = rig.other("it", lane, 0.0, leader_mps)
    leader = replace(leader, s_m=short_m(state, leader) + spare)
    assert short_m(state, leader) <= 1e-9
    s_m, dt_s = state.s_m, period_s / 200
    for _ in range(200):  # It brakes with all that the bend leaves.
        curvature = rig.road.curvature_at(s_m)
        scale = 1 - state.offset_m * curvature
        mps2 = envelope.grip.braking_beside(speed_mps**2 * abs(curvature) / scale)
        time_s = min(dt_s, speed_mps / mps2)
        s_m += (speed_mps - mps2 * time_s / 2) * time_s / scale
        speed_mps = max(speed_mps - mps2 * time_s, 0.0)
    leader = braked(leader, leader_share * caution.leader_brake_mps2, period_s)
    after = State(s_m, state.offset_m, 0.0, speed_mps)
    own = replace(envelope.braking(after), delay_s=0.0)
    stop_m = last_stop_m(leader, rig.stack.vehicle.length_m, own, caution)
    assert s_m + own.distance_m(speed_mps) <= stop_m + 0.01


def least_gap_m(rig, leader, brakes_at_s, steering=lambda time_s: None):
    """At full throttle, until both stand. The leader brakes as hard as it may."""
    least_m, brake_mps2 = inf, rig.stack.caution.leader_brake_mps2
    while rig.step * rig.period_s < brakes_at_s + 1 or rig.state.speed_mps > 0.5:
        braking = rig.step * rig.period_s >= brakes_at_s
        rig.drive(30.0, leader, steer_rad=steering(rig.step * rig.period_s))
        leader = braked(leader, brake_mps2 * braking, rig.period_s)
        least_m = min(least_m, -overlap_m(rig.detected(), leader))
    return least_m


@given(chassis, bends, periods, st.floats(3.0, 35.0), st.floats(0.0, 4.0), st.booleans())
def test_under_the_filter_a_driver_at_full_throttle_never_reaches_a_leader_that_brakes(
    keys, curvature, period_s, leader_mps, brakes_at_s, weaves
):
    control, road = {"period_s": period_s}, {"curvature": curvature}
    rig = Rig(car("me", 1, 0.0, leader_mps, **keys), control=control, road=road)
    assume(rig.stack.filter.bends.at(0.0) > leader_mps)
    leader = rig.other("it", 1, 0.0, leader_mps)
    own = rig.stack.envelope.when_entering(rig.state, 0.0)
    leader = replace(leader, s_m=shortfall_m(rig.detected(), own, leader, rig.stack.caution))

    def steering(time_s):
        return 0.3 * np.sign(np.sin(3 * time_s + 1)) if weaves else None

    assert least_gap_m(rig, leader, brakes_at_s, steering) > 0


@given(chassis, periods, st.floats(5.0, 38.0), st.floats(0.0, 2.5), st.sampled_from([1.5, 2.2, 4]))
def test_a_change_that_may_begin_ends_short_of_a_new_leader_that_brakes(
    keys, period_s, speed_mps, brakes_at_s, change_s
):
    rig = Rig(
        car("me", 0, 0.0, speed_mps, **keys), control={"period_s": period_s}, change_s=change_s
    )
    leader = rig.other("it", 1, 0.0, speed_mps)
    short_m = rig.stack.acceptance.shortfalls_m(rig.view(leader), 1)["it"]
    leader = replace(leader, s_m=short_m + 1e-6)
    assert rig.stack.acceptance.may_begin(rig.view(leader), 1, ())
    rig.course = Course(Phase.CHANGING, 1, 0)
    assert least_gap_m(rig, leader, brakes_at_s) > 0


# From the lane of one to the lane that it wants, and the same for the other.
MOVES = [(0, 1, 2, 1), (0, 1, 1, 0), (1, 0, 0, 1), (0, 1, 1, 2), (1, 2, 0, 1), (2, 1, 0, 1)]


@settings(max_examples=150)
@given(chassis, chassis, periods, speeds, speeds, st.sampled_from(MOVES), st.integers(0, 3), shares)
def test_two_changes_that_are_each_allowed_in_one_step_cannot_touch(
    rear_keys, front_keys, period_s, rear_mps, front_mps, move, step, spare
):
    """The one in front brakes as hard as it can, and the other drives at full throttle."""
    cars = car("rear", move[0], 0.0, rear_mps, **rear_keys)
    cars = cars, car("front", move[2], 0.0, front_mps, **front_keys)
    rear, front = (Rig(*order, control={"period_s": period_s}) for order in (cars, cars[::-1]))
    rigs = (rear, front, move[1]), (front, rear, move[3])
    for rig, _, lane in rigs:
        rig.step, rig.course = step, Course(Phase.OPENING, rig.course.lane, lane)

    def allowed():
        return [
            rig.stack.acceptance.may_begin(rig.view(other.detected()), lane, ())
            for rig, other, lane in rigs
        ]

    # The nearest at which as many may go as ever will.
    front.state = replace(front.state, s_m=1000.0)
    going, near_m, far_m = allowed(), 0.0, 1000.0
    for _ in range(30):
        front.state = replace(front.state, s_m=(near_m + far_m) / 2)
        near_m, far_m = (
            (near_m, front.state.s_m) if allowed() == going else (front.state.s_m, far_m)
        )
    front.state = replace(front.state, s_m=far_m + spare)
    if move[1] == move[3]:
        assert going.count(True) == 1
        return
    assert going == [True, True] or {move[0], move[1]} != {move[2], move[3]}
    seen = front.detected(), rear.detected()
    for (rig, _, lane), goes in zip(rigs, going, strict=True):
        if goes:
            rig.course = Course(Phase.CHANGING, lane, rig.course.lane)
    while (rear.step - step) * period_s < 12:
        rear.drive(30.0, seen[0]), front.drive(-30.0, seen[1])
        seen = front.detected(), rear.detected()
        apart_m = abs(front.state.offset_m - rear.state.offset_m)
        assert apart_m > 2.0 or min(overlap_m(*seen), overlap_m(*seen[::-1])) < 0

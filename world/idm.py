"""The pedals of a driver without a radio: the intelligent driver model, and some courtesy.

The model is that of Treiber, Hennecke and Helbing (2000), with the vehicle's `idm` keys. A driver
who waits for a gap drops behind whoever is in its way, and one who sees it ahead lets it in.
"""

from math import sqrt

from colane.driving.detection import Detection
from colane.driving.envelope import SafetyEnvelope, overlap_m, shortfall_m
from colane.driving.filter import Outlook
from colane.driving.giving_way import (
    COURTEOUS_MPS2,
    OVERTAKING_MPS,
    can_give_way,
    room_for_m,
    unhurried,
)
from colane.driving.obstacles import CREEP_MPS, STANDING_MPS
from colane.driving.onboard import OnboardStack
from colane.driving.view import View
from colane.motion.vehicle import greater, lesser
from colane.scenarios.schema.vehicle import IdmTable
from colane.world.sensors import Scene
from colane.world.vehicle import SimulatedVehicle

# Dropping back is done this much slower than the other vehicle. Above 25 m/s it is this share of
# its speed, since the distances grow too.
_DROP_BACK_MPS, _DROP_BACK_SHARE = 2.5, 0.1


def accel_mps2(car: SimulatedVehicle, scene: Scene, outlook: Outlook, stack: OnboardStack) -> float:
    keys = car.spec.idm
    if car.target_speed_mps == 0:
        return -keys.brake_mps2
    me = scene.of(car)
    to_target_mps2 = greater(car.target_speed_mps - me.speed_mps, 0.0) / stack.period_s
    free_mps2 = keys.accel_mps2 * (1 - (me.speed_mps / car.target_speed_mps) ** 4)
    wanted_mps2 = lesser(free_mps2, to_target_mps2)
    for obstacle in outlook.obstacles:
        if leader := obstacle.seen:
            behind_mps2 = free_mps2 - _crowding_mps2(keys, me, leader)
            if obstacle.passing:
                behind_mps2 = greater(behind_mps2, CREEP_MPS - me.speed_mps)
            if behind_mps2 < wanted_mps2:
                wanted_mps2 = behind_mps2
    waiting = car.waiting_for_lane is not None
    for other in outlook.view.detections:
        if (waiting or other.waits_for is not None) and _gives_way(
            car, me, other, scene, stack.envelope
        ):
            slowest_mps2 = other.speed_mps - _drop_back_mps(other) - me.speed_mps
            # Far enough for a change, which can be further than it would follow.
            gently_mps2 = free_mps2 - _crowding_mps2(
                keys, me, other, room_for_m(me, other, stack.envelope)
            )
            gently_mps2 = max(gently_mps2, slowest_mps2, -COURTEOUS_MPS2)
            wanted_mps2 = lesser(wanted_mps2, gently_mps2)
    # Anything harder is left to the safety filter, which knows when it is needed.
    return greater(wanted_mps2, -keys.brake_mps2)


def would_go(view: View, stack: OnboardStack) -> bool:
    """Whether the gap in the wanted lane is one that a driver likes, which is more than safe."""
    me, envelope, lane = stack.acceptance.me(view), stack.envelope, view.course.other_lane
    assert lane is not None
    own = unhurried(envelope.braking(view.state))
    return all(
        shortfall_m(other, unhurried(envelope.of_stranger(other)), me, stack.caution) <= 0
        if other.s_m < me.s_m
        else shortfall_m(me, own, other, stack.caution) <= 0
        for other in stack.acceptance.in_lane(view, lane, me)
    )


def _crowding_mps2(keys: IdmTable, me: Detection, leader: Detection, least_m: float = 0.0) -> float:
    """What a leader takes off the acceleration on a free road."""
    closing_s = (me.speed_mps - leader.speed_mps) / sqrt(4 * keys.accel_mps2 * keys.brake_mps2)
    wanted_m = keys.standing_gap_m + me.speed_mps * greater(keys.time_gap_s + closing_s, 0.0)
    crowding = greater(wanted_m, least_m) / greater(-overlap_m(me, leader), 0.1)
    return keys.accel_mps2 * crowding * crowding


def _drop_back_mps(other: Detection) -> float:
    return greater(_DROP_BACK_MPS, _DROP_BACK_SHARE * other.speed_mps)


def _gives_way(
    car: SimulatedVehicle, me: Detection, other: Detection, scene: Scene, envelope: SafetyEnvelope
) -> bool:
    ahead = (other.s_m, other.id) > (me.s_m, me.id)
    if other.waits_for == car.course.lane and ahead:
        return can_give_way(me, other, envelope)
    if car.waiting_for_lane not in other.lanes or other.speed_mps < STANDING_MPS:
        return False
    if ahead:
        return other.speed_mps > me.speed_mps - OVERTAKING_MPS or overlap_m(me, other) < 0
    # One behind that keeps pace, and will not give way itself, is let by.
    keeps_pace = other.speed_mps > me.speed_mps - OVERTAKING_MPS
    near = -overlap_m(other, me) < room_for_m(other, me, envelope)
    driver = scene.cars[other.id]
    gives_way = driver.is_idm or (driver.gives_way_at_lane_ends and car.lane_ends)
    return keeps_pace and near and not gives_way

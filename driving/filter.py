"""The safety filter: a wish in, a safe command out. It needs no radio and no solver.

Every vehicle has a backup manoeuvre: brake, and steer by the law. The filter passes any wish after
which that manoeuvre still clears everything, and otherwise gives the nearest command that does.
"""

from functools import cached_property
from math import inf, sin
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from colane.driving.course import Course, Phase
from colane.driving.detection import Detection
from colane.driving.envelope import STEERING_RESERVE_MPS2, Braking, SafetyEnvelope, blind_steps
from colane.driving.obstacles import CREEP_MPS, Obstacle, Obstacles
from colane.driving.view import View
from colane.motion.bends import BendSpeeds
from colane.motion.road import Road
from colane.motion.steering import Stance, Steering
from colane.motion.vehicle import Inputs, State, Vehicle, clamp, greater, lesser

LANE_EDGE = "the lane's edge"
_HAIR = 1e-6


class Outlook(Struct, frozen=True):
    """What the filter makes of one tick. It holds for every command of that step."""

    view: View
    course: Course
    stance: Stance
    """Past the actuator lag, against the lane that the vehicle steers for."""
    obstacles: list[Obstacle]
    braking: Braking
    """What is counted on, from the middle of this period."""
    brake_now_mps2: float
    """The braking that steering leaves just now."""
    most_mps2: float
    """The highest acceleration that is safe, which can be below what the brakes give."""
    held_by: str | None
    """The obstacle that sets it, if one does."""


class Filtered(NamedTuple):
    inputs: Inputs
    restrained_by: str | None


def stopping_mps2(state: State, stop_m: float, braking: Braking, period_s: float) -> float:
    """The highest acceleration over this period, after which the vehicle can still stop there."""
    room_m = stop_m - state.s_m - state.speed_mps * period_s / 2
    return (braking.speed_mps(room_m) - state.speed_mps) / period_s


class SafetyFilter:
    def __init__(
        self,
        vehicle: Vehicle,
        road: Road,
        envelope: SafetyEnvelope,
        steering: Steering,
        obstacles: Obstacles,
        period_s: float,
    ) -> None:
        self._vehicle, self._road, self._period_s = vehicle, road, period_s
        self._envelope, self._steering, self._obstacles = envelope, steering, obstacles
        self._pushed_mps2 = 0.0
        """The highest acceleration that may be acting in this step."""
        self._blind_steps = blind_steps(envelope.caution.sensor_delay_s, period_s)
        self._changing = range(0)
        """The steps in a row in which it has been looked at while changing lanes."""

    @cached_property
    def bends(self) -> BendSpeeds:
        return BendSpeeds(self._road, self._vehicle)

    def look(self, view: View, course: Course) -> Outlook:
        self._pushed_mps2 = view.accel_mps2
        if self._blind_steps and course.phase is Phase.CHANGING:
            goes_on = self._changing and view.step <= self._changing.stop
            self._changing = range(self._changing.start if goes_on else view.step, view.step + 1)
        return self._outlook(view, course)

    def look_again(self, outlook: Outlook, others: list[Detection]) -> Outlook:
        """The same step, with newer news of the others."""
        return self._outlook(replace(outlook.view, detections=others), outlook.course)

    def _outlook(self, view: View, course: Course) -> Outlook:
        state, period_s, steering = view.state, self._period_s, self._steering
        sure = self._envelope.braking(state, view.accel_mps2)
        now_mps2, lost_s = self._while_steering(state, course, sure.mps2)
        braking = Braking(sure.mps2, sure.delay_s + lost_s + period_s / 2, sure.surge_mps)
        stance = steering.stance(state, course.lane)
        # Its leader may begin the same change before it sees this one, and is then seen late.
        may_pass = not self._blind_steps or len(self._changing) > 2 * self._blind_steps + 1
        obstacles = self._obstacles.ahead(view, course, stance, braking, may_pass)
        if (coming := steering.past_the_lag(state)) is not state:
            stance = steering.stance(coming, course.lane)
        most_mps2, held_by, stop_m = inf, None, inf
        for obstacle in obstacles:
            if obstacle.last_stop_m < stop_m:
                held_by, stop_m = obstacle.name, obstacle.last_stop_m
        if obstacles:
            most_mps2 = stopping_mps2(state, stop_m, braking, period_s)
        if not self._road.is_straight:
            bend_mps = float(self.bends.at(state.s_m + state.speed_mps * period_s))
            if (bend_mps2 := (bend_mps - state.speed_mps) / period_s) < most_mps2:
                most_mps2, held_by = greater(bend_mps2, lesser(most_mps2, -now_mps2)), None
        return Outlook(view, course, stance, obstacles, braking, now_mps2, most_mps2, held_by)

    def by_the_law(self, outlook: Outlook) -> float:
        """The steering angle that takes the vehicle along its course."""
        steering = self._steering
        return steering.steer_rad(steering.curvature(outlook.stance, outlook.course.crossing))

    def command(self, outlook: Outlook, accel_mps2: float, steer_rad: float | None) -> Filtered:
        """The nearest safe inputs to these. With no steering angle, the law steers."""
        state, caution, by = outlook.view.state, self._envelope.caution, None
        if accel_mps2 > outlook.most_mps2 + _HAIR:
            by = outlook.held_by
        # A vehicle that stands needs no more than to be held.
        coming_mps = state.speed_mps + outlook.braking.surge_mps - caution.speed_error_mps
        to_rest_mps2 = -coming_mps / self._period_s
        accel_mps2 = greater(lesser(accel_mps2, outlook.most_mps2), to_rest_mps2)
        if steer_rad is None:
            in_lane_rad = self.by_the_law(outlook)
        else:
            in_lane_rad = self._steering.kept_in_lane(steer_rad, outlook.stance)
            if abs(in_lane_rad - steer_rad) > _HAIR and not outlook.course.crossing:
                by = by or LANE_EDGE
        inputs = self._within_limits(Inputs(accel_mps2, in_lane_rad), state)
        if inputs.accel_mps2 > accel_mps2 + _HAIR and (
            inputs.accel_mps2 > greater(outlook.most_mps2, -outlook.brake_now_mps2) + _HAIR
        ):
            # The steering has taken grip that the brakes need.
            inputs = self._within_limits(Inputs(accel_mps2, self._backup_rad(outlook)), state)
        return Filtered(inputs, by)

    def _within_limits(self, inputs: Inputs, state: State) -> Inputs:
        """Earlier commands act on through the lag, and can have raised the speed since the tick."""
        caution = self._envelope.caution
        fastest_mps = state.speed_mps + caution.speed_error_mps
        if caution.lag_s > caution.actuator_lag_s:
            # Nobody knows for how long each command acted. So the estimate can be out by the
            # reading's error, and by as much again.
            fastest_mps += caution.speed_error_mps
        if caution.lag_s:
            pushing_mps2, pushed_mps2 = greater(inputs.accel_mps2, 0.0), self._pushed_mps2
            fastest_mps += greater(pushed_mps2 - pushing_mps2, 0.0) * caution.lag_s
            pushing_mps2 = lesser(pushing_mps2, self._vehicle.accel_max_mps2)
            self._pushed_mps2 = greater(pushed_mps2, pushing_mps2)
        return self._vehicle.within_limits(inputs, fastest_mps, caution.reaction_s)

    def _backup_rad(self, outlook: Outlook) -> float:
        """The law's steering. It stops a drift as ever, but starts one only from the reserve."""
        stance, steering = outlook.stance, self._steering
        turn = steering.curvature(stance, outlook.course.crossing) - stance.bend
        if turn * stance.angle >= 0:
            most = STEERING_RESERVE_MPS2 / greater(stance.speed_mps, CREEP_MPS) ** 2
            turn = clamp(turn, -most, most)
        return steering.steer_rad(stance.bend + turn)

    def _while_steering(
        self, state: State, course: Course, sure_mps2: float
    ) -> tuple[float, float]:
        """The braking that is left just now, and the delay that stopping a drift amounts to."""
        vehicle, lanes, grip = self._vehicle, self._road.lanes, self._envelope.grip
        curvature = self._road.curvature_at(state.s_m)
        bend_mps2 = state.speed_mps**2 * curvature
        here_mps2 = grip.braking_beside(abs(bend_mps2)) if curvature else sure_mps2
        drift_mps = state.speed_mps * sin(state.heading_error_rad + vehicle.rear_axle_m * curvature)
        if abs(drift_mps) < 0.1:
            return here_mps2, 0.0
        side = 1 if drift_mps > 0 else -1
        lane = max(course.lanes) if side > 0 else min(course.lanes)
        play_m = (lanes[lane].width_at(state.s_m) - vehicle.width_m) / 2
        room_m = side * (lanes[lane].centre_at(state.s_m) - state.offset_m) + play_m / 2
        needed_mps2 = greater(drift_mps**2 / (2 * greater(room_m, 0.1)), STEERING_RESERVE_MPS2)
        left_mps2 = lesser(here_mps2, grip.braking_beside(abs(bend_mps2 - side * needed_mps2)))
        swerve_s = abs(drift_mps) / lesser(needed_mps2, grip.lateral_mps2)
        return left_mps2, swerve_s * (here_mps2 - left_mps2) / sure_mps2

"""The sideways half of a vehicle's problem: who steers, the weights or the steering law.

The paper's cost steers well on the paper's kind of road: at speed, with gentle bends, a horizon of
a second or more, and modest prices. There it is used, unless `lane_change_s` sets a pace. Anywhere
else the plan follows `motion.steering`, and prices move only its pedals.
"""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from colane.driving.course import Course
from colane.motion.bends import PAPER_CURVATURE
from colane.motion.problem import Problem
from colane.motion.road import Road
from colane.motion.steering import Stance, Steering
from colane.motion.vehicle import State, Vehicle
from colane.wire.messages.setup import AgentSetup

_LANE_CLEARANCE_M = 0.25
_LEAST_PLAY_M = 0.05
_WEIGHTS_FROM_MPS = 10.0
_WEIGHTS_FROM_HORIZON_S = 1.0
# Once it has the wheel, the law keeps it until no change and no cause has been seen for this long.
_HAND_BACK_S = 2.0
# On the steering law's angle, against the vehicle's own weight: no price then bends the plan.
_FOLLOWING_SCALE = 1000.0
_UNBOUNDED_M = 100.0
# A weave needs its heading within about this time, and pays for the steering that it takes.
_TURN_S = 0.5
_USUAL_HEADING_RAD = 0.02
_BOUGHT_STEER_RAD = 0.004


class Lateral:
    def __init__(self, setup: AgentSetup, road: Road, steering: Steering, problem: Problem) -> None:
        self._vehicle, self._road, self._steering = setup.vehicle, road, steering
        self._problem, self._period_s = problem, setup.protocol.period_s
        self._horizon_s = self._period_s * problem.horizon
        self._paced = (
            bool(setup.protocol.spacing.lane_change_s) or self._horizon_s < _WEIGHTS_FROM_HORIZON_S
        )
        self._edges_m = np.zeros(problem.horizon + 1)
        self._curvatures = np.zeros(problem.horizon)
        self._law_for_s = 0.0

    def reset(self) -> None:
        self._law_for_s = 0.0

    def prepare(
        self, state: State, course: Course, stance: Stance, prices: Sequence[float]
    ) -> None:
        """`state` is the one past the actuator lag."""
        setting = self._problem.setting
        setting.offset_m[0] = state.offset_m
        setting.heading_error_rad[0] = state.heading_error_rad
        self._edges_m[1:] = self._problem.plan.s_m
        if not self._road.is_straight:
            self._fit_road(state)
        if (self._law_for_s > 0 and course.crossing) or not self._weights_can_steer(state, prices):
            self._law_for_s = _HAND_BACK_S
        if self._law_for_s > 0:
            self._law_for_s -= self._period_s
            self._steer_by_law(state, course, stance)
        else:
            self._steer_by_weights(state, course)

    def _weights_can_steer(self, state: State, prices: Sequence[float]) -> bool:
        reach_m = state.s_m + state.speed_mps * self._horizon_s
        return not (
            self._paced
            or state.speed_mps < _WEIGHTS_FROM_MPS
            or self._road.sharpest_curvature(state.s_m, reach_m) > PAPER_CURVATURE
            or _would_weave(self._vehicle, state, prices, self._period_s)
        )

    def _fit_road(self, state: State) -> None:
        """Over each stage, the line through the road's curvature at the stage's two ends."""
        edges_m, stage = self._edges_m, self._problem.stage
        curvature = self._road.curvature(edges_m + state.s_m)
        lengths_m = np.maximum(edges_m[1:] - edges_m[:-1], 0.1)
        np.divide(curvature[1:] - curvature[:-1], lengths_m, out=stage.curvature_slope)
        np.subtract(curvature[:-1], stage.curvature_slope * edges_m[:-1], out=stage.curvature)

    def _steer_by_weights(self, state: State, course: Course) -> None:
        road, vehicle, lanes = self._road, self._vehicle, course.lanes
        setting, stage = self._problem.setting, self._problem.stage
        setting.offset_weight[0] = vehicle.weights.offset
        setting.heading_weight[0] = vehicle.weights.heading
        setting.steer_weight[0] = vehicle.steer_weight
        s_m = state.s_m + self._problem.plan.s_m
        stage.steer_target_rad[:] = 0.0
        stage.offset_target_m[:] = road.centre(course.lane, s_m)
        for lane, side, bound in (
            (min(lanes), -1, stage.offset_min_m),
            (max(lanes), 1, stage.offset_max_m),
        ):
            play_m = (road.width(lane, s_m) - vehicle.width_m) / 2 - _LANE_CLEARANCE_M
            bound[:] = road.centre(lane, s_m) + side * np.maximum(play_m, _LEAST_PLAY_M)

    def _steer_by_law(self, state: State, course: Course, stance: Stance) -> None:
        """Drive the law along the guessed plan, and make its angles the targets."""
        steering, problem, crossing = self._steering, self._problem, course.crossing
        setting, stage, plan = problem.setting, problem.stage, problem.plan
        setting.offset_weight[0] = setting.heading_weight[0] = 0.0
        setting.steer_weight[0] = _FOLLOWING_SCALE * self._vehicle.steer_weight
        stage.offset_target_m.fill(self._road.lanes[course.lane].centre_at(state.s_m))
        stage.offset_min_m.fill(-_UNBOUNDED_M)
        stage.offset_max_m.fill(_UNBOUNDED_M)
        # Corrections within a lane are small, and need no forecast.
        curvatures = self._curvatures
        curvatures.fill(stance.bend)
        curvature = curvatures[0] = steering.curvature(stance, crossing)
        if crossing:
            edges_m = self._edges_m.tolist()
            for at, speed_mps in enumerate(plan.speed_mps[:-1].tolist()):
                stance = steering.after(stance, curvature, edges_m[at + 1] - edges_m[at], speed_mps)
                curvature = curvatures[at + 1] = steering.curvature(stance, crossing)
        if not self._road.is_straight:
            bends = stage.curvature + stage.curvature_slope * self._edges_m[:-1]
            curvatures += bends - bends[0]
        plan.steer_rad[:] = stage.steer_target_rad[:] = np.arctan(curvatures * steering.wheelbase_m)


def _would_weave(vehicle: Vehicle, state: State, prices: Sequence[float], period_s: float) -> bool:
    """Driving askew loses s, so a price on s rewards weaving: here more than the weights cost."""
    if not any(prices):
        return False
    # A stage at an angle of θ to the road earns this times θ²/2.
    rewards = [state.speed_mps * period_s * abs(total) for total in accumulate(reversed(prices))]
    steer_per_heading = (vehicle.front_axle_m + vehicle.rear_axle_m) / (state.speed_mps * _TURN_S)
    heading_weight = vehicle.weights.heading + vehicle.steer_weight * steer_per_heading**2 / 2
    against_weaving = sum(rewards) / len(rewards) / heading_weight
    # Steering adds about half of itself to the angle at once, and the more so when already askew.
    askew_rad = max(abs(state.heading_error_rad) - _USUAL_HEADING_RAD, 0.0)
    against_steering = (
        max(rewards) / vehicle.steer_weight * max(0.5, askew_rad / 4 / _BOUGHT_STEER_RAD)
    )
    return max(against_weaving, against_steering) > 1

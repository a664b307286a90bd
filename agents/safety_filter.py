"""The protection that needs no radio: speed limits along the horizon, from sensors and the map.

The first limit keeps the rule in `driving.envelope`, and is what makes the vehicle safe. The
later ones assume that leaders hold their speed; they let the plan, and so the coordinator, see
the braking coming.
"""

from math import sin

import numpy as np

from colane.driving import envelope
from colane.driving.course import Course, Phase
from colane.driving.obstacles import Obstacle, Obstacles
from colane.motion.road import Array, Road
from colane.motion.vehicle import State
from colane.wire.messages.direct import Tick
from colane.wire.messages.setup import AgentSetup

# Braking is averaged over the time in which this much of it would show in the noise.
_NOTICED_MPS2 = 1.2
# This share of the largest speed error is what the estimator leaves of the noise.
_UNSURE = 0.25
# To win back room behind a leader that brakes, a vehicle brakes this much harder at the most.
_HARDER_MPS2 = 1.0


class SafetyFilter:
    def __init__(self, setup: AgentSetup, road: Road, obstacles: Obstacles) -> None:
        self._vehicle, self._road, self._caution = setup.vehicle, road, setup.caution
        self._obstacles, self._period_s = obstacles, setup.protocol.period_s
        self._before_s = self._period_s * np.arange(setup.protocol.horizon)
        # A user's controller chooses its own lanes, and is not braked hard to help it change.
        self._changes_lanes = setup.custom is None
        self.brake_mps2 = 0.0
        """The braking that steering leaves just now."""
        self.nearest: str | None = None
        """What sets the first limit."""
        self.obstacles: list[Obstacle] = []
        self._recent_mps: dict[str, float] = {}

    def speed_limits(
        self, tick: Tick, course: Course, path_m: Array, speed_mps: Array, top_mps: float
    ) -> Array | None:
        """A limit for the end of each stage of the guessed plan, or None if all are far off."""
        state, period_s, caution = tick.state, self._period_s, self._caution
        sure_mps2 = envelope.sure_braking(self._vehicle, self._road, state)
        self.brake_mps2, swerve_s = self._while_steering(state, course, sure_mps2)
        # Braking that steering takes away counts as a later start.
        lost_s = swerve_s * (1 - self.brake_mps2 / sure_mps2)
        reaction_s = caution.reaction_s + lost_s + period_s / 2
        horizon_s = period_s * len(path_m)
        top_mps = min(top_mps, state.speed_mps + self._vehicle.accel_max_mps2 * horizon_s)

        driven_m = np.append(0.0, path_m[:-1])
        driven_m += np.append(state.speed_mps, speed_mps[:-1]) * (period_s / 2)

        def allowed_mps(stop_m: float, onward_mps: float, brake_mps2: float) -> Array | None:
            room_m = stop_m - state.s_m
            closing_m = max(top_mps - onward_mps, 0.0) * horizon_s + top_mps * period_s
            fastest_mps = top_mps + caution.speed_error_mps
            if room_m - closing_m > envelope.stopping_distance_m(
                fastest_mps, brake_mps2, reaction_s
            ):
                return None
            rooms_m = room_m + onward_mps * self._before_s - driven_m
            safe_mps = envelope.safe_speed_mps(rooms_m, brake_mps2, reaction_s)
            return safe_mps - caution.speed_error_mps

        changing = course.phase is Phase.CHANGING
        self.obstacles = self._with_their_braking(
            self._obstacles.ahead(state, course.lane, changing, tick.detections, sure_mps2)
        )

        def room_to_pull_out(
            stop_m: float, onward_mps: float, brake_mps2: float, most_mps2: float
        ) -> Array | None:
            roomy = allowed_mps(stop_m, onward_mps, min(brake_mps2, sure_mps2))
            braked_mps = state.speed_mps - min(most_mps2, sure_mps2) * (self._before_s + period_s)
            return None if roomy is None else np.maximum(roomy, braked_mps)

        limits, self.nearest, gentle_mps2 = None, None, envelope.GENTLE_MPS2
        wants_out = course.phase is Phase.OPENING or bool(
            tick.request and tick.request.to_lane != course.lane
        )
        for obstacle in self.obstacles:
            speed, slowing_mps2 = obstacle.speed_mps, obstacle.slowing_mps2
            each = [
                allowed_mps(obstacle.last_stop_m, speed, obstacle.brake_mps2),
                # Room to pull out is worth gentle braking, and no more.
                room_to_pull_out(obstacle.keep_back_m, speed, gentle_mps2, gentle_mps2),
            ]
            if self._changes_lanes and wants_out and slowing_mps2:
                # Unless the vehicle has to get out: it then allows for a leader that is stopping.
                stop_m = obstacle.pull_out_m + speed**2 / (2 * slowing_mps2)
                brake_mps2 = max(slowing_mps2, gentle_mps2)
                each.append(room_to_pull_out(stop_m, 0.0, brake_mps2, slowing_mps2 + _HARDER_MPS2))
            for allowed in each:
                if allowed is not None:
                    if limits is None or allowed[0] < limits[0]:
                        self.nearest = obstacle.name
                    limits = allowed if limits is None else np.minimum(limits, allowed)
        return limits

    def _with_their_braking(self, obstacles: list[Obstacle]) -> list[Obstacle]:
        error_mps = self._caution.speed_error_mps
        over_s = self._period_s + error_mps / _NOTICED_MPS2
        recent_mps, braking = {}, []
        for each in obstacles:
            lost_mps = self._recent_mps.get(each.name, each.speed_mps) - each.speed_mps
            recent_mps[each.name] = each.speed_mps + lost_mps * (1 - self._period_s / over_s)
            slowing_mps2 = max(lost_mps - _UNSURE * error_mps, 0.0) / over_s
            braking.append(each._replace(slowing_mps2=slowing_mps2))
        self._recent_mps = recent_mps
        return braking

    def _while_steering(
        self, state: State, course: Course, sure_mps2: float
    ) -> tuple[float, float]:
        """The braking that is left while a sideways drift is being stopped, and for how long."""
        vehicle, lanes = self._vehicle, self._road.lanes
        curvature = self._road.curvature_at(state.s_m)
        drift_mps = state.speed_mps * sin(state.heading_error_rad + vehicle.rear_axle_m * curvature)
        if abs(drift_mps) < 0.1:
            return sure_mps2, 0.0
        side = 1 if drift_mps > 0 else -1
        lane = max(course.lanes) if side > 0 else min(course.lanes)
        play_m = (lanes[lane].width_at(state.s_m) - vehicle.width_m) / 2
        room_m = side * (lanes[lane].centre_at(state.s_m) - state.offset_m) + play_m / 2
        needed_mps2 = max(drift_mps**2 / (2 * max(room_m, 0.1)), envelope.STEERING_RESERVE_MPS2)
        lateral_mps2 = abs(state.speed_mps**2 * curvature - side * needed_mps2)
        left_mps2 = min(sure_mps2, envelope.braking_beside(vehicle, lateral_mps2))
        return left_mps2, abs(drift_mps) / min(needed_mps2, vehicle.lateral_accel_max_mps2)

"""A steering law that brings the whole outline into a lane, and never carries it beyond.

It steers one point, at least as far ahead as the nose. The rear axle trails that point, and so does
all that lies between them, so no part of the vehicle goes further sideways than the point does.
The point is taken where it would end up if the vehicle straightened now: so there is always
steering enough left to do that.

Actuator lag is allowed for by steering the state one time constant ahead. That state answers the
command at once, and the real one trails it.
"""

from math import atan, copysign, exp, radians, sin, tan

from msgspec import Struct

from colane.motion.road import Number, Road
from colane.motion.vehicle import State, Vehicle, clamp, greater, lesser

# A change is over when the vehicle is this near its place in the lane.
CENTRED_M = 0.25
# What the paper's weights take over a change, in the paper's scenario.
BRISK_CHANGE_S = 2.2
# Shares of a change's time: how far the point is ahead, and the time constant of its last approach.
_PREVIEW, _CLOSING = 0.18, 0.12
# A slower change must not make for slacker lane keeping.
_SLACKEST_S = 5.0
_STEEPEST = 0.4
# An angle this small is a solver's rounding, and its sign means nothing.
_STRAIGHT = 1e-4
# What straightening is planned with. The rest is for errors, and for braking.
_LOCK_SHARE, _GRIP_SHARE = 0.8, 0.5
_EDGE_MARGIN_M = 0.1
_LEAST_PLAY_M = 0.05
_SLOWEST_MPS = 0.5


class Stance(Struct, frozen=True):
    """A vehicle against one lane. Left is positive."""

    off_m: float
    """Of the rear axle, from where it runs when the outline is centred."""
    angle: float
    """The sine of its heading against the lane."""
    bend: float
    """The curvature that would hold that angle."""
    speed_mps: float
    width_m: float
    """The lane's."""
    half_m: float
    """Half the width that the vehicle sweeps in this bend."""


class Steering:
    def __init__(
        self, vehicle: Vehicle, road: Road, period_s: float, lag_s: float, change_s: float
    ) -> None:
        self._vehicle, self._road, self._period_s, self._lag_s = vehicle, road, period_s, lag_s
        self.nose_m = vehicle.rear_axle_m + vehicle.length_m / 2
        """From the rear axle."""
        self._tail_m = max(vehicle.length_m / 2 - vehicle.rear_axle_m, 0.1)
        self.wheelbase_m = vehicle.front_axle_m + vehicle.rear_axle_m
        self.lock = tan(radians(vehicle.steer_max_deg)) / self.wheelbase_m
        """The curvature at full lock."""
        self._grip_mps2 = min(vehicle.lateral_accel_max_mps2, vehicle.total_accel_max_mps2)
        self._paced_s = [
            max(share * min(change_s, _SLACKEST_S), 2 * period_s) for share in (_PREVIEW, _CLOSING)
        ]
        self.allow_for_tyres(0.0)
        # The time in which the point's drift would cross a lane. Fitted so that a car's outline is
        # in the new lane a little before `change_s`, and is centred a little after.
        self._drifting_s = max(1.2 * change_s - 1.7 * self._preview_s, change_s / 2)
        self.wheel_rad = 0.0

    def allow_for_tyres(self, lag_s: float) -> None:
        """Tyres add a lag of a higher order. A law that is quicker than that would weave."""
        self._tyre_lag_s, least_s = lag_s, lag_s + self._lag_s if lag_s else 0.0
        self._preview_s, self._closing_s = (max(each, least_s) for each in self._paced_s)

    def note(self, steer_rad: float) -> None:
        """The command of the period that has just ended."""
        remains = exp(-self._period_s / self._lag_s) if self._lag_s else 0.0
        self.wheel_rad = steer_rad + remains * (self.wheel_rad - steer_rad)

    def past_the_lag(self, state: State) -> State:
        if not (lag_s := self._lag_s + self._tyre_lag_s):
            return state
        driven_m, slip_rad = state.speed_mps * lag_s, self._vehicle.slip_rad(self.wheel_rad)
        turn = sin(slip_rad) / self._vehicle.rear_axle_m - self._road.curvature_at(state.s_m)
        return State(
            state.s_m + driven_m,
            state.offset_m + driven_m * sin(state.heading_error_rad + slip_rad),
            state.heading_error_rad + driven_m * turn,
            state.speed_mps,
        )

    def stance(self, state: State, lane: int) -> Stance:
        shape, road, rear_m = self._road.lanes[lane], self._road, self._vehicle.rear_axle_m
        s_m, speed_mps = state.s_m - rear_m, state.speed_mps
        centre_m, slope, bend = shape.centre_at(s_m), 0.0, 0.0
        if len(shape.s_m) > 1:
            span_m = self._point_m(speed_mps) / 2
            before_m, after_m = shape.centre_at(s_m - span_m), shape.centre_at(s_m + span_m)
            slope = (after_m - before_m) / (2 * span_m)
            bend = (after_m - 2 * centre_m + before_m) / span_m**2
        heading_rad, width_m = state.heading_error_rad, shape.width_at(state.s_m)
        offset_m = state.offset_m - rear_m * sin(heading_rad)
        if road.is_straight:
            angle, half_m = sin(heading_rad) - slope, self._vehicle.width_m / 2
            return Stance(offset_m - centre_m, angle, bend, speed_mps, width_m, half_m)
        here = road.curvature_at(s_m + rear_m / 2)
        coming = road.mean_curvature(s_m, s_m + speed_mps * self._period_s)
        here /= greater(1 - state.offset_m * here, 0.2)
        coming /= greater(1 - state.offset_m * coming, 0.2)
        # In a bend the nose runs wide of the rear axle, which therefore keeps to the inside.
        inside_m = here * self.nose_m**2 / 4
        return Stance(
            offset_m - here * rear_m**2 / 2 - centre_m - inside_m,
            sin(heading_rad + atan(here * rear_m)) - slope,
            coming + bend,
            speed_mps,
            width_m,
            self.swept_half_m(here),
        )

    def swept_half_m(self, bend: Number) -> Number:
        """Half the width that the outline takes up in a bend of this curvature."""
        return self._vehicle.width_m / 2 + abs(bend) * self.nose_m**2 / 4

    def is_centred(self, stance: Stance) -> bool:
        return abs(stance.off_m + self._vehicle.rear_axle_m * stance.angle) <= CENTRED_M

    def is_inside(self, stance: Stance) -> bool:
        ends_m = (stance.off_m - self._tail_m * stance.angle, self.settles_m(stance))
        return max(map(abs, ends_m)) + stance.half_m <= stance.width_m / 2

    def settles_m(self, stance: Stance) -> float:
        """Where the vehicle would end up if it straightened now."""
        return self._settling(stance, _LOCK_SHARE, _GRIP_SHARE)[0] if stance.angle else stance.off_m

    def curvature(self, stance: Stance, crossing: bool) -> float:
        """The law itself: the path that the rear axle is to take now."""
        off_m, angle, bend, width_m = stance.off_m, stance.angle, stance.bend, stance.width_m
        if not (off_m or angle or bend):
            return 0.0
        speed_mps, half_m = greater(stance.speed_mps, _SLOWEST_MPS), stance.half_m
        settles_m, lever_m = self._settling(stance, _LOCK_SHARE, _GRIP_SHARE)
        closing_m = greater(speed_mps * self._closing_s, 1.0 if crossing else self.nose_m)
        drift_mps, point_m = width_m / self._drifting_s, self._point_m(speed_mps)
        play_m = greater(width_m / 2 - half_m - _EDGE_MARGIN_M, _LEAST_PLAY_M)
        # At a crawl the nose uses the far side of the lane, which brings the tail in sooner.
        aim_m = clamp(-off_m, -play_m, play_m) / 2 * (self.nose_m / point_m) ** 2 * crossing
        turn = ((aim_m - settles_m) / closing_m - angle) / lever_m
        steepest = lesser(drift_mps / speed_mps, _STEEPEST)
        turn = clamp(turn, (-steepest - angle) / point_m, (steepest - angle) / point_m)
        if crossing and (turn * angle >= 0 or abs(angle) < _STRAIGHT):
            # Turning in builds up without a jolt, and does not swing the tail out of the lane.
            gentle_mps2 = (0.25 * drift_mps + 2 * speed_mps * abs(angle)) / self._preview_s
            most = lesser(gentle_mps2 / speed_mps**2, 2 * play_m / self._tail_m**2)
            turn = clamp(turn, -most, most)
        most = lesser(self.lock, 0.95 * self._grip_mps2 / speed_mps**2)
        return clamp(bend + turn, -most, most)

    def steer_rad(self, curvature: float) -> float:
        return atan(curvature * self.wheelbase_m)

    def after(self, stance: Stance, curvature: float, driven_m: float, speed_mps: float) -> Stance:
        turned = (curvature - stance.bend) * driven_m
        off_m, angle = stance.off_m + driven_m * (stance.angle + turned / 2), stance.angle + turned
        return Stance(off_m, angle, stance.bend, speed_mps, stance.width_m, stance.half_m)

    def kept_in_lane(self, steer_rad: float, stance: Stance) -> float:
        """The nearest steering that does not leave the lane or, from outside, move away."""
        settles_m, lever_m = self._settling(stance, 1.0, 0.95)
        play_m = greater(stance.width_m / 2 - stance.half_m - _EDGE_MARGIN_M, _LEAST_PLAY_M)
        closing_m = greater(stance.speed_mps * self._closing_s, 1.0)
        rightmost = lesser((-play_m - settles_m) / closing_m, 0.0)
        leftmost = greater((play_m - settles_m) / closing_m, 0.0)
        lowest = self.steer_rad(stance.bend + (rightmost - stance.angle) / lever_m)
        highest = self.steer_rad(stance.bend + (leftmost - stance.angle) / lever_m)
        return clamp(steer_rad, lowest, highest)

    def _point_m(self, speed_mps: float) -> float:
        return greater(self.nose_m, speed_mps * self._preview_s)

    def _settling(
        self, stance: Stance, lock_share: float, grip_share: float
    ) -> tuple[float, float]:
        """Where the point ends up, and how fast a unit of curvature moves that place."""
        off_m, angle, bend, speed_mps = stance.off_m, stance.angle, stance.bend, stance.speed_mps
        if not angle:
            return off_m, self._point_m(speed_mps)
        gripped = self._grip_mps2 / greater(speed_mps, _SLOWEST_MPS) ** 2
        against = bend if angle > 0 else -bend
        tightest = greater(
            lesser(lock_share * (self.lock + against), grip_share * (gripped + against)),
            0.1 * lesser(self.lock, gripped),
        )
        point_m, arc_m = self._point_m(speed_mps), abs(angle) / tightest
        onward_m = tightest * greater(arc_m - point_m, 0.0) ** 2 / 2
        return off_m + point_m * angle + copysign(onward_m, angle), greater(point_m, arc_m)

"""Whether a vehicle can still pull out from behind what stands in its way, and the room for that.

A vehicle that cannot is *boxed in*. That is safe, so the filter does not prevent it. A driver who
may want to change lanes keeps the room itself.
"""

from functools import lru_cache
from math import ceil, inf

from msgspec import Struct
from msgspec.structs import replace

from colane.driving.detection import SIDE_MARGIN_M, Detection, strip_of
from colane.driving.envelope import Braking, Caution
from colane.driving.filter import Outlook, stopping_mps2
from colane.driving.lanes import PULL_OUT_M, Lanes
from colane.driving.obstacles import (
    CREEP_MPS,
    STANDING_MPS,
    Obstacle,
    Obstacles,
    line_m,
)
from colane.motion.road import Road
from colane.motion.steering import Stance, Steering
from colane.motion.vehicle import State, Vehicle, clamp, greater, lesser

GENTLE_MPS2 = 2.0
# For errors in the forecast of the steering, which is made in steps of this length.
_SPARE_M, _STEP_M = 0.75, 0.25
_BEND_STEP = 0.001
# Half widths of what may be in the way. A wider strip is a vehicle with its indicator set.
_HALF_WIDTHS_M = (0.5, 1.0, 1.5, 2.0)
_WIDEST_M = 3.0
# Leaders that hold their line ask the same question in every step. So many answers are kept.
_RECENT = 8


class StopLine(Struct, frozen=True):
    """A place at which a vehicle keeps itself able to stop."""

    name: str
    at_m: float
    onward_mps: float
    """How fast the place moves on."""
    braking: Braking
    most_mps2: float = inf
    """The hardest braking that it is worth."""


class PullOut:
    def __init__(
        self,
        vehicle: Vehicle,
        road: Road,
        lanes: Lanes,
        caution: Caution,
        steering: Steering,
        obstacles: Obstacles,
        period_s: float,
    ) -> None:
        self._vehicle, self._road, self._margin_m = vehicle, road, caution.margin_m
        self._steering, self._obstacles, self._period_s = steering, obstacles, period_s
        self._lanes = lanes
        self._travels_m: dict[tuple[float, float, float], float] = {}
        self._recent_travel_m = lru_cache(_RECENT)(self._interpolated_travel_m)

    def furthest_m(self, obstacle: Obstacle, outlook: Outlook) -> float:
        """The furthest s from which the vehicle could get round it, were it to stand there."""
        course = outlook.course
        if obstacle.passing:
            return inf
        if obstacle.seen:
            return self._behind_m(obstacle.seen, course.lane)
        exit_m = self._lanes.way_on(course.lane, outlook.view.state.s_m)[0]
        return exit_m - self._vehicle.length_m / 2 - self._margin_m - PULL_OUT_M

    def stop_for(self, obstacle: Obstacle, furthest_m: float, outlook: Outlook) -> StopLine:
        """Where to be able to stop gently. It lies far beyond an obstacle that drives.

        Behind a vehicle that is worth gentle braking, and no more. A lane's end never moves on, so
        it is worth whatever it takes.
        """
        speed_mps, sure = obstacle.speed_mps, outlook.braking
        gentle = Braking(lesser(GENTLE_MPS2, sure.mps2), sure.delay_s, sure.surge_mps)
        most_mps2, state = gentle.mps2, outlook.view.state
        if not obstacle.seen:
            fastest_mps = state.speed_mps + sure.surge_mps
            room_m = greater(furthest_m - state.s_m - fastest_mps * sure.delay_s, _STEP_M)
            most_mps2 = clamp(fastest_mps**2 / (2 * room_m), gentle.mps2, sure.mps2)
        at_m = furthest_m + _drives_on_m(speed_mps)
        return StopLine(obstacle.name, at_m, speed_mps, gentle, most_mps2)

    def most_mps2(self, outlook: Outlook) -> tuple[float, str | None]:
        """The highest acceleration that keeps room to pull out, and what sets it."""
        most_mps2, held_by, state = inf, None, outlook.view.state
        for obstacle in outlook.obstacles:
            if (furthest_m := self.furthest_m(obstacle, outlook)) < inf:
                stop = self.stop_for(obstacle, furthest_m, outlook)
                needed_mps2 = stopping_mps2(state, stop.at_m, stop.braking, self._period_s)
                if (needed_mps2 := greater(needed_mps2, -stop.most_mps2)) < most_mps2:
                    most_mps2, held_by = needed_mps2, stop.name
        return most_mps2, held_by

    def boxed_in_by(
        self, state: State, from_lane: int, lane: int, others: list[Detection], under_mps: float
    ) -> str | None:
        """What is this slow, and so near that the vehicle cannot get round it into that lane."""
        vehicle, road, obstacles = self._vehicle, self._road, self._obstacles
        strip = strip_of(vehicle, state, road.curvature_at(state.s_m))
        for other in others:
            if (
                other.speed_mps < under_mps
                and other.s_m > state.s_m
                and other.strip.meets(strip)
                and (edge_m := obstacles.edge_m(other, lane)) is not None
            ):
                ahead_m = obstacles.to_tail_m(state, other)
                if other.speed_mps >= STANDING_MPS:
                    ahead_m += _drives_on_m(other.speed_mps)
                if not self._gets_round(state, lane, edge_m, ahead_m):
                    return other.id
        end_m, name = obstacles.shut_at_m(state, from_lane, lane)
        to_end_m = end_m - state.s_m + vehicle.rear_axle_m
        return None if self._gets_round(state, lane, None, to_end_m) else name

    def _gets_round(self, state: State, lane: int, edge_m: float | None, ahead_m: float) -> bool:
        """At a creep. With no edge given, it is the lane's line."""
        if ahead_m > 2 * PULL_OUT_M:
            return True
        steering = self._steering
        stance = replace(steering.stance(state, lane), speed_mps=CREEP_MPS)
        edge_m = line_m(stance) if edge_m is None else edge_m
        while not self._obstacles.is_clear(stance, edge_m, ahead_m):
            ahead_m -= _STEP_M
            if ahead_m < steering.nose_m + self._margin_m:
                return False
            stance = steering.after(stance, steering.curvature(stance, True), _STEP_M, CREEP_MPS)
        return True

    def _behind_m(self, other: Detection, lane: int) -> float:
        road, strip = self._road, other.strip
        if len(road.lanes) == 1:
            return inf
        shape, half_m = road.lanes[lane], _HALF_WIDTHS_M[1]
        if strip.left_m - strip.right_m < _WIDEST_M:
            centre_m = shape.centre_at(other.s_m)
            half_m = greater(strip.left_m - centre_m, centre_m - strip.right_m)
        curvature = road.sharpest_curvature(other.s_m - PULL_OUT_M, other.s_m)
        travel_m = self._recent_travel_m(shape.width_at(other.s_m), curvature, half_m)
        touching_m = other.s_m - (other.length_m + self._vehicle.length_m) / 2
        return touching_m - self._margin_m - travel_m - _SPARE_M

    def _interpolated_travel_m(self, width_m: float, curvature: float, half_m: float) -> float:
        """`_travel_m`, from its values on a coarse grid."""
        width_m, bend = round(width_m * 4) / 4, ceil(curvature / _BEND_STEP) * _BEND_STEP
        at = clamp(2 * half_m - 1, 0.0, len(_HALF_WIDTHS_M) - 1.0)
        travel_m = self._travel_m(width_m, bend, _HALF_WIDTHS_M[int(at)])
        if share := at % 1:
            wider_m = self._travel_m(width_m, bend, _HALF_WIDTHS_M[int(at) + 1])
            travel_m += share * (wider_m - travel_m)
        return travel_m

    def _travel_m(self, width_m: float, bend: float, half_m: float) -> float:
        """From rest in the middle of a lane, until clear of something there of this half width.

        It is towards the inside of the bend, where the bend has used up some of the lock.
        """
        if (known_m := self._travels_m.get((width_m, bend, half_m))) is not None:
            return known_m
        steering, obstacles, travel_m = self._steering, self._obstacles, 0.0
        stance = Stance(-width_m, 0.0, bend, CREEP_MPS, width_m, steering.swept_half_m(bend))
        edge_m = min(half_m + obstacles.beside_m - width_m, -stance.half_m - SIDE_MARGIN_M)
        ahead_m = steering.nose_m + self._margin_m
        while travel_m < PULL_OUT_M and not obstacles.is_clear(stance, edge_m, ahead_m):
            stance = steering.after(stance, steering.curvature(stance, True), _STEP_M, CREEP_MPS)
            travel_m += _STEP_M
        self._travels_m[width_m, bend, half_m] = travel_m
        return travel_m


def _drives_on_m(speed_mps: float) -> float:
    """How far an obstacle is taken to get: two seconds, and then a very gentle stop."""
    return speed_mps * (2.0 + speed_mps)

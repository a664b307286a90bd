"""What a vehicle must be able to stop for, what it is clear of, and its room to pull out."""

from math import ceil, exp, inf
from typing import NamedTuple

import numpy as np

from colane.driving import envelope
from colane.driving.detection import SIDE_MARGIN_M, Detection, Strip, lanes_under, strip_of
from colane.driving.envelope import Caution
from colane.motion.road import Road
from colane.motion.steering import Stance, Steering
from colane.motion.vehicle import State, Vehicle

LANE_END = "the lane's end"
STANDING_MPS = 0.3
# The speed at which a vehicle pulls out from behind something, and at which it steers at full lock.
CREEP_MPS = 1.5
# Creeping round something that stands, it may come this much nearer than it would follow.
_NEARER_M = 0.5
_SPARE_M = 0.75
_STEP_M = 0.25
_BEND_STEP = 0.001
# Half widths of what may be in the way. A wider strip is a vehicle with its indicator set.
_HALF_WIDTHS_M = (0.5, 1.0, 1.5, 2.0)
_WIDEST_M = 3.0


class Obstacle(NamedTuple):
    name: str
    s_m: float
    """Infinite for one that no headway is kept to."""
    last_stop_m: float
    speed_mps: float
    brake_mps2: float
    pull_out_m: float = inf
    """The furthest s from which the vehicle could get round it, were it to stand where it is."""
    passing: bool = False
    """The vehicle is steering round it, and is not yet clear."""
    slowing_mps2: float = 0.0

    @property
    def keep_back_m(self) -> float:
        """Where to be able to stop gently. It lies far beyond an obstacle that drives."""
        return self.pull_out_m + self.speed_mps * (2.0 + self.speed_mps)


class Obstacles:
    def __init__(self, vehicle: Vehicle, road: Road, caution: Caution, steering: Steering) -> None:
        self._vehicle, self._road, self._caution, self._steering = vehicle, road, caution, steering
        self._lanes_end = envelope.lane_end_m(road, tuple(range(len(road.lanes)))) < inf
        self._beside_m = SIDE_MARGIN_M + caution.position_error_m / 2
        self._pull_outs_m: dict[tuple[float, float], list[float]] = {}

    def ahead(
        self, state: State, lane: int, changing: bool, others: list[Detection], brake_mps2: float
    ) -> list[Obstacle]:
        """`lane` is the one that the vehicle steers for."""
        strip, stance = self.swept(state, lane)
        obstacles = []
        for other in others:
            if other.s_m <= state.s_m or not other.strip.meets(strip):
                continue
            stop_m = envelope.last_stop_m(other, self._vehicle.length_m, brake_mps2, self._caution)
            obstacle = Obstacle(other.id, other.s_m, stop_m, other.speed_mps, brake_mps2)
            edge_m = self._edge_m(other, lane) if changing else None
            if edge_m is None:
                obstacles.append(obstacle._replace(pull_out_m=self._pull_out_m(other, lane)))
            elif not self._is_clear(stance, edge_m, self._to_its_tail_m(state, other)):
                stop_m += _NEARER_M * (other.speed_mps < STANDING_MPS)
                obstacles.append(obstacle._replace(last_stop_m=stop_m, passing=True))
        if self._lanes_end:
            obstacles += self._lane_end(state, lane, changing, strip, stance, brake_mps2)
        return obstacles

    def swept(self, state: State, lane: int) -> tuple[Strip, Stance]:
        """The offsets that the outline covers now, and will on its way to the lane's centre."""
        road, stance = self._road, self._steering.stance(state, lane)
        centre_m = road.lanes[lane].centre_at(state.s_m)
        now = strip_of(self._vehicle, state, road.curvature_at(state.s_m), centre_m)
        furthest_m = centre_m + self._steering.settles_m(stance)
        right_m, left_m = furthest_m - stance.half_m, furthest_m + stance.half_m
        return Strip(min(now.right_m, right_m), max(now.left_m, left_m)), stance

    def boxed_in_by(self, state: State, lane: int, others: list[Detection]) -> str | None:
        """What stands so near that the vehicle cannot get round it into that lane."""
        vehicle, road, caution = self._vehicle, self._road, self._caution
        strip = strip_of(vehicle, state, road.curvature_at(state.s_m))
        stance = self._steering.stance(state, lane)._replace(speed_mps=CREEP_MPS)
        margin_m = caution.margin_m - _NEARER_M
        for other in others:
            if (
                other.s_m > state.s_m
                and other.speed_mps < STANDING_MPS
                and other.strip.meets(strip)
                and (edge_m := self._edge_m(other, lane)) is not None
                and not self._gets_round(
                    stance, edge_m, self._to_its_tail_m(state, other), margin_m
                )
            ):
                return other.id
        end_m = envelope.lane_end_m(road, lanes_under(road, state.s_m, strip))
        if end_m < road.lanes[lane].end_m:
            to_end_m = end_m - state.s_m + vehicle.rear_axle_m
            if not self._gets_round(stance, _line_m(stance), to_end_m, caution.margin_m):
                return LANE_END
        return None

    def _lane_end(
        self,
        state: State,
        lane: int,
        changing: bool,
        strip: Strip,
        stance: Stance,
        brake_mps2: float,
    ) -> list[Obstacle]:
        road, vehicle = self._road, self._vehicle
        end_m = envelope.lane_end_m(road, lanes_under(road, state.s_m, strip))
        own_end_m = envelope.lane_end_m(road, (lane,))
        leaving = end_m < own_end_m
        if leaving and self._is_clear(
            stance, _line_m(stance), end_m - state.s_m + vehicle.rear_axle_m
        ):
            end_m, leaving = own_end_m, False
        if end_m == inf:
            return []
        stop_m, stop_mps2 = envelope.lane_end_stop(
            end_m, vehicle.length_m, brake_mps2, self._caution, changing or leaving
        )
        return [Obstacle(LANE_END, inf, stop_m, 0.0, stop_mps2, passing=leaving)]

    def _edge_m(self, other: Detection, lane: int) -> float | None:
        """Its near edge, from that lane's centre. None if it leaves no room to pass in the lane."""
        centre_m = self._road.lanes[lane].centre_at(other.s_m)
        right_m, left_m = other.strip.right_m - centre_m, other.strip.left_m - centre_m
        needed_m = self._vehicle.width_m / 2 + SIDE_MARGIN_M
        if left_m < -needed_m:
            return left_m + self._beside_m
        return right_m - self._beside_m if right_m > needed_m else None

    def _to_its_tail_m(self, state: State, other: Detection) -> float:
        """From the rear axle."""
        return other.s_m - other.length_m / 2 - state.s_m + self._vehicle.rear_axle_m

    def _is_clear(self, stance: Stance, edge_m: float, ahead_m: float) -> bool:
        """Whether the vehicle will pass beside an edge that begins this far ahead, at any speed."""
        side = 1 if edge_m < 0 else -1
        off_m, angle, nose_m = side * stance.off_m, side * stance.angle, self._steering.nose_m
        if angle < 0:
            gained_m = angle * max(ahead_m, nose_m)
        else:
            # The nose is never steered back, and the wheel turns no further than its lock.
            unwinding = self._steering.lock + side * stance.bend
            gained_m = max(
                angle * nose_m * (1 - exp(-ahead_m / nose_m)),
                angle * ahead_m - unwinding * ahead_m**2 / 2,
            )
        return min(off_m + gained_m, 0.0) - stance.half_m > side * edge_m

    def _gets_round(self, stance: Stance, edge_m: float, ahead_m: float, margin_m: float) -> bool:
        steering = self._steering
        if ahead_m > 2 * envelope.PULL_OUT_M:
            return True
        while not self._is_clear(stance, edge_m, ahead_m):
            ahead_m -= _STEP_M
            if ahead_m < steering.nose_m + margin_m:
                return False
            stance = steering.after(stance, steering.curvature(stance, True), _STEP_M, CREEP_MPS)
        return True

    def _pull_out_m(self, other: Detection, lane: int) -> float:
        road, strip = self._road, other.strip
        if len(road.lanes) == 1:
            return inf
        shape, half_m = road.lanes[lane], _HALF_WIDTHS_M[1]
        if strip.left_m - strip.right_m < _WIDEST_M:
            centre_m = shape.centre_at(other.s_m)
            half_m = max(strip.left_m - centre_m, centre_m - strip.right_m)
        bend = road.sharpest_curvature(other.s_m - envelope.PULL_OUT_M, other.s_m)
        place = round(shape.width_at(other.s_m) * 4) / 4, ceil(bend / _BEND_STEP) * _BEND_STEP
        if place not in self._pull_outs_m:
            self._pull_outs_m[place] = [self._travel_m(*place, half) for half in _HALF_WIDTHS_M]
        travel_m = float(np.interp(half_m, _HALF_WIDTHS_M, self._pull_outs_m[place]))
        touching_m = other.s_m - (other.length_m + self._vehicle.length_m) / 2
        return touching_m - (self._caution.margin_m - _NEARER_M) - travel_m - _SPARE_M

    def _travel_m(self, width_m: float, bend: float, half_m: float) -> float:
        """From rest in the middle of a lane, until clear of something there of this half width.

        It is towards the inside of the bend, where the bend has used up some of the lock.
        """
        steering, travel_m = self._steering, 0.0
        swept_m = self._vehicle.width_m / 2 + bend * steering.nose_m**2 / 4
        stance = Stance(-width_m, 0.0, bend, CREEP_MPS, width_m, swept_m)
        edge_m = min(half_m + self._beside_m - width_m, -stance.half_m - SIDE_MARGIN_M)
        ahead_m = steering.nose_m + self._caution.margin_m - _NEARER_M
        while travel_m < envelope.PULL_OUT_M and not self._is_clear(stance, edge_m, ahead_m):
            stance = steering.after(stance, steering.curvature(stance, True), _STEP_M, CREEP_MPS)
            travel_m += _STEP_M
        return travel_m


def _line_m(stance: Stance) -> float:
    """The lane's line on the side that the vehicle comes from."""
    return -stance.width_m / 2 if stance.off_m < 0 else stance.width_m / 2

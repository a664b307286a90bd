"""What a vehicle must be able to stop for: whatever is in its way, and the end of its lane."""

from collections.abc import Container
from math import exp, inf

from msgspec import Struct

from colane.driving.course import Course, Phase
from colane.driving.detection import SIDE_MARGIN_M, Detection, Strip, lanes_under, strip_of
from colane.driving.envelope import Braking, Caution, last_stop_m
from colane.driving.lanes import Lanes
from colane.driving.view import View
from colane.motion.road import Road
from colane.motion.steering import Stance, Steering
from colane.motion.vehicle import State, Vehicle, greater, lesser

LANE_END, SOLID_LINE = "the lane's end", "a solid line"
STANDING_MPS = 0.3
# The speed at which a vehicle pulls out from behind something, and at which it steers at full lock.
CREEP_MPS = 1.5


class Obstacle(Struct, frozen=True):
    name: str
    last_stop_m: float
    """The furthest s at which the vehicle may come to rest."""
    speed_mps: float
    seen: Detection | None
    """None for a lane's end, or the start of a solid line."""
    passing: bool
    """The vehicle is steering round it, and is not yet clear."""


class Obstacles:
    def __init__(
        self, vehicle: Vehicle, road: Road, lanes: Lanes, caution: Caution, steering: Steering
    ) -> None:
        self._vehicle, self._road, self._lanes = vehicle, road, lanes
        self._caution, self._steering = caution, steering
        self.beside_m = SIDE_MARGIN_M + caution.position_error_m / 2
        """The least room at which something is passed."""

    def ahead(
        self, view: View, course: Course, stance: Stance, own: Braking, may_pass: bool
    ) -> list[Obstacle]:
        """`stance` is against the lane that the vehicle steers for."""
        lane, changing, obstacles = course.lane, course.phase is Phase.CHANGING, []
        state, let_in = view.state, _let_in(view)
        strip, s_m = self.swept(state, lane, stance), state.s_m
        for other in view.detections:
            if other.s_m <= s_m or not (other.strip.meets(strip) or other.id in let_in):
                continue
            edge_m = self.edge_m(other, lane) if changing and other.id not in let_in else None
            if edge_m is None or not (
                may_pass and self.is_clear(stance, edge_m, self.to_tail_m(state, other))
            ):
                stop_m = last_stop_m(other, self._vehicle.length_m, own, self._caution)
                passing = edge_m is not None
                obstacles.append(Obstacle(other.id, stop_m, other.speed_mps, other, passing))
        if (end_m := self._lanes.ends_m[lane]) < inf:
            obstacles.append(self._wall(LANE_END, end_m, False))
        if course.crossing:
            obstacles += self._to_get_clear_of(state, course, strip, stance)
        return obstacles

    def swept(self, state: State, lane: int, stance: Stance) -> Strip:
        """The offsets that the outline covers now, and will on its way to the lane's centre."""
        road = self._road
        centre_m = road.lanes[lane].centre_at(state.s_m)
        now = strip_of(self._vehicle, state, road.curvature_at(state.s_m), centre_m)
        return now.covering(centre_m + self._steering.settles_m(stance), stance.half_m)

    def _to_get_clear_of(
        self, state: State, course: Course, strip: Strip, stance: Stance
    ) -> list[Obstacle]:
        """The end of the lane that it is leaving, or a solid line, until it is sure to be over."""
        assert course.other_lane is not None
        if course.other_lane not in lanes_under(self._road, state.s_m, strip):
            return []
        end_m, name = self.shut_at_m(state, course.other_lane, course.lane)
        to_go_m = end_m - state.s_m + self._vehicle.rear_axle_m
        if end_m == inf or self.is_clear(stance, line_m(stance), to_go_m):
            return []
        return [self._wall(name, end_m, True)]

    def shut_at_m(self, state: State, from_lane: int, lane: int) -> tuple[float, str]:
        """The s by which a vehicle must be over the line between the two, and why."""
        solid_m = self._lanes.solid_from_m(from_lane, lane, state.s_m)
        end_m = self._lanes.ends_m[from_lane]
        return (solid_m, SOLID_LINE) if state.s_m < solid_m < end_m else (end_m, LANE_END)

    def _wall(self, name: str, at_m: float, passing: bool) -> Obstacle:
        stop_m = at_m - self._vehicle.length_m / 2 - self._caution.margin_m
        return Obstacle(name, stop_m, 0.0, None, passing)

    def edge_m(self, other: Detection, lane: int) -> float | None:
        """Its near edge, from that lane's centre. None if it leaves no room to pass in the lane."""
        centre_m = self._road.lanes[lane].centre_at(other.s_m)
        right_m, left_m = other.strip.right_m - centre_m, other.strip.left_m - centre_m
        needed_m = self._vehicle.width_m / 2 + SIDE_MARGIN_M
        if left_m < -needed_m:
            return left_m + self.beside_m
        return right_m - self.beside_m if right_m > needed_m else None

    def to_tail_m(self, state: State, other: Detection) -> float:
        """From the rear axle to the other's tail."""
        return other.s_m - other.length_m / 2 - state.s_m + self._vehicle.rear_axle_m

    def is_clear(self, stance: Stance, edge_m: float, ahead_m: float) -> bool:
        """Whether the vehicle will pass beside an edge that begins this far ahead, at any speed."""
        side = 1 if edge_m < 0 else -1
        off_m, angle, nose_m = side * stance.off_m, side * stance.angle, self._steering.nose_m
        if angle < 0:
            gained_m = angle * greater(ahead_m, nose_m)
        else:
            # The nose is never steered back, and the wheel turns no further than its lock.
            unwinding = self._steering.lock + side * stance.bend
            gained_m = greater(
                angle * nose_m * (1 - exp(-ahead_m / nose_m)),
                angle * ahead_m - unwinding * ahead_m**2 / 2,
            )
        return lesser(off_m + gained_m, 0.0) - stance.half_m > side * edge_m


def _let_in(view: View) -> Container[str]:
    if view.briefing is None:
        return ()
    return [name for name, step in view.briefing.letting_in.items() if step >= view.step]


def line_m(stance: Stance) -> float:
    """The lane's line on the side that the vehicle comes from."""
    return -stance.width_m / 2 if stance.off_m < 0 else stance.width_m / 2

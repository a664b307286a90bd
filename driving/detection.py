"""A vehicle as the sensors of others show it: where it is, and the offsets that it takes up."""

from math import cos, sin

from msgspec import Struct

from colane.driving.course import Course, Phase
from colane.motion.road import Road
from colane.motion.vehicle import State, Vehicle, greater, lesser

SIDE_MARGIN_M = 0.15
# Sensor errors are cut at this many standard deviations.
NOISE_CUT = 3.0


class Strip(Struct, frozen=True, array_like=True):
    """The offsets that a vehicle covers, or is signalling its way into."""

    right_m: float
    left_m: float

    @property
    def edges_m(self) -> tuple[float, float]:
        return self.right_m, self.left_m

    def meets(self, other: "Strip") -> bool:
        return (
            self.right_m < other.left_m + SIDE_MARGIN_M
            and other.right_m < self.left_m + SIDE_MARGIN_M
        )

    def covering(self, centre_m: float, half_m: float) -> "Strip":
        """This strip, widened as far as it takes to hold that one."""
        right_m, left_m = centre_m - half_m, centre_m + half_m
        if self.right_m <= right_m and left_m <= self.left_m:
            return self
        return Strip(lesser(self.right_m, right_m), greater(self.left_m, left_m))


class Detection(Struct, frozen=True):
    """Another vehicle, as sensors show it."""

    id: str
    s_m: float
    speed_mps: float
    length_m: float
    lanes: tuple[int, ...]
    """The lanes that its strip reaches into."""
    strip: Strip
    waits_for: int | None = None
    """The lane that its indicator asks to be let into, before it moves."""

    @property
    def age_s(self) -> float:
        """For how long it has been moved on. A reading never has been."""
        return 0.0


class Reckoned(Detection, frozen=True):
    """Another vehicle where it would be now, had it kept its speed since the last news of it."""

    age_s: float = 0.0


def reckoned(seen: Detection, s_m: float, speed_mps: float, age_s: float) -> Reckoned:
    """That vehicle, of which the last news was this place and speed, so long ago."""
    now_m = s_m + speed_mps * age_s
    return Reckoned(
        seen.id, now_m, speed_mps, seen.length_m, seen.lanes, seen.strip, seen.waits_for, age_s
    )


def detection_of(
    vehicle: Vehicle,
    road: Road,
    state: State,
    bound_for_m: float | None = None,
    waits_for: int | None = None,
) -> Detection:
    """The vehicle as others see it. Its indicator extends its strip to where it is bound for."""
    strip = strip_of(vehicle, state, road.curvature_at(state.s_m), bound_for_m)
    lanes = lanes_under(road, state.s_m, strip)
    return Detection(
        vehicle.id, state.s_m, state.speed_mps, vehicle.length_m, lanes, strip, waits_for
    )


def signalled_m(vehicle: Vehicle, road: Road, state: State, course: Course) -> float | None:
    """The offset that its indicator points to. One that turns back first has a drift to stop."""
    if not course.crossing:
        return None
    assert course.other_lane is not None
    heading_rad = state.heading_error_rad + road.curvature_at(state.s_m) * vehicle.rear_axle_m
    drifts_on = heading_rad * (course.other_lane - course.lane) > 0
    lane = course.other_lane if course.phase is Phase.RETURNING and drifts_on else course.lane
    return road.lanes[lane].centre_at(state.s_m)


def strip_of(
    vehicle: Vehicle, state: State, curvature: float, bound_for_m: float | None = None
) -> Strip:
    heading_rad = state.heading_error_rad
    half_m = (vehicle.width_m * cos(heading_rad) + vehicle.length_m * abs(sin(heading_rad))) / 2
    right_m, left_m = state.offset_m - half_m, state.offset_m + half_m
    if curvature:
        # The road curves away from under the corners.
        wide_m = -curvature * vehicle.length_m**2 / 8
        right_m, left_m = right_m + lesser(wide_m, 0.0), left_m + greater(wide_m, 0.0)
    strip = Strip(right_m, left_m)
    return strip if bound_for_m is None else strip.covering(bound_for_m, vehicle.width_m / 2)


def lanes_under(road: Road, s_m: float, strip: Strip) -> tuple[int, ...]:
    """The lanes that the strip reaches into by more than a mirror's width."""
    lanes: tuple[int, ...] = ()
    for index, lane in enumerate(road.lanes):
        centre_m, half_m = lane.centre_at(s_m), lane.width_at(s_m) / 2
        if (
            strip.right_m < centre_m + half_m - SIDE_MARGIN_M
            and strip.left_m > centre_m - half_m + SIDE_MARGIN_M
            and lane.exists_at(s_m)
        ):
            lanes += (index,)
    return lanes

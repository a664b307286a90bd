"""Whether a lane change may begin, and whether it must be given up. The sensors decide both.

A change may begin only if:

1. The vehicle is safe behind everything ahead in the new lane. Every vehicle behind there is safe
   as a stranger would be, or has itself vouched for this change.
2. Nobody can enter from the far side unseen. While anybody is in the lane beyond, changes to the
   left begin only in odd steps, and changes to the right in even ones. So of two vehicles that are
   bound for the lane between them, the later sees the other's indicator. Where sensors are late,
   the two turns are that much further apart.
3. No solid line is beside it, or too near ahead to stop for.
"""

from collections.abc import Collection, Iterator

from msgspec.structs import replace

from colane.driving.detection import Detection, Strip, detection_of
from colane.driving.envelope import (
    SafetyEnvelope,
    best_braking,
    blind_steps,
    overlap_m,
    shortfall_m,
)
from colane.driving.lanes import Lanes
from colane.driving.obstacles import STANDING_MPS
from colane.driving.view import View
from colane.motion.road import Road
from colane.motion.vehicle import Vehicle, greater, lesser

# A change is given up when the gap is this much too small: less is mended by braking.
_GIVE_UP_M = 3.0


class GapAcceptance:
    def __init__(
        self, vehicle: Vehicle, road: Road, lanes: Lanes, envelope: SafetyEnvelope, period_s: float
    ) -> None:
        self._vehicle, self._road, self._envelope = vehicle, road, envelope
        self._lanes, self._caution = lanes, envelope.caution
        self._blind_steps = blind_steps(envelope.caution.sensor_delay_s, period_s)

    def may_begin(self, view: View, lane: int, vouched: Collection[str]) -> bool:
        if not self._has_its_turn(view, lane):
            return False
        shortfalls_m = self.shortfalls_m(view, lane, vouched).values()
        return all(short_m <= 0 for short_m in shortfalls_m) and self.may_cross(view, lane)

    def _has_its_turn(self, view: View, lane: int) -> bool:
        beyond, apart = 2 * lane - view.course.lane, self._blind_steps + 1
        if view.step % (2 * apart) == apart * (lane > view.course.lane):
            return True
        if self._blind_steps:  # a lane that looks empty may not be so any more
            return not 0 <= beyond < len(self._road.lanes)
        return not any(beyond in each.lanes for each in view.detections)

    def may_cross(self, view: View, lane: int) -> bool:
        """Whether it could stop short of a solid line on that side, and of that lane's end."""
        state, half_m = view.state, self._vehicle.length_m / 2 + self._caution.margin_m
        solid_m = self._lanes.solid_from_m(view.course.lane, lane, state.s_m - half_m)
        room_m = lesser(solid_m, self._lanes.ends_m[lane]) - state.s_m - half_m
        return room_m > self._envelope.braking(state, view.accel_mps2).distance_m(state.speed_mps)

    def has_gone_bad(self, view: View, lane: int) -> bool:
        """A follower's brakes are not known, so it is too near only if the best would not do."""
        me, caution = self.me(view), self._caution
        own = self._envelope.braking(view.state, view.accel_mps2)
        return any(
            shortfall_m(me, own, other, caution) > _GIVE_UP_M
            if other.s_m >= me.s_m
            else shortfall_m(other, best_braking(caution), me, caution) > _GIVE_UP_M
            for other in self.in_lane(view, lane, me)
        )

    def may_return(self, view: View, lane: int) -> bool:
        """Whether the lane that it is leaving is still safe: some there may have let go of it."""
        me, caution = self.me(view), self._caution
        own = replace(self._envelope.braking(view.state, view.accel_mps2), delay_s=caution.lag_s)
        return all(
            shortfall_m(me, own, other, caution) <= 0
            if other.s_m >= me.s_m
            else other.strip.meets(me.strip) or self._stranger_m(other, me) <= 0
            for other in self.in_lane(view, lane, me)
        )

    def shortfalls_m(
        self, view: View, lane: int, vouched: Collection[str] = ()
    ) -> dict[str, float]:
        """How far each vehicle in that lane is from leaving this one a safe place."""
        me, shortfalls_m = self.me(view), {}
        own = self._envelope.when_entering(view.state, view.accel_mps2)
        for other in self.in_lane(view, lane, me):
            if other.s_m >= me.s_m:
                shortfalls_m[other.id] = shortfall_m(me, own, other, self._caution)
            elif other.id in vouched:
                shortfalls_m[other.id] = overlap_m(other, me) + self._caution.margin_m
            else:
                shortfalls_m[other.id] = self._stranger_m(other, me)
        return shortfalls_m

    def shortfall_behind_m(self, view: View, entering: Detection) -> float:
        """How far this vehicle is from being safe behind one that may enter ahead of it."""
        me = self.me(view)
        if _queues_behind(me, entering):
            return -float("inf")
        own = self._envelope.when_entering(view.state, view.accel_mps2)
        return shortfall_m(me, own, entering, self._caution)

    def me(self, view: View) -> Detection:
        return detection_of(self._vehicle, self._road, view.state)

    def in_lane(self, view: View, lane: int, me: Detection) -> Iterator[Detection]:
        """Those that a change into that lane concerns."""
        centre_m, half_m = self._road.lanes[lane].centre_at(me.s_m), self._vehicle.width_m / 2
        place = Strip(centre_m - half_m, centre_m + half_m)
        for other in view.detections:
            if (lane in other.lanes or other.strip.meets(place)) and not _queues_behind(other, me):
                yield other

    def _stranger_m(self, follower: Detection, me: Detection) -> float:
        return shortfall_m(follower, self._envelope.of_stranger(follower), me, self._caution)


def _queues_behind(follower: Detection, leader: Detection) -> bool:
    """Both stand, and the leader is in the follower's way already: pulling out can only free it."""
    return (
        greater(follower.speed_mps, leader.speed_mps) < STANDING_MPS
        and overlap_m(follower, leader) < 0
        and follower.strip.meets(leader.strip)
    )

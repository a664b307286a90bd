"""What a vehicle makes of its sensors for a lane change, and what it tells the others."""

from collections import deque
from math import ceil, inf

from colane.driving.course import Course, Phase
from colane.driving.detection import Detection, Strip, strip_of
from colane.driving.envelope import Caution, overlap_m, shortfall_m, sure_braking
from colane.driving.obstacles import STANDING_MPS
from colane.motion.road import Road
from colane.motion.vehicle import Vehicle
from colane.wire.messages.direct import Tick
from colane.wire.messages.radio import Sighting
from colane.wire.messages.setup import RIM_M, GroupSettings

# Asked for on top of the bare need, so that the gap is still good a step later.
_SPARE_M = 1.0
# Room is asked for in coarse units, which say little about the vehicle's brakes.
_UNIT_M = 2.0
# A change is given up when the gap is this much too small: less is mended by braking.
_GIVE_UP_M = 3.0
_SIGHTING_RANGE_M = 150.0


class GapAcceptance:
    def __init__(
        self, vehicle: Vehicle, road: Road, caution: Caution, protocol: GroupSettings
    ) -> None:
        self._vehicle, self._road, self._caution = vehicle, road, caution
        self._period_s, self._neighbourhood_m = protocol.period_s, protocol.neighbourhood_m
        # To a vehicle outside the group, everybody is a stranger.
        self._members = frozenset(protocol.members if vehicle.id in protocol.members else ())
        self.on_air = self._members
        self._entering: tuple[str, ...] = ()
        self._ticks: deque[Tick] = deque(maxlen=2 * protocol.late_steps + 2)

    def hear(self, entering: tuple[str, ...], unheard: tuple[str, ...]) -> None:
        self._entering = entering
        self.on_air = self._members.difference(unheard)

    def remember(self, tick: Tick) -> None:
        """A "go" counts only if the vehicle has been asking for this lane ever since."""
        if tick.course.phase is not Phase.OPENING:
            self._ticks.clear()
        self._ticks.append(tick)

    def may_enter(self, tick: Tick, lane: int, judged_step: int) -> bool:
        """`judged_step` is the oldest step whose paths the "go" rests on."""
        if any(short_m > 0 for short_m in self._shortfalls_in(tick, lane).values()):
            return False
        if judged_step == tick.step - 1:
            return True
        then = next((each for each in self._ticks if each.step == judged_step), None)
        if then is None:
            return False
        # A follower has vouched for the gap as it was then, with a margin. It may have used that
        # up since, so it must be no worse off by more, or else be safe as a stranger would be.
        was_m = self._followers_in(then, lane)
        return all(
            short_m <= max(was_m.get(name, -inf) + _SPARE_M, 0.0)
            for name, short_m in self._followers_in(tick, lane).items()
        )

    def may_enter_unheard(self, tick: Tick, lane: int) -> bool:
        """From sensors alone. Changes to the left and to the right begin on alternate steps, so
        that of two vehicles bound for the lane between them, one sees the other's indicator.
        """
        its_turn = tick.step % 2 == (lane > tick.course.lane)
        return its_turn and all(m <= 0 for m in self._shortfalls_in(tick, lane).values())

    def _followers_in(self, tick: Tick, lane: int) -> dict[str, float]:
        me, _ = self._as_detected(tick)
        return {
            other.id: self._stranger_behind(other, me)
            for other in tick.detections
            if lane in other.lanes and other.s_m < me.s_m
        }

    def _stranger_behind(self, follower: Detection, me: Detection) -> float:
        caution = self._caution
        return shortfall_m(
            follower, me, caution.follower_brake_mps2, caution.follower_reaction_s, caution
        )

    def has_gone_bad(self, tick: Tick, lane: int) -> bool:
        return any(short_m > _GIVE_UP_M for short_m in self._shortfalls_in(tick, lane).values())

    def room_wanted(self, tick: Tick, course: Course) -> dict[str, float]:
        """For each partner in a coming change, the metres that are still missing, or zero."""
        shortfalls = dict.fromkeys(self._entering, -_SPARE_M)
        if self._entering:
            me, brake_mps2 = self._as_detected(tick)
            for other in tick.detections:
                if other.id in shortfalls and not _queues_behind(me, other):
                    shortfalls[other.id] = self._behind(me, other, brake_mps2)
        if course.phase is Phase.OPENING:
            assert course.other_lane is not None
            for name, short_m in self._shortfalls_in(tick, course.other_lane).items():
                if short_m + _SPARE_M > 0:
                    shortfalls[name] = short_m
        return {
            name: _UNIT_M * max(ceil((short_m + _SPARE_M) / _UNIT_M), 0)
            for name, short_m in shortfalls.items()
        }

    def sightings(self, tick: Tick, course: Course) -> list[Sighting]:
        """Vehicles near enough to matter that cannot be heard."""
        lanes, request = {course.lane, course.other_lane}, tick.request
        named = (request.behind, request.ahead_of) if request else ()

        def range_m(name: str) -> float:
            if self._neighbourhood_m is None or name not in self._members:
                return _SIGHTING_RANGE_M
            # A peer beyond the neighbourhood is not missed, unless the gap is named after it.
            return inf if name in named else self._neighbourhood_m - RIM_M

        return [
            Sighting(
                other.id, other.lanes, (other.s_m, other.s_m + other.speed_mps * self._period_s)
            )
            for other in tick.detections
            if other.id not in self.on_air
            and abs(other.s_m - tick.state.s_m) < range_m(other.id)
            and not lanes.isdisjoint(other.lanes)
        ]

    def _shortfalls_in(self, tick: Tick, lane: int) -> dict[str, float]:
        """How far each vehicle in that lane is from leaving this one a safe place."""
        me, brake_mps2 = self._as_detected(tick)
        centre_m, half_m = self._road.lanes[lane].centre_at(me.s_m), self._vehicle.width_m / 2
        place, caution = Strip(centre_m - half_m, centre_m + half_m), self._caution
        shortfalls = {}
        for other in tick.detections:
            if lane not in other.lanes and not other.strip.meets(place):
                continue
            if _queues_behind(other, me):
                continue
            if other.s_m >= me.s_m:
                shortfalls[other.id] = self._behind(me, other, brake_mps2)
            elif other.id in self.on_air:
                # It knows its own brakes, and answers for the rest itself.
                shortfalls[other.id] = overlap_m(other, me) + caution.margin_m
            else:
                shortfalls[other.id] = self._stranger_behind(other, me)
        return shortfalls

    def _behind(self, me: Detection, leader: Detection, brake_mps2: float) -> float:
        reaction_s = self._caution.reaction_s + self._period_s
        return shortfall_m(me, leader, brake_mps2, reaction_s, self._caution)

    def _as_detected(self, tick: Tick) -> tuple[Detection, float]:
        """This vehicle as others see it, and the braking that it can count on."""
        vehicle, state = self._vehicle, tick.state
        strip = strip_of(vehicle, state, self._road.curvature_at(state.s_m))
        me = Detection(vehicle.id, state.s_m, state.speed_mps, vehicle.length_m, (), strip)
        return me, sure_braking(vehicle, self._road, state)


def _queues_behind(follower: Detection, leader: Detection) -> bool:
    """Both stand, and the leader is in the follower's way already: pulling out can only free it."""
    return (
        max(follower.speed_mps, leader.speed_mps) < STANDING_MPS
        and overlap_m(follower, leader) < 0
        and follower.strip.meets(leader.strip)
    )

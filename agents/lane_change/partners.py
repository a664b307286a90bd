"""What a vehicle of the group tells the others for a lane change, and whose word it goes by.

A subject names every vehicle in the new lane that its sensors find too near, counting those behind
as strangers. Each of those that is heard is asked, and answers from its own sensors and brakes.
"Go" means that all of them found room. Their word holds for as long as they come no nearer.
"""

from collections import deque
from math import ceil, inf

from colane.agreement.membership import MEMORY_S
from colane.driving.course import Course, Phase, Request
from colane.driving.envelope import best_braking, last_stop_m
from colane.driving.onboard import OnboardStack
from colane.driving.phases import Go
from colane.driving.spacing import RIM_M
from colane.driving.view import View
from colane.wire.messages.radio import Reply, Sighting
from colane.wire.messages.setup import GroupSettings

# Asked for on top of the bare need. It is how much nearer a follower may come after its word.
_SPARE_M = 1.0
# Room is asked for in coarse units, which say little about the vehicle's brakes.
_UNIT_M = 2.0
_SIGHTING_RANGE_M = 150.0


class Partners:
    def __init__(self, stack: OnboardStack, group: GroupSettings) -> None:
        self._stack, self._acceptance, self._group = stack, stack.acceptance, group
        self._members = self.on_air = frozenset(group.members)
        self._open = group.takes_newcomers or group.stretch_m is not None
        self._reported: dict[str, int] = {}
        """For each of its sightings, the step since which it has been reporting it."""
        self._replied_step = 0
        self.entering: tuple[str, ...] = ()
        self._views: deque[View] = deque(maxlen=2 * group.late_steps + 2)

    def hear(self, reply: Reply) -> bool:
        """Whether its "go" holds: it cannot allow for a vehicle that nobody heard or reported."""
        holds = reply.go and self.on_air.isdisjoint(reply.unheard)
        self.entering = reply.entering
        if not self._open:
            self.on_air = self._members.difference(reply.unheard)
            return holds
        # Whoever it has reported, and the reply does not name, has a radio and is heard.
        oldest = reply.step - reply.lag_steps
        asked = [name for name, since in self._reported.items() if since <= oldest]
        self.on_air = self.on_air.union(asked).difference(reply.unheard)
        self._replied_step = reply.step
        return holds

    def remember(self, view: View) -> None:
        """A "go" counts only if the vehicle has been asking for this lane ever since."""
        if view.course.phase is not Phase.OPENING:
            self._views.clear()
        self._views.append(view)
        if self._open:
            # A member that falls silent is named for only so long.
            if (view.step - self._replied_step) * self._group.period_s < MEMORY_S:
                self.on_air = self.on_air.intersection([each.id for each in view.detections])
            else:
                self.on_air, self.entering = frozenset(), ()

    def go(self, view: View, reply: Reply | None) -> Go:
        """The followers that have vouched through this "go", and have come no nearer since."""
        lane = view.course.other_lane
        if reply is None or lane is None:
            return None
        # The paths behind the reply are of any of these steps.
        steps = range(reply.step - reply.lag_steps, reply.step + 1)
        then = [self._reaches_m(each, lane) for each in self._views if each.step in steps]
        if len(then) < len(steps):
            return None
        return [
            name
            for name, now_m in self._reaches_m(view, lane).items()
            if all(name in each and max(_minus(now_m, each[name])) <= _SPARE_M for each in then)
        ]

    def _reaches_m(self, view: View, lane: int) -> dict[str, list[float]]:
        """How far beyond its last stop each follower would get, at its worst and at its best.

        Its real brakes lie between the two, and so does any change in its real shortfall.
        """
        me, envelope = self._acceptance.me(view), self._stack.envelope
        caution = envelope.caution
        return {
            other.id: [
                other.s_m
                + braking.distance_m(other.speed_mps)
                - last_stop_m(me, other.length_m, braking, caution)
                for braking in (envelope.of_stranger(other), best_braking(caution))
            ]
            for other in self._acceptance.in_lane(view, lane, me)
            if other.s_m < me.s_m
        }

    def room_wanted(self, view: View, course: Course) -> dict[str, float]:
        """For each partner in a coming change, the metres that are still missing, or zero."""
        shortfalls_m = {
            other.id: self._acceptance.shortfall_behind_m(view, other)
            for other in (view.detections if self.entering else ())
            if other.id in self.entering
        }
        if course.phase is Phase.OPENING:
            assert course.other_lane is not None
            for name, short_m in self._acceptance.shortfalls_m(view, course.other_lane).items():
                if short_m + _SPARE_M > 0:
                    shortfalls_m[name] = short_m
        return {
            name: _UNIT_M * ceil(max(short_m + _SPARE_M, 0.0) / _UNIT_M)
            for name, short_m in shortfalls_m.items()
        }

    def sightings(self, view: View, course: Course) -> list[Sighting]:
        """Vehicles near enough to matter that cannot be heard."""
        lanes, request, group = {course.lane, course.other_lane}, view.request, self._group
        named = (request.behind, request.ahead_of) if request else ()

        def range_m(name: str) -> float:
            if group.neighbourhood_m is None or not (self._open or name in self._members):
                return _SIGHTING_RANGE_M
            # A peer beyond the neighbourhood is not missed, unless the gap is named after it.
            return inf if name in named else group.neighbourhood_m - RIM_M

        sightings = [
            Sighting(
                other.id, other.lanes, (other.s_m, other.s_m + other.speed_mps * group.period_s)
            )
            for other in view.detections
            if other.id not in self.on_air
            and abs(other.s_m - view.state.s_m) < range_m(other.id)
            and (
                not lanes.isdisjoint(other.lanes) or (self._open and other.waits_for == course.lane)
            )
        ]
        self._reported = {each.id: self._reported.get(each.id, view.step) for each in sightings}
        return sightings


def named_gap(view: View, course: Course) -> Request | None:
    """The neighbours that the driver asked for. They hold for the last lane of a longer move."""
    request = view.request
    if course.phase is Phase.OPENING and request and request.to_lane == course.other_lane:
        return request
    return None


def _minus(now_m: list[float], then_m: list[float]) -> list[float]:
    return [now - then for now, then in zip(now_m, then_m, strict=True)]

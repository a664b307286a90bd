"""A vehicle's own view of its lane change.

In a group, only an agreement can say "go". Everything after that is decided here, from sensors,
because the radio may be gone by then.
"""

from collections.abc import Callable
from enum import Enum, auto

from colane.agents.lane_change.gap_acceptance import GapAcceptance
from colane.driving.course import Course, Phase, Request
from colane.driving.envelope import next_lane
from colane.driving.obstacles import STANDING_MPS, Obstacles
from colane.motion.road import Road
from colane.motion.steering import Steering
from colane.wire.messages.direct import Tick


class Event(Enum):
    REQUESTED = auto()
    WITHDRAWN = auto()
    GAP_OPEN = auto()
    GAP_LOST = auto()
    CENTRED = auto()


TRANSITIONS = {
    (Phase.KEEPING, Event.REQUESTED): Phase.OPENING,
    (Phase.OPENING, Event.WITHDRAWN): Phase.KEEPING,
    (Phase.OPENING, Event.GAP_OPEN): Phase.CHANGING,
    (Phase.CHANGING, Event.CENTRED): Phase.KEEPING,
    (Phase.CHANGING, Event.GAP_LOST): Phase.RETURNING,
    (Phase.RETURNING, Event.CENTRED): Phase.KEEPING,
}


class Phases:
    def __init__(
        self, road: Road, steering: Steering, obstacles: Obstacles, acceptance: GapAcceptance
    ) -> None:
        self._road, self._steering = road, steering
        self._obstacles, self._acceptance = obstacles, acceptance
        self.boxed_in_by: str | None = None
        """What stands too near ahead for the vehicle to pull out, so that it asks for no gap."""

    def next_course(self, tick: Tick, may_enter: Callable[[int], bool]) -> Course:
        """The course for this step, towards the requested lane or out of one that ends."""
        if tick.course.crossing:
            return self.while_crossing(tick)
        to_lane = tick.request.to_lane if tick.request else None
        wanted = next_lane(self._road, tick.state, tick.course.lane, to_lane)
        return self.course_towards(tick, wanted, may_enter)

    def course_towards(
        self, tick: Tick, wanted: int | None, may_enter: Callable[[int], bool]
    ) -> Course:
        """For a vehicle that is in its lane. `wanted` is a neighbouring one."""
        course = tick.course
        phase, lane, wanted = course.phase, course.lane, self._unless_boxed_in(tick, wanted)
        if phase is Phase.KEEPING:
            if wanted is None:
                return course
            return Course(TRANSITIONS[phase, Event.REQUESTED], lane, wanted)
        if wanted is None or wanted != course.other_lane:
            return Course(TRANSITIONS[phase, Event.WITHDRAWN], lane)
        if may_enter(wanted):
            return Course(TRANSITIONS[phase, Event.GAP_OPEN], wanted, lane)
        return course

    def _unless_boxed_in(self, tick: Tick, wanted: int | None) -> int | None:
        self.boxed_in_by = None
        if wanted is not None:
            self.boxed_in_by = self._obstacles.boxed_in_by(tick.state, wanted, tick.detections)
        return None if self.boxed_in_by else wanted

    def while_crossing(self, tick: Tick, turn_back: bool = False) -> Course:
        course, state, steering = tick.course, tick.state, self._steering
        phase, lane, other = course.phase, course.lane, course.other_lane
        assert other is not None
        stance, stands = steering.stance(state, lane), state.speed_mps < STANDING_MPS
        if steering.is_centred(stance) or (
            phase is Phase.RETURNING and stands and steering.is_inside(stance)
        ):
            return Course(TRANSITIONS[phase, Event.CENTRED], lane)
        if phase is Phase.CHANGING and self._can_keep_out(tick, lane, other):
            boxed_in = stands and self._obstacles.boxed_in_by(state, lane, tick.detections)
            if turn_back or boxed_in or self._acceptance.has_gone_bad(tick, lane):
                return Course(TRANSITIONS[phase, Event.GAP_LOST], other, lane)
        return course

    def _can_keep_out(self, tick: Tick, lane: int, from_lane: int) -> bool:
        """Whether, straightening now, it would end up nearer the lane that it left."""
        steering, coming = self._steering, self._steering.past_the_lag(tick.state)
        to_m, from_m = (steering.settles_m(steering.stance(coming, i)) for i in (lane, from_lane))
        return abs(from_m) < abs(to_m)


def named_gap(tick: Tick, course: Course) -> Request | None:
    """The neighbours that the driver asked for. They hold for the last lane of a longer move."""
    request = tick.request
    if course.phase is Phase.OPENING and request and request.to_lane == course.other_lane:
        return request
    return None

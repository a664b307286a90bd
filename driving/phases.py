"""The phases of a lane change: the only table of them, and what brings each event about.

Whoever drives says which lane it wants, and when it would like to go. Everything else is decided
here, from the sensors, because the radio may be gone by then.
"""

from collections.abc import Collection
from enum import Enum, auto

from colane.driving.course import Course, Phase
from colane.driving.gap_acceptance import GapAcceptance
from colane.driving.obstacles import CREEP_MPS, STANDING_MPS
from colane.driving.pull_out import PullOut
from colane.driving.view import View
from colane.motion.steering import Steering

Go = Collection[str] | None
"""The driver would go now, and these followers have vouched for it. None: it would not."""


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


def after(course: Course, event: Event, wanted: int | None = None) -> Course:
    """The course that follows an event. A request names the `wanted` lane."""
    phase = TRANSITIONS[course.phase, event]
    if event in (Event.GAP_OPEN, Event.GAP_LOST):
        assert course.other_lane is not None
        return Course(phase, course.other_lane, course.lane)
    return Course(phase, course.lane, wanted)


def without_looking(course: Course, wanted: int | None, centred: bool) -> Course:
    """The course of a driver that no filter guards: a script, or a controller that has it off."""
    if course.crossing and centred:
        return after(course, Event.CENTRED)
    if wanted is None:
        return course
    if course.phase is Phase.CHANGING and wanted == course.other_lane:
        return after(course, Event.GAP_LOST)
    return after(after(Course(Phase.KEEPING, course.lane), Event.REQUESTED, wanted), Event.GAP_OPEN)


class Phases:
    def __init__(self, steering: Steering, pull_out: PullOut, acceptance: GapAcceptance) -> None:
        self._steering, self._pull_out, self._acceptance = steering, pull_out, acceptance
        self.boxed_in_by: str | None = None
        """What stands too near ahead for the vehicle to pull out, so that it asks for no gap."""

    def in_lane(self, view: View, wanted: int | None, go: Go) -> Course:
        """The next course of a vehicle that is in its lane. `wanted` is a neighbouring one."""
        course, self.boxed_in_by = view.course, None
        if wanted is not None:
            # One that only creeps may stop, and a change begun too near it would end askew.
            self.boxed_in_by = self._pull_out.boxed_in_by(
                view.state, course.lane, wanted, view.detections, CREEP_MPS
            )
        if self.boxed_in_by:
            wanted = None
        if course.phase is Phase.KEEPING:
            return course if wanted is None else after(course, Event.REQUESTED, wanted)
        if wanted is None or wanted != course.other_lane:
            return after(course, Event.WITHDRAWN)
        if go is not None and self._acceptance.may_begin(view, wanted, go):
            return after(course, Event.GAP_OPEN)
        return course

    def while_crossing(self, view: View, turn_back: bool = False) -> Course:
        """The next course of one that is between two. It turns back only if that is safe."""
        course, state, steering = view.course, view.state, self._steering
        phase, lane, other = course.phase, course.lane, course.other_lane
        assert other is not None
        stance, stands = steering.stance(state, lane), state.speed_mps < STANDING_MPS
        if steering.is_centred(stance) or (
            phase is Phase.RETURNING and stands and steering.is_inside(stance)
        ):
            return after(course, Event.CENTRED)
        if phase is Phase.CHANGING and self._can_keep_out(view, lane, other):
            boxed_in = stands and self._pull_out.boxed_in_by(
                state, other, lane, view.detections, STANDING_MPS
            )
            lost = turn_back or boxed_in or self._acceptance.has_gone_bad(view, lane)
            if lost and (boxed_in or self._acceptance.may_return(view, other)):
                return after(course, Event.GAP_LOST)
        return course

    def _can_keep_out(self, view: View, lane: int, from_lane: int) -> bool:
        """Whether, straightening now, it would end up nearer the lane that it left."""
        steering, coming = self._steering, self._steering.past_the_lag(view.state)
        to_m, from_m = (steering.settles_m(steering.stance(coming, i)) for i in (lane, from_lane))
        return abs(from_m) < abs(to_m)

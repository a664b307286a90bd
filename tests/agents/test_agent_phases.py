"""Walk the phase table: each entry has a situation that brings it about."""

import pytest

from colane.driving.course import Course, Phase, Request
from colane.driving.detection import Detection, Strip
from colane.driving.phases import TRANSITIONS, Event
from colane.motion.vehicle import State
from colane.wire.messages.direct import Tick
from colane.wire.messages.radio import Reply
from tests.talking import HORIZON, KEEPING, Talk, reply_to, setups

RIGHT_M, LEFT_M = -3.75 / 2, 3.75 / 2
OPENING = Course(Phase.OPENING, 0, 1)
CHANGING = Course(Phase.CHANGING, 1, 0)
RETURNING = Course(Phase.RETURNING, 0, 1)
BESIDE = [Detection("b", 1.0, 14.0, 5.0, (1,), Strip(LEFT_M - 1, LEFT_M + 1))]


def course_after(course, offset_m=RIGHT_M, to_lane=1, go=False, seen=()):
    """The course that a car takes in step 1, with or without a "go" in step 0."""
    car, request = Talk(setups()["a"]), None if to_lane is None else Request(to_lane)

    def tick(step):
        state = State(1.4 * (step - 1), offset_m, 0.0, 14.0)
        tick = Tick(step, state, course, 14.0, list(seen), request)
        return car.tell("world", tick, 100 * step)[0].message

    tick(0)
    car.tell("coordinator", reply_to("a", Reply(0, 1, True, [], [0.0] * HORIZON, go=go)), 7)
    return tick(1).course


WALK = {
    (KEEPING, Event.REQUESTED): ({}, OPENING),
    (OPENING, Event.WITHDRAWN): ({"to_lane": None, "go": True}, KEEPING),
    (OPENING, Event.GAP_OPEN): ({"go": True}, CHANGING),
    (CHANGING, Event.CENTRED): ({"offset_m": LEFT_M}, Course(Phase.KEEPING, 1)),
    (CHANGING, Event.GAP_LOST): ({"offset_m": RIGHT_M + 0.5, "seen": BESIDE}, RETURNING),
    (RETURNING, Event.CENTRED): ({}, KEEPING),
}


@pytest.mark.parametrize(("phase", "event"), TRANSITIONS)
def test_each_entry_of_the_table_is_taken(phase, event):
    [course] = [course for course, its in WALK if (course.phase, its) == (phase, event)]
    situation, expected = WALK[course, event]
    assert course_after(course, **situation) == expected
    assert TRANSITIONS[phase, event] is expected.phase


@pytest.mark.parametrize(
    ("course", "situation"),
    [
        pytest.param(KEEPING, {"to_lane": None, "go": True}, id="a go that nobody asked for"),
        pytest.param(OPENING, {}, id="an empty lane but no go"),
        pytest.param(OPENING, {"go": True, "seen": BESIDE}, id="a go that the sensors deny"),
        pytest.param(CHANGING, {"offset_m": -1.0, "to_lane": None}, id="under way without a go"),
        pytest.param(CHANGING, {"offset_m": 0.5, "seen": BESIDE}, id="too far over to return"),
        pytest.param(RETURNING, {"offset_m": -0.5, "go": True}, id="a go on the way back"),
    ],
)
def test_nothing_else_changes_the_course(course, situation):
    assert course_after(course, **situation) == course

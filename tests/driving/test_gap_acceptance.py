"""When a change may begin, and when it is given up."""

import pytest
from msgspec.structs import replace

from colane.agents.lane_change.partners import Partners
from colane.driving.course import Course, Phase
from colane.driving.detection import lanes_under
from colane.wire.messages.radio import Reply
from tests.onboard import Rig
from tests.talking import setups


@pytest.fixture
def rig():
    rig = Rig()
    rig.course = Course(Phase.OPENING, 0, 1)
    return rig


def test_every_follower_must_be_safe_as_a_stranger_or_have_vouched(rig):
    view = rig.view(rig.other("b", 1, -16.0, 25.0), rig.other("c", 1, -60.0, 35.0))
    may_begin = rig.stack.acceptance.may_begin
    assert [may_begin(view, 1, names) for names in ("", "b", "c", "bc")] == [0, 0, 0, 1]


def test_no_word_lets_a_change_begin_beside_the_one_who_gave_it(rig):
    assert not rig.stack.acceptance.may_begin(rig.view(rig.other("b", 1, -5.5, 25.0)), 1, "b")


@pytest.mark.parametrize(("beyond", "steps"), [(False, [0, 1, 2, 3]), (True, [1, 3])])
def test_it_waits_for_its_window_only_with_somebody_beyond(rig, beyond, steps):
    view = rig.view(*[rig.other("b", 2, 100.0, 25.0)] * beyond)
    may_begin = rig.stack.acceptance.may_begin
    assert [step for step in range(4) if may_begin(replace(view, step=step), 1, ())] == steps


def test_it_does_not_turn_back_into_a_lane_that_has_become_unsafe(rig):
    rig.course = Course(Phase.CHANGING, 1, 0)
    rusher, wreck = rig.other("x", 1, -20.0, 35.0), rig.other("y", 0, 50.0, 0.0)
    assert rig.stack.phases.while_crossing(rig.view(rusher)).phase is Phase.RETURNING
    assert rig.stack.phases.while_crossing(rig.view(rusher, wreck)).phase is Phase.CHANGING


@pytest.mark.parametrize(("heading_rad", "lanes"), [(0.03, (0, 1)), (-0.01, (0,))])
def test_one_that_turns_back_signals_the_other_lane_until_its_drift_stops(rig, heading_rad, lanes):
    rig.course = Course(Phase.RETURNING, 0, 1)
    rig.state = replace(rig.state, heading_error_rad=heading_rad)
    assert lanes_under(rig.road, 0.0, rig.detected().strip) == lanes


@pytest.mark.parametrize(
    ("then", "now", "vouched"),
    [
        pytest.param((-16.0, 25.0), (-15.5, 25.0), ["b"], id="as it was"),
        pytest.param((-16.0, 25.0), (-14.0, 25.0), [], id="it has come nearer"),
        pytest.param((-16.0, 25.0), (-16.0, 26.0), [], id="it has sped up"),
        pytest.param(None, (-16.0, 25.0), [], id="it was not there"),
    ],
)
@pytest.mark.parametrize("age", [1, 4])
def test_a_followers_word_holds_only_while_it_comes_no_nearer(rig, then, now, vouched, age):
    partners = Partners(rig.stack, setups()["a"].protocol)
    for rig.step in range(age + 1):
        place = then if rig.step == 0 else now
        partners.remember(view := rig.view(*[rig.other("b", 1, *place)] if place else []))
    assert partners.go(view, Reply(0, 1, True, [], [], go=True)) == vouched


def test_a_go_that_was_judged_before_the_vehicle_asked_does_not_count(rig):
    partners, rig.step = Partners(rig.stack, setups()["a"].protocol), 5
    partners.remember(rig.view())
    assert partners.go(rig.view(), Reply(5, 1, True, [], [], go=True)) == []
    assert partners.go(rig.view(), Reply(5, 1, True, [], [], go=True, lag_steps=1)) is None


@pytest.mark.parametrize(
    ("s_m", "speed_mps", "by"), [(7.6, 0.6, "b"), (20.0, 0.6, None), (7.6, 2.0, None)]
)
def test_no_change_is_asked_for_from_close_behind_a_car_that_only_creeps(rig, s_m, speed_mps, by):
    rig.state = replace(rig.state, speed_mps=0.0)
    course = rig.stack.phases.in_lane(rig.view(rig.other("b", 0, s_m, speed_mps)), 1, None)
    assert (rig.stack.phases.boxed_in_by, course.phase is Phase.KEEPING) == (by, bool(by))

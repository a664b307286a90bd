"""Late sensors: whose word is believed, what it is worth, and what a lane change allows for."""

import pytest
from msgspec.structs import replace

from colane.agents.lane_change.letting_in import LettingIn
from colane.agents.mpc.news_age import NewsAge
from colane.driving.course import Course, Phase
from colane.driving.news import Briefing, News
from tests.onboard import Rig
from tests.talking import setups

DELAY_S, SPEED_MPS = 0.5, 25.0


@pytest.fixture
def rig():
    return Rig(sensors={"delay_s": DELAY_S})


def cruising(rig, name, lane, from_m, speed_mps=SPEED_MPS):
    """What the sensors show now of one that was at `from_m` at the start."""
    return rig.other(name, lane, from_m + speed_mps * (rig.step / 10 - DELAY_S), speed_mps)


def last_stop_m(rig, *others):
    outlook = rig.stack.filter.look(rig.stack.estimate(rig.view(*others)), rig.course)
    return min(each.last_stop_m for each in outlook.obstacles)


def gained_m(rig, steps, word):
    """At each step: how much further the leader is sure to get for `word(step)` having come."""
    deaf, gains_m = Rig(sensors={"delay_s": DELAY_S}), []
    for step in range(steps):
        rig.step = deaf.step = step
        if news := word(step):
            rig.stack.tracker.hear("it", news)
        seen = cruising(rig, "it", 0, 50.0)
        gains_m.append(round(last_stop_m(rig, seen) - last_stop_m(deaf, seen), 6))
    return gains_m


def true_word(step, off_m=0.0, off_mps=0.0):
    return News(step, 50 + 2.5 * step + off_m, SPEED_MPS + off_mps)


def test_a_word_is_worth_what_it_is_newer_than_the_sensors_and_an_older_one_takes_nothing(rig):
    words = {0: true_word(0), 1: true_word(-2), 7: true_word(5), 8: true_word(99)}
    assert gained_m(rig, 11, words.get) == [12.5, 10, 7.5, 5, 2.5, 0, 0, 7.5, 5, 2.5, 0]


@pytest.mark.parametrize(("off_m", "off_mps"), [(3, 0), (-3, 0), (0, 3), (float("nan"), 0)])
def test_a_word_that_cannot_be_true_is_worth_nothing(rig, off_m, off_mps):
    assert set(gained_m(rig, 20, lambda step: true_word(step, off_m, off_mps))) == {0}


@pytest.mark.parametrize(("off_m", "off_mps"), [(0.2, 0), (0, 0.2)])
def test_a_small_lie_is_found_out_when_the_sensors_catch_up_and_is_remembered(rig, off_m, off_mps):
    def word(step):
        return true_word(step, off_m, off_mps) if step < 3 else true_word(step)

    gains_m = gained_m(rig, 40, word)
    assert set(gains_m[5:37]) == {0} and gains_m[-1] == 12.5


def test_a_vehicle_that_only_the_radio_tells_of_is_not_there(rig):
    rig.stack.tracker.hear("ghost", News(0, 10.0, 0.0))
    assert not rig.stack.estimate(rig.view()).detections


def test_turns_to_the_left_and_right_are_further_apart_than_the_delay(rig):
    def turns(lane, to_lane):
        view = replace(rig.view(), course=Course(Phase.OPENING, lane, to_lane))
        may_begin = rig.stack.acceptance.may_begin
        return [step for step in range(24) if may_begin(replace(view, step=step), to_lane, ())]

    assert (turns(0, 1), turns(2, 1), len(turns(1, 2))) == ([6, 18], [0, 12], 24)


@pytest.mark.parametrize("speed_mps", [5.0, 25.0, 35.0])
def test_a_stranger_that_speeds_up_unseen_and_unseeing_can_still_stop(rig, speed_mps):
    rig.course = Course(Phase.OPENING, 0, 1)
    view = rig.stack.estimate(rig.view(rig.other("it", 1, -500.0, speed_mps)))
    then_m = -500 - rig.stack.acceptance.shortfalls_m(view, 1)["it"]
    # From when it was seen, until it has seen the indicator.
    blind_s = 2 * DELAY_S + rig.period_s
    fastest_mps = speed_mps + 4 * blind_s
    stops_m = then_m + (speed_mps + fastest_mps) / 2 * blind_s + fastest_mps**2 / 8
    assert stops_m + 5 < SPEED_MPS**2 / 8
    assert then_m + speed_mps * DELAY_S + 2 * DELAY_S**2 + 5 + 1 <= 1e-9


@pytest.mark.parametrize("speed_mps", [25.0, 40.0])
def test_a_new_leader_may_have_braked_ever_since_it_was_seen(rig, speed_mps):
    rig.course = Course(Phase.OPENING, 0, 1)
    view = rig.stack.estimate(rig.view(rig.other("it", 1, 500.0, speed_mps)))
    then_m = 500 + rig.stack.acceptance.shortfalls_m(view, 1)["it"]
    assert then_m + speed_mps**2 / 8 - 5 - 1 >= SPEED_MPS**2 / 8
    assert then_m + speed_mps * DELAY_S - 2 * DELAY_S**2 - 5 - 1 >= -1e-9


def test_it_passes_its_old_leader_only_once_it_would_have_seen_that_one_change_too(rig):
    rig.course = Course(Phase.CHANGING, 1, 0)
    rig.state = replace(rig.state, offset_m=rig.centre_m(1) - 1.65, heading_error_rad=0.1)
    wide = rig.other("it", 0, 60.0, 0.0)
    wide = replace(wide, strip=replace(wide.strip, left_m=wide.strip.left_m + 0.1))
    views = [replace(rig.view(wide), step=step) for step in range(14)]
    kept = [bool(rig.stack.filter.look(view, rig.course).obstacles) for view in views]
    assert kept == [True] * 11 + [False] * 3


def test_a_follower_vouches_only_under_a_promise_which_binds_it_until_a_change_would_show(rig):
    group = setups()["a"].protocol
    letting_in, view = LettingIn(group, rig.stack.caution), rig.view(rig.other("it", 1, 20.0, 25.0))
    assert letting_in.vouch(view, {"it": 0, "far": 2}, ("it", "far")) == {"far": 2}
    view = replace(view, step=1, briefing=Briefing(letting_in=letting_in.until))
    assert letting_in.vouch(view, {"it": 0}, ("it",)) == {"it": 0}
    # A stand-in for that path, a late reply, and the sensors' delay.
    shows_at = 1 + 2 * group.late_steps + 1 + 5 + 1
    outlooks = (rig.stack.filter.look(replace(view, step=k), rig.course) for k in (shows_at, 40))
    assert [outlook.held_by for outlook in outlooks] == ["it", None]


def allowed_s(ages_s):
    age = NewsAge(ages_s[0], 1.0, 0.1)
    for age_s in ages_s:
        age.note(age_s)
    return age.allowed_s


def test_the_reserve_grows_with_loss_and_with_bursts_but_not_with_a_slower_link():
    rare, single = allowed_s(([0.0] * 99 + [0.1]) * 3), allowed_s(([0.0] * 9 + [0.1]) * 30)
    bursts = allowed_s(([0.0] * 27 + [0.1, 0.2, 0.3]) * 10)
    assert 0 < rare < 0.1 < single < 0.3 < bursts
    assert allowed_s([0.0] * 50 + [0.2] * 150) == pytest.approx(0.2)
    assert allowed_s([0.2] * 50 + [0.0] * 80) == 0

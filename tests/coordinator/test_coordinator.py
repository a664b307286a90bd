"""The coordinator, handed one message at a time."""

import numpy as np
import pytest

from colane.driving.course import Course, Phase
from colane.motion.vehicle import State
from colane.wire.messages.direct import Tick
from colane.wire.messages.radio import Reply
from tests.talking import HORIZON, KEEPING, Talk, at_ms, setups, steady

# b is far too near a, so that every step is worth a second round.
PLACES_M = {"a": 6.0, "b": 0.0, "c": -200.0}


class Station(Talk):
    def __init__(self, **control):
        super().__init__(setups(coupling="paper", **control)["coordinator"])

    def hears(self, names, time_ms, step=0, round_=1, **fields):
        """The replies that the paths of these vehicles bring, by receiver."""
        paths = [(name, steady(PLACES_M[name], step, round_, **fields)) for name in names]
        return rows_of([out for name, path in paths for out in self.tell(name, path, time_ms)])

    def wakes(self, time_ms=None):
        return rows_of(self.wake(time_ms))


def rows_of(out):
    assert all(target == "*" for target, _ in out)
    return {name: reply for _, replies in out for name, reply in replies.rows.items()}


def rounds_of(replies):
    return {name: reply.round for name, reply in replies.items()}


def in_round_two(**control):
    """Round one's paths took 10 ms, and its replies left at 11 ms."""
    station = Station(**control)
    station.hears("abc", 10)
    return station


def test_round_one_closes_with_the_last_path_in_whatever_order():
    station = Station()
    assert station.wake_ms is None and station.wakes(0) == {}
    assert station.hears("ca", 3) == {}
    replies = station.hears("b", 4)
    assert replies == Station().hears("abc", 4)
    assert rounds_of(replies) == {"a": 1, "b": 1, "c": 1} and station.wake_ms is None
    assert sum(replies["a"].prices) < 0 < sum(replies["b"].prices), "a is paid to get on"
    assert not any(replies["c"].prices) and not replies["c"].converged


def test_a_repeated_path_gets_the_same_reply_and_no_new_round():
    station = Station()
    assert station.hears("aab", 3) == {}
    assert station.tell("a", steady(500.0), 3) == [], "the first copy stands"
    replies = station.hears("c", 4)
    assert replies == Station().hears("abc", 4)
    assert station.hears("b", 20) == replies
    station.hears("abc", 103, step=1)
    station.hears("abc", 203, step=2)
    counts = [(line["stale"], line["repeated"]) for line in station.logged("round")]
    assert counts == [(2, 0), (0, 1), (0, 0)]


def test_one_repeat_answers_all_who_ask_at_about_the_same_time():
    station = in_round_two()
    assert len(station.tell("a", steady(PLACES_M["a"]), 40)) == 1
    assert station.hears("b", 41) == {}, "it asked before the repeat could reach it"
    assert set(station.hears("b", 55)) == set("abc"), "so it must have missed that one too"
    assert set(station.hears("c", 80)) == set("abc"), "too long after to have crossed it"


def test_a_repeat_leaves_out_those_who_have_answered():
    station = in_round_two()
    station.hears("a", 20, round_=2)
    assert set(station.hears("b", 21)) == set("bc")


@pytest.mark.parametrize(("algorithm", "stages"), [("fast", 0), ("paper", HORIZON)])
def test_a_converged_reply_has_a_copy_only_if_the_next_step_starts_from_it(algorithm, stages):
    station = Station(algorithm=algorithm)
    out = [station.tell(name, steady(-100.0 * n), 3) for n, name in enumerate("abc")]
    assert {(r.converged, len(r.copy_m)) for r in rows_of(out[-1]).values()} == {(True, stages)}


def test_a_path_of_another_step_or_round_takes_no_part():
    station = Station()
    station.hears("ab", 103, step=1)
    assert station.hears("c", 104, step=0) == station.hears("c", 104, step=1, round_=2) == {}
    assert rounds_of(station.hears("c", 105, step=1)) == {"a": 1, "b": 1, "c": 1}
    assert station.hears("c", 106, step=0) == {}


def test_a_new_step_drops_the_paths_and_the_timer_of_the_last():
    station = Station(max_agreement_age_s=0.1)
    station.hears("a", 90)
    assert station.hears("b", 101, step=1) == {} and station.wake_ms == at_ms(165)
    assert station.hears("a", 102, step=1) == {}
    assert list(station.wakes()) == ["a", "b"]


UNFITTING = {
    "a stranger": ("x", steady(0.0)),
    "a reply": ("c", Reply(0, 1, True, [0.0] * HORIZON, [0.0] * HORIZON)),
    "a short path": ("c", steady(0.0, path_m=[0.0] * HORIZON)),
    "few prices": ("c", steady(0.0, prices=[0.0])),
    "another horizon": ("c", steady(0.0, path_m=[0.0] * 9, prices=[0.0] * 8)),
    "a problem": ("c", steady(0.0, problem=[1.0])),
    "few limit bits": ("c", steady(0.0, at_limit=b"\x80")),
    "round zero": ("c", steady(0.0, round_=0)),
    "agreed with nothing": ("c", steady(0.0, agreed=True)),
    "no such lane": ("c", steady(0.0, course=Course(Phase.KEEPING, 2))),
    "no such other lane": ("c", steady(0.0, course=Course(Phase.OPENING, 0, -1))),
    "its own lane": ("c", steady(0.0, course=Course(Phase.OPENING, 0, 0))),
    "the future": ("c", steady(0.0, step=21)),
}


@pytest.mark.parametrize("fault", UNFITTING)
def test_a_message_that_does_not_fit_is_counted_and_changes_nothing(fault):
    station = Station()
    station.hears("ab", 3)
    assert station.tell(*UNFITTING[fault], 3) == [] and station.log.bad_frames == 1
    fitting = {"course": Course(Phase.OPENING, 0, 1), "at_limit": b"\x80\0\0\0"}
    assert list(station.hears("c", 4, **fitting)) == ["a", "b", "c"]


def test_a_sender_whose_clock_is_a_little_ahead_is_heard():
    assert list(Station().hears("abc", 3, step=19)) == ["a", "b", "c"]


def test_a_silent_vehicle_is_waited_for_once_then_briefly_and_is_taken_back():
    station = Station(max_agreement_age_s=0.1)
    station.hears("a", 3)
    station.hears("b", 50)
    assert station.wake_ms == at_ms(3 + 94 - 30) and station.wakes(66) == {}
    assert {reply.unheard for reply in station.wakes().values()} == {("c",)}

    assert station.hears("ab", 103, step=1) == {} and station.wake_ms == at_ms(128)
    assert list(station.wakes()) == ["a", "b"]
    assert [line["vehicles"] for line in station.logged("silent")] == [["c"]]
    station.hears("a", 203, step=2)
    assert list(station.hears("b", 240, step=2)) == ["a", "b"], "the brief wait is over"

    assert station.hears("c", 250, step=2) == {}, "too late for this step, but not for the next"
    assert station.hears("ab", 303, step=3) == {} and station.wake_ms == at_ms(367)
    assert list(station.hears("c", 350, step=3)) == ["a", "b", "c"]


def test_a_vehicle_that_returns_within_the_brief_wait_is_in_the_round():
    station = Station()
    station.hears("ab", 3)
    station.wakes()
    station.hears("ab", 103, step=1)
    assert rounds_of(station.hears("c", 110, step=1)) == {"a": 1, "b": 1, "c": 1}


@pytest.mark.parametrize(("remaining_ms", "wake_ms"), [(5.0, 28), (1e6, 73)])
def test_a_round_waits_a_quarter_of_a_period_at_least_and_never_a_whole_one(remaining_ms, wake_ms):
    station = Station()
    station.hears("a", 3, remaining_ms=remaining_ms)
    assert station.wake_ms == at_ms(wake_ms)


def test_silence_after_round_one_is_agreement_once_an_answer_could_have_come():
    station = Station()
    station.hears("bc", 5)
    first = station.hears("a", 10)
    assert station.hears("a", 30, round_=2) == {}
    assert station.wake_ms == at_ms(11 + 2.1 * 10 + 1)
    second = station.wakes()
    assert rounds_of(second) == {"a": 2, "b": 2, "c": 2}
    assert not station.logged("silent") and second["a"].unheard == ()

    spoken = in_round_two()
    spoken.hears("a", 30, round_=2)
    for name in "bc":
        on_copy = {"path_m": [PLACES_M[name], *first[name].copy_m], "prices": first[name].prices}
        replies = spoken.hears(name, 31, round_=2, **on_copy)
    assert replies == second, "as if the silent ones had sent their copies"


def test_a_request_that_comes_late_is_answered_at_once():
    station = in_round_two()
    station.hears("a", 60, round_=2)
    assert station.wake_ms == at_ms(60)


def test_a_path_that_was_sent_again_does_not_lengthen_the_wait_for_answers():
    station = in_round_two()
    for step in (1, 2, 3):
        station.hears("a", 100 * step + 40, step=step)
        station.hears("bc", 100 * step + 41, step=step)
        station.hears("a", 100 * step + 45, step=step, round_=2)
        took_ms = 10 if step < 3 else 41  # by now it is the link that is slow
        assert station.wake_ms == at_ms(100 * step + 42 + 2.1 * took_ms + 1)
    station.hears("abc", 402, step=4)
    station.hears("a", 404, step=4, round_=2)
    assert station.wake_ms == at_ms(403 + 2.1 * 2 + 1)


def test_a_vehicle_that_was_taken_to_agree_gets_the_newest_reply_for_any_older_path():
    station = in_round_two()
    station.hears("a", 30, round_=2)
    second = station.wakes()
    assert station.hears("b", 35) == station.hears("b", 36, round_=2) == second
    assert station.hears("b", 37, round_=2, agreed=True) == {}


def test_a_later_reply_is_repeated_to_those_who_have_not_answered_it():
    station = in_round_two()
    second = station.hears("abc", 20, round_=2)
    assert station.hears("a", 40, round_=3, agreed=True) == {}
    assert station.wake_ms == at_ms(21 + 22)
    assert station.wakes() == {"b": second["b"], "c": second["c"]}
    station.hears("b", 60, round_=3, agreed=True)
    assert station.wake_ms == at_ms(43 + 22)
    assert station.wakes() == {"c": second["c"]}
    assert station.hears("c", 70, round_=3, agreed=True) == {} and station.wake_ms is None


def test_repeats_end_with_the_step():
    station = in_round_two()
    station.hears("abc", 20, round_=2)
    times_ms = []
    while station.wake_ms and len(times_ms) < 9:
        times_ms.append(station.wake_ms)
        station.wakes()
    assert times_ms == at_ms([43, 65, 87])


def test_one_request_among_agreements_brings_another_round_for_all():
    station = in_round_two()
    station.hears("abc", 20, round_=2)
    station.hears("ab", 30, round_=3, agreed=True)
    assert rounds_of(station.hears("c", 31, round_=3)) == {"a": 3, "b": 3, "c": 3}


def test_a_vehicle_that_missed_round_one_is_not_in_round_two():
    station = Station()
    station.hears("ab", 3)
    station.wakes()
    assert station.hears("ca", 70, round_=2) == {}
    assert list(station.hears("b", 71, round_=2)) == ["a", "b"]


def test_under_the_papers_algorithm_silence_is_not_agreement():
    station = in_round_two(algorithm="paper")
    assert not station.hears("ab", 20, round_=2) and station.wake_ms == at_ms(10 + 94 - 30)
    assert {reply.unheard for reply in station.wakes().values()} == {("c",)}
    assert station.logged("silent")[0]["vehicles"] == ["c"] and station.wake_ms is None
    assert station.hears("ab", 103, step=1) == {} and station.wake_ms == at_ms(128)


def test_a_carrier_goes_on_with_the_newest_paths_of_the_others_moved_on():
    """a carries the coordinator. The paths of b and c come steps late, and out of order."""
    station = Station()
    station.hears("a", 501, step=5)
    station.hears("b", 502, step=2, speed_mps=1.0)
    station.hears("b", 503, step=3)
    station.hears("b", 504, step=1, speed_mps=1.0)
    station.hears("c", 505, step=2)
    replies, punctual = station.wakes(), Station().hears("abc", 501, step=5)
    assert rounds_of(replies) == {"a": 1, "b": 0, "c": 0}, "round 0 is no agreement"
    for name, reply in replies.items():
        assert (reply.step, reply.lag_steps, reply.unheard) == (5, 3, ())
        assert np.allclose(reply.prices, punctual[name].prices, atol=1e-3)
    assert np.allclose(replies["a"].copy_m, punctual["a"].copy_m, atol=1e-6)


@pytest.mark.parametrize("algorithm", ["fast", "paper"])
def test_a_carriers_later_rounds_neither_wait_for_the_others_nor_use_the_radio(algorithm):
    station = in_round_two(algorithm=algorithm)
    station.hears("a", 101, step=1)
    station.wakes()
    replies = station.hears("a", 170, step=1, round_=2)
    assert rounds_of(replies) == {"a": 2} and replies["a"].unheard == ()


@pytest.mark.parametrize(
    ("age_s", "step", "unheard"), [(0.4, 3, ()), (0.4, 4, ("b", "c")), (0.1, 1, ("b", "c"))]
)
def test_a_path_stands_in_only_within_the_greatest_age(age_s, step, unheard):
    station = Station(max_agreement_age_s=age_s)
    station.hears("abc", 2010, step=20)
    station.hears("a", 2001 + 100 * step, step=20 + step)
    assert station.wakes()["a"].unheard == unheard


def test_under_centralized_an_old_problem_stands_in_for_nothing():
    station = Station(algorithm="centralized")
    agent = Talk(setups(algorithm="centralized", coupling="paper")["a"])

    def path(step):
        tick = Tick(step, State(1.4 * step, -3.75 / 2, 0.0, 14.0), KEEPING, 14.0, [])
        return agent.tell("world", tick, 100 * step)[0].message

    station.tell("b", path(0), 3)
    assert station.hears("c", 4) == {} and station.log.bad_frames == 1, "it lacks its problem"
    station.tell("a", path(1), 101)
    assert station.wakes()["a"].unheard == ("b", "c")


@pytest.mark.parametrize(("horizon", "size"), [(8, 2), (9, 3), (40, 10)])
def test_two_limit_bits_a_stage_fit_any_horizon(horizon, size):
    station = Station(horizon=horizon)
    path = steady(0.0, path_m=[0.0] * (horizon + 1), prices=[0.0] * horizon, at_limit=bytes(size))
    station.tell("a", path, 3)
    assert station.log.bad_frames == 0 and station.wake_ms


def test_a_solve_that_fails_is_logged_and_the_next_step_is_answered():
    station = Station()
    station.clock.hangs = True
    assert station.hears("abc", 3) == {} and station.wake_ms is None
    assert station.hears("a", 20) == station.hears("a", 20, round_=2) == {}
    assert [line["status"] for line in station.logged("solve_failed")] == ["hung"]
    station.clock.hangs = False
    assert list(station.hears("abc", 103, step=1)) == ["a", "b", "c"]

"""A vehicle's agent, handed one message at a time. A solve takes 1 ms, and it waits until 95."""

from typing import NamedTuple

import pytest
from msgspec.structs import replace

from colane.driving.course import Course, Phase, Request
from colane.motion.vehicle import State
from colane.wire.messages.direct import Command, Outcome, Tick
from colane.wire.messages.radio import Offer, Offers, PathMessage, Reply, Tender
from tests.talking import HORIZON, KEEPING, Talk, at_ms, reply_to, setups, steady

FREE, DEAR, DEARER = ([price] * HORIZON for price in (0.0, 0.5, 1.0))
FORMAT_1 = {"max_agreement_age_s": 0.1, "coupling": "paper"}
TENDER = Tender(7, 25.0, [Offer(14.0, 0.0, 0.0, (14.0,) * 3)] * 2)
WANTING = {"course": Course(Phase.OPENING, 0, 1), "request": Request(1)}


class Said(NamedTuple):
    path: PathMessage | None = None
    command: Command | None = None


NOTHING = Said()


def said(out):
    by_target = dict(out)
    assert len(by_target) == len(out) and set(by_target) <= {"coordinator", "world"}
    return Said(by_target.get("coordinator"), by_target.get("world"))


def reply(step=0, round_=1, converged=False, **fields):
    """By default its copy is the path of a car alone, so that the car agrees with it."""
    usual = {"copy_m": steady(0.0, step).path_m[1:], "prices": FREE}
    return Reply(step, round_, converged, **(usual | fields))


def disputed(step=0, round_=1, **fields):
    return reply(step, round_, prices=DEARER, **fields)


def end_of(command):
    return command.outcome, command.rounds


class Car(Talk):
    """Alone on the road at 14 m/s."""

    def __init__(self, **control):
        super().__init__(setups(**control)["a"])

    def ticks(self, step, course=KEEPING, request=None):
        state = State(1.4 * step, -3.75 / 2, 0.0, 14.0)
        tick = Tick(step, state, course, 14.0, [], request)
        return said(self.tell("world", tick, 100 * step))

    def hears(self, message, time_ms):
        message = reply_to("a", message) if isinstance(message, Reply) else message
        return said(self.tell("coordinator", message, time_ms))

    def waits(self):
        """What it says, and when, if nothing more comes in this step."""
        turns = []
        while self.wake_ms is not None:
            turns.append((self.wake_ms, said(self.wake())))
            assert len(turns) < 20
        return [(time_ms, words) for time_ms, words in turns if words != NOTHING]

    def resends_ms(self):
        return [time_ms for time_ms, words in self.waits() if words.path]


def test_a_tick_brings_a_path_and_a_converged_reply_the_command():
    car = Car()
    assert car.machine.solver_name.startswith("sqp")
    assert car.wake_ms is None and car.wake(0) == []
    path, command = car.ticks(3)
    assert (path.step, path.round, path.agreed, command) == (3, 1, False, None)
    assert path.path_m == pytest.approx(steady(0.0, 3).path_m, abs=1e-3)
    assert path.remaining_ms == at_ms(94) and car.wake(302) == []
    path, command = car.hears(reply(3, converged=True, prices=DEAR), 307)
    assert path is None and command.step == 3 and end_of(command) == (Outcome.CONVERGED, 1)
    assert command.agreement_age_ms == at_ms(7) and car.wake_ms is None
    assert car.ticks(4).path.prices == DEAR


def test_a_step_is_logged_once_with_its_last_command():
    car = Car()
    car.ticks(1)
    car.wake()
    car.hears(reply(1), 130)
    car.hears(reply(1), 131)
    command = car.hears(reply(1, 2), 140).command
    car.waits()
    car.ticks(2)
    car.hears(reply(2, converged=True), 207)
    first, second = car.logged("step")
    expected = {"time_s": 0.141, "rounds": 2, "solve_ms": 3, "waited_ms": 38, "resends": 1}
    assert {key: first[key] for key in expected} == pytest.approx(expected)
    assert first["command"] == command.inputs and first["status"] != "not solved"
    assert len(first["plan_s_m"]) == len(first["plan_offset_m"]) == HORIZON
    assert first["iterations"] >= second["iterations"] > 0
    assert (first["stale"], second["stale"], second["resends"]) == (1, 0, 0)


def test_it_agrees_with_round_one_in_silence():
    car = Car()
    car.ticks(0)
    path, command = car.hears(reply(), 7)
    assert path is None and end_of(command) == (Outcome.CONVERGED, 1)
    assert car.wake(60) == [] and car.wake_ms == at_ms(95) and car.waits() == []


def test_it_revises_its_command_for_a_round_that_another_asked_for():
    car = Car()
    car.ticks(0)
    first = car.hears(reply(), 7).command
    asking, command = car.hears(disputed(0, 2), 20)
    assert (asking.round, asking.agreed, command) == (3, False, None)
    # A penalty as stiff as the car itself, about its unpriced path, takes back half of the price.
    assert asking.prices == pytest.approx([price / 2 for price in DEARER], abs=1e-4)
    other = Car()
    other.ticks(0)
    braking_m = other.hears(reply(prices=DEAR, penalty=1e-9), 7).path.path_m[1:]
    path, revised = car.hears(reply(0, 3, prices=DEAR, copy_m=braking_m), 30)
    assert (path.round, path.agreed) == (4, True) and end_of(revised) == (Outcome.CONVERGED, 3)
    assert revised.inputs.accel_mps2 < first.inputs.accel_mps2 - 0.05
    assert car.waits() == [], "it resends no agreement unasked"


def test_a_repeated_reply_is_answered_only_if_the_coordinator_may_lack_the_agreement():
    car = Car()
    car.ticks(0)
    car.hears(disputed(), 7)
    assert car.hears(disputed(), 8) == NOTHING
    agreed = car.hears(reply(0, 2), 14).path
    assert agreed.agreed and car.hears(reply(0, 2), 30) == Said(path=agreed)
    assert car.hears(disputed(), 31) == car.hears(reply(0, 2), 96) == NOTHING
    car.waits()
    assert car.hears(reply(0, 2), 97) == NOTHING


def test_replies_that_overtake_each_other_leave_the_newest_standing():
    car = Car()
    car.ticks(0)
    assert end_of(car.hears(reply(0, 2), 14).command) == (Outcome.CONVERGED, 2)
    assert car.hears(disputed(0, 1), 15) == NOTHING
    assert car.ticks(1).path.prices == FREE
    car.ticks(3)
    assert car.hears(reply(2, prices=DEAR), 310) == car.hears(disputed(1, 5), 311) == NOTHING
    assert car.ticks(4).path.prices == DEAR


def test_an_unanswered_path_is_sent_again_and_then_the_vehicle_falls_back():
    car = Car()
    car.ticks(0)
    car.hears(reply(converged=True), 11)
    path = car.ticks(1).path
    *resends, (time_ms, (_, command)) = car.waits()
    assert resends == [(at_ms(ms), Said(path=path)) for ms in (121, 141, 161, 181)]
    assert time_ms == at_ms(195) and end_of(command) == (Outcome.FALLBACK, 0)
    assert command.agreement_age_ms == at_ms(195) and command.inputs


def test_resends_go_by_the_quickest_first_round_and_stop_when_no_answer_could_come():
    car = Car()
    for step, took_ms in enumerate((60, 20, 70)):
        car.ticks(step)
        car.hears(disputed(step), 100 * step + 1 + took_ms)
        car.hears(reply(step, 2), 100 * step + 3 + took_ms)  # another's round, so not its own trip
    car.ticks(3)
    assert car.resends_ms() == at_ms([336, 371])


@pytest.mark.parametrize("took_ms", [40, 80])
def test_no_path_is_sent_again_where_a_second_trip_would_not_fit(took_ms):
    car = Car()
    car.ticks(0)
    car.hears(reply(converged=True), 1 + took_ms)
    assert car.ticks(1).command is None and car.resends_ms() == []


@pytest.mark.parametrize("control", [{}, FORMAT_1])
@pytest.mark.parametrize("link", ["dead", "slow", "slow up"])
def test_on_a_link_that_cannot_answer_in_time_it_soon_commands_at_once(link, control):
    car = Car(**control)
    car.ticks(0)
    car.hears(reply(converged=True), 7)
    for step in range(1, 9):
        path, command = car.ticks(step)
        if link != "dead":
            car.hears(reply(step, 0) if link == "slow up" else reply(step - 1), 100 * step + 8)
        assert path and bool(command) == (step > 5) == (car.resends_ms() == [])
    assert end_of(car.ticks(9).command) == (Outcome.FALLBACK, 0)
    assert end_of(car.hears(reply(9), 907).command) == (Outcome.CONVERGED, 1)
    assert car.ticks(10).command is None and car.resends_ms()


def test_where_a_command_acts_on_arrival_the_first_does_not_wait_for_the_radio():
    car = Car(actuation="on-arrival")
    path, command = car.ticks(0)
    assert end_of(command) == (Outcome.FALLBACK, 0) and command.agreement_age_ms is None
    assert said(car.wake()) == Said(path=path)
    assert end_of(car.hears(reply(), 40).command) == (Outcome.CONVERGED, 1)


def test_a_step_is_cut_short_by_the_deadline():
    car = Car()
    car.ticks(0)
    car.hears(disputed(), 50)
    [(time_ms, (_, command))] = car.waits()
    assert time_ms == at_ms(95) and end_of(command) == (Outcome.CUT_SHORT, 1)
    assert command.inputs.accel_mps2 < 0, "from the plan under the reply's prices"


@pytest.mark.parametrize(("time_ms", "outcome"), [(93.5, "converged"), (94.2, "cut_short")])
def test_no_solve_is_begun_that_would_end_too_late(time_ms, outcome):
    car = Car()
    car.ticks(0)
    car.hears(disputed(), 7)
    assert car.hears(reply(0, 2), time_ms).command.outcome == outcome


def test_a_step_is_cut_short_by_max_rounds():
    car = Car(max_rounds=2)
    car.ticks(0)
    assert car.hears(disputed(), 7).path.round == 2
    path, command = car.hears(disputed(0, 2), 14)
    assert path is None and end_of(command) == (Outcome.CUT_SHORT, 2) and car.wake_ms is None


def test_under_the_papers_algorithm_only_the_coordinator_ends_a_step():
    car = Car(algorithm="paper")
    car.ticks(0)
    path, command = car.hears(reply(), 7)
    assert (path.round, path.agreed, command) == (2, False, None)


def test_under_centralized_it_drives_the_plan_that_comes_back():
    other = Car()
    other.ticks(0)
    other.hears(disputed(penalty=1e-9), 7)
    braking = other.waits()[-1][1].command.inputs
    plan = other.machine.policy._own.problem.plan_table.ravel().tolist()
    car = Car(algorithm="centralized")
    assert car.ticks(0).path.problem
    assert car.hears(reply(converged=True, plan=plan), 7).command.inputs == braking


def test_a_failed_solve_leaves_the_vehicle_to_its_watchdog_or_to_its_earlier_plan():
    car = Car()
    car.clock.hangs = True
    path, command = car.ticks(0)
    assert path is None and command.inputs is None and end_of(command) == (Outcome.FALLBACK, 0)
    assert car.logged("step")[0]["plan_s_m"] == car.logged("step")[0]["plan_offset_m"] == []
    car.clock.hangs = False
    car.ticks(1)
    car.clock.hangs = True
    path, command = car.hears(reply(1), 107)
    assert path is None and command.inputs and end_of(command) == (Outcome.CUT_SHORT, 1)


@pytest.mark.parametrize("late", [reply(0, prices=DEAR), reply(2, 0, prices=DEAR)])
def test_a_late_reply_or_one_of_round_zero_is_no_agreement_but_prices_the_next_step(late):
    car = Car()
    car.ticks(2)
    assert car.hears(late, 250) == NOTHING
    command = car.waits()[-1][1].command
    assert end_of(command) == (Outcome.FALLBACK, 0)
    assert command.agreement_age_ms is None, "its plan was made before the reply came"
    assert car.ticks(3).path.prices == DEAR
    command = car.waits()[-1][1].command
    assert command.agreement_age_ms == at_ms(395 - 100 * late.step)
    assert command.inputs.accel_mps2 < 0


def test_a_reply_that_comes_before_its_tick_is_driven_on_rather_than_the_last_agreed_plan():
    car = Car()
    car.ticks(0)
    car.hears(reply(converged=True), 7)
    car.hears(reply(1, 0, prices=DEAR), 100)
    assert car.ticks(1).path.prices == DEAR
    assert car.waits()[-1][1].command.inputs.accel_mps2 < -0.05


def test_a_reply_is_planned_under_up_to_the_greatest_age_and_not_beyond():
    car = Car(max_agreement_age_s=0.3)
    car.ticks(2)
    car.hears(reply(0, prices=DEAR), 299)
    assert [car.ticks(step).path.prices for step in (3, 4)] == [DEAR, FREE]
    car.hears(reply(1, prices=DEAR), 401)
    car.waits()
    assert car.logged("step")[-1]["stale"] == 1


@pytest.mark.parametrize(("step", "time_ms"), [(0, 96), (1, 101)])
def test_without_late_replies_one_that_misses_its_step_is_dropped(step, time_ms):
    car = Car(**FORMAT_1)
    car.ticks(step)
    assert car.hears(disputed(), time_ms) == NOTHING
    assert car.ticks(step + 1).path.prices == FREE


def test_without_late_replies_the_last_agreed_plan_is_driven_to_its_end():
    car = Car(**FORMAT_1)
    car.ticks(2)
    car.hears(disputed(2, penalty=1e-9), 207)
    car.hears(reply(2, 2, converged=True), 214)
    planned_mps2 = car.machine.policy._own.problem.plan.accel_mps2.tolist()
    assert planned_mps2[1] < planned_mps2[3] < -0.01
    for age in (1, 3, HORIZON - 1, HORIZON):
        car.ticks(2 + age)
        command = car.waits()[-1][1].command
        assert command.inputs.accel_mps2 == pytest.approx([*planned_mps2, 0][age], abs=1e-4)
        assert (command.agreement_age_ms is None) == (age == HORIZON)


@pytest.mark.parametrize(
    ("answer", "control", "step", "phase"),
    [
        (reply(go=True, converged=True), {}, 1, "changing"),
        (reply(go=True), {}, 1, "changing"),
        (reply(), {}, 1, "opening"),
        (reply(go=True, unheard=("b",)), {}, 1, "opening"),
        (disputed(go=True), {}, 1, "opening"),
        (reply(0, 0, go=True), {}, 1, "changing"),
        (reply(go=True), {"max_agreement_age_s": 0.3}, 3, "changing"),
        (reply(go=True), {"max_agreement_age_s": 0.3}, 4, "opening"),
        (reply(go=True), FORMAT_1, 1, "changing"),
        (reply(go=True), FORMAT_1, 2, "opening"),
    ],
)
@pytest.mark.parametrize("woken", [True, False])
def test_a_change_begins_only_on_a_go_that_stood_and_is_recent(answer, control, step, phase, woken):
    car = Car(**control)
    car.ticks(20, **WANTING)
    car.hears(replace(answer, step=20, copy_m=reply(20).copy_m), 2007)
    if woken:
        car.waits()
    assert car.ticks(20 + step, **WANTING).path.course.phase == phase


UNFITTING = {
    "a path": steady(0.0),
    "a short copy": reply(copy_m=[0.0]),
    "few prices": reply(prices=[0.0]),
    "another horizon": reply(copy_m=[0.0] * 8, prices=[0.0] * 8),
    "a short plan": reply(plan=[0.0]),
    "no copy to plan again with": reply(copy_m=[]),
    "another vehicle's reply": reply_to("b", reply()),
    "another vehicle's tender": Offers(0, 0, {"b": TENDER}),
    "the future": reply(10),
}


@pytest.mark.parametrize("fault", UNFITTING)
def test_a_message_that_does_not_fit_is_counted_and_changes_nothing(fault):
    car = Car()
    car.ticks(0)
    assert car.hears(UNFITTING[fault], 5) == NOTHING and car.log.bad_frames == 1
    assert car.hears(reply(tender=TENDER), 7).command
    assert car.ticks(1).path.bid.number == 7


@pytest.mark.parametrize("order", [1, -1])
def test_a_tender_that_comes_apart_from_its_reply_is_answered_in_the_next_step_only(order):
    car = Car()
    car.ticks(0)
    for message in [reply(converged=True, copy_m=[]), Offers(0, 0, {"a": TENDER})][::order]:
        car.hears(message, 7)
    assert car.ticks(1).path.bid.number == 7
    car.hears(reply(1), 107)
    assert car.ticks(2).path.bid is None


@pytest.mark.parametrize(("ticked", "step"), [(False, 9), (True, 9), (True, 10**6)])
def test_a_reply_for_a_step_to_come_does_not_shut_out_the_real_ones(ticked, step):
    car = Car()
    if ticked:
        car.ticks(0)
        car.waits()
    car.hears(replace(disputed(), step=step), 99)
    assert car.log.bad_frames == (step > 9)
    assert car.ticks(1).path.prices == FREE
    assert end_of(car.hears(reply(1), 107).command) == (Outcome.CONVERGED, 1)


def test_a_new_process_takes_nothing_from_a_reply_to_the_one_before_it():
    car = Car()
    assert car.hears(disputed(49), 4990) == NOTHING and car.log.bad_frames == 0
    assert car.ticks(50).path.prices == FREE

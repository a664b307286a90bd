"""A peer, handed one message at a time. A solve or a QP takes 1 ms, and it waits until 95."""

import pytest
from msgspec.structs import replace

from colane.driving.course import Course, Phase, Request
from colane.driving.detection import Detection, Strip
from colane.motion.vehicle import State
from colane.wire.messages.direct import Command, Outcome, Tick
from colane.wire.messages.radio import Bid, Offer, Offers, PathMessage, Tender
from tests.talking import HORIZON, KEEPING, Talk, at_ms, setups, steady

ROOMY_M, CLOSE_M = 50.0, 10.0
WANTING = {"course": Course(Phase.OPENING, 0, 1), "request": Request(1)}


class Car(Talk):
    """At 14 m/s from s = 0. `ahead` says where its sensors show the others, in its own lane."""

    def __init__(self, name="a", **control):
        super().__init__(setups(topology="peers", **control)[name])
        self.said = []

    def ticks(self, step, course=KEEPING, request=None, lane=0, **ahead):
        strip = Strip(-2.9 + 3.75 * lane, -0.9 + 3.75 * lane)
        seen = [Detection(n, m + 1.4 * step, 14.0, 5.0, (lane,), strip) for n, m in ahead.items()]
        tick = Tick(step, State(1.4 * step, -3.75 / 2, 0.0, 14.0), course, 14.0, seen, request)
        self.said = []
        self.hears("world", tick, 100 * step)

    def hears(self, source, message, time_ms):
        self.waits(time_ms)
        self._note(time_ms, self.tell(source, message, time_ms))

    def waits(self, until_ms):
        for _ in range(500):
            if self.wake_ms is None or self.wake_ms >= until_ms:
                return
            time_ms = max(self.wake_ms, self._free_ms)
            self._note(time_ms, self.wake(time_ms + 1e-9))
        raise AssertionError("it never rests")

    def _note(self, time_ms, out):
        self._free_ms = time_ms + self.clock.work_ms
        assert {target for target, _ in out} <= {"*", "world"}
        self.said += [(time_ms, message) for _, message in out]

    def all(self, kind):
        return [message for _, message in self.said if isinstance(message, kind)]

    def times_ms(self, kind):
        return [time_ms for time_ms, message in self.said if isinstance(message, kind)]

    def ends(self):
        return [(command.outcome, command.rounds) for command in self.all(Command)]


def test_it_broadcasts_once_and_commands_when_the_last_neighbour_is_heard():
    car = Car()
    car.ticks(0, b=ROOMY_M, c=90.0)
    car.hears("b", steady(ROOMY_M), 4)
    car.hears("c", steady(90.0), 9)
    car.waits(100)
    assert [(path.step, path.round) for path in car.all(PathMessage)] == [(0, 1)]
    assert car.ends() == [(Outcome.CONVERGED, 1)] and car.times_ms(Command) == [at_ms(9)]
    assert car.all(Command)[0].heard == {"a": 1, "b": 1, "c": 1}
    assert [line["outcome"] for line in car.logged("step")] == ["converged"]


def test_with_nobody_near_it_has_nothing_to_agree_on():
    car = Car()
    car.ticks(0, b=101.0)
    car.hears("b", steady(101.0), 4)
    car.waits(100)
    assert car.ends() == [(Outcome.CONVERGED, 0)]
    car.ticks(1, b=101.0)
    assert car.all(PathMessage)[0].sightings == []


def test_a_neighbour_that_no_sensor_shows_joins_by_its_path_and_leaves_by_silence():
    car = Car()
    car.ticks(0)
    car.hears("b", steady(ROOMY_M), 4)
    car.waits(100)
    assert car.ends() == [(Outcome.CONVERGED, 0), (Outcome.CONVERGED, 1)]
    outcomes = []
    for step in range(1, 12):
        car.ticks(step)
        car.waits(100 * step + 100)
        outcomes.append(car.ends()[-1][0])
    assert outcomes == [Outcome.FALLBACK] * 9 + [Outcome.CONVERGED] * 2


def test_a_path_that_comes_before_the_tick_counts():
    car = Car()
    car.ticks(0, b=ROOMY_M)
    car.hears("b", steady(ROOMY_M, 1), 99)
    car.ticks(1, b=ROOMY_M)
    car.waits(200)
    assert car.ends() == [(Outcome.CONVERGED, 1)] and car.times_ms(Command) == [at_ms(101)]


def test_it_keeps_its_own_prices_and_drops_back_from_a_close_leader():
    car = Car()
    for step in range(10):
        car.ticks(step, b=CLOSE_M + 2)
        car.hears("b", steady(CLOSE_M + 2, step), 100 * step + 4)
        car.waits(100 * step + 100)
    assert sum(car.all(PathMessage)[0].prices) > 1 and car.ends()[-1][0] is Outcome.CONVERGED
    assert car.all(Command)[-1].inputs.accel_mps2 < -0.2


def test_it_asks_again_for_a_lost_path_makes_do_and_then_revises():
    car = Car()
    car.ticks(0, b=ROOMY_M, c=90.0)
    car.hears("b", steady(ROOMY_M), 4)
    car.hears("c", steady(90.0, repeated=True), 80)
    car.waits(100)
    first, *again = car.all(PathMessage)
    assert again and all(path == replace(first, repeated=True, missing=("c",)) for path in again)
    assert car.ends() == [(Outcome.CUT_SHORT, 1), (Outcome.CONVERGED, 1)]
    assert car.times_ms(Command) == [at_ms(60), at_ms(80)]
    assert "c" not in car.all(Command)[0].heard


def test_it_sends_its_path_again_when_asked_but_once_for_several_who_ask():
    car = Car()
    car.ticks(0)
    car.hears("b", steady(ROOMY_M, missing=("c",)), 30)
    car.hears("b", steady(ROOMY_M, repeated=True, missing=("a",)), 40)
    car.hears("c", steady(90.0, repeated=True, missing=("a",)), 41)
    car.waits(100)
    assert car.times_ms(PathMessage) == [0, at_ms(40)]


def test_it_stops_waiting_for_a_slow_link_and_says_how_old_the_agreement_is():
    car = Car()
    for step in range(10):
        car.ticks(step, b=ROOMY_M)
        if step >= 2:
            car.hears("b", steady(ROOMY_M, step - 2), 100 * step + 50)
        car.waits(100 * step + 100)
    assert car.ends() == [(Outcome.FALLBACK, 0)] and car.times_ms(Command) == [at_ms(901)]
    assert len(car.all(PathMessage)) == 1
    assert car.all(Command)[0].agreement_age_ms == at_ms(302)


def test_a_stand_in_that_turns_up_between_two_qps_is_taken_in():
    car = Car()
    car.ticks(3, b=CLOSE_M, c=90.0)
    car.hears("b", steady(CLOSE_M, 3, prices=[-50.0] * HORIZON), 304)
    car.hears("c", steady(90.0, 2), 360.5)
    car.hears("b", steady(CLOSE_M, 3, 2), 361.5)
    car.hears("c", steady(90.0, 3), 380)
    car.waits(400)
    assert car.ends()[-1][0] is Outcome.CONVERGED and car.all(Command)[-1].heard["b"] == 2


def test_it_revises_its_command_for_a_neighbours_further_round():
    car = Car(coupling="paper")
    car.ticks(0, b=30.0)
    car.hears("b", steady(30.0), 4)
    braking_m = [30.0 + 1.4 * k - 0.07 * k * k for k in range(HORIZON + 1)]
    car.hears("b", steady(30.0, 0, 2, path_m=braking_m, fixed=True), 10)
    car.hears("b", steady(30.0), 12)
    car.waits(100)
    first, revised = car.all(Command)
    assert (first.heard["b"], revised.heard["b"], revised.outcome) == (1, 2, Outcome.CONVERGED)
    assert revised.inputs.accel_mps2 < first.inputs.accel_mps2 - 0.1


def test_a_plan_that_fails_its_test_is_settled_on_board_and_sent_once():
    """The paper's price asks for more braking than the car has, which its first path hid."""
    car = Car(coupling="paper", gap_weight=1e4)
    car.ticks(0, b=12.0)
    car.hears("b", steady(12.0, fixed=True), 4)
    car.waits(100)
    first, second = car.all(PathMessage)
    assert (first.round, second.round) == (1, 2) and second.at_limit and not first.at_limit
    assert len(car.logged("round")) > 1 and car.ends() == [(Outcome.CONVERGED, 2)]
    assert car.all(Command)[0].heard == {"a": 2, "b": 1}


def test_no_further_round_is_begun_beyond_the_most():
    car = Car(coupling="paper", gap_weight=1e4, max_rounds=1)
    car.ticks(0, b=12.0)
    car.hears("b", steady(12.0, fixed=True), 4)
    car.waits(100)
    assert len(car.all(PathMessage)) == 1 and car.ends() == [(Outcome.CUT_SHORT, 1)]


def test_it_sends_in_its_turn():
    car = Car("c", turn_ms=2.0)
    car.ticks(0)
    car.waits(100)
    assert car.times_ms(PathMessage) == [at_ms(5)]


def test_a_late_turn_is_not_taken_for_a_slow_link():
    car = Car(turn_ms=15.0)
    car.ticks(0, c=ROOMY_M)
    car.hears("c", steady(ROOMY_M), 34)
    car.ticks(1, c=ROOMY_M)
    car.waits(200)
    assert car.times_ms(PathMessage)[:3] == [100, at_ms(100 + 30 + 11), at_ms(141 + 11 + 10)]


def test_it_offers_paths_and_claims_the_gap_that_the_bids_choose():
    def claim_after(prices):
        car, beside = Car(), {"course": Course(Phase.KEEPING, 1)}
        bid = None
        for step in range(4):
            car.ticks(step, lane=1, b=0.0, **WANTING)
            car.hears("b", steady(0.0, step, bid=bid, **beside), 100 * step + 4)
            car.waits(100 * step + 100)
            for offers in car.all(Offers):
                bid = replace(prices, number=offers.tenders["b"].number)
        return car.all(PathMessage)[0].claim

    # The bids differ by too little to be a surprise, which would have the paths drawn again.
    gaps = {claim_after(Bid(0, prices, "a")).gap for prices in ([0.0, 1e4], [1e4, 0.0])}
    assert gaps == {(None, "b"), ("b", None)}
    assert claim_after(Bid(0, [0.0, 1e4], "c")).gap is None


def test_it_bids_to_one_subject_a_step():
    car = Car()
    car.ticks(0)
    offers = [Offer(speed_mps, 0.0, 0.0, (speed_mps,) * 3) for speed_mps in (14.0, 12.0)]
    for subject in "bc":
        car.hears(subject, Offers(0, 0, {"a": Tender(0, 25.0, offers)}), 8)
    bids = []
    for step in (1, 2, 3):
        car.ticks(step)
        bids.append(car.all(PathMessage)[0].bid)
    assert [bid and bid.to for bid in bids] == ["b", "c", None]
    assert bids[0].prices[0] == 0 < bids[0].prices[1]


@pytest.mark.parametrize(
    ("source", "path"),
    [
        ("stranger", steady(ROOMY_M)),
        ("a", steady(ROOMY_M)),
        ("b", steady(ROOMY_M, prices=[0.0])),
        ("b", steady(ROOMY_M, 500)),
        ("b", steady(ROOMY_M, course=Course(Phase.KEEPING, 7))),
        ("b", steady(ROOMY_M, problem=[1.0])),
    ],
)
def test_an_unfitting_path_is_counted_and_dropped(source, path):
    car = Car()
    car.ticks(0, b=ROOMY_M)
    car.hears(source, path, 4)
    car.waits(100)
    assert car.log.bad_frames == 1 and car.ends() == [(Outcome.FALLBACK, 0)]


def test_a_qp_that_hangs_still_leaves_a_command():
    car = Car()
    car.ticks(0, b=ROOMY_M)
    car.clock.hangs = True
    car.hears("b", steady(ROOMY_M), 4)
    car.waits(100)
    assert car.ends() == [(Outcome.FALLBACK, 0)] and car.all(Command)[0].inputs
    assert car.logged("solve_failed")

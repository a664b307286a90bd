"""Steps that a run cannot be made to have at will, put together by hand."""

from collections import defaultdict
from itertools import count

import pytest

from colane.driving.course import Course, Phase
from colane.motion.vehicle import Inputs
from colane.wire.messages.direct import Command, Outcome, Sent, Turn
from colane.world.recording.critical_path import Evidence
from colane.world.recording.hops import Hops
from colane.world.recording.message_log import Sending
from colane.world.recording.timing import time_step
from colane.world.world import Arrival, StepRecord

COURSE = Course(phase=Phase.KEEPING, lane=0)


class Step:
    """A journal and a message log, written turn by turn. Each turn takes 1 ms."""

    def __init__(self, neighbours=None):
        self.record, self.seqs = (
            StepRecord(0, 0.0, neighbours=neighbours, agents=("a", "b")),
            count(1),
        )
        self.journal, self.sendings = defaultdict(list), []

    def turn(self, name, cause="world", at_s=0.0):
        """The cause is the tick, a message, or with "", a timer."""
        source, seq = cause, 0
        if isinstance(cause, Sending):
            source, seq, at_s = cause.source, cause.sent.seq, cause.received_s[name][0]
        self.journal[name].append(Turn(at_s, source, seq, 1.0, 0.0, []))

    def send(self, source, target, kind, round_=0, deliveries=((0.003, None),), waited_s=0.0):
        sent = self._stamp(source, target, kind, round_)
        received_s = [sent.sent_s + delay_s for delay_s, dropped in deliveries if not dropped]
        facts = {target: list(deliveries)}, {target: received_s}
        self.sendings.append(Sending(source, sent, 99, *facts, waited_s=waited_s))
        return self.sendings[-1]

    def command(self, name, rounds, heard=None, outcome=Outcome.CONVERGED):
        command = Command(0, Inputs(0, 0), COURSE, outcome, rounds, None, heard or {})
        self.record.arrivals[name] = Arrival(self._stamp(name, "world", "command").sent_s, command)

    def row(self):
        group = dict.fromkeys(self.record.neighbours or (), 0.0)
        evidence = Evidence(0.0, 0.1, Hops(self.sendings), self.journal, group)
        return time_step(self.record, evidence, (), "")

    def _stamp(self, source, target, kind, round_=0):
        turn = self.journal[source][-1]
        turn.sent.append(Sent(next(self.seqs), target, kind, 0, round_, turn.start_s + 0.001))
        return turn.sent[-1]


def row_of(deliveries, waited_s=0.0, heard_by_b=False):
    """`a` and `b` swap paths in 3 ms. `a` strays, and at 6 ms sends again, with this fate."""
    step = Step({"a": ["b"], "b": ["a"]})
    for name in "ab":
        step.turn(name)
    to_b, to_a = step.send("a", "b", "path", 1), step.send("b", "a", "path", 1)
    step.turn("b", to_b)
    step.command("b", 1, {"a": 1, "b": 1})
    step.turn("a", to_a)
    step.turn("a", "", 0.005)
    again = step.send("a", "b", "path", 2, deliveries, waited_s)
    step.command("a", 2, {"a": 2, "b": 1})
    if heard_by_b:
        step.turn("b", again)
        step.command("b", 2, {"a": 2, "b": 1})
    return step.row()


def exchange(packets, last_fate=((0.003, None),)):
    """Users' controllers: `a` and `b` answer each other's packets. Gives the last of those."""
    step, cause, names = Step(), "world", "ab"
    step.turn("b")
    for number in range(1, packets + 1):
        step.turn(names[0], cause)
        fate = last_fate if number == packets else ((0.003, None),)
        cause = step.send(*names, "packet", deliveries=fate)
        step.command(names[0], number)
        names = names[::-1]
    return step, cause


def test_packets_that_go_to_and_fro_are_followed_back_to_the_tick():
    step, last = exchange(5)
    step.turn("b", last)
    step.command("b", 5)
    row = step.row()
    assert (row.solve_ms, row.uplink_ms, row.stall_ms) == pytest.approx((6, 15, 0), abs=1e-9)


def test_a_controller_that_gives_up_on_a_lost_packet_is_not_to_blame():
    step, _ = exchange(3, [(0.0, "outage")])
    step.turn("b", "", 0.09)
    step.command("b", 1, outcome=Outcome.CUT_SHORT)
    row = step.row()
    assert (row.cause, row.reason) == ("resends", "a's packet 2 to b was lost (outage)")
    assert (row.solve_ms, row.uplink_ms, row.resends_ms) == pytest.approx((4, 6, 81))


def test_a_controllers_own_timer_is_its_time_and_not_the_hosts():
    step, last = exchange(1)
    step.turn("b", last)
    step.turn("b", "", 0.03)
    step.command("b", 1)
    row = step.row()
    assert (row.solve_ms, row.uplink_ms, row.stall_ms) == pytest.approx((28, 3, 0), abs=1e-9)


def test_a_later_round_adds_a_second_hop():
    row = row_of([(0.003, None)], heard_by_b=True)
    assert row.deadline_met and row.rounds == 2
    assert (row.solve_ms, row.uplink_ms, row.elapsed_ms) == pytest.approx((4, 6, 10))


@pytest.mark.parametrize(
    ("deliveries", "waited_s", "fate"),
    [
        ([(0.0, "collision")], 0.0, "was lost (collision)"),
        ([(0.0, "replaced")], 0.041, "was lost (replaced), having waited 41 ms for the channel"),
        ([(0.099, None)], 0.098, "took 99 ms, having waited 98 ms for the channel"),
        ([], 0.0, "was still waiting for the channel"),
    ],
)
def test_a_later_round_that_is_not_heard_is_a_miss_though_all_commanded(deliveries, waited_s, fate):
    row = row_of(deliveries, waited_s)
    assert (row.outcome, row.reason) == ("cut_short", f"a's round 2 path to b {fate}")
    assert row.elapsed_ms == pytest.approx(6)

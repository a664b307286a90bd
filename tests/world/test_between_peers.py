"""Steps that a run cannot be made to have at will, put together by hand."""

import pytest

from colane.driving.course import Course, Phase
from colane.motion.vehicle import Inputs
from colane.wire.messages.direct import Command, Outcome, Sent
from colane.world.recording.critical_path import Busy, Evidence
from colane.world.recording.message_log import MessageRecord
from colane.world.recording.timing import Fleet, time_step
from colane.world.world import Arrival, StepRecord

COURSE = Course(phase=Phase.KEEPING, lane=0)


def path(source, target, round_, sent_s, deliveries, waited_s=0.0):
    received_s = [sent_s + delay_s for delay_s, dropped in deliveries if not dropped]
    sent = Sent(0, target, "path", 0, round_, sent_s)
    return MessageRecord(source, sent, False, 99, deliveries, received_s, True, waited_s)


def row_of(deliveries, waited_s=0.0, heard_by_b=False):
    """`a` and `b` swap paths in 3 ms. `a` strays, and at 6 ms sends again, with this fate."""
    again = path("a", "b", 2, 0.006, deliveries, waited_s)
    messages = [path(*ends, 1, 0.001, [(0.003, None)]) for ends in ("ab", "ba")] + [again]
    busy = {"a": [Busy(0, 0.001, 1), Busy(0.004, 0.006, 1)]}
    busy["b"] = [Busy(at_s, at_s + 0.001, 1) for at_s in (0, 0.004, *again.received_s)]
    record = StepRecord(0, 0.0, neighbours={"a": ["b"], "b": ["a"]})
    b_s = busy["b"][-1].to_s if heard_by_b else 0.005
    for name, time_s, round_ in (("a", 0.006, 2), ("b", b_s, 1 + heard_by_b)):
        heard = {"a": round_, "b": 1}
        command = Command(0, Inputs(0, 0), COURSE, Outcome.CONVERGED, round_, None, heard)
        record.arrivals[name] = Arrival(time_s, command)
    evidence = Evidence(0.0, 0.1, messages, busy, {"a": 0.0, "b": 0.0})
    return time_step(record, evidence, Fleet(("a", "b"), ()), "")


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

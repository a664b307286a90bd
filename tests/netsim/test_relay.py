"""netsim's state machine, talked to directly. Times are binary fractions, so sums are exact."""

import msgspec
import pytest

from colane.driving.course import Course, Phase
from colane.netsim import relay as relay_module
from colane.netsim.relay import Relay
from colane.netsim.traces.trace import parse_trace
from colane.processes import COORDINATOR, EVERYONE, NETSIM
from colane.scenarios.schema.network import Network
from colane.wire.messages.codec import Envelope, decode, encode
from colane.wire.messages.direct import PhaseBegan, Ready
from colane.wire.messages.radio import Offers, PathMessage, RadioMessage, Replies, Reply
from colane.wire.messages.setup import NetsimSetup
from colane.wire.runtime.machine import Log, Outgoing
from tests.talking import framed, reply_to

DELAY_S = 0.125
PATH = PathMessage(7, 0, [0.0, 1.5], [0.0], Course(Phase.KEEPING, 0), 90.0)
ROW = Reply(7, 0, True, [0.0, 1.5], [0.0])
REPLY = reply_to("pat", ROW)


@pytest.fixture
def log():
    return Log()


@pytest.fixture
def relay_with(log):
    """`sa` carries the coordinator; `pat` and `fat` are on the air."""

    def make(measured=None, seed=0, clock=(), **network):
        network = {"latency_ms": DELAY_S * 1000} | network
        return Relay(NetsimSetup(network, measured, seed, "sa", ("pat", "sa", "fat")), log, *clock)

    return make


def letter(source, target, body, sent_s=1.0, seq=0, world_clock=True):
    if isinstance(body, RadioMessage):
        return framed(source, target, body, sent_s, seq, world_clock)
    return Envelope("run", source, target, seq, sent_s, world_clock, body)


def up(vehicle="pat", **stamps):
    return letter(vehicle, COORDINATOR, PATH, **stamps)


def down(vehicle="pat", **stamps):
    return letter(COORDINATOR, EVERYONE, reply_to(vehicle, ROW), **stamps)


def delivered(*envelopes):
    return [
        Outgoing(name, envelope)
        for envelope in envelopes
        for name in getattr(envelope.body, "rows", [envelope.target])
    ]


def causes(log):
    return [line["cause"] for line in log.lines if line["event"] == "dropped"]


@pytest.mark.parametrize("message", [up(), down()], ids=["up", "down"])
def test_a_message_is_held_for_its_delay_then_delivered_once_and_unchanged(relay_with, message):
    relay = relay_with()
    assert relay.next_wake_s is None
    assert relay.receive(message, 1.0) == []
    assert relay.next_wake_s == 1 + DELAY_S
    assert relay.wake(1 + DELAY_S - 1e-9) == []
    assert relay.wake(1 + DELAY_S) == delivered(message)
    assert relay.wake(9.0) == []
    assert relay.next_wake_s is None


def test_the_record_holds_the_frame_and_its_planned_delay(relay_with, log):
    relay_with().receive(message := up(seq=41), 1.0)
    [record] = log.carried
    assert (record.source, record.seq, record.deliveries) == ("pat", 41, [(DELAY_S, None)])
    assert decode(record.frame) == message
    assert log.lines == []


@pytest.mark.parametrize(
    "message",
    [
        letter("stranger", COORDINATOR, PATH),
        down("stranger"),
        letter("pat", EVERYONE, REPLY),
        letter("pat", EVERYONE, Offers(7, 0, {})),
        letter("pat", "fat", PATH),
        letter("pat", "fat", REPLY),
        letter("pat", COORDINATOR, REPLY),
        letter(COORDINATOR, "pat", PATH),
        letter(COORDINATOR, COORDINATOR, PATH),
        letter("pat", "world", PATH),
        letter("pat", COORDINATOR, Ready("sqp")),
        letter(COORDINATOR, "pat", Ready("sqp")),
    ],
    ids=lambda each: f"{type(each.body).__name__}-{each.source}-{each.target}",
)
def test_a_foreign_or_unfitting_message_is_counted_and_not_carried(relay_with, log, message):
    relay = relay_with()
    assert relay.receive(message, 1.0) == relay.wake(9.0) == log.carried == []
    assert log.bad_frames == 1
    assert f"from {message.source} to {message.target}" in log.lines[0]["cause"]


def test_a_broadcast_reply_is_one_frame_and_goes_to_the_vehicles_that_it_has_a_row_for(
    relay_with, log
):
    relay, message = (
        relay_with(),
        letter(COORDINATOR, EVERYONE, Replies(7, 0, {"sa": ROW, "fat": ROW})),
    )
    assert relay.receive(message, 1.0) == [Outgoing("sa", message)]
    assert relay.wake(9.0) == [Outgoing("fat", message)]
    assert [record.frame for record in log.carried] == [message.frame]


def test_the_time_spent_reaching_the_relay_is_part_of_the_delay(relay_with):
    relay = relay_with()
    relay.receive(up(sent_s=1.0), 1.0625)
    assert relay.next_wake_s == 1 + DELAY_S


def test_a_message_that_is_late_already_goes_on_at_once(relay_with):
    assert relay_with().receive(message := up(sent_s=1.0), 2.0) == delivered(message)


def test_a_stamp_from_the_future_does_not_lengthen_the_delay(relay_with):
    relay = relay_with()
    relay.receive(up(sent_s=500.0), 1.0)
    assert relay.next_wake_s == 1 + DELAY_S


@pytest.mark.parametrize(("senders", "relays"), [(False, True), (True, False), (False, False)])
def test_without_a_shared_clock_the_delay_counts_from_arrival(relay_with, senders, relays):
    relay = relay_with(clock=[relays])
    assert relay.receive(up(sent_s=1.0, world_clock=senders), 2.0) == []
    assert relay.next_wake_s == 2 + DELAY_S


def test_messages_leave_by_their_due_times_and_ties_in_order_of_arrival(relay_with):
    relay = relay_with(links=[{"vehicle": "fat", "latency_ms": 500.0}])
    slow, *tied = up("fat"), up(seq=3), down(seq=1), up(seq=2)
    for message in (slow, *tied):
        relay.receive(message, 1.0)
    assert relay.next_wake_s == 1 + DELAY_S
    assert relay.wake(1.25) == delivered(*tied)
    assert relay.next_wake_s == 1.5
    assert relay.receive(up(sent_s=1.5), 1.5) == delivered(slow)


@pytest.mark.parametrize("message", [up("sa"), down("sa")], ids=["up", "down"])
def test_the_vehicle_that_carries_the_coordinator_needs_no_radio(relay_with, log, message):
    relay = relay_with(loss=1.0, outages=[{}])
    assert relay.receive(message, 1.0) == delivered(message)
    assert log.carried[0].deliveries == [(0.0, None)]


def test_a_lost_message_is_logged_and_recorded_but_never_delivered(relay_with, log):
    relay = relay_with(loss=1.0)
    assert relay.receive(down(), 1.5) == relay.wake(9.0) == []
    assert log.lines == [
        {"time_s": 1.5, "event": "dropped", "step": 7}
        | {"source": COORDINATOR, "target": "pat", "cause": "loss"}
    ]
    assert log.carried[0].deliveries == [(0.0, "loss")]
    assert log.bad_frames == 0


@pytest.mark.parametrize(
    ("direction", "lost", "kept"), [("up", up(), down()), ("down", down(), up())]
)
def test_an_outage_hits_its_own_vehicle_and_direction(relay_with, log, direction, lost, kept):
    relay = relay_with(outages=[{"vehicle": "pat", "direction": direction}])
    for message in (lost, kept, up("fat"), down("fat")):
        relay.receive(message, 1.0)
    assert relay.wake(9.0) == delivered(kept, up("fat"), down("fat"))
    assert log.carried[0].deliveries == [(0.0, "outage")]


def test_an_outage_is_judged_by_when_a_message_was_sent(relay_with, log):
    relay = relay_with(outages=[{"from_s": 1.0, "to_s": 2.0}])
    assert relay.receive(before := up(sent_s=0.5), 1.5) == delivered(before)
    assert relay.receive(up(sent_s=1.5), 2.5) == []
    assert causes(log) == ["outage"]


def test_an_outage_that_waits_for_a_phase_counts_from_when_the_phase_began(relay_with, log):
    relay = relay_with(outages=[{"after": "changing", "after_vehicle": "sa", "to_s": 1.0}])
    news = letter("world", "netsim", PhaseBegan("sa", Phase.CHANGING, 4.0))
    assert relay.receive(news, 4.5) == log.carried == []
    assert log.lines == [{"time_s": 4.5, "event": "phase", "vehicle": "sa", "phase": "changing"}]
    passed = [bool(relay.receive(up(sent_s=at_s), 9.0)) for at_s in (3.75, 4.25, 5.25)]
    assert passed == [True, False, True]


def test_a_duplicate_arrives_twice_and_is_recorded_once(relay_with, log):
    relay = relay_with(duplicate=1.0)
    relay.receive(up(), 1.0)
    assert relay.wake(1 + DELAY_S) == delivered(up(), up())
    assert [record.deliveries for record in log.carried] == [[(DELAY_S, None)] * 2]


def test_a_message_that_is_sent_again_is_carried_again(relay_with, log):
    relay = relay_with()
    relay.receive(up(), 1.0)
    relay.receive(up(), 1.0)
    assert relay.wake(9.0) == delivered(up(), up())
    assert len(log.carried) == 2


def test_a_full_relay_drops_new_messages_until_it_has_room(relay_with, log, monkeypatch):
    monkeypatch.setattr(relay_module, "MAX_HELD", 2)
    relay = relay_with()
    for seq in range(3):
        relay.receive(up(seq=seq), 1.0)
    assert log.carried[2].deliveries == [(0.0, "overflow")]
    assert relay.receive(up("sa"), 1.0) == delivered(up("sa"))
    assert relay.wake(2.0) == delivered(up(seq=0), up(seq=1))
    assert relay.receive(up(seq=3), 2.0) == delivered(up(seq=3))
    assert causes(log) == ["overflow"]


def test_a_rate_limit_charges_the_whole_frame_and_a_duplicate_waits_too(relay_with, log):
    size_bytes = len(encode(up()))
    relay = relay_with(rate_kbps=8.0, queue_bytes=2.5 * size_bytes, duplicate=1.0)
    for _ in range(3):
        relay.receive(up(), 1.0)
    first, second, third = (record.deliveries for record in log.carried)
    assert first == [(pytest.approx(DELAY_S + size_bytes / 1000), None)] * 2
    assert second == [(pytest.approx(DELAY_S + 2 * size_bytes / 1000), None)] * 2
    assert third == [(0.0, "queue")]


def test_the_trace_of_the_set_up_is_played(relay_with, log):
    keys = {"trace": "log", "trace_start_s": 0.0, "latency_ms": 0.0}
    trace = parse_trace("t_s,rtt_ms\n0,500\n1,lost\n2,20\n", "log", Network(**keys))
    relay = relay_with(msgspec.to_builtins(trace), **keys)
    for at_s in (0.5, 1.5):
        relay.receive(up(sent_s=at_s), at_s)
    assert [record.deliveries for record in log.carried] == [[(0.25, None)], [(0.0, "trace")]]


def test_the_seed_of_the_set_up_decides_what_is_lost(relay_with):
    def arrivals(seed):
        relay = relay_with(seed=seed, loss=0.5)
        return [bool(relay.receive(up(), 2.0)) for _ in range(40)]

    assert arrivals(1) == arrivals(1) != arrivals(2)


def test_an_override_keeps_the_keys_that_it_does_not_set(relay_with, log):
    relay_with(links=[{"vehicle": "pat", "duplicate": 1.0}]).receive(up(), 1.0)
    assert log.carried[0].deliveries == [(DELAY_S, None)] * 2


def test_a_message_meets_the_profile_before_the_scenarios_own_keys(relay_with, log):
    relay = relay_with(profile="3gpp-platooning", burst_share=1.0)
    for _ in range(500):
        relay.receive(up(), 1.0)
    assert causes(log).count("loss") == pytest.approx(50, abs=20)
    assert causes(log).count("loss") + causes(log).count("burst") == 500


@pytest.mark.parametrize("message", [up(), down()], ids=["up", "down"])
def test_a_sealed_frame_is_carried_like_one_that_was_read(relay_with, log, message):
    relay, sealed = relay_with(), decode(encode(message), reader=NETSIM)
    assert not hasattr(sealed.body, "path_m")
    assert relay.receive(sealed, 1.0) == []
    [(target, carried)] = relay.wake(1.0 + DELAY_S)
    assert [Outgoing(target, decode(encode(carried)))] == delivered(message)
    assert log.bad_frames == 0

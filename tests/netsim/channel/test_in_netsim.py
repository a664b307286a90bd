"""netsim's state machine with a shared channel, talked to directly."""

from random import Random

import pytest

from colane.netsim.relay import Relay
from colane.processes import COORDINATOR, EVERYONE, WORLD
from colane.wire.messages.direct import Positions, Turn
from colane.wire.messages.radio import Packet
from colane.wire.messages.setup import NetsimSetup, Place
from colane.wire.runtime.machine import Log
from colane.world.recording.message_log import MessageLog
from tests.netsim.test_relay import PATH, letter

NAMES = ("a", "b", "c")
PLACES = {name: Place(20.0 * index, 20.0 * index, 0.0) for index, name in enumerate(NAMES)}
ALONE = {"background": {"vehicles_per_km": 0.0}}
each_radio = pytest.mark.parametrize("radio", ["802.11p", "nr-v2x"])


class Bench:
    def __init__(self, seed=0, carrier=None, **network):
        reach_m = None if carrier else 5000.0
        setup = NetsimSetup(network, None, seed, carrier, NAMES, NAMES, reach_m, PLACES)
        self.log, self.released, self._seq = Log(), {}, 0
        self.relay = Relay(setup, self.log)

    def send(self, source, sent_s, body=PATH, target=EVERYONE, late_s=0.0):
        self.run_until(sent_s + late_s)
        self._seq += 1
        envelope = letter(source, target, body, sent_s, self._seq)
        self._note(self.relay.receive(envelope, sent_s + late_s), sent_s + late_s)

    def run_until(self, end_s):
        while (wake_s := self.relay.next_wake_s) is not None and wake_s <= end_s:
            self._note(self.relay.wake(wake_s), wake_s)

    def _note(self, out, now_s):
        self.released |= {(each.message.seq, each.target): now_s for each in out}

    @property
    def decided(self):
        self.run_until(5.0)
        return sorted((c for c in self.log.carried if not c.waiting), key=lambda c: c.seq)

    @property
    def causes(self):
        return [[cause for _, cause in carried.deliveries] for carried in self.decided]


class ErraticBench(Bench):
    """Woken at random: too soon, too late, or not at all."""

    random = Random(0)

    def run_until(self, end_s):
        if end_s > 1.0 or self.random.random() < 0.5:
            self.relay.wake(end_s - self.random.uniform(0.0, 0.0003))


def busy_second(bench):
    for number in range(300):
        bench.send(NAMES[number % 3], sending_time_s(number + 1))
    return bench


def sending_time_s(seq):
    return (seq - 1) // 3 * 0.01 + (seq - 1) % 3 * 0.0004


@each_radio
def test_each_copy_is_released_at_its_planned_time_and_never_before_its_frame_ends(radio):
    bench = busy_second(Bench(radio=radio))
    planned_s = {}
    for carried in bench.decided:
        sent_s = sending_time_s(carried.seq)
        for name, (delay_s, cause) in zip(carried.receivers, carried.deliveries, strict=True):
            if cause is None:
                planned_s[carried.seq, name] = sent_s + delay_s
                [frame] = carried.aired
                assert frame.start_s >= sent_s
                assert sent_s + delay_s == pytest.approx(frame.start_s + frame.airtime_s)
    assert len(planned_s) > 150
    assert bench.released == pytest.approx(planned_s, abs=1e-12)


@each_radio
def test_fates_follow_from_the_seed_and_not_from_when_netsim_is_woken(radio):
    punctual = busy_second(Bench(radio=radio)).decided
    assert busy_second(ErraticBench(radio=radio)).decided == punctual
    assert busy_second(Bench(seed=1, radio=radio)).decided != punctual


def test_time_that_the_host_lost_is_not_charged_to_the_channel():
    bench = Bench(radio="802.11p", **ALONE)
    bench.send("a", 1.0, late_s=0.02)
    assert 0 < bench.decided[0].deliveries[0][0] < 0.002
    assert min(bench.released.values()) > 1.02


@each_radio
def test_the_links_faults_come_on_top(radio):
    plain = Bench(radio=radio, **ALONE)
    faulty = Bench(radio=radio, latency_ms=50.0, duplicate=1.0, outages=[{"vehicle": "c"}], **ALONE)
    for bench in (plain, faulty):
        bench.send("a", 1.0)
    delay_s = pytest.approx(plain.decided[0].deliveries[0][0] + 0.05)
    assert faulty.decided[0].deliveries == [(delay_s, None), (delay_s, None), (0.0, "outage")]


@pytest.mark.parametrize(
    ("network", "cause"),
    [
        ({"radio": "802.11p", **ALONE}, "too weak"),
        ({"radio": "802.11p", "range_m": 50.0, **ALONE}, "out of range"),
        ({"range_m": 50.0}, "out of range"),
    ],
)
def test_only_the_world_says_where_a_vehicle_is(network, cause):
    bench, gone = Bench(**network), Positions({"c": Place(2000.0, 2000.0, 0.0)})
    bench.send("c", 0.5, gone)
    bench.send("a", 1.0)
    bench.send(WORLD, 1.5, gone)
    bench.send("a", 2.0)
    assert bench.causes == [[None, None], [None, cause]]


def test_the_carrier_reaches_its_coordinator_on_board_and_others_reach_it_at_the_carrier():
    bench = Bench(carrier="c", radio="802.11p", range_m=30.0, **ALONE)
    for second, name in enumerate(NAMES):
        bench.send(name, second, target=COORDINATOR)
    assert bench.causes == [["out of range"], [None], [None]]
    assert [len(carried.aired) for carried in bench.decided] == [1, 1, 0]
    assert bench.released[3, COORDINATOR] == 2.0


def test_a_steps_packets_all_pass_the_gate_unless_a_later_steps_replace_them():
    bench = Bench(radio="802.11p", congestion_control="reactive", **ALONE)
    for step, sent_s in ((0, 0.0), (0, 0.0), (5, 0.5), (5, 0.5), (6, 0.55)):
        bench.send("a", sent_s, Packet(step, 0, b""), "b")
    assert bench.causes == [[None], [None], [None], ["replaced"], [None]]


def test_a_message_whose_fate_comes_after_it_was_given_up_is_recorded_once():
    bench, records = Bench(radio="802.11p", **ALONE), MessageLog()
    bench.send("a", 1.0)
    records.note_carried(bench.log.carried[0])
    assert records.settled(5.0) == []
    assert [row.cause for row in records.settled(20.0)] == ["process down"] * 2
    records.note_turns("b", [Turn(21.0, "a", 1, 0.0, 0.0, [])], True)
    records.note_carried(bench.decided[0])
    assert records.settled(22.0, gone=set()) == [] and records.sent == 2


@pytest.mark.parametrize(("table", "gate_s"), [(None, 0.1), ("A.2", 0.05)])
def test_the_scenario_chooses_the_reactive_table(table, gate_s):
    bench = Bench(radio="802.11p", congestion_control="reactive", reactive_table=table, **ALONE)
    for _ in range(2):
        bench.send("a", 0.0, Packet(0, 0, b""), "b")
    first, second = (carried.aired[0].start_s for carried in bench.decided)
    assert second - first == pytest.approx(gate_s, abs=1e-4)

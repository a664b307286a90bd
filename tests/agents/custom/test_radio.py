"""Controllers' own messages cross netsim like any other."""

import numpy as np
import pytest

import colane
from colane import Drive
from tests.scenes import car, scene


class Beacon:
    """Each step to everybody; it logs what it hears, and how late."""

    def __init__(self, car):
        self.car = car

    def step(self, now):
        self.car.send({"s_m": np.float64(now.state.s_m), "raw": b"\0"})
        return Drive(self.car.random.uniform(-1, 1))

    def receive(self, message):
        assert message.content["raw"] == b"\0"
        self.car.log(f"{message.source} {(message.time_s - message.sent_s) * 1000:.0f}")


def beacons(**network):
    cars = [car(name, 0, -50.0 * place) for place, name in enumerate("abc")]
    return scene(*cars, duration_s=1.0, control={"controller": Beacon}, network=network)


def heard(run, name):
    return [line["text"] for line in run.log(name) if line["event"] == "note"]


def test_a_message_takes_one_hop_and_is_recorded(simulate):
    run = simulate(beacons(latency_ms=30.0, links=[{"vehicle": "c", "latency_ms": 60.0}]))
    assert set(heard(run, "a")) == {"b 30", "c 60"} and set(heard(run, "c")) == {"a 60", "b 60"}
    assert run.figures["messages"]["sent"] == len(run.messages) == 10 * 3 * 2
    assert set(run.messages.kind) == {"packet"} and set(run.messages.fate) == {"delivered"}


@pytest.mark.parametrize(
    ("direction", "lost"), [("up", {"ab", "ac"}), ("down", {"ba", "ca"})], ids=["up", "down"]
)
def test_an_outage_cuts_what_a_vehicle_sends_or_hears(simulate, direction, lost):
    run = simulate(beacons(outages=[{"vehicle": "a", "direction": direction, "from_s": 0.0}]))
    dropped = run.messages[run.messages.fate == "dropped"]
    assert set(np.char.add(dropped.source, dropped.target)) == lost and len(dropped) == 20


def test_a_broadcast_takes_the_senders_transmitter_once(simulate):
    first, second = simulate(beacons(latency_ms=0.0, rate_kbps=100.0)).messages[:2]
    assert (first.source, first.seq) == (
        second.source,
        second.seq,
    ) and first.target != second.target
    assert first.planned_ms == second.planned_ms == pytest.approx(8 * first.bytes / 100)


def test_a_lossy_random_run_repeats_and_replays(simulate, tmp_path):
    lossy = beacons(loss=0.3, jitter_ms=20.0, duplicate=0.2)
    run, again = simulate(lossy), simulate(lossy)
    replayed = colane.replay(run, out=tmp_path, report=False)
    assert 5 < run.figures["messages"]["dropped"] < 35
    assert heard(run, "a") == heard(again, "a") == heard(replayed, "a")
    assert replayed.summary["replay"]["deviation_m"] == 0

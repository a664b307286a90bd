"""Controllers' own messages cross netsim like any other."""

import re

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


class Forwards:
    def __init__(self, car):
        self.inner = Beacon(car)

    def step(self, now):
        return self.inner.step(now)

    def __getattr__(self, name):
        return getattr(self.inner, name)


class Binds:
    step = Forwards.step

    def __init__(self, car):
        self.inner = Beacon(car)
        self.receive = self.inner.receive


@pytest.mark.parametrize("wrapper", [Forwards, Binds])
def test_a_receive_that_is_delegated_or_set_on_the_instance_is_called(simulate, wrapper):
    assert len(heard(simulate(beacons(), {"control.controller": wrapper}), "a")) == 20


class Status:
    """A beacon in every step, and in every ninth a notice too."""

    def __init__(self, car, size=300, talks=True, notice=""):
        self.car, self.size, self.talks, self.notice, self.count = car, size, talks, notice, 0

    def step(self, now):
        self.count += 1
        if self.talks:
            self.car.send(bytes(self.size))
        if self.notice and self.count % 9 == 0:
            self.car.send("notice", kind=None if self.notice == "plain" else self.notice)
        return Drive(0.0)

    def receive(self, message):
        if message.content == "notice":
            self.car.log(message.kind)


def on_a_quiet_channel(places_m, duration_s, **network):
    cars = [car(f"v{n}", 0, s_m, 20.0) for n, s_m in enumerate(places_m)]
    network = {"radio": "802.11p", "background": {"vehicles_per_km": 0}} | network
    return scene(
        *cars, duration_s=duration_s, format=2, control={"controller": Status}, network=network
    )


def delivered(run, target=None):
    rows = run.messages if target is None else run.messages[run.messages.target == target]
    return (rows.fate == "delivered").mean()


def test_beacons_take_turns_on_a_shared_channel(simulate):
    twelve = on_a_quiet_channel(range(0, 144, 12), 1.5)
    assert delivered(simulate(twelve)) > 0.99
    assert delivered(simulate(twelve, {"control.turn_ms": 0.0})) < 0.8


def test_a_notice_of_a_kind_of_its_own_is_not_replaced_by_the_next_beacon(simulate):
    two = on_a_quiet_channel((0, 40), 3.0, congestion_control="reactive")
    plain, apart = (
        heard(simulate(two, {"vehicles.v0.parameters.notice": kind}), "v1")
        for kind in ("plain", "hazard")
    )
    assert (plain, apart) == ([], ["hazard"] * 3)


def test_senders_that_cannot_hear_each_other_collide_between_them(simulate):
    changes = {"control.parameters.size": 1000, "vehicles.v1.parameters.talks": False}
    hidden = simulate(on_a_quiet_channel((0, 220, 440), 5.0), changes)
    alone = simulate(on_a_quiet_channel((0, 220), 5.0), changes)
    assert delivered(hidden, "v1") < 0.55 and delivered(alone, "v1") > 0.85
    assert {"collision", "receiver busy"} <= set(hidden.messages.cause)
    assert "half duplex" not in hidden.messages.cause


@pytest.mark.parametrize("bit_rate_mbps", [6.0, 27.0])
def test_at_the_stated_reach_half_of_all_frames_arrive(simulate, bit_rate_mbps):
    two = on_a_quiet_channel((0, 50), 0.1, bit_rate_mbps=bit_rate_mbps)
    apart_m = int(re.search(r"about (\d+) m", simulate(two).summary["network"][0])[1])
    assert apart_m == {6.0: 282, 27.0: 232}[bit_rate_mbps]
    run = simulate(two, {"vehicles.v1.s_m": apart_m, "duration_s": 20.0})
    assert delivered(run) == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize("radio", ["802.11p", "nr-v2x"])
def test_the_figures_give_the_busy_ratio_and_delivery_against_distance(simulate, radio):
    four = on_a_quiet_channel((0, 30, 60, 2000), 3.0, radio=radio)
    run = simulate(four)
    figures, rows, frames = run.figures["radio"], run.messages, run.frames
    assert figures == simulate(four, {"record": "brief"}).figures["radio"]
    near, further, *far = figures["by_distance"]
    assert [(each["from_m"], each["sent"]) for each in (near, further)] == [(25, 120), (50, 60)]
    arrived = rows[(rows.distance_m == 30) & (rows.fate == "delivered")]
    assert near["delivery"] == pytest.approx(len(arrived) / 120, abs=1e-4)
    assert near["delay_ms"] == pytest.approx(arrived.planned_ms.mean(), abs=1e-3)
    assert {(each["delivery"], each["delay_ms"]) for each in far} == {(0.0, None)}
    # Three stations hear three senders, and the fourth only itself.
    one = frames.airtime_ms[frames.station == "v0"].sum() / 3000
    assert figures["busy_ratio"] == pytest.approx(2.5 * one, rel=0.12)


def test_the_limit_of_3_percent_is_of_each_second_and_not_of_the_run(simulate):
    class Bursts(Status):
        def step(self, now):
            for _ in range(20 * (now.time_s == 1.0)):
                self.car.send(bytes(1200))
            return Drive(0.0)

    two = on_a_quiet_channel((0, 40), 3.0)
    free, gated = (
        simulate(two, {"control.controller": Bursts, "network.congestion_control": control})
        for control in ("off", "adaptive")
    )
    assert (
        free.figures["radio"]["duty_cycle"] < 0.02 and not gated.figures["radio"]["beyond_limits"]
    )
    assert free.figures["radio"]["beyond_limits"] == ["3% of the time on the air"]

"""A user's own distributed algorithm: its commands, its timers, and the reasons for its misses."""

import numpy as np
import pytest

import colane
from benchmarks.exchanges import THREE_CARS, Averaging, averaging
from colane import Drive
from colane.agents.agent import Agent
from colane.agents.custom.agent import UsersPolicy
from colane.agents.custom.content import packed
from colane.runners.setups import process_setups
from colane.scenarios.maps.road_table import build_road
from colane.wire.messages.codec import Envelope
from colane.wire.messages.direct import Outcome
from colane.wire.messages.radio import Packet
from colane.wire.runtime.clocks import VirtualClock
from colane.wire.runtime.machine import Log
from colane.world.world import World
from tests.scenes import car, flow, flowing, open_gap, scene

SHORT = {"duration_s": 0.5}
ALONE = scene(car("me", 0, 0.0), duration_s=0.5, format=2)


def notes(run, name):
    return [line["text"] for line in run.log(name) if line["event"] == "note"]


@pytest.mark.parametrize("rounds", [2, 5, 10])
def test_k_exchanges_fit_the_period_up_to_a_latency_of_about_95_ms_over_k(simulate, rounds):
    within, beyond = (
        simulate(
            THREE_CARS, averaging(rounds) | SHORT | {"network.latency_ms": share * 95 / rounds}
        )
        for share in (0.92, 1.0)
    )
    assert within.passed and set(within.steps.rounds) == {rounds}
    assert "agreed within" in within.summary["reasons"]["deadline"]
    assert within.steps.uplink_ms == pytest.approx(0.92 * 95) and not within.steps.stall_ms.any()
    assert within.trajectory("c").speed_mps[-1] > 18.4
    assert not beyond.steps.deadline_met.any() and set(beyond.steps.cause) == {"uplink"}
    assert f"'s packet {rounds} to " in beyond.steps.reason[0]
    assert "came too late" in beyond.steps.reason[0]
    assert beyond.trajectory("c").speed_mps[-1] == 18.0  # it drove its fallback


def test_a_miss_names_the_lost_packet_though_others_waited_for_what_was_never_sent(simulate):
    cut = {"vehicle": "b", "others": ["c"], "direction": "up", "from_s": 0.205, "to_s": 0.21}
    run = simulate(THREE_CARS, averaging(5) | SHORT | {"network.outages": [cut]})
    assert run.steps.deadline_met.tolist() == [True, True, False, True, True]
    assert run.steps.reason[2] == "b's packet 3 to c was lost (outage)"


def test_a_miss_names_one_slow_packet_and_not_the_one_that_it_made_late(simulate):
    slow = {"vehicle": "b", "direction": "up", "from_s": 0.2, "to_s": 0.202, "latency_ms": 85.0}
    run = simulate(THREE_CARS, averaging(5) | SHORT | {"network.links": [slow]})
    assert run.steps.reason[2].startswith("b's packet 1 to ") and " 85 ms" in run.steps.reason[2]


def test_slow_controllers_are_blamed_and_not_the_last_packet(simulate):
    changes = averaging(10) | SHORT | {"virtual.solve_ms": 9.0, "network.latency_ms": 1.0}
    run = simulate(THREE_CARS, changes)
    assert not run.steps.deadline_met.any() and set(run.steps.cause) == {"solve"}


def test_one_that_never_commands_misses_and_drives_its_fallback(simulate):
    class Silent:
        negotiates = True

        def __init__(self, car): ...

        def step(self, now):
            return Drive(-1.0)

    run = simulate(ALONE, {"control.controller": Silent})
    assert set(run.steps.reason) == {
        "me's controller gave no command, though no packet was late or lost"
    }
    assert run.trajectory("me").accel_mps2 == pytest.approx(-1.0)


class Returns(Averaging):
    def receive(self, message):
        return Drive(-1.0)


@pytest.mark.parametrize("negotiates", [True, False])
def test_a_drive_that_receive_returns_acts(simulate, negotiates):
    kind = type("Mine", (Returns,), {"negotiates": negotiates})
    run = simulate(THREE_CARS, SHORT | {"control.controller": kind})
    assert run.passed and run.trajectory("a").accel_mps2 == pytest.approx(-1.0)


class Revises:
    negotiates = True

    def __init__(self, car, after_s=0.04):
        self.car, self.after_s = car, after_s
        car.wake_at(0.397)

    def step(self, now):
        self.car.command(Drive(1.0), rounds=7)
        self.car.wake_at(now.time_s + self.after_s)
        return Drive(0.0)

    def wake(self, time_s):
        self.car.log(f"{time_s:.3f}")
        self.car.command(Drive(-2.0), rounds=9)


@pytest.mark.parametrize("clock", ["virtual", "measured"])
def test_a_timer_revises_a_command_that_everybody_had_agreed(tmp_path, clock):
    changes = {"vehicles.fat.controller": Revises, "control.period_s": 0.1}
    run = colane.run(
        open_gap(duration_s=0.5), changes, clock=clock, out=tmp_path / "a", report=False
    )
    again = colane.replay(run, out=tmp_path / "b", report=False)
    assert again.summary["replay"]["deviation_m"] == 0 and notes(again, "fat") == notes(run, "fat")
    assert "0.397" in notes(run, "fat")
    if clock == "virtual":
        assert notes(run, "fat") == ["0.040", "0.140", "0.240", "0.340", "0.397", "0.440"]
        assert run.steps.deadline_met.all() and run.steps.elapsed_ms == pytest.approx(40.5)
        assert run.trajectory("fat").accel_mps2 == pytest.approx(-2.0)
        assert not run.steps.stall_ms.round(6).any()


def test_a_command_after_the_cut_off_does_not_act(simulate):
    run = simulate(ALONE, {"control.controller": Revises, "control.parameters.after_s": 0.096})
    assert run.trajectory("me").accel_mps2 == pytest.approx(1.0) and len(notes(run, "me")) > 3


def test_a_packet_that_overtakes_its_tick_is_handed_over_after_it():
    scenario = colane.load_scenario(THREE_CARS, averaging(1))
    road, log, clock = build_road(scenario.road), Log(), VirtualClock(0.0)
    setup = process_setups(scenario, road)["a"]
    agent = Agent(setup, log, clock, UsersPolicy(setup, log, clock))
    for source in "bc":
        packet = Packet(0, 0, packed([0.0, 1, 20.0]))
        assert not agent.receive(Envelope("", source, "a", 1, 0.0, True, packet), 0.0)
    tick = next(out.message for out in World(scenario, road, Log()).wake(0.0) if out.target == "a")
    command = agent.receive(Envelope("", "world", "a", 1, 0.0, True, tick), 0.0)[0].message
    assert command.outcome is Outcome.CONVERGED and command.inputs.accel_mps2 == -1.0


class Greets:
    """Tells whomever it sees ahead its name, and is answered."""

    def __init__(self, car):
        self.car = car

    def step(self, now):
        if leader := now.leader(now.lane):
            self.car.send("hello", to=leader.id)
        return Drive(0.0)

    def receive(self, message):
        if message.content == "hello":
            self.car.send(self.car.vehicle.id, to=message.source)
        else:
            assert message.content == message.source and self.car.peers == ()


def test_in_a_flow_a_vehicle_can_address_those_that_it_has_seen_or_heard(simulate):
    traffic = flowing(flow(connected_share=0.7), duration_s=14.0, control={"controller": Greets})
    run = simulate(traffic, {"network.radio": "802.11p", "record": "full"})
    counts = run.figures["messages"]
    assert run.verdicts["deadline"] and counts["delivered"] > 100 and not counts["bad_frames"]
    assert len(np.unique(run.messages.source)) > 2

"""Whole runs on a shared channel, and what every run says of its radio load."""

import numpy as np
import pytest

import colane
from colane.api import load_checked
from colane.runs.summary_text import plain_summary
from colane.studies.budget.parameter import find_parameter
from tests.scenes import car, scene

SHORT = {"duration_s": 2.0}
ROADSIDE = {"control.coordinator": "roadside"}


class Chatterbox:
    def __init__(self, car):
        self.car = car

    def step(self, now):
        for _ in range(5):
            self.car.send(bytes(1500))
        return colane.Drive(0.0)


def chatter(**network):
    cars = car("a", 0, 50.0), car("b", 0, 0.0)
    return scene(*cars, duration_s=2.0, control={"controller": Chatterbox}, network=network)


@pytest.mark.parametrize("name", ["its-g5", "sidelink"])
def test_peers_merge_on_each_radio_within_the_limits(simulate, name):
    run = simulate(name, {"control.topology": "peers"})
    assert run.lane_changes and run.verdicts["safety"] and run.verdicts["manoeuvre"]
    assert run.figures["radio"]["beyond_limits"] == []
    assert ("approximate" in plain_summary(run)) == (name == "sidelink")


def test_without_a_radio_model_the_load_is_counted_and_an_unlawful_one_is_noted(simulate):
    run = simulate(chatter())
    load = run.figures["radio"]
    assert load["frames_per_s"] == 50 and load["largest_frame_bytes"] > 1500
    assert load["duty_cycle"] == pytest.approx(50 * 0.0024, rel=0.05)
    assert "beyond ETSI's limits" in plain_summary(run) and len(load["beyond_limits"]) == 3


def test_802_11p_holds_the_same_sender_to_the_limits_and_accounts_for_what_still_waits(simulate):
    run = simulate(chatter(radio="802.11p"))
    load, counts = run.figures["radio"], run.figures["messages"]
    assert load["largest_frame_bytes"] == 1398 and load["beyond_limits"] == []
    assert 0.025 < load["duty_cycle"] < 0.03
    assert counts["sent"] == len(run.messages) == 2 * 5 * 20
    assert counts["dropped_by_cause"]["replaced"] > 100 and counts["in_flight"] >= 6
    assert np.isfinite(run.messages["bytes"]).all()


def test_a_broadcast_is_one_frame_however_many_hear_it(simulate):
    def run_with(apart_m):
        cars = [car(name, 0, apart_m * place) for place, name in enumerate("abc")]
        return simulate(scene(*cars, duration_s=1.0, control={"topology": "peers"}))

    near, apart = run_with(30.0), run_with(1000.0)
    assert near.figures["radio"]["frames_per_s"] == apart.figures["radio"]["frames_per_s"] == 10
    assert (len(near.messages), len(apart.messages)) == (2 * len(near.frames), 0)
    assert near.figures["messages"]["bytes"] == near.frames["bytes"].sum()


def test_a_coordinator_sends_from_its_carriers_station(built_in):
    frames = built_in("its-g5").frames
    assert set(frames.source[frames.station == "sa"]) == {"coordinator"}


@pytest.mark.parametrize("topology", ["coordinator", "peers"])
def test_a_miss_that_the_gate_caused_says_so(simulate, topology):
    crowded = {"network.background.vehicles_per_km": 300.0, "control.topology": topology}
    run = simulate("its-g5", SHORT | crowded)
    reasons = run.steps.reason[~run.steps.deadline_met]
    assert len(reasons) > 10 and np.mean(["the channel" in reason for reason in reasons]) > 0.8
    assert np.nanmax(run.messages.waited_ms) > 90


def test_a_roadside_coordinator_stands_halfway_and_says_when_it_is_out_of_reach(simulate):
    assert load_checked("its-g5", ROADSIDE).warnings == []
    short_range = ROADSIDE | SHORT | {"network.range_m": 40.0}
    [warning] = load_checked("its-g5", short_range).warnings
    assert "up to 47 m from the coordinator at s = 47 m, which reaches about 40 m" in warning
    run = simulate("its-g5", short_range)
    assert "drove out of its reach of 40 m" in plain_summary(run)
    beyond = run.messages[run.messages.cause == "out of range"]
    assert "fa" in beyond.source[beyond.step == 0] and "fa" not in beyond.source[beyond.step == 10]


@pytest.mark.parametrize(
    ("name", "overrides", "latency_ms"),
    [
        ("blackout", {"network.radio": "802.11p"}, 0.0),
        ("urban-5g", {"network.radio": "nr-v2x"}, 0.0),
        ("blackout", {"network.radio": "802.11p", "network.latency_ms": 20.0}, 20.0),
        ("its-g5", {"network.radio": "none"}, 3.0),
    ],
)
def test_a_radio_takes_the_place_of_the_files_delay(name, overrides, latency_ms):
    network = colane.load_scenario(name, overrides).network
    assert (network.latency_ms, network.profile) == (latency_ms, None)


def test_a_delay_on_top_of_one_radio_stays_on_top_of_another():
    slow = colane.load_scenario("its-g5", {"network.latency_ms": 20.0})
    assert colane.load_scenario(slow, {"network.radio": "nr-v2x"}).network.latency_ms == 20.0


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("paper", "network.tx_power_dbm", 10.0),
        ("paper", "network.roadside_s_m", 10.0),
        ("its-g5", "network.roadside_s_m", 10.0),
        ("its-g5", "network.selection_window_ms", 5.0),
        ("sidelink", "network.congestion_control", "adaptive"),
    ],
)
def test_a_key_without_effect_gets_a_warning(name, key, value):
    [warning] = load_checked(name, {key: value}).warnings
    assert key in warning and "has no effect without" in warning


@pytest.mark.parametrize(
    ("key", "worse"), [("background.vehicles_per_km", 1), ("tx_power_dbm", -1), ("range_m", -1)]
)
def test_a_budgets_usual_range_runs_from_a_good_channel_to_a_useless_one(simulate, key, worse):
    parameter = find_parameter("its-g5", {}, f"network.{key}", None, None)
    assert parameter.sign == worse
    mild, harsh = (
        simulate("its-g5", SHORT | {parameter.key: value}).steps.deadline_met.mean()
        for value in (parameter.mild, parameter.harsh)
    )
    assert mild > 0.7 and harsh < 0.2

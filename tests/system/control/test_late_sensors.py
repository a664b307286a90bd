"""Following and changing lanes where sensors are late, in whole runs."""

import numpy as np
import pytest

import colane
from benchmarks.late_sensors import late_sensors
from benchmarks.news import gaps_m, platoon
from colane.api import load_checked
from tests.scenes import car, scene

PEERS, ROADSIDE = {"topology": "peers"}, {"coordinator": "roadside"}
STOP = {"speed_mps": 0.0, "accel_mps2": 4.0}


@pytest.mark.parametrize(
    ("control", "network", "age_ms"),
    [
        (ROADSIDE, {"latency_ms": 3}, 0),
        (ROADSIDE, {"latency_ms": 120}, 300),
        (PEERS, {"latency_ms": 120}, 200),
        (PEERS, {"loss": 1.0}, 500),
    ],
)
def test_the_gap_grows_by_the_way_that_is_driven_in_the_age_of_the_news(
    simulate, control, network, age_ms
):
    run = simulate(platoon(2, 0.5, 18.0, network, control), {"measure.from_s": 16.0})
    following = run.figures["following"]
    assert following["news_age_ms"] == {"median": age_ms, "p99": age_ms}
    assert following["median_gap_m"] == pytest.approx(16.1 + 0.025 * age_ms, abs=0.3)
    assert following["median_time_gap_s"] == pytest.approx(following["median_gap_m"] / 25, 0.01)
    assert run.verdicts["privacy"]


def test_followers_brake_with_their_leaders_plan_and_less_than_it(simulate):
    tables = platoon(4, 0.3, 22.0, {"latency_ms": 3, "loss": 0.1}, ROADSIDE)
    tables["vehicles"][0]["speed_changes"] = [{"at_s": 14.0, "speed_mps": 20.0, "accel_mps2": 2.0}]
    run = simulate(tables)
    braking_mps2 = [run.trajectory(f"v{k}").peak_braking_mps2.max() for k in (1, 2, 3)]
    assert gaps_m(run)[:, 140].max() < 20
    assert braking_mps2 == sorted(braking_mps2, reverse=True) and braking_mps2[0] < 2


def test_loss_on_a_slow_link_costs_distance_and_not_jolts(simulate):
    run = simulate(platoon(3, 0.5, 25.0, {"latency_ms": 25, "loss": 0.1}, ROADSIDE))
    assert run.trajectories.peak_braking_mps2.max() < 1.5
    assert gaps_m(run)[:, -1].min() > 20


@pytest.mark.parametrize(
    "fault",
    [
        {"network.outages": [{"from_s": 10.0}]},
        {"virtual.deaths": [{"process": "v1", "at_s": 10.0}]},
        {"vehicles.v1.controller": "benchmarks.reckless:Greedy"},
        {"vehicles.v1.cooperative": False, "vehicles.v1.idm.time_gap_s": 0.1},
    ],
    ids=["outage", "watchdog", "user's controller", "no radio"],
)
def test_whoever_drives_stops_behind_a_leader_that_brakes_its_hardest(simulate, fault):
    tables = platoon(2, 0.8, 19.0, {"latency_ms": 3}, ROADSIDE | {"coupling": "paper"})
    tables["vehicles"][0]["speed_changes"] = [{"at_s": 10.0} | STOP]
    run = simulate(tables, fault)
    assert run.verdicts["safety"] and 0.99 < gaps_m(run).min() < 12


def test_a_driver_who_takes_the_pedals_keeps_the_gap_that_the_radio_allows(simulate):
    tables = platoon(2, 0.5, 14.0, {"latency_ms": 3}, ROADSIDE)
    tables["vehicles"][1]["speed_changes"] = [{"at_s": 12.0, "speed_mps": 20.0, "accel_mps2": 0.5}]
    assert simulate(tables).trajectory("v1").accel_mps2[120:].min() == pytest.approx(-0.5)


@pytest.mark.parametrize("topology", ["coordinator", "peers"])
def test_a_follower_that_vouches_lets_a_change_begin_nearer_than_a_stranger(simulate, topology):
    run = simulate("highway", {"sensors.delay_s": 0.5, "control.topology": topology})
    step = round(run.lane_changes[0].started_s * 10)
    assert run.passed and run.trajectory("sa").s_m[step] - run.trajectory("fat").s_m[step] < 35


@pytest.mark.parametrize("delay_s", [0.2, 0.25])
def test_sensors_show_others_as_they_were(simulate, delay_s):
    ahead = car("it", 0, 60.0, cooperative=False, speed_changes=[{"at_s": 0.0} | STOP])
    run = simulate(scene(car("me", 0, 0.0), ahead, duration_s=2.0, sensors={"delay_s": delay_s}))
    lines = [line for line in run.log("me") if line["event"] == "step"]
    then_s = np.arange(len(lines)) / 10 - delay_s
    expected_m = 60 + 14 * then_s - 2 * np.maximum(then_s, 0) ** 2
    assert [line["seen"][0]["s_m"] for line in lines] == pytest.approx(expected_m, abs=0.006)


def test_check_allows_for_the_delay_at_the_start_and_in_the_sensors_range():
    def warnings(delay_s):
        sensors = {"delay_s": delay_s, "range_m": 90.0}
        cars = car("a", 0, 15.0, 25.0, speed_max_mps=25.0), car("b", 0, 0.0, 25.0, speed_max_mps=25)
        return " ".join(load_checked(scene(*cars, format=2, sensors=sensors)).warnings)

    assert not warnings(0.0)
    assert "sensors are 0.5 s late" in warnings(0.5) and "sensors.range_m" in warnings(0.5)


def test_the_end_of_a_flows_road_does_not_cut_the_news_off(simulate):
    tables = platoon(3, 0.3, 20.0, {"latency_ms": 3}, ROADSIDE)
    tables["road"] |= {"start_m": -200.0, "end_m": 380.0}
    tables["flows"] = [{"id": "f", "lanes": [0], "per_hour": 1, "speed_mps": 25.0, "from_s": 19.0}]
    run = simulate(tables)
    assert gaps_m(run, steps=140)[:, -1].max() < 17
    assert run.trajectory("v2").accel_mps2[140:].min() > -0.5


def test_a_run_with_late_sensors_replays(simulate, tmp_path):
    run = simulate("highway", {"sensors.delay_s": 0.3, "network.loss": 0.2, "duration_s": 8.0})
    again = colane.replay(run.folder, out=tmp_path)
    assert np.array_equal(again.trajectories.s_m, run.trajectories.s_m)


@pytest.mark.parametrize("seed", range(2))
def test_a_slice_of_the_campaign_is_safe(simulate, seed):
    assert simulate(late_sensors(seed)).verdicts["safety"]

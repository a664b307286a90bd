"""Vehicles that arrive, wait, enter and leave."""

from collections import Counter

import numpy as np
import pytest

import colane
from tests.scenes import LORRY, car, flow, flowing


def events(run, event):
    return {line["vehicle"]: line["time_s"] for line in run.log("world") if line["event"] == event}


def arrivals(*flows, **tables):
    return colane.load_scenario(flowing(*flows, **tables)).newcomers


def test_random_arrivals_keep_their_least_headway_and_their_rate():
    drawn = arrivals(flow(lanes=[0, 1], per_hour=3000), duration_s=3600.0).values()
    for lane in (0, 1):
        headways_s = np.diff([each.arrives_s for each in drawn if each.vehicle.lane == lane])
        assert 0.9 <= headways_s.min() < 0.91
        assert headways_s.mean() == pytest.approx(2.4, rel=0.05)
    assert [each.vehicle.id for each in drawn] == [f"main-{n}" for n in range(len(drawn))]


def test_arrivals_depend_on_the_seed_and_the_flow_alone():
    def times(*others, **tables):
        drawn = arrivals(flow(speed_spread=0.1), *others, **tables)
        return [(e.arrives_s, e.vehicle.speed_mps) for e in drawn.values() if e.flow == "main"]

    plain = times()
    assert times(flow("more"), network={"loss": 0.2}, control={"algorithm": "none"}) == plain
    assert times(duration_s=200.0)[: len(plain)] == plain
    assert times(seed=1) != plain


def test_a_higher_share_connects_the_same_vehicles_and_more():
    def connected(share):
        drawn = arrivals(flow(connected_share=share), duration_s=1000.0)
        return {name for name, each in drawn.items() if each.vehicle.cooperative}

    few, many, everybody = connected(0.2), connected(0.6), connected(1.0)
    assert connected(0.0) == set() and few < many < everybody
    assert len(many) / len(everybody) == pytest.approx(0.6, abs=0.07)


def test_a_line_forms_at_a_full_entry_and_every_vehicle_is_accounted_for(simulate):
    lorries = flow("lorry", per_hour=600, speed_mps=20.0, connected_share=0.0, vehicle=LORRY)
    run = simulate(flowing(flow(per_hour=3500, connected_share=0.0), lorries, duration_s=60.0))
    arrived, entered, left = (events(run, name) for name in ("arrived", "entered", "left"))
    rows = run.trajectories
    last = set(rows.vehicle[rows.time_s == rows.time_s.max()])

    assert run.verdicts["safety"]
    assert list(arrived) == [n for n, e in run.scenario.newcomers.items() if e.arrives_s <= 59.9]
    assert list(entered) == list(arrived)[: len(entered)], "one line for both flows, in order"
    assert len(arrived) - len(entered) > 10
    assert set(entered) == set(rows.vehicle) == set(left) | last and not last & set(left)
    for name in left:
        own = run.trajectory(name)
        front_m = own.s_m + run.scenario.vehicle(name).length_m / 2
        assert (own.time_s[0], own.time_s[-1] + 0.1) == pytest.approx((entered[name], left[name]))
        assert 194 < front_m[-1] < 200


@pytest.mark.parametrize("share", [0.0, 1.0])
def test_a_vehicle_enters_at_the_speed_of_the_traffic_there(simulate, share):
    slow = car("slow", 0, 20.0, 8.0, cooperative=False)
    run = simulate(flowing(flow(arrivals="even", connected_share=share), vehicles=[slow]))
    first = run.trajectory("main-0")
    assert 8.0 <= first.speed_mps[0] < 13.0 and first.accel_mps2.min() > -2.01
    assert run.verdicts["safety"]


def test_nobody_enters_in_mid_road_just_ahead_of_a_vehicle_that_is_coming(simulate):
    coming = car("coming", 0, 60.0, 30.0, cooperative=False)
    side = flow(s_m=100.0, speed_mps=10.0, per_hour=100, arrivals="even", connected_share=0.0)
    run = simulate(flowing(side, vehicles=[coming], duration_s=4.0))
    assert 1.0 < events(run, "entered")["main-0"] < 3.0 and run.verdicts["safety"]
    assert run.trajectory("coming").accel_mps2.min() > -0.01


@pytest.mark.parametrize("topology", ["coordinator", "peers"])
@pytest.mark.parametrize("radio", ["none", "802.11p"])
def test_a_mixed_flow_agrees_and_replays(simulate, tmp_path, topology, radio):
    mixed = flowing(flow(lanes=[0, 1], connected_share=0.7), record="full", duration_s=14.0)
    run = simulate(mixed, {"control.topology": topology, "network.radio": radio})
    again = colane.replay(run, out=tmp_path / "again", report=False)

    assert run.verdicts["safety"] and run.verdicts["privacy"] and len(events(run, "left")) > 1
    assert run.steps.on_time.sum() > 0.9 * run.steps.vehicles.sum() > 0
    assert again.summary["replay"]["deviation_m"] == 0
    assert "process down" not in set(run.messages.cause)


def test_a_dead_vehicle_counts_against_the_deadline_for_itself_alone(simulate):
    deaths = {"deaths": [{"process": "main-1", "at_s": 0.0}]}
    even = flow(lanes=[0, 1], arrivals="even")
    run = simulate(flowing(even, virtual=deaths, control={"algorithm": "none"}, duration_s=10.0))
    missing = Counter((run.steps.vehicles - run.steps.on_time).tolist())
    assert missing == {0: 20, 1: 80} and "main-1 was not responding" in run.steps.reason[-1]


def test_the_keys_of_a_driver_and_of_one_vehicles_time_gap_set_its_distance(simulate):
    def gap_m(**keys):
        pair = car("lead", 0, 45.0, 10.0), car("back", 0, 5.0, 10.0, target_speed_mps=25.0, **keys)
        tables = flowing(vehicles=list(pair), duration_s=25.0, road={"end_m": 900.0})
        run = simulate(tables, {"format": 2, "control.algorithm": "none"})
        return run.trajectory("lead").s_m[-1] - run.trajectory("back").s_m[-1]

    by_idm = gap_m(cooperative=False, idm={"time_gap_s": 2.0}) - gap_m(cooperative=False)
    assert by_idm == pytest.approx(10.0, abs=1.0)
    assert gap_m(time_gap_s=1.6) - gap_m() == pytest.approx(10.0, abs=1.0)

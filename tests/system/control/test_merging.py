"""Connected cars merge early, in order and at speed, and do better than cars with no radio."""

import numpy as np
import pytest

import colane
from benchmarks.merging import passage
from tests.paths import FIXTURES
from tests.scenes import car, scene

CASES = FIXTURES / "merging"
BOTH = pytest.mark.parametrize("topology", ["coordinator", "peers"])
DROP = {"lane_ends": [{"lane": 0, "at_m": 500.0}]}


def done(simulate, source, overrides=None):
    source = CASES / f"{source}.toml" if isinstance(source, str) else source
    run = simulate(source, {"record": "brief"} | (overrides or {}))
    assert run.verdicts["safety"] and run.verdicts["manoeuvre"], run.summary["reasons"]
    return run


def head_of(name, cars, duration_s):
    """The first cars of a large case."""
    tables = colane.load_scenario(CASES / f"{name}.toml").model_dump(exclude_unset=True)
    return tables | {"vehicles": list(tables["vehicles"][:cars]), "duration_s": duration_s}


@pytest.mark.parametrize("algorithm", ["fast", "none"])
@pytest.mark.parametrize("name", ["lone-lane-end", "ramp-slows-1"])
def test_alone_on_the_road_a_car_never_brakes_for_its_lanes_end(simulate, name, algorithm):
    run = done(simulate, name, {"control.algorithm": algorithm})
    assert run.trajectories.accel_mps2.min() > -0.01


@pytest.mark.parametrize(
    ("overrides", "asked_m"),
    [({}, 750.0), ({"control.merge_ahead_s": 20.0}, 500.0), ({"format": 1}, 300.0)],
)
def test_how_early_it_asks_is_a_key_and_format_1_keeps_its_timing(simulate, overrides, asked_m):
    road = {"lane_ends": [{"lane": 0, "at_m": 800.0}]}
    tables = scene(car("me", 0, 0.0, 25.0), road=road, format=2, duration_s=26.0)
    rows = done(simulate, tables, overrides).trajectory("me")
    assert 800 - rows.s_m[rows.phase == "opening"][0] == pytest.approx(asked_m, abs=3)


@BOTH
def test_a_ramp_car_uses_a_gap_between_drivers_without_a_radio(simulate, topology):
    run = done(simulate, "ramp-stops-1", {"control.topology": topology, "duration_s": 10.0})
    assert run.lane_change("ramp").done_s < 8 and run.trajectory("ramp").speed_mps.min() > 17


@pytest.mark.parametrize(("name", "duration_s"), [("dead-end-1", 10.0), ("dead-end-3", 50.0)])
def test_cars_merge_into_the_lane_that_goes_on(simulate, name, duration_s):
    run = done(simulate, name, {"duration_s": duration_s})
    assert {run.trajectory(each.id).lane[-1] for each in run.scenario.vehicles} == {2}


@BOTH
def test_three_full_lanes_merge_in_their_order_and_nobody_stops(simulate, topology):
    run = done(simulate, head_of("slow-lane-drop-1", 9, 28.0), {"control.topology": topology})
    last_m = [run.trajectory(each.id).s_m[-1] for each in run.scenario.vehicles]
    assert last_m == sorted(last_m, reverse=True)
    assert run.trajectories.speed_mps.min() > 3


def test_the_more_cars_are_connected_the_less_they_are_delayed(simulate):
    names = ("drop-50-none", "drop-50-half", "drop-50")
    nobody, half, all_ = (passage(done(simulate, head_of(name, 10, 55.0))) for name in names)
    assert all_["delay_s"] < 0.5 < half["delay_s"] < nobody["delay_s"]
    assert all_["slowest_mps"] > 18 and all_["braking_mps2"] < 2.5


def test_connected_cars_leave_a_standing_queue_sooner_and_without_a_second_stop(simulate):
    names = ("queue-24-none", "queue-24")
    nobody, all_ = (passage(done(simulate, head_of(name, 10, 36.0))) for name in names)
    assert all_["per_hour"] > max(2200, nobody["per_hour"]) and all_["braking_mps2"] < 2.5


@pytest.mark.parametrize("radio", [True, False], ids=["lets in", "is let in"])
def test_a_connected_car_and_a_driver_without_a_radio_give_way_to_each_other(simulate, radio):
    merger = car("merger", 0, 8.0, 25.0, cooperative=not radio)
    through = car("through", 1, 0.0, 25.0, cooperative=radio, target_speed_mps=27.0)
    ahead = car("ahead", 0, 70.0, 25.0, cooperative=False)
    run = done(simulate, scene(merger, through, ahead, road=DROP, format=2, duration_s=20.0))
    assert run.trajectory("merger").s_m[-1] > run.trajectory("through").s_m[-1]
    assert run.trajectories.speed_mps.min() > 18


def test_nobody_waits_for_a_car_that_is_parked_in_a_lane_that_ends(simulate):
    parked = car("parked", 0, 450.0, 0.0, cooperative=False)
    run = simulate(scene(car("me", 1, 0.0, 20.0), parked, road=DROP, format=2, duration_s=25.0))
    assert np.ptp(run.trajectory("me").speed_mps) < 0.01


def test_beside_scripts_that_never_give_way_a_car_falls_back_to_a_gap_that_will_do(simulate):
    blind = {"cooperative": False, "driver": "script"}
    wall = [car(f"s{at}", 1, s_m, 25.0, **blind) for at, s_m in enumerate((20, -8, -100))]
    road = {"lane_ends": [{"lane": 0, "at_m": 700.0}]}
    tables = scene(car("me", 0, 0.0, 25.0), *wall, road=road, format=2, duration_s=24.0)
    run = done(simulate, tables, {"control.headway_m": 7.5, "control.time_gap_s": 0.6})
    assert run.trajectory("me").speed_mps.min() > 18


def test_a_driver_without_a_radio_drops_back_for_a_connected_car_whose_lane_ends(simulate):
    me = car("me", 0, 12.0, 25.0, speed_max_mps=25.0)
    through = car("through", 1, 0.0, 25.0, cooperative=False)
    run = done(simulate, scene(me, through, road=DROP, format=2, duration_s=12.0))
    assert run.trajectory("me").speed_mps.min() > 24.5 > run.trajectory("through").speed_mps.min()


def test_a_leader_that_only_slows_is_not_braked_for_as_if_it_would_stop(simulate):
    slows = [{"at_s": 0.5, "speed_mps": 17.0, "accel_mps2": 2.0}]
    me, lead = car("me", 0, 0.0, 25.0), car("lead", 0, 40.0, 25.0, speed_changes=slows)
    me["lane_change"] = {"to_lane": 1, "at_s": 2.0}
    beside = car("beside", 1, -2.0, 24.0, cooperative=False, driver="script")
    control = {"headway_m": 7.5, "time_gap_s": 0.6}
    run = simulate(scene(me, lead, beside, format=2, duration_s=4.0, control=control))
    assert run.trajectory("me").accel_mps2.min() > -2.5


def test_two_full_lanes_merge_gently_and_get_through_without_a_stop(simulate):
    cars = [car(f"v{at}", at % 2, -14.0 * at, 25.0) for at in range(14)]
    road, control = (
        {"lane_ends": [{"lane": 0, "at_m": 750.0}]},
        {"headway_m": 7.5, "time_gap_s": 0.6},
    )
    run = done(simulate, scene(*cars, road=road, format=2, duration_s=36.0, control=control))
    assert run.trajectories.speed_mps.min() > 15 and run.trajectories.accel_mps2.min() > -2.5


def short_ramp(*others):
    """The line ends 250 m before the lane does, and the car gets there after 2 s."""
    road = {"lane_ends": [{"lane": 0, "at_m": 300.0}]}
    road["solid_lines"] = [{"between": [0, 1], "to_m": 50.0}]
    me = car("me", 0, 0.0, 25.0, speed_max_mps=25.0)
    control = {"headway_m": 7.5, "time_gap_s": 0.6}
    return scene(me, *others, road=road, format=2, duration_s=12.0, control=control)


def test_a_car_keeps_its_speed_ahead_of_a_driver_who_gives_way_late(simulate):
    gives_way = [{"at_s": 3.5, "speed_mps": 21.0, "accel_mps2": 2.0}]
    late = car("late", 1, -14.0, 25.0, cooperative=False, driver="script", speed_changes=gives_way)
    run = done(simulate, short_ramp(late))
    assert run.lane_change("me").started_s < 6 and run.trajectory("me").speed_mps.min() > 22


def test_a_car_that_has_left_it_late_brakes_no_harder_than_the_stop_needs(simulate):
    never = car("never", 1, -14.0, 25.0, cooperative=False, driver="script")
    rows = simulate(short_ramp(never), {"duration_s": 7.0}).trajectory("me")
    assert rows.speed_mps[-1] < 21 and rows.accel_mps2.min() > -3.5

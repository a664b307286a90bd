"""Colane's controller drives cars whose tyres it is not told."""

import numpy as np
import pytest

import colane
from benchmarks.tyres import CARS, with_plant

SOFT = {"front_cornering_per_rad": 8.0, "rear_cornering_per_rad": 12.0}
CHANGE = {"lane_change": {"to_lane": 1, "at_s": 0.5}}
BRISK = {"control.lane_change_s": 2.0}


def alone(speed_mps, tyres, **keys):
    me = {"id": "me", "lane": 0, "s_m": 0.0, "speed_mps": speed_mps, **keys}
    me["plant"] = {"model": "single-track", **tyres}
    road = {"lanes": 2, "lane_width_m": 3.5}
    return {"format": 2, "duration_s": 8.0, "road": road, "vehicles": [me]}


@pytest.mark.parametrize("car", CARS)
@pytest.mark.parametrize("name", ["paper", "highway", "hard-brake"])
def test_built_ins_are_safe_and_done(simulate, name, car):
    assert simulate(name, with_plant(colane.load_scenario(name), CARS[car])).passed


@pytest.mark.parametrize("keys", [{}, {"cooperative": False}])
def test_an_understeering_car_holds_the_middle_of_its_lane_in_a_bend(simulate, keys):
    run = simulate(alone(30.0, SOFT, **keys), {"road.curvature": [[0.0, 0.0], [60.0, 0.002]]})
    rows = run.trajectories
    assert rows.steer_rad[-1] > 2 * 2.8 * 0.002
    assert abs(rows.offset_m[-1] + 1.75) < 0.03


@pytest.mark.parametrize(
    ("speed_mps", "tyres"),
    [(4.0, {}), (10.0, {}), (40.0, {}), (40.0, SOFT), (40.0, SOFT | {"actuator_lag_s": 0.3})],
)
def test_a_brisk_change_keeps_the_limits_and_neither_overshoots_nor_weaves(
    simulate, speed_mps, tyres
):
    run = simulate(alone(speed_mps, tyres, steer_max_deg=35.0, **CHANGE), BRISK)
    rows = run.trajectories
    assert run.passed and rows.offset_m.max() < 1.75 + 0.15
    assert rows.peak_lateral_accel_mps2[-10:].max() < 0.05


def test_a_car_that_oversteers_under_braking_stops_in_a_bend_within_its_limits(simulate):
    tables = alone(36.0, {"rear_cornering_per_rad": 18.0, "cg_height_m": 0.7})
    leader = {"id": "leader", "lane": 0, "s_m": 45.0, "speed_mps": 36.0, "cooperative": False}
    tables["vehicles"].append(leader | {"speed_changes": [{"at_s": 4.0, "speed_mps": 0.0}]})
    run = simulate(tables, {"road.curvature": [[0.0, 0.0], [100.0, 0.0017]], "duration_s": 15.0})
    rows = run.trajectory("me")
    assert run.passed and rows.peak_braking_mps2.max() > 3.5
    assert np.abs(rows.offset_m + 1.75).max() < 0.15


def test_a_users_own_wheel_angle_reaches_the_wheels_as_it_is(simulate):
    class Wiggles:
        def __init__(self, car):
            pass

        def step(self, now):
            return colane.Drive(0.0, 0.002 * np.cos(4 * now.time_s))

    rows = simulate(alone(25.0, SOFT, controller=Wiggles), {"duration_s": 3.0}).trajectories
    assert rows.steer_rad == pytest.approx(0.002 * np.cos(4 * rows.time_s), abs=1e-7)

"""Colane's controller drives cars whose tyres it is not told."""

import numpy as np
import pytest

import colane
from benchmarks.tyres import CARS, with_plant
from colane.motion.handling import Handling
from colane.motion.steering import Steering
from colane.motion.vehicle import Inputs, State, Sway
from colane.scenarios.caution import parameters_of
from colane.scenarios.maps.road_table import build_road

SOFT = {"front_cornering_per_rad": 8.0, "rear_cornering_per_rad": 12.0}
CHANGE = {"lane_change": {"to_lane": 1, "at_s": 0.5}}
BRISK = {"control.lane_change_s": 2.0}


def alone(speed_mps, tyres, **keys):
    me = {"id": "me", "lane": 0, "s_m": 0.0, "speed_mps": speed_mps, **keys}
    me["plant"] = {"model": "single-track", **tyres}
    road = {"lanes": 2, "lane_width_m": 3.5}
    return {"format": 2, "duration_s": 8.0, "road": road, "vehicles": [me]}


@pytest.mark.parametrize(("name", "car"), [("paper", "understeering"), ("highway", "neutral")])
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
    [(4.0, {}), (10.0, {}), (40.0, SOFT), (40.0, SOFT | {"actuator_lag_s": 0.3})],
)
def test_a_brisk_change_keeps_the_limits_and_neither_overshoots_nor_weaves(
    simulate, speed_mps, tyres
):
    run = simulate(alone(speed_mps, tyres, steer_max_deg=35.0, **CHANGE), BRISK)
    rows = run.trajectories
    assert run.passed and rows.offset_m.max() < 1.75 + 0.15
    assert rows.peak_lateral_accel_mps2[-10:].max() < 0.05


def test_a_plan_at_the_lateral_limit_is_driven_within_it(simulate):
    run = simulate(alone(20.0, {"actuator_lag_s": 0.1}, **CHANGE), {"format": 1, "duration_s": 5.0})
    assert run.passed and run.trajectories.peak_lateral_accel_mps2.max() > 2.5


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


@pytest.fixture
def handling():
    scenario = colane.load_scenario(alone(20.0, {}, steer_max_deg=35.0))
    vehicle, road = parameters_of(scenario.vehicles[0]), build_road(scenario.road)
    return Handling(vehicle, Steering(vehicle, road, 0.1, 0.0, 4.0), 0.1, 0.0)


def turning(speed_mps, lateral_mps2):
    """A neutral car in a steady turn."""
    curvature = lateral_mps2 / speed_mps**2
    return Sway(0.0, curvature * speed_mps, 0.0, lateral_mps2, np.arctan(2.8 * curvature))


def test_braking_leaves_room_for_a_turn_that_has_not_yet_died_away(handling):
    handling.felt(State(0.0, 0.0, 0.0, 20.0), 0.0, turning(20.0, 2.5))
    assert 3.5 < np.hypot(handling.actuated(Inputs(-4.0, 0.0)).accel_mps2, 2.5) < 4.0


def test_braking_at_a_crawl_leaves_room_for_the_turning_of_the_wheel(handling):
    handling.felt(State(0.0, 0.0, 0.0, 2.5), 0.0, turning(2.5, 0.0))
    inputs = handling.actuated(Inputs(-4.0, 0.03))
    assert 3.9 < np.hypot(inputs.accel_mps2, 0.45) < 4.0 and inputs.steer_rad == 0.03


def test_noise_on_the_speed_at_a_crawl_is_not_taken_for_understeer(handling):
    handling.felt(State(0.0, 0.0, 0.0, 4.0 + 0.15), 0.0, turning(4.0, 1.0))
    handling.felt(State(0.0, 0.0, 0.0, 30.0), 0.0, turning(30.0, 0.0))
    gain = handling.actuated(Inputs(0.0, 0.001)).steer_rad / 0.001
    assert gain < 2.0  # feedback makes it 1.7 on straight wheels, whatever has been learnt


def test_without_inertial_readings_nothing_is_changed(handling):
    state, inputs = State(1.0, 0.3, 0.02, 20.0), Inputs(-4.0, 0.03)
    assert handling.felt(state, -1.0, None) is state and handling.actuated(inputs) is inputs

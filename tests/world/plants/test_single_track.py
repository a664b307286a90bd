"""The single-track model, alone and on a road."""

from math import hypot

import numpy as np
import pytest

import colane
from benchmarks.tyres import WHEELS, misfits
from colane.motion.vehicle import Inputs, State
from colane.scenarios.load import load
from colane.scenarios.maps.road_table import build_road
from colane.scenarios.schema.plant import PlantTable
from colane.world.plants.planar import PlanarChassis, Stepper
from colane.world.plants.single_track import SingleTrack


def plant(speed_mps, friction=1.0, lag_s=0.0, **keys):
    start = colane.PlantStart("car", speed_mps, 1.2, 1.6, 1500.0, lag_s, friction)
    return SingleTrack(start, PlantTable(**keys))


def held(car, accel_mps2, steer_rad, duration_s, dt_s=0.01):
    return [car.advance(accel_mps2, steer_rad, dt_s) for _ in range(round(duration_s / dt_s))]


@pytest.mark.parametrize("accel_mps2", [0.0, -3.0])
@pytest.mark.parametrize("wheel", WHEELS)
def test_it_matches_commonroad(wheel, accel_mps2):
    assert max(misfits(wheel, accel_mps2).values()) < 0.02


def test_an_understeering_car_turns_as_its_gradient_says():
    gradient = (1 / 12 - 1 / 21.92) / 9.81
    end = held(plant(30.0, front_cornering_per_rad=12.0), 0.0, 0.01, 4.0)[-1]
    assert end.lateral_accel_mps2 == pytest.approx(0.01 / (2.8 / 30**2 + gradient), rel=0.002)


@pytest.mark.parametrize("dt_s", [0.01, 0.1])
@pytest.mark.parametrize(
    "keys", [{}, {"front_cornering_per_rad": 100.0, "yaw_inertia_kgm2": 500.0}]
)
def test_it_stops_and_starts_in_a_turn(keys, dt_s):
    car = plant(8.0, **keys)
    stopping, starting = held(car, -3.0, 0.1, 4.0, dt_s), held(car, 2.0, 0.1, 4.0, dt_s)
    assert stopping[-1] == stopping[-5] and stopping[-1][3:6] == (0, 0, 0)
    assert starting[-1].speed_mps == pytest.approx(8.0)
    assert starting[-1].yaw_rad == pytest.approx((64 / 6 + 16) * 0.1 / 2.8, rel=0.1)
    assert max(abs(each.lateral_accel_mps2) for each in stopping[30:] + starting) < 3.0


@pytest.mark.parametrize(("accel_mps2", "steer_rad"), [(-8.0, 0.0), (0.0, 0.3), (-2.0, 0.3)])
def test_tyres_give_nearly_all_of_the_friction_and_no_more(accel_mps2, steer_rad):
    path = held(plant(25.0, friction=0.3), accel_mps2, steer_rad, 6.0)
    most_mps2 = max(hypot(each.accel_mps2, each.lateral_accel_mps2) for each in path)
    assert 0.9 < most_mps2 / (0.3 * 9.81) <= 1


def test_its_actuators_lag_and_its_wheels_turn_at_their_rate():
    assert held(plant(20.0, lag_s=0.2), 1.0, 0.01, 0.2)[-1][4::2] == pytest.approx(
        (1 - 1 / np.e, 0.01 - 0.01 / np.e)
    )
    assert held(plant(1.0, steer_rate_deg_s=10.0), 0.0, 0.5, 1.0)[-1].steer_rad == pytest.approx(
        np.radians(10)
    )


def test_its_path_is_laid_on_a_winding_road_without_drift():
    changes = {"road.curvature": [[10.0, 0.0], [60.0, 0.01], [110.0, -0.01]]}
    road, state = build_road(colane.load_scenario("paper", changes).road), State(0, 0, 0, 15.0)
    stepper, twin = Stepper(plant(15.0), 15.0, 0.01), plant(15.0)
    chassis = PlanarChassis(road, stepper.stride, stepper.close)
    for _ in range(30):
        # A command that arrives half way through a step counts for half of it.
        travel = chassis.drive(state, [(0.0, Inputs(0.0, 0.0)), (0.105, Inputs(1.0, 0.004))], 0.3)
        *_, end = held(twin, 0, 0, 0.1) + held(twin, 0.5, 0.002, 0.01) + held(twin, 1, 0.004, 0.19)
        state = travel.end
    x_m, y_m, yaw_rad = road.pose(state.s_m, state.offset_m)
    assert [at_s for at_s, _ in travel.between] == pytest.approx([0.1, 0.2])
    assert hypot(x_m - end.x_m, y_m - end.y_m) < 0.02
    assert yaw_rad + state.heading_error_rad == pytest.approx(end.yaw_rad, abs=1e-4)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"road.friction": 0.42}, None),
        ({"road.friction": 0.41}, "allows braking at 3.94 m/s^2, and 'pat' counts"),
        ({"road.friction": 0.35, "vehicles.*.brake_max_mps2": 3.0}, "to brake and steer at once"),
        ({"road.friction": 0.35, "vehicles.*.total_accel_max_mps2": 3.0}, None),
        (
            {"road.friction": 0.3, "vehicles.*.plant.model": "kinematic"},
            "has no effect, as no plant",
        ),
        ({"vehicles.sa.plant": {"cg_height_m": 1.0}}, "sa.plant.cg_height_m: has no effect"),
    ],
)
def test_check_warns_where_friction_allows_less_than_is_assumed(changes, warning):
    with_tyres = colane.load_scenario("highway", {"vehicles.*.plant.model": "single-track"})
    warnings = load(with_tyres, changes).warnings
    assert [warning in each for each in warnings] == [True] * bool(warning)


def test_on_ice_highway_is_not_safe_and_the_run_still_ends(simulate):
    run = simulate("highway", {"vehicles.*.plant.model": "single-track", "road.friction": 0.08})
    assert run.complete and not run.verdicts["safety"]
    assert run.trajectories.peak_total_accel_mps2.max() <= 0.08 * 9.81

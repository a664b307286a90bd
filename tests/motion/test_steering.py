"""The steering law against the plant, with the outline checked corner by corner."""

from math import cos, sin

from hypothesis import given
from hypothesis import strategies as st

import colane
from colane.motion.steering import Steering
from colane.motion.vehicle import Inputs, State
from colane.scenarios.caution import parameters_of
from colane.scenarios.maps.road_table import build_road
from colane.world.plant import Plant
from tests.scenes import LORRY, car, scene


@given(
    body=st.sampled_from([{}, LORRY, {"steer_max_deg": 35.0}, LORRY | {"steer_max_deg": 8.0}]),
    speed_mps=st.floats(2, 35),
    lag_s=st.floats(0, 0.4),
    period_s=st.sampled_from([0.05, 0.1, 0.2]),
    change_s=st.floats(2, 8),
    bend_mps2=st.floats(-1.2, 1.2),
    width_m=st.floats(3.25, 4.0),
)
def test_a_change_ends_centred_and_no_corner_leaves_the_two_lanes(
    body, speed_mps, lag_s, period_s, change_s, bend_mps2, width_m
):
    bend = max(min(bend_mps2 / speed_mps**2, 0.005), -0.005)
    road_keys = {"lane_width_m": width_m, "curvature": [[0.0, 0.0], [3 * speed_mps + 20, bend]]}
    me = car("me", 0, 0.0, speed_mps, plant={"actuator_lag_s": lag_s}, **body)
    scenario = colane.load_scenario(scene(me, road=road_keys))
    spec, road = scenario.vehicles[0], build_road(scenario.road)
    vehicle, plant = parameters_of(spec), Plant(spec, road)
    steering = Steering(vehicle, road, period_s, lag_s, change_s)
    state, crossing = State(0.0, -width_m / 2, 0.0, speed_mps), True
    for _ in range(round((2 * change_s + 50 / speed_mps) / period_s)):
        crossing &= not steering.is_centred(steering.stance(state, 1))
        stance = steering.stance(steering.past_the_lag(state), 1)
        steer_rad = steering.steer_rad(steering.curvature(stance, crossing))
        inputs = vehicle.within_limits(Inputs(0.0, steer_rad), speed_mps, period_s)
        steering.note(inputs.steer_rad)
        state = plant.drive(state, [(0.0, inputs)], period_s).end
        for along_m in (-vehicle.length_m / 2, 0.0, vehicle.length_m / 2):
            offset_m = state.offset_m + along_m * sin(state.heading_error_rad)
            offset_m -= road.curvature_at(state.s_m) * along_m**2 / 2
            assert abs(offset_m) + vehicle.width_m / 2 * cos(state.heading_error_rad) < width_m
    assert not crossing
    assert abs(state.offset_m - width_m / 2) < 0.15


def test_turning_in_is_as_gentle_whichever_way_rounding_has_left_the_heading():
    scenario = colane.load_scenario(scene(car("me", 0, 0.0)))
    road = build_road(scenario.road)
    steering = Steering(parameters_of(scenario.vehicles[0]), road, 0.1, 0.0, 4.0)
    starts = [State(0.0, road.lanes[0].centre_at(0.0), rad, 12.0) for rad in (-1e-8, 1e-8)]
    left, right = (steering.curvature(steering.stance(each, 1), True) for each in starts)
    assert 0 < left < 1.001 * right

"""Talk to the safety filter: a wish in, a safe command out."""

from math import hypot

import pytest
from msgspec.structs import replace

from colane.driving.course import Course, Phase
from colane.driving.filter import LANE_EDGE
from colane.driving.obstacles import LANE_END
from tests.onboard import Rig
from tests.scenes import car


def test_a_wish_that_is_safe_passes_unchanged():
    rig = Rig()
    others = rig.other("far", 0, 200.0, 25.0), rig.other("beside", 1, 10.0, 0.0)
    inputs, by = rig.filtered(1.5, *others, steer_rad=0.0002)
    assert (inputs.accel_mps2, inputs.steer_rad, by) == (1.5, 0.0002, None)


def test_the_nearer_a_standing_car_the_less_is_allowed():
    rig = Rig()
    given = [rig.filtered(3.0, rig.other("it", 0, s_m, 0.0)) for s_m in (95.0, 90.0, 88.0, 60.0)]
    accels_mps2 = [each.inputs.accel_mps2 for each in given]
    assert accels_mps2[0] == 3.0 > accels_mps2[1] > accels_mps2[2] > accels_mps2[3] == -4.0
    assert [each.restrained_by for each in given] == [None, "it", "it", "it"]


@pytest.mark.parametrize("name", ["it", LANE_END])
def test_it_stops_a_metre_short_and_leaves_room_to_pull_out_to_the_driver(name):
    rig = Rig(road={"lane_ends": [{"lane": 0, "at_m": 147.5}] * (name == LANE_END)})
    others = [rig.other("it", 0, 150.0, 0.0)] * (name == "it")
    for _ in range(200):
        rig.drive(2.0, *others)
    assert rig.state.s_m == pytest.approx(144.0, abs=0.05)
    assert rig.stack.pull_out.boxed_in_by(rig.state, 0, 1, others, 0.3) == name


def test_steering_out_of_the_lane_is_held_at_its_edge():
    rig = Rig()
    for _ in range(60):
        rig.drive(0.0, steer_rad=-0.05)
    assert rig.filtered(0.0, steer_rad=-0.05).restrained_by == LANE_EDGE
    assert rig.state.offset_m - 1.0 > rig.centre_m(0) - 3.75 / 2


def test_braking_that_steering_will_take_away_is_allowed_for():
    """A drift must be stopped before the lane's edge, and that needs grip."""

    def allowed_mps2(heading_rad):
        rig = Rig()
        rig.state = replace(rig.state, heading_error_rad=heading_rad)
        view = rig.view(rig.other("it", 0, 90.5, 0.0))
        return rig.stack.filter.look(view, rig.course).most_mps2

    assert allowed_mps2(0.0) > 0 > -3.0 > allowed_mps2(0.06)


def test_steering_gives_way_to_braking_that_is_needed():
    rig = Rig(change_s=1.5)
    rig.course = Course(Phase.CHANGING, 1, 0)
    free, braking = (rig.filtered(0.0, rig.other("it", 1, s_m, 0.0)).inputs for s_m in (300, 85))
    assert braking.steer_rad < free.steer_rad / 2 and braking.accel_mps2 < -3.9


def test_an_acceleration_that_lag_will_prolong_is_allowed_for():
    rig = Rig(car("me", 0, 0.0, 25.0, plant={"actuator_lag_s": 0.5}))
    wreck = rig.other("it", 0, 108.0, 0.0)
    assert rig.filtered(1.0, wreck).restrained_by is None
    rig.plant.accel_mps2 = 4.0
    assert rig.filtered(1.0, wreck).inputs.accel_mps2 < 0


def test_braking_in_a_turn_allows_for_an_estimate_that_late_commands_have_misled():
    """Its speed is read three deviations low, and estimated three more below the reading."""
    rig = Rig(control={"actuation": "on-arrival"}, sensors={"speed_noise_mps": 0.2})
    inputs = rig.filtered(-4.0, steer_rad=0.005).inputs
    lateral_mps2 = rig.stack.vehicle.lateral_accel_mps2(25.0 + 6 * 0.2, inputs.steer_rad)
    assert lateral_mps2 > 0.5
    assert hypot(inputs.accel_mps2, lateral_mps2) == pytest.approx(4.0)

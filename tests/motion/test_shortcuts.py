"""Each shortcut for a plain case gives what the long way gives for a case a hair from it."""

from random import Random

import pytest
from msgspec.structs import astuple, replace

import colane
from colane.motion.road import Lane, Road, RoadMap
from colane.motion.steering import Steering
from colane.motion.vehicle import Inputs, State
from colane.scenarios.caution import parameters_of

HAIR = 1e-200
CAR = parameters_of(colane.load_scenario("paper").vehicles[0])
LANES = (Lane((0.0,), (0.0,), (3.5,)), Lane((0.0, 100.0), (3.5, 4.5), (3.5, 3.0)))
ON_A_STRAIGHT, IN_A_BEND = (
    Steering(CAR, Road(RoadMap(LANES, curvature=(bend,))), 0.1, 0.0, 4.0) for bend in (0.0, HAIR)
)


def test_a_stance_on_a_straight_road_is_that_in_a_bend_too_slight_to_matter():
    random = Random(1)
    for lane in (0, 1) * 50:
        state = State(*(random.uniform(*ends) for ends in ((0, 99), (-1, 5), (-0.3, 0.3), (0, 30))))
        short, long = (astuple(each.stance(state, lane)) for each in (ON_A_STRAIGHT, IN_A_BEND))
        assert short == pytest.approx(long, abs=1e-12)


@pytest.mark.parametrize("offset_m", [0.0, 0.4, -3.0])
@pytest.mark.parametrize("speed_mps", [0.0, 2.0, 30.0])
def test_a_vehicle_that_heads_straight_steers_as_one_that_all_but_does(offset_m, speed_mps):
    steering = ON_A_STRAIGHT
    straight = steering.stance(State(0.0, offset_m, 0.0, speed_mps), 0)
    short, long = (
        (
            steering.settles_m(stance),
            steering.curvature(stance, False),
            steering.curvature(stance, True),
            steering.kept_in_lane(0.5, stance),
        )
        for stance in (straight, replace(straight, angle=HAIR))
    )
    assert short == pytest.approx(long, abs=1e-12)


@pytest.mark.parametrize("accel_mps2", [-20.0, 0.5, 20.0])
@pytest.mark.parametrize("total_mps2", [2.0, 10.0])
def test_a_straight_wheel_leaves_the_pedals_what_a_nearly_straight_one_does(accel_mps2, total_mps2):
    car = replace(CAR, total_accel_max_mps2=total_mps2)
    short, long = (car.within_limits(Inputs(accel_mps2, rad), 20.0, 0.1) for rad in (0.0, HAIR))
    assert short.accel_mps2 == long.accel_mps2

"""The plant's exact arcs on a straight road, against its Runge-Kutta steps on any other."""

from random import Random

import pytest
from msgspec.structs import astuple

from colane.motion.road import Lane, Road, RoadMap
from colane.motion.vehicle import Inputs, State
from colane.scenarios.schema.scenario import VehicleTable
from colane.world.plant import Plant

LANES = (Lane((0.0,), (0.0,), (3.5,)),)
STRAIGHT = Road(RoadMap(LANES))
BENDS_FAR_AHEAD = Road(RoadMap(LANES, (5000.0, 5100.0), (0.0, 0.01)))


@pytest.mark.parametrize("lag_s", [0.0, 0.2])
@pytest.mark.parametrize("period_s", [0.05, 0.1, 0.25])
def test_a_straight_road_is_driven_as_the_straight_part_of_a_winding_one_is(lag_s, period_s):
    random = Random(1)
    spec = VehicleTable(id="a", lane=0, s_m=0.0, speed_mps=10.0, plant={"actuator_lag_s": lag_s})
    for _ in range(200):
        speed_mps = random.choice([0.0, 0.1, random.uniform(0, 30)])
        state = State(0.0, random.uniform(-1, 1), random.uniform(-0.2, 0.2), speed_mps)
        schedule = [
            (from_s, Inputs(random.uniform(-6, 3), random.choice([0, random.uniform(-0.1, 0.1)])))
            for from_s in random.choice([[0.0], [0.0, 0.01], [0.0, 0.0, 0.04]])
        ]
        exact, stepped = (
            Plant(spec, road).drive(state, schedule, period_s)
            for road in (STRAIGHT, BENDS_FAR_AHEAD)
        )
        assert astuple(exact.end) == pytest.approx(astuple(stepped.end), abs=1e-7)
        assert exact.peaks == pytest.approx(tuple(stepped.peaks), abs=1e-9)
        assert [at_s for at_s, _ in exact.between] == [at_s for at_s, _ in stepped.between]

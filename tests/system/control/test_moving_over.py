"""A flow's cars leave their lane to those from a ramp, where that helps and is cheap."""

import pytest

import colane
from colane.agents.lane_change.moving_over import MovingOver
from colane.agents.stack import stack_of
from colane.driving.course import Course, Phase, Request
from colane.driving.detection import Detection, Strip
from colane.driving.view import View
from colane.motion.vehicle import State
from colane.runners.setups import process_setups
from colane.scenarios.checks.reach import lanes_used
from colane.scenarios.maps.road_table import build_road
from tests.scenes import car, flow, flowing

RAMP = {
    "lanes": 3,
    "end_m": 800.0,
    "lane_ends": [{"lane": 0, "at_m": 700.0}],
    "solid_lines": [{"between": [0, 1], "to_m": 450.0}],
}
# For each lane, how far the others are ahead of the vehicle. The headway is 22.5 m.
BUSY = {0: (20, 70), 1: (-35, 35), 2: (-30, 30)}


def on_the_ramp(**keys):
    main = flow(lanes=[1], per_hour=2800, arrivals="even", **keys)
    ramp = flow("ramp", per_hour=1800, arrivals="even", s_m=100.0)
    return flowing(main, ramp, road=RAMP, duration_s=14.0)


def asked(leads_m, s_m=0.0, beyond_mps=25.0, course=None, moving_over=None):
    others = [
        Detection(f"{lane}/{m}", s_m + m, (25.0, 25.0, beyond_mps)[lane], 5.0, (lane,), Strip(0, 0))
        for lane, each in leads_m.items()
        for m in each
    ]
    view = View(0, State(s_m, 0.0, 0.0, 25.0), course or Course(Phase.KEEPING, 1), 25.0, others)
    return (moving_over or a_cars()).request(view)


def a_cars():
    scenario = colane.load_scenario(on_the_ramp())
    setup = process_setups(scenario, build_road(scenario.road))["main-0"]
    return MovingOver(stack_of(setup).lanes, setup.protocol.spacing)


def test_it_asks_for_the_place_beside_it():
    assert asked(BUSY) == Request(2, "2/30", "2/-30")


@pytest.mark.parametrize(
    ("lanes", "keys"),
    [
        pytest.param({0: (20,)}, {}, id="one merging car is no traffic"),
        pytest.param({0: (20, 220), 1: (-50, 50), 2: (-90, 90)}, {}, id="its lane has room"),
        pytest.param({0: (20, 170), 2: (-42, -21, 21, 42)}, {}, id="the lane beyond is fuller"),
        pytest.param({2: (-10, 50)}, {}, id="there is no place beside it"),
        pytest.param({}, {"beyond_mps": 29.5}, id="its place is closing"),
        pytest.param({}, {"s_m": 300.0}, id="the merge is too near"),
    ],
)
def test_it_stays_where_moving_would_not_help_or_would_cost(lanes, keys):
    assert asked(BUSY | lanes, **keys) is None


def test_it_keeps_asking_until_the_merge():
    kept = {"moving_over": a_cars(), "course": Course(Phase.OPENING, 1, 2)}
    request = asked(BUSY, moving_over=kept["moving_over"])
    assert asked({}, 380.0, **kept) == request and asked({}, 390.0, **kept) is None


@pytest.mark.parametrize("topology", ["coordinator", "peers"])
def test_cars_move_over_for_a_busy_ramp_unless_their_flow_says_no(simulate, topology):
    moving, staying = (
        simulate(on_the_ramp(move_over=key), {"control.topology": topology, "duration_s": 9.0})
        for key in (True, False)
    )
    assert moving.passed and any(change.to_lane == 2 for change in moving.lane_changes)
    assert staying.trajectories.lane.max() == 1
    assert moving.trajectories.speed_mps.min() > staying.trajectories.speed_mps.min()


def test_check_counts_the_lane_beyond_only_for_those_that_may_move_over():
    scenario = colane.load_scenario(on_the_ramp() | {"vehicles": [car("listed", 1, 200.0)]})
    road = build_road(scenario.road)
    used = {each.id: lanes_used(each, scenario, road) for each in scenario.kinds}
    assert 2 in used["main"] and 2 not in used["listed"]

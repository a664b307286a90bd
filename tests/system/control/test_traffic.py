"""Choosing a gap, sharing the road, and the built-in scenarios."""

import numpy as np
import pytest

import colane
from benchmarks import gaps
from tests.scenes import car, scene

BAD_NETWORKS = ("blackout", "urban-5g", "its-g5", "sidelink")


def to(lane, **keys):
    return {"lane_change": {"to_lane": lane, **keys}}


def order_at_the_end(run, lane):
    rows = run.trajectories[run.trajectories.time_s == run.trajectories.time_s[-1]]
    return [row.vehicle for row in sorted(rows, key=lambda row: -row.s_m) if row.lane == lane]


@pytest.mark.parametrize("name", colane.scenario_names())
def test_every_built_in_scenario_is_safe_and_completes(built_in, simulate, name):
    long = colane.load_scenario(name).duration_s >= 60
    run = simulate(name, {"duration_s": 15.0}) if long else built_in(name)
    assert run.lane_changes or len(run.road.lanes) == 1
    assert run.verdicts["safety"] and run.verdicts["manoeuvre"] and run.verdicts["privacy"]
    assert run.steps.rounds.mean() <= 1.5
    if name in BAD_NETWORKS:
        assert "miss" in run.scenario.description
    else:
        assert run.verdicts["deadline"]


@pytest.mark.parametrize(
    ("s_m", "order"),
    [(34.0, ["me", "a", "b"]), (15.0, ["a", "me", "b"]), (-4.0, ["a", "b", "me"])],
)
def test_the_head_the_middle_and_the_tail_of_a_queue_are_gaps(simulate, s_m, order):
    run = simulate(scene(car("a", 1, 30.0), car("b", 1, 0.0), car("me", 0, s_m, **to(1))))
    assert order_at_the_end(run, 1) == order
    assert run.passed


def test_an_empty_lane_is_a_gap(simulate):
    run = simulate(scene(car("me", 0, 0.0, **to(1)), duration_s=4.0))
    assert run.lane_change("me").started_s <= 0.2
    assert run.passed


def test_the_gap_follows_a_private_limit_that_only_its_bid_reveals(simulate):
    def order(**limits):
        run = simulate(scene(car("other", 1, 0.0), car("me", 0, 1.0, **to(1), **limits)))
        assert run.verdicts["privacy"]
        return order_at_the_end(run, 1)

    assert order() == ["me", "other"]
    assert order(speed_max_mps=14.0) == ["other", "me"]


@pytest.mark.parametrize(("seed", "file_format"), [(1, 2), (18, 1)])
def test_the_chosen_gap_costs_little_more_than_the_best_among_unlike_vehicles(seed, file_format):
    assert gaps.gap_choice(seed, file_format)["ratio"] < 1.1


def test_two_cars_side_by_side_swap_lanes(simulate):
    run = simulate(scene(car("a", 0, 0.0, **to(1)), car("b", 1, 0.0, **to(0))))
    assert (order_at_the_end(run, 0), order_at_the_end(run, 1)) == (["b"], ["a"])
    assert run.passed


def test_two_cars_that_want_one_gap_both_get_in(simulate):
    wish = to(1, behind="pat", ahead_of="fat")
    vehicles = (
        car("pat", 1, 20.0),
        car("fat", 1, -20.0),
        car("a", 0, 0.0, **wish),
        car("b", 2, 0.0, **wish),
    )
    run = simulate(scene(*vehicles, lanes=3, duration_s=15.0))
    assert sorted(order_at_the_end(run, 1)[1:3]) == ["a", "b"]
    assert run.passed


def test_a_car_crosses_two_lanes_and_comes_back_later(simulate):
    back = [{"to_lane": 1, "at_s": 14.0}]
    me = car("me", 0, 0.0, later_lane_changes=back, **to(2))
    run = simulate(scene(me, car("a", 1, 8.0), car("b", 2, -8.0), lanes=3, duration_s=22.0))
    assert list(dict.fromkeys(run.trajectory("me").lane.tolist())) == [0, 1, 2]
    assert run.trajectory("me").lane[-1] == 1
    assert run.passed


def test_an_ending_lane_is_left_unasked(simulate):
    road = {"lane_ends": [{"lane": 0, "at_m": 180.0}]}
    run = simulate(scene(car("me", 0, 0.0), car("other", 1, 2.0), road=road, duration_s=15.0))
    assert run.trajectory("me").lane[-1] == 1
    assert run.passed


def test_with_no_radio_a_car_stops_short_of_its_lanes_end(simulate):
    road = {"lane_ends": [{"lane": 0, "at_m": 120.0}]}
    vehicles = car("me", 0, 0.0), car("other", 1, 2.0)
    tables = scene(*vehicles, road=road, duration_s=14.0, network={"loss": 1.0})
    run = simulate(tables, {"control.coordinator": "roadside"})
    last = run.trajectory("me")[-1]
    assert last.speed_mps < 0.05 and last.s_m < 117.5
    assert run.verdicts["safety"]


def test_a_stranger_is_never_expected_to_yield(simulate):
    stranger = car("stranger", 1, 0.0, cooperative=False, driver="script")
    run = simulate(scene(stranger, car("me", 0, 1.0, **to(1)), duration_s=14.0))
    assert np.ptp(run.trajectory("stranger").speed_mps) == 0
    assert "stranger" not in {*run.messages.source, *run.messages.target}
    assert run.passed


def test_a_car_slows_for_a_bend_that_its_lateral_limit_needs(simulate):
    road = {"curvature": [[150.0, 0.0], [180.0, 1 / 60]]}
    run = simulate(scene(car("me", 0, 0.0, 22.0), road=road, duration_s=14.0))
    rows = run.trajectory("me")
    assert rows.speed_mps[rows.s_m > 180].max() ** 2 / 60 < 3.5
    assert run.passed


def test_a_street_corner_is_driven_round_without_stopping(simulate):
    road = {"curvature": [[15.0, 0.0], [18.0, 0.1], [30.0, 0.1], [33.0, 0.0]]}
    run = simulate(scene(car("me", 0, 0.0, 5.0, steer_max_deg=35.0), lanes=1, road=road))
    assert run.trajectory("me").speed_mps.min() > 4
    assert run.passed

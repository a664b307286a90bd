"""SUMO's drivers and Colane's cars see each other, and make room for each other."""

import numpy as np
import pytest

from tests.scenes import car, flow, flowing
from tests.sumo_scenes import among, driver, drop_at, script

SPACING = {"headway_m": 7.5, "time_gap_s": 0.6}
STAYS = {"lcSpeedGain": 0, "lcKeepRight": 0, "lcCooperative": 0, "sigma": 0}


def test_a_driver_brakes_for_our_car_before_it_has_reached_the_line(simulate):
    ours = car("ours", 0, 100.0, 12.0, lane_change={"to_lane": 1, "ahead_of": "d"})
    run = simulate(among(ours, driver("d", 1, 0.0, 25.0, sumo=STAYS), duration_s=8.0))

    rows = run.trajectory("ours")
    at_the_line = np.argmax(rows.offset_m > -1.0)
    assert run.passed and at_the_line
    assert run.trajectory("d").speed_mps[at_the_line] < 24.5, "it does not dawdle"


def test_a_driver_does_not_pass_our_car_while_that_is_still_astride_the_line(simulate):
    ours = car("ours", 0, 20.0, 3.0, lane_change={"to_lane": 1})
    eager = driver("d", 0, 8.0, 3.0, target_speed_mps=25.0, sumo=STAYS)
    run = simulate(among(ours, eager, duration_s=18.0))

    assert run.passed, run.summary["reasons"]
    assert run.trajectory("d").s_m[-1] > run.trajectory("ours").s_m[-1]


def test_our_car_brakes_for_a_driver_as_soon_as_that_begins_to_pull_in(simulate):
    slow = driver("d", 0, 90.0, 12.0, lane_change={"to_lane": 1, "at_s": 0.5})
    run = simulate(among(car("ours", 1, 0.0, 25.0), slow, control=SPACING, duration_s=8.0))

    rows = run.trajectory("d")
    assert run.passed, run.summary["reasons"]
    assert (rows.phase == "changing").sum() == pytest.approx(40, abs=1)
    assert run.trajectory("ours").speed_mps[np.argmax(rows.offset_m > 0)] < 22


def test_a_stream_of_drivers_lets_our_car_in_where_its_lane_ends(simulate):
    speed_mps = 20.0
    apart_m = 7.6 + speed_mps
    stream = [driver(f"d{at}", 1, apart_m * (2 - at), speed_mps) for at in range(14)]
    road = drop_at(60 + 10 * speed_mps)
    run = simulate(among(car("ours", 0, 0.0, speed_mps), *stream, road=road, duration_s=25.0))

    assert run.passed, run.summary["reasons"]
    assert run.trajectory("ours").s_m[-1] > run.trajectory("d12").s_m[-1]


def test_a_stream_of_our_cars_lets_a_driver_in_where_its_lane_ends(simulate):
    speed_mps = 20.0
    apart_m = 8.0 + 0.6 * speed_mps
    stream = [car(f"c{at}", 1, apart_m * (1 - at), speed_mps) for at in range(6)]
    road, merger = drop_at(40 + 10 * speed_mps), driver("d", 0, 0.0, speed_mps)
    run = simulate(among(merger, *stream, road=road, control=SPACING, duration_s=18.0))

    assert run.passed, run.summary["reasons"]
    assert run.trajectory("d").s_m[-1] > run.trajectory("c5").s_m[-1]


@pytest.mark.parametrize("ours_merges", [False, True])
def test_two_that_stand_side_by_side_at_a_lanes_end_both_get_away(simulate, ours_merges):
    keys, s_m = {"speed_mps": 0.0, "target_speed_mps": 15.0}, 62.0 if ours_merges else 87.0
    merger = (car if ours_merges else driver)("merger", 0, s_m, **keys)
    other = (driver if ours_merges else car)("other", 1, s_m - 3, **keys)
    run = simulate(among(merger, other, road=drop_at(100.0), control=SPACING, duration_s=16.0))

    assert run.passed, run.summary["reasons"]
    assert all(run.trajectory(name).s_m[-1] > 110 for name in ("merger", "other"))


@pytest.mark.parametrize(("attributes", "hardest_mps2"), [({}, 4.0), ({"emergencyDecel": 9}, 9.0)])
def test_a_driver_brakes_no_harder_than_is_assumed_unless_it_is_let(
    simulate, attributes, hardest_mps2
):
    cars = driver("d", 0, 0.0, 25.0, sumo=attributes), script("parked", 0, 38.0, 0.0)
    run = simulate(among(*cars, lanes=1, duration_s=1.0))

    assert run.figures["traffic"]["hardest_braking_mps2"] == pytest.approx(hardest_mps2, abs=0.01)


def test_a_driver_stops_when_told_to_and_our_car_stops_behind_it(simulate):
    ahead = driver("d", 0, 22.0, speed_changes=[{"at_s": 1.0, "speed_mps": 0.0}])
    run = simulate(among(ahead, car("ours", 0, 0.0, 20.0), lanes=1, control=SPACING))

    rows = run.trajectory("d")
    assert run.passed, run.summary["reasons"]
    assert rows.s_m[-1] - rows.s_m[10] == pytest.approx(rows.speed_mps[10] ** 2 / 8, abs=0.05)


def test_our_car_on_a_ramp_does_not_wait_for_a_driver_who_is_letting_it_in(simulate):
    road = drop_at(550.0) | {"end_m": 600.0, "solid_lines": [{"between": [0, 1], "to_m": 300.0}]}
    main = flow("main", lanes=[1], per_hour=1650, connected_share=0.0, driver="sumo")
    run = simulate(flowing(main, flow("ramp", per_hour=650), road=road, duration_s=32.0, seed=2))

    assert run.passed and len(run.lane_changes) >= 4
    assert run.trajectories.speed_mps.min() > 10

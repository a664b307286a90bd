"""Whoever drives waits for a solid line to end, and does not end up across one that begins."""

import numpy as np
import pytest

from colane import Drive
from colane.scenarios.load import load
from tests.scenes import LORRY, car, scene

ASKS = {"lane_change": {"to_lane": 1}}
BEND = {"curvature": [[0.0, 0.002]]}


class GoesLeft:
    def __init__(self, car):
        pass

    def step(self, now):
        return Drive(0.0, lane=1)


DRIVERS = {
    "coordinator": ({}, {}),
    "peers": ({}, {"topology": "peers"}),
    "none": ({}, {"algorithm": "none"}),
    "own": ({"controller": GoesLeft}, {}),
    "idm": ({"cooperative": False}, {}),
    "script": ({"cooperative": False, "driver": "script"}, {}),
}
BODIES = {
    "slow car": (8.0, {}, {}),
    "fast car in a bend": (28.0, {}, BEND),
    "lorry in a bend": (18.0, LORRY, BEND),
}


def beside(line, driver, body, duration_s=9.0, **tables):
    """`line` gives its ends in seconds of driving."""
    (keys, control), (speed_mps, shape, road) = DRIVERS[driver], BODIES[body]
    solid = {"between": [0, 1]} | {key: speed_mps * at_s for key, at_s in line.items()}
    me = car("me", 0, 0.0, speed_mps, **ASKS | keys | shape)
    radios = [] if me.get("cooperative", True) else [car("far", 1, 900.0, speed_mps)]
    return scene(
        me, *radios, road=road | {"solid_lines": [solid]}, control=control, duration_s=duration_s,
        format=2, record="brief", **tables,
    )  # fmt: skip


def test_a_controller_without_the_filter_crosses_and_fails(simulate):
    case = beside({"to_m": 9.0}, "own", "slow car", 4.0)
    run = simulate(case, {"vehicles.me.safety_filter": False})
    (breach,) = run.figures["breaches"]
    assert run.summary["reasons"]["safety"] == (
        f"me crossed the solid line between lanes 0 and 1 at {breach['time_s']:g} s"
    )
    assert -1.4 < run.trajectory("me").offset_m[round(breach["time_s"] * 10)] < -0.9


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize("driver", DRIVERS)
def test_every_driver_waits_for_the_end_of_the_line(simulate, driver, body):
    run = simulate(beside({"to_m": 2.0}, driver, body))
    assert run.passed, run.summary["reasons"]
    assert 2.0 <= run.lane_change("me").started_s < 3.5


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize("driver", DRIVERS)
def test_nobody_ends_up_across_a_line_that_begins_ahead(simulate, driver, body):
    run = simulate(beside({"from_m": 2.5}, driver, body, 5.0))
    assert run.verdicts["safety"], run.summary["reasons"]
    assert run.trajectory("me").speed_mps[-1] > 0.9 * BODIES[body][0]


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize("dies_s", [0.8, 1.8])
def test_the_watchdog_keeps_clear_of_a_line_that_begins_ahead(simulate, body, dies_s):
    """The process dies early in the change, or half way."""
    deaths = {"deaths": [{"process": "me", "at_s": dies_s}]}
    line = {"from_m": 5.6 + 35 / BODIES[body][0]}
    run = simulate(beside(line, "peers", body, 12.0, virtual=deaths))
    assert run.lane_change("me").started_s < dies_s
    assert run.verdicts["safety"], run.summary["reasons"]


def test_the_watchdog_begins_no_change_beside_a_line(simulate):
    deaths = {"deaths": [{"process": "me", "at_s": 0.5}]}
    run = simulate(beside({"to_m": 9.0}, "peers", "slow car", 5.0, virtual=deaths))
    assert run.verdicts["safety"] and run.trajectory("me").offset_m.max() < -1.8


def test_a_request_for_a_lane_that_ends_is_done_though_the_car_soon_merges_back(simulate):
    road = {"lane_ends": [{"lane": 1, "at_m": 700.0}]}
    run = simulate(scene(car("me", 0, 0.0, 20.0, **ASKS), road=road, duration_s=12.0, format=2))
    assert run.passed, run.summary["reasons"]
    assert [change.to_lane for change in run.lane_changes] == [1, 0]


@pytest.fixture(params=["coordinator", "peers"])
def merged(request, built_in, simulate):
    def run(name):
        peers = request.param == "peers"
        done = simulate(name, {"control.topology": "peers"}) if peers else built_in(name)
        assert all(done.verdicts.values()), done.summary["reasons"]
        assert not load(name).warnings
        return done

    return run


def test_on_the_ramp_each_has_its_place_and_the_speed_before_the_line_ends(merged):
    run = merged("on-ramp")
    (line,), control = run.scenario.road.solid_lines, run.scenario.control
    assert len(run.lane_changes) == 3
    for change in run.lane_changes:
        own = run.trajectory(change.vehicle)
        assert 0 < own.s_m[round(change.started_s * 10)] - line.to_m < 10
        early = np.searchsorted(own.s_m, line.to_m - 25)
        for other in (each for each in run.scenario.vehicles if each.lane == 1):
            rows = run.trajectory(other.id)
            apart_m = abs(rows.s_m[early] - own.s_m[early])
            headway_m = control.headway_m + control.time_gap_s * own.speed_mps[early]
            assert apart_m > 0.95 * headway_m
            if apart_m < 2 * headway_m:
                assert abs(rows.speed_mps[early] - own.speed_mps[early]) < 1.0
            assert (rows.s_m[early] > own.s_m[early]) == (rows.s_m[-1] > own.s_m[-1])


def test_at_the_lane_drop_cars_that_were_abreast_merge_at_speed(merged):
    run = merged("lane-drop")
    assert len(run.lane_changes) == 5
    assert run.trajectories.speed_mps.min() > 22 and run.trajectories.accel_mps2.min() > -1.5

"""Runs with no warning that must be safe, and scenarios that `check` must warn of."""

import numpy as np
import pytest

from benchmarks.interactions import interaction
from colane import Drive
from colane.scenarios.load import load
from tests.paths import FIXTURES
from tests.scenes import car, scene

CASES = FIXTURES / "safety"


def safe_run(simulate, name, overrides=None):
    assert load(CASES / f"{name}.toml", overrides).warnings == []
    run = simulate(CASES / f"{name}.toml", overrides)
    assert run.verdicts["safety"], run.summary["reasons"]
    return run


@pytest.mark.parametrize("topology", ["coordinator", "peers"])
def test_a_subject_waits_for_a_second_follower(simulate, topology):
    run = safe_run(simulate, "second-follower-1", {"control.topology": topology})
    began = round(run.lane_change("s").started_s * 10)
    fast, subject = run.trajectory("f2")[began], run.trajectory("s")[began]
    assert fast.s_m > subject.s_m or fast.s_m + fast.speed_mps**2 / 8 < subject.s_m


@pytest.mark.parametrize("name", ["crash-1", "livelock-1", "livelock-3"])
def test_of_two_that_want_one_place_from_both_sides_one_goes(simulate, name):
    run = safe_run(simulate, f"both-sides-{name}")
    assert any(change.done_s for change in run.lane_changes)
    assert "returning" not in run.trajectories.phase
    assert name != "livelock-3" or run.verdicts["manoeuvre"]


class Inward:
    def __init__(self, car):
        pass

    def step(self, now):
        return Drive(0.0, lane=1)


DRIVERS = {"colane": {}, "idm": {"cooperative": False}, "user": {"controller": Inward}}


@pytest.mark.parametrize("left", DRIVERS)
@pytest.mark.parametrize("right", DRIVERS)
def test_no_two_kinds_of_driver_begin_into_one_place_from_both_sides(simulate, right, left):
    """A driver with no radio goes in the step in which it asks, and the others a step later."""
    cars = [
        car(name, lane, 0.0, 20.0, **DRIVERS[kind])
        | {"lane_change": {"to_lane": 1, "at_s": 0.5 * (kind == "idm")}}
        for name, lane, kind in (("a", 0, right), ("b", 2, left))
    ]
    control = {"topology": "peers", "period_s": 0.5}
    tables = scene(*cars, car("far", 0, 900.0), lanes=3, duration_s=3.0, control=control)
    run = simulate(tables | {"network": {"outages": [{"from_s": 0.0}]}})
    first = [np.flatnonzero(run.trajectory(name).phase == "changing")[:1] for name in "ab"]
    assert run.verdicts["safety"] and len(np.concatenate(first)) >= 1
    assert first[0].tolist() != first[1].tolist()


def test_the_watchdog_turns_back(simulate):
    rows = safe_run(simulate, "watchdog-1").trajectory("a")
    assert "returning" in rows.phase and (rows.phase[-1], rows.lane[-1]) == ("keeping", 0)


@pytest.mark.parametrize(
    ("name", "key", "mended"),
    [
        ("deaf-peers-1", "control.neighbourhood_m", {"control.neighbourhood_m": 70.0}),
        ("unwarned-lane-end-1", "vehicles.a.s_m", {"vehicles.a.s_m": -20.0}),
        ("unwarned-bend-start-1", "vehicles.a.speed_mps", {"vehicles.x.s_m": 137.0}),
        ("unwarned-range-1", "sensors.range_m", {"sensors.range_m": 131.0}),
        ("unwarned-script-1", "vehicles.x.driver", {"road.lane_ends": []}),
        (
            "unwarned-braking-1",
            "vehicles.b.speed_changes.1.accel_mps2",
            {"vehicles.b.speed_changes.1.accel_mps2": 4.0},
        ),
        ("unwarned-narrow-1", "vehicles.a.width_m", {"vehicles.a.width_m": 1.9}),
        ("unwarned-road-end-1", "duration_s", {"road.end_m": 221.0}),
        (
            "unwarned-axle-1",
            "vehicles.a.plant.rear_axle_m",
            {"vehicles.a.plant.front_axle_m": 1.62},
        ),
    ],
)
def test_check_warns_and_the_nearest_scenario_that_it_accepts_is_safe(simulate, name, key, mended):
    (warning,) = load(CASES / f"{name}.toml").warnings
    assert f": {key}: " in warning
    safe_run(simulate, name, mended)


@pytest.mark.parametrize("seed", range(8))
def test_a_slice_of_the_interactions_campaign(simulate, seed):
    run = simulate(interaction(seed))
    assert run.verdicts["safety"], run.summary["reasons"]


@pytest.mark.parametrize("cooperative", [True, False])
@pytest.mark.parametrize("actuation", ["ideal", "on-arrival"])
@pytest.mark.parametrize("bend_m", [48.0, 51.0])
def test_a_sudden_bend_is_held_at_a_period_of_a_second(simulate, bend_m, actuation, cooperative):
    me, far = car("me", 0, 0.0, 34.0, cooperative=cooperative), car("far", 1, 900.0)
    road = {"curvature": [[bend_m, 0.0], [bend_m + 1, 0.0016]]}
    control = {"period_s": 1.0, "actuation": actuation}
    run = simulate(scene(me, far, road=road, control=control, format=2, duration_s=15.0))
    assert np.ptp(run.trajectory("me").offset_m) < 0.5

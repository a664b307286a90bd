"""A scenario that breaks an assumption of safety gets a warning, and one that keeps it does not."""

import pytest

import colane
from colane.scenarios.load import built_in_text, load
from tests.scenes import LORRY, car, scene


def stops_at(rate_mps2):
    stop = {"at_s": 1.0, "speed_mps": 0.0, "accel_mps2": rate_mps2}
    return scene(car("me", 0, 0.0), car("lead", 0, 60.0, speed_changes=[stop]), format=2)


def recorded_stop(within_s):
    rows = [[0.0, 60.0, 0.0, 0.0, 14.0], [within_s, 60.0 + 7 * within_s, 0.0, 0.0, 0.0]]
    return scene(
        car("me", 0, 0.0), car("lead", 0, 60.0, cooperative=False, recording=rows), lanes=1
    )


def lorry_behind_a_car(gap_m):
    return scene(car("me", 0, 0.0, 25.0, **LORRY), car("lead", 0, gap_m, 25.0))


def script_at(s_m):
    return scene(car("me", 0, 0.0), car("blind", 1, s_m, cooperative=False, driver="script"))


def seeing(range_m):
    return scene(car("me", 0, 0.0, 30.0), sensors={"range_m": range_m})


def askew(heading_rad):
    return scene(car("me", 0, 0.0, heading_error_rad=heading_rad), lanes=3)


def lorry_in_a_bend(radius_m):
    me = car("me", 0, 0.0, 4.0, **LORRY | {"steer_max_deg": 40.0})
    return scene(me, road={"curvature": [[30.0, 0.0], [50.0, 1 / radius_m]]})


def in_a_bend(speed_mps):
    return scene(car("me", 0, 0.0, speed_mps), road={"curvature": [[0.0, 0.005]]})


def seeing_in_a_bend(range_m):
    return seeing(range_m) | {"road": in_a_bend(30.0)["road"] | {"curvature": [[0.0, 0.0025]]}}


def script_in_a_bend(speed_mps):
    blind = car("blind", 0, 50.0, speed_mps, cooperative=False, driver="script")
    return scene(car("me", 1, 0.0), blind, road={"curvature": [[100.0, 0.0], [120.0, 0.01]]})


def script_overtaken(speed_mps):
    me = car("me", 0, 0.0, speed_mps, speed_max_mps=speed_mps, lane_change={"to_lane": 1})
    return scene(me, car("blind", 1, 30.0, cooperative=False, driver="script"))


def changing_into(width_m):
    shape = {"lane": 1, "points": [[60.0, 1.875, 3.75], [100.0, width_m / 2, width_m]]}
    return scene(car("me", 0, 0.0, lane_change={"to_lane": 1}), road={"lane_shapes": [shape]})


def astride(offset_m):
    wreck = car("wreck", 1, 20.0, 0.0, cooperative=False, recording=[[0, 20, offset_m, 0, 0]])
    return scene(car("me", 0, 0.0), wreck)


def with_axles_of(axle_m):
    return scene(car("me", 0, 0.0, plant={"front_axle_m": axle_m, "rear_axle_m": axle_m}))


@pytest.mark.parametrize(
    ("build", "broken", "kept", "key"),
    [
        (stops_at, 6.0, 4.0, "vehicles.lead.speed_changes.0.accel_mps2"),
        (recorded_stop, 2.0, 5.0, "vehicles.lead.recording"),
        (lorry_behind_a_car, 25.0, 45.0, "vehicles.me.s_m"),
        (script_at, -30.0, 30.0, "vehicles.blind.driver"),
        (seeing, 100.0, 130.0, "sensors.range_m"),
        (askew, 0.25, 0.05, "vehicles.me.heading_error_rad"),
        (lorry_in_a_bend, 20.0, 60.0, "vehicles.me.length_m"),
        (in_a_bend, 26.0, 23.0, "vehicles.me.speed_mps"),
        (seeing_in_a_bend, 130.0, 145.0, "sensors.range_m"),
        (script_in_a_bend, 20.0, 15.0, "vehicles.blind.driver"),
        (script_overtaken, 20.0, 14.0, "vehicles.blind.driver"),
        (changing_into, 1.9, 2.6, "vehicles.me.width_m"),
        (astride, 0.1, 1.875, "vehicles.me.speed_mps"),
        (with_axles_of, 2.0, 1.6, "vehicles.me.plant.rear_axle_m"),
    ],
)
def test_a_broken_assumption_is_named(build, broken, kept, key):
    (warning,) = load(build(broken)).warnings
    assert f"{key}:" in warning
    assert load(build(kept)).warnings == []


def test_format_1_takes_the_expected_braking_from_the_script_and_format_2_does_not():
    expected = [colane.load_scenario(stops_at(6.0), {"format": n}).control for n in (1, 2)]
    assert [control.leader_brake_mps2 for control in expected] == [6.0, 4.0]


def test_no_built_in_scenario_breaks_an_assumption():
    assert {
        name: load(name).warnings for name in colane.scenario_names() if load(name).warnings
    } == {}


def test_check_hints_at_format_2_only_for_a_file_that_names_no_format(cli, tmp_path):
    (tmp_path / "new.toml").write_text(built_in_text("highway"))
    (tmp_path / "old.toml").write_text(built_in_text("highway").replace("format = 2\n", ""))
    said = {name: cli("check", f"{name}.toml") for name in ("new", "old")}
    assert "format = 2" not in said["new"].stdout + said["new"].stderr
    assert (said["old"].stdout + said["old"].stderr).count("format = 2") == 1
    assert said["old"].returncode == 0

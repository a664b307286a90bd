"""Nobody collides, leaves the road or gets stuck. Each fixture's first lines say what it is for."""

import numpy as np
import pytest

from benchmarks.adverse import adverse
from benchmarks.until_settled import failed, settled_run, unfinished
from tests.paths import FIXTURES
from tests.scenes import LORRY, car, scene

CASES = sorted((FIXTURES / "driving").glob("*.toml"))
AT_A_LIMIT = ("rounds-braking-1", "three-into-one")


def standing(name, lane, s_m, **keys):
    return car(name, lane, s_m, 0.0, cooperative=False, **keys)


def assert_sound(run):
    assert run.verdicts["safety"] and run.verdicts["manoeuvre"], run.summary["reasons"]


@pytest.mark.parametrize("file_format", [1, 2])
@pytest.mark.parametrize("case", CASES, ids=lambda path: path.stem)
def test_a_case_is_safe_and_done(simulate, case, file_format):
    run = simulate(case, {"format": file_format, "record": "brief"})
    assert_sound(run)
    assert run.verdicts["deadline"] or case.stem not in AT_A_LIMIT


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(63, id="format 1: at the limit of grip while speeding up, with lag"),
        pytest.param(329, id="a driver without a radio needs more room than a lorry would leave"),
        pytest.param(20020, id="a car dies, rejoins, and pulls out to the inside of a bend"),
        pytest.param(31069, id="a time gap, and a long plan whose end speeds up, at 195 ms"),
        pytest.param(31659, id="format 1: wedged in mid-change behind a car at the lane's end"),
        pytest.param(30940, id="a driver pulls out from close behind, at a lane's end"),
        pytest.param(30980, id="a stranger behind needs more room than a nominal one"),
        pytest.param(31357, id="a gap that was just enough is not given up at once"),
        pytest.param(31593, id="a driver with no radio lets a queue by at motorway speed"),
        pytest.param(30015, id="format 1: a review does not take a saturated plan for a wish"),
        pytest.param(20031, id="format 1: a revised command acts on arrival, at the limit of grip"),
    ],
)
def test_a_slice_of_the_adverse_campaign(seed):
    with settled_run(adverse(seed), overrides={"record": "brief"}) as run:
        assert not failed(run, "safety")
        assert not unfinished(run)


@pytest.mark.parametrize("change_s", [3.0, 4.0, 7.0])
@pytest.mark.parametrize("speed_mps", [9.0, 33.0])
def test_a_change_takes_about_the_time_that_is_asked(simulate, speed_mps, change_s):
    me = car("me", 0, 0.0, speed_mps, lane_change={"to_lane": 1})
    run = simulate(scene(me, format=2, duration_s=9.0, control={"lane_change_s": change_s}))
    change = run.lane_change("me")
    assert change.done_s - change.started_s == pytest.approx(change_s, rel=0.2)
    assert run.figures["comfort"]["peak_lateral_accel_mps2"] < 7 / change_s


@pytest.mark.parametrize("file_format", [1, 2])
@pytest.mark.parametrize(
    "vehicle", [{}, LORRY, {"cooperative": False}], ids=["car", "lorry", "idm"]
)
def test_room_is_kept_to_pull_out_from_behind_a_lorry_that_stands(simulate, file_format, vehicle):
    me = car("me", 0, 50.0, 8.0, lane_change={"to_lane": 1, "at_s": 18.0}, **vehicle)
    wreck = standing("wreck", 0, 100.0, length_m=12.0, width_m=2.5)
    tables = scene(me, wreck, car("far", 1, 900.0), format=file_format, duration_s=30.0)
    run = simulate(tables, {"road.lane_width_m": 3.5, "control.period_s": 0.2})
    assert_sound(run)
    assert run.trajectory("me").speed_mps[89] < 0.3


def test_a_car_that_is_boxed_in_says_so_and_holds_nobody_up(simulate):
    me = car("me", 0, 92.0, 0.0, target_speed_mps=10.0, lane_change={"to_lane": 1})
    run = simulate(scene(me, standing("wreck", 0, 100.0), car("passer", 1, 40.0), duration_s=8.0))
    assert [line["by"] for line in run.log("me") if line["event"] == "boxed_in"] == ["wreck"]
    assert "me is boxed in by wreck" in run.summary["reasons"]["manoeuvre"]
    assert run.trajectory("passer").speed_mps.min() > 13.9
    assert np.ptp(run.trajectory("me").offset_m) < 0.01


def test_a_car_is_free_of_its_old_leader_once_clear_of_it(simulate):
    me = car("me", 0, 0.0, 10.0, target_speed_mps=18.0, lane_change={"to_lane": 1})
    run = simulate(scene(me, car("slow", 0, 16.0, 10.0), format=2, duration_s=6.0))
    rows = run.trajectory("me")
    assert rows.speed_mps[rows.phase == "changing"][-1] > 11.5
    assert_sound(run)


def test_a_driver_without_a_radio_is_let_in_at_a_lanes_end(simulate):
    queue = [car(f"q{i}", 1, -16.0 * i, 8.0, cooperative=False) for i in range(8)]
    merger = car("merger", 0, -8.0, 8.0, cooperative=False)
    road = {"lane_ends": [{"lane": 0, "at_m": 140.0}]}
    run = simulate(scene(merger, *queue, car("far", 1, 900.0), road=road, duration_s=16.0))
    assert_sound(run)
    assert run.trajectory("merger").s_m[-1] > run.trajectory("q1").s_m[-1]

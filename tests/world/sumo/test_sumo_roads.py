"""SUMO's drivers keep to Colane's road. The safety verdict judges their outlines as any other."""

import numpy as np
import pytest

from tests.scenes import LORRY, flow, flowing
from tests.sumo_scenes import among, driver, drop_at, script


def test_a_queue_at_a_lanes_end_merges_without_leaving_the_road(simulate):
    stream = [script(f"s{at}", 1, 30.0 - 12 * at, 10.0) for at in range(12)]
    queue = [driver("first", 0, 20.0, 10.0), driver("lorry", 0, -10.0, 10.0, length_m=16.0)]
    run = simulate(among(*stream, *queue, road=drop_at(80.0), duration_s=35.0))

    assert run.passed, run.summary["reasons"]
    assert run.trajectory("first").speed_mps.min() < 0.1
    assert all(run.trajectory(name).s_m[-1] > 100 for name in ("first", "lorry"))


def test_a_ramp_that_begins_beside_a_solid_line_is_left_only_beyond_it(simulate):
    road = drop_at(330.0) | {
        "end_m": 400.0,
        "lane_shapes": [
            {"lane": 0, "points": [[100.0, -6.0, 3.75], [200.0, -1.875, 3.75]], "start_m": 100.0}
        ],
        "solid_lines": [{"between": [0, 1], "to_m": 200.0}],
    }
    keys = {"connected_share": 0.0, "driver": "sumo", "per_hour": 900}
    flows = flow("main", lanes=[1], **keys), flow("ramp", lanes=[0], **keys)
    run = simulate(flowing(*flows, road=road, duration_s=40.0))

    assert run.passed, run.summary["reasons"]
    rows = run.trajectories
    assert 200 < rows.s_m[rows.phase == "changing"].min() < 230
    assert sum(change.done_s is not None for change in run.lane_changes) >= 4


@pytest.mark.parametrize("from_m", [40.0, 160.0])
def test_a_driver_overtakes_only_if_it_is_over_before_a_solid_line(simulate, from_m):
    road = {"solid_lines": [{"between": [0, 1], "from_m": from_m}]}
    run = simulate(among(script("slow", 0, 70.0, 10.0), driver("fast", 0, 0.0, 25.0), road=road))

    assert run.verdicts["safety"], run.summary["reasons"]
    assert run.trajectory("fast").lane[-1] == (from_m > 100)


def test_a_driver_leaves_a_lane_before_a_solid_line_shuts_the_way(simulate):
    road = drop_at(400.0) | {"solid_lines": [{"between": [0, 1], "from_m": 120.0}]}
    stream = [script(f"s{at}", 1, 20.0 - 20 * at) for at in range(8)]
    run = simulate(among(driver("d", 0, 0.0), *stream, road=road, duration_s=22.0))

    assert run.passed, run.summary["reasons"]
    assert run.trajectory("d").s_m[-1] > 130


def test_a_driver_keeps_right_only_once_that_lane_has_begun(simulate):
    road = {"lane_shapes": [{"lane": 0, "points": [[0.0, -1.875, 3.75]], "start_m": 200.0}]}
    run = simulate(
        among(driver("d", 1, 0.0, sumo={"lcKeepRight": 100}), road=road, duration_s=22.0)
    )

    rows = run.trajectory("d")
    assert run.passed and rows.lane[-1] == 0 and rows.s_m[rows.lane == 0].min() > 200


def test_a_driver_slows_for_a_bend_and_keeps_its_limits_when_it_brakes_in_it(simulate):
    road = {"curvature": [[150.0, 0.0], [170.0, 0.01]]}
    cars = driver("d", 0, 0.0, 25.0), script("parked", 0, 290.0, 0.0)
    run = simulate(among(*cars, lanes=1, road=road, duration_s=25.0))

    rows = run.trajectory("d")
    assert run.verdicts["safety"], run.summary["reasons"]
    assert np.interp([50, 200], rows.s_m, rows.speed_mps) == pytest.approx([25, 13], abs=0.5)
    assert rows.speed_mps[-1] < 0.1 and rows.y_m[-1] > 50


def test_each_flow_has_its_own_vehicle_type(simulate):
    keys = {"connected_share": 0.0, "driver": "sumo", "arrivals": "even", "per_hour": 3000}
    road = {"solid_lines": [{"between": [0, 1]}]}
    cars = flow("cars", lanes=[1], vehicle={"sumo": {"tau": 0.6, "sigma": 0}}, **keys)
    lorries = flow("lorries", vehicle=LORRY | {"sumo": {"vClass": "truck", "tau": 2.0}}, **keys)
    run = simulate(flowing(cars, lorries, road=road))

    assert run.passed, run.summary["reasons"]
    for name, apart_s in (("cars", 1.2), ("lorries", 2 + (2.5 + LORRY["length_m"]) / 25)):
        left_s = run.vehicles.left_s[run.vehicles.flow == name]
        assert np.nanmean(np.diff(left_s)) == pytest.approx(apart_s, abs=0.15)

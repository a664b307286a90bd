"""The time-space diagrams, before they are drawn."""

import numpy as np

from colane.report import time_space
from colane.report.roadway import roadway
from colane.report.scene import RunView
from colane.report.time_space import time_space_charts
from tests.colane.drawn import during, ramp
from tests.scenes import car, scene


def points(chart, vehicle):
    """Rows of time, s and the shade's speed, in order of time."""
    rows = [
        (time_s, s_m, trail.speed_mps)
        for trail in chart.trails
        for time_s, s_m, whose in zip(trail.time_s, trail.s_m, trail.vehicles, strict=True)
        if whose == vehicle and np.isfinite(time_s)
    ]
    return np.array(sorted(rows)).reshape(-1, 3)


def test_a_path_moves_to_the_next_diagram_and_takes_the_shade_of_its_speed(drawn):
    changes = {"offset_m": ramp((4, -3.75), (6.1, 0.0)), "speed_mps": during(0, 8, 20.0, 5.0)}
    run = drawn(scene(car("a", 0, 0.0), car("b", 1, 300.0), lanes=3), a=changes)
    true = run.trajectory("a")
    right, middle, left = time_space_charts(RunView(run))
    before, after = points(right, 0), points(middle, 0)
    assert (before[0, 0], before[-1, 0], after[0, 0], after[-1, 0]) == (0.0, 5.1, 5.1, 9.9)
    for time_s, s_m, speed_mps in [*before, *after]:
        assert abs(s_m - true.s_m[round(time_s * 10)]) < 0.051
        assert time_s == 8.0 or abs(speed_mps - (20.0 if time_s < 8 else 5.0)) <= 1.0
    assert not len(points(right, 1)) and not any(len(trail.s_m) for trail in left.trails)
    for trail in middle.trails:
        joined = np.isfinite(np.diff(trail.s_m))
        assert not np.diff(trail.vehicles)[joined].any()


def test_a_large_run_is_thinned_and_keeps_every_vehicle(drawn, monkeypatch):
    monkeypatch.setattr(time_space, "_MOST_SAMPLES", 400)
    run = drawn(scene(*(car(f"c{at}", 0, 20.0 * at) for at in range(20)), lanes=1))
    (chart,) = time_space_charts(RunView(run))
    assert all(points(chart, at)[:, 0].tolist() == [0.0, 5.0, 9.9] for at in range(20))


def test_a_solid_line_takes_the_place_of_the_dashes_and_ends_with_its_lane(drawn):
    road = {
        "solid_lines": [{"between": [0, 1], "from_m": 50.0}],
        "lane_ends": [{"lane": 0, "at_m": 200.0}],
    }
    way = roadway(RunView(drawn(scene(car("a", 1, 0.0), road=road, duration_s=1.0))))
    assert np.allclose(way.solid_m, [[50.0, 200.0]])
    assert 41.0 <= way.dashes_m.real.max() < 50.0

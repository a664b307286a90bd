"""What is drawn, before any browser or library draws it."""

import numpy as np
import pytest
import shapely

from colane.report.camera import camera, seen_from
from colane.report.motion_charts import motion_charts
from colane.report.roadway import roadway
from colane.report.scene import RunView
from colane.report.timing_charts import timing_charts


def on_the_surface(scene, s_m, offset_m):
    (outline,) = roadway(scene).outlines_m
    point = scene.place(s_m, offset_m)
    surface = shapely.Polygon(np.column_stack([outline.real, outline.imag]))
    return shapely.contains_xy(surface, point.real, point.imag)


def test_the_surface_follows_the_bends_to_five_centimetres(paper_run):
    scene, s_m = RunView(paper_run), np.linspace(0, 200, 77)
    for edge_m in paper_run.road.edges(s_m):
        assert on_the_surface(scene, s_m, edge_m - 0.05 * np.sign(edge_m)).all()
        assert not on_the_surface(scene, s_m, edge_m + 0.05 * np.sign(edge_m)).any()


def test_a_lane_that_ends_loses_its_surface_and_its_dashes(troubled_run):
    scene = RunView(troubled_run)
    drawn = on_the_surface(scene, [89.0, 91.0, 91.0], [-2.0, -2.0, 2.0])
    assert drawn.tolist() == [True, False, True]
    last_dash_m = roadway(scene).dashes_m.real.max()
    assert scene.place(80.0, 0.0).real < last_dash_m <= scene.place(90.0, 0.0).real


def test_a_lane_that_opens_is_drawn_with_its_taper_on_a_far_off_map(simulate):
    points = [[50.0, 0.0, 0.0], [90.0, 2.0, 4.0]]
    road = {
        "lanes": 2,
        "lane_width_m": 4.0,
        "lane_shapes": [{"lane": 1, "points": points, "start_m": 80.0}],
        "anchors": [[0.0, 650_000.0, 900_000.0, 2.0]],
    }
    vehicles = [{"id": "a", "lane": 0, "s_m": 0.0, "speed_mps": 14.0}]
    scene = RunView(simulate({"duration_s": 0.1, "road": road, "vehicles": vehicles}))
    drawn = on_the_surface(scene, [40.0, 70.0, 70.0, 100.0], [1.0, 1.0, 3.0, 3.0])
    assert drawn.tolist() == [False, True, False, True]
    assert np.abs(scene.position_m(scene.at(0))).max() < 10


def in_view(scene, widest_m):
    way = roadway(scene)
    shots = camera(scene, way, widest_m)
    at_m = scene.position_m(scene.whole.rows)
    seen = np.array([seen_from(way, shots, k, at_m[k]) for k in range(scene.steps)])
    return (abs(seen.real) < shots.along_m[:, None]) & (abs(seen.imag) < shots.across_m[:, None])


def test_the_camera_keeps_a_group_in_view_through_the_bends(paper_run):
    assert in_view(RunView(paper_run), 220.0).all()


def test_among_a_hundred_vehicles_the_camera_stays_with_the_lane_change(simulate):
    traffic = [
        {"id": f"v{n}", "lane": 0, "s_m": 40.0 * n, "speed_mps": 14.0, "cooperative": n in (0, 70)}
        for n in range(100)
    ]
    traffic[70]["lane_change"] = {"to_lane": 1}
    road = {"lanes": 2, "lane_width_m": 4.0}
    seen = in_view(RunView(simulate({"duration_s": 0.5, "road": road, "vehicles": traffic})), 220.0)
    assert seen[:, 70].all()
    assert not seen[:, 0].any()


def test_the_gaps_reach_the_headway_when_the_shading_turns_to_changing(paper_run):
    scene = RunView(paper_run)
    gaps = motion_charts(scene)[0]
    series = {each.name: each for each in gaps.series}
    opening, changing = scene.bands()
    assert (opening.phase, changing.phase) == ("opening", "changing")
    assert changing.from_s == pytest.approx(paper_run.lane_change("sa").started_s)
    for name in ("sa to pat", "fat to sa"):
        assert (series[name].first, series[name].y[0]) == (0, 6.0)
        assert series[name].y[round(changing.from_s / gaps.spacing)] > gaps.bounds[0].value - 0.5


def test_misses_and_lost_messages_are_marked_where_the_outage_was(troubled_run):
    charts = {chart.name: chart for chart in timing_charts(RunView(troubled_run))}
    lost, missed = charts["delays"].series[-1], charts["step-time"].series[-1]
    assert np.flatnonzero(np.isfinite(lost.y)).tolist() == [5, 6, 7]
    assert (np.isfinite(missed.y) != troubled_run.steps.deadline_met).all()
    assert "simulated" in charts["step-time"].y_label

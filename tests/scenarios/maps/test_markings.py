"""A map's solid lines become the road's, and an export has them too."""

import pytest

from colane.exchange import export_commonroad
from colane.scenarios.load import load, read_saved, to_toml
from colane.scenarios.maps.road_table import build_road
from tests.paths import FIXTURES
from tests.scenes import car, scene

SOLID_THROUGHOUT = FIXTURES / "maps" / "solid_line.xodr"


def on_the_map(**tables):
    me = car("me", 0, 10.0, lane_change={"to_lane": 1})
    return {"duration_s": 6.0, "road": {"file": str(SOLID_THROUGHOUT)}, "vehicles": [me], **tables}


def test_a_request_across_a_mark_is_warned_of_and_never_begun(simulate):
    (warning,) = load(on_the_map(format=2)).warnings
    assert "the solid line between lanes 0 and 1" in warning and "solid_lines = []" in warning
    run = simulate(on_the_map(format=2))
    assert run.verdicts["safety"] and run.lane_change("me").started_s is None


@pytest.mark.parametrize("overrides", [{}, {"format": 2, "road.solid_lines": []}])
def test_format_1_and_an_empty_list_leave_the_marks_out(tmp_path, overrides):
    scenario, warnings = load(on_the_map(), overrides)
    (tmp_path / "saved.toml").write_text(to_toml(scenario, tmp_path))
    for each in (scenario, read_saved(tmp_path / "saved.toml")):
        assert not build_road(each.road).map.solid_lines
    assert not warnings


def test_where_no_change_is_allowed_the_imported_cars_follow_each_other(imported, simulate):
    made = imported(SOLID_THROUGHOUT.read_text())
    run = simulate(made.path, {"duration_s": 1.0})
    assert run.passed and not run.lane_changes
    assert run.road.solid_between(0, 1) == [pytest.approx((0.0, 400.0), abs=1.0)]


@pytest.mark.usefixtures("commonroad_io")
def test_a_solid_line_survives_an_export_and_an_import(simulate, imported, tmp_path):
    road = {"solid_lines": [{"between": [0, 1], "from_m": 10.0, "to_m": 40.0}]}
    run = simulate(scene(car("me", 0, 0.0), road=road, duration_s=3.0))
    back = imported(export_commonroad(run, tmp_path / "run.xml").read_text()).scenario
    (line,), start_m = back.road.solid_lines, back.agents[0].s_m
    assert (line.from_m - start_m, line.to_m - start_m) == pytest.approx((10.0, 40.0), abs=1.0)

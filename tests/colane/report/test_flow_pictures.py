"""The pictures of a run in which vehicles come and go."""

import numpy as np
import pytest

from colane.live.follower import Follower
from colane.report import payload
from colane.report.motion_charts import motion_charts
from colane.report.scene import RunView
from colane.report.traffic_charts import traffic_charts
from colane.results.summary import conclude
from colane.runs.log_reader import Selection, read_logs
from colane.scenarios.errors import InputError
from tests.colane.drawn_flows import draw_flows, flowing
from tests.scenes import car, scene


@pytest.fixture(scope="module")
def jammed(tmp_path_factory):
    """From the sixth on, each car waits 2 s longer than the last, and drives at half speed."""
    folder = tmp_path_factory.mktemp("jammed")
    draw_flows(
        folder,
        flowing(flow={"connected_share": 0.5}, measure={"at_m": 100.0, "from_s": 20.0}),
        lambda number, at_s: at_s + 2 * max(number - 4, 0),
        speed_mps=lambda number, _: 10.0 if number > 4 else None,
    )
    return conclude(folder, report=False)


def test_the_plots_over_time_add_up_to_the_figures(jammed):
    flow, delay, vehicles = traffic_charts(RunView(jammed))
    figures, (passing, arriving) = jammed.figures["traffic"], flow.series
    assert flow.spacing == 10
    assert passing.y[2:].mean() == figures["flow_per_hour"] < arriving.y[2:].mean() == 900
    mean_s = np.average(delay.series[0].y[2:], weights=arriving.y[2:])
    assert mean_s == pytest.approx(figures["mean_delay_s"], abs=0.01)
    assert delay.series[0].y[:2].tolist() == [0, 0]
    assert vehicles.series[1].y.sum() * 10 == pytest.approx(jammed.vehicles.wait_s.sum(), abs=2)


def test_motion_is_summed_up_and_each_vehicle_has_only_its_own_time(jammed):
    speed = next(chart for chart in motion_charts(RunView(jammed)) if chart.name == "speed")
    curves = {curve.name: curve for curve in speed.series}
    assert [curves[name].y[230] for name in ("least", "mean", "most")] == [10, 15, 20]
    assert (curves["main-1"].first, len(curves["main-1"].y)) == (40, 98)
    assert "main-14" not in curves


def test_the_page_draws_only_those_on_the_road_even_when_thinned(jammed, visit, monkeypatch):
    monkeypatch.setattr(payload, "_MOST_POSES", 500)
    page = visit(jammed)
    assert page.evaluate("DATA.frame_stride") > 3
    page.select_option("#vehicle", "main-8")
    page.wait_for_selector("#road[data-step='400']")
    page.evaluate("chooseStep(433)")
    page.wait_for_selector("#road[data-step='433']")
    shown = page.eval_on_selector_all(
        ".vehicle:not([style*=none])",
        "all => all.map((node) => [node.dataset.id, node.transform.baseVal[0].matrix.e])",
    )
    assert dict(shown) == pytest.approx({"main-6": 153, "main-7": 93, "main-8": 33})
    page.locator("#speed").scroll_into_view_if_needed()
    page.wait_for_selector("#speed .js-line", state="attached")
    assert page.evaluate("byId('speed').layout.xaxis.range") == pytest.approx([40, 59.5])
    page.locator("#delay").scroll_into_view_if_needed()
    page.wait_for_selector("#delay .point")


def test_a_road_that_stays_empty_or_empties_is_reported_and_drawn(tmp_path):
    draw_flows(tmp_path / "empty", flowing(5.0, flow={"from_s": 9.0}))
    assert conclude(tmp_path / "empty").figures["traffic"]["arrived"] == 0
    draw_flows(tmp_path / "empties", flowing(20.0, flow={"from_s": 3.0, "to_s": 4.0}))
    run = conclude(tmp_path / "empties")
    assert run.passed
    assert [axes.get_xlim() for axes in run.plot("flow", "speed").axes] == [
        pytest.approx((0, 19.9))
    ] * 2


def test_listed_vehicles_that_all_lack_a_radio_are_plotted(drawn):
    cars = [car(name, 0, 30.0 * at, cooperative=False) for at, name in enumerate("abc")]
    run = conclude(drawn(scene(*cars, duration_s=1.0)).folder)
    assert run.passed and "step_ms" not in run.figures
    gaps, _, speed, *_ = motion_charts(RunView(run))
    assert [[curve.role for curve in each.series] for each in (gaps, speed)] == [
        ["main"] * 2,
        ["main"] * 3,
    ]


def test_the_live_view_follows_those_on_the_road(jammed):
    follower = Follower(jammed.folder)
    assert follower.news("")["frame"]["vehicles"] == []
    (jammed.folder / "tallies.msgpack").touch()
    follower.catch_up()
    news = follower.news("")
    assert news["frame"]["vehicles"] == [9, 10, 11]
    assert news["traffic"] == {"arrived": 15, "entered": 12, "left": 9}


def test_a_flows_vehicle_has_a_log_if_it_has_a_radio(jammed):
    with_radio, without = (jammed.vehicles.vehicle[jammed.vehicles.radio == r][0] for r in (1, 0))
    jammed.log_path(with_radio).write_text('{"time_s": 1.0, "event": "started"}\n')
    for names in ([with_radio], []):
        assert with_radio in {
            x["log"] for x in read_logs(jammed, Selection(names, None, False), False)
        }
    with pytest.raises(InputError, match="which has no radio"):
        jammed.log(str(without))

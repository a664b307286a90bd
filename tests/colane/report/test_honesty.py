"""What went wrong in a run must not read as though it went well."""

import numpy as np
import pytest

from colane.report.motion_charts import motion_charts
from colane.report.scene import RunView
from colane.report.timing_charts import timing_charts
from colane.results.summary import conclude
from colane.runs.misses import missed_stretches
from colane.runs.summary_text import figure_rows
from colane.studies.job import JobResult
from tests.colane.drawn import ramp
from tests.scenes import car, scene


def charts_of(run):
    view = RunView(run)
    return {chart.name: chart for chart in motion_charts(view) + timing_charts(view)}


def curves(chart, *roles):
    return {each.name: each.y for each in chart.series if not roles or each.role in roles}


@pytest.fixture(scope="module")
def late_run(simulate):
    return simulate("paper", {"duration_s": 2, "network.latency_ms": 250})


def test_an_outage_is_on_every_plot_over_time_and_has_no_residuals(troubled_run):
    charts = charts_of(troubled_run)
    for chart in (each for each in charts.values() if each.over_time):
        outage = next(span for span in chart.spans if span.name == "outage")
        assert (outage.from_s, outage.to_s) == pytest.approx((0.5, 0.8))
        assert outage.vehicles == ("tail",)
    primal = curves(charts["residuals"])["primal"]
    assert np.flatnonzero(np.isnan(primal)).tolist() == [5, 6, 7]
    delays = curves(charts["delays"])
    assert np.nanmin(delays["a message lost"]) > np.nanmax(delays["uplink"])


def test_an_outage_is_one_stretch_with_its_cause_and_no_claim_of_no_loss(troubled_run):
    (stretch,) = missed_stretches(troubled_run)
    assert stretch[:3] == (5, 7, {"outage": 3})
    rows = list(figure_rows(troubled_run))
    assert ("network", "no loss") not in rows
    assert "dropped (outage)" in dict(rows)["messages"]


def test_late_replies_do_not_read_as_quick_steps(late_run):
    assert late_run.figures["step_ms"]["median"] < 100
    assert dict(figure_rows(late_run))["step time"].startswith("no step reached agreement")
    charts = charts_of(late_run)
    stacked_ms = sum(each.y for each in charts["step-time"].series if each.style == "stacked")
    assert stacked_ms == pytest.approx(100, abs=0.01)
    assert np.nanmin(curves(charts["agreement-age"])["the oldest"]) > 250
    assert np.isnan(curves(charts["rounds"])["rounds"]).all()
    assert charts["residuals"].series == []
    outcome = JobResult.of(late_run)
    assert outcome.on_time_max_ms is None and outcome.agreement_age_p99_ms > 250


def test_the_closest_approach_says_when_it_is_only_the_start(paper_run):
    assert "as they were placed at the start" in dict(figure_rows(paper_run))["closest"]
    gap = paper_run.figures["least_gap"]
    assert "sa" in (gap["follower"], gap["leader"])
    assert gap["time_s"] > paper_run.lane_change("sa").started_s and gap["gap_m"] > 9


def test_the_least_gap_is_where_one_closed_in_and_not_where_two_began(drawn):
    cars = car("a", 0, 0.0), car("b", 0, 7.0), car("c", 1, 0.0), car("d", 1, 30.0)
    ways = {"b": {"s_m": ramp((0, 7.0), (2, 60.0))}, "a": {"s_m": ramp((0, 0.0), (2, 28.0))}}
    ways |= {"c": {"s_m": ramp((0, 0.0), (2, 40.0))}, "d": {"s_m": ramp((0, 30), (1, 40), (2, 70))}}
    run = conclude(drawn(scene(*cars, duration_s=2.0), **ways).folder, report=False)
    gap_m = 20 - run.scenario.vehicles[0].length_m
    assert run.figures["least_gap"] == {"gap_m": gap_m, "follower": "c", "leader": "d", "time_s": 1}


def test_a_real_approach_is_not_put_down_to_the_start(drawn, rear_ended):
    assert not conclude(drawn(rear_ended).folder, report=False).figures["closest_at_start"]


def test_many_gaps_become_a_few_named_curves_that_miss_no_minimum(drawn):
    cars = [car(f"v{n}", n % 2, 12.0 * n) for n in range(12)]
    closing = {"s_m": ramp((0, 24.0), (1, 52.0))}
    run = drawn(scene(*cars, duration_s=1.0), v2=closing, v5={"phase": "opening"})
    gaps = charts_of(run)["gaps"]
    shown, details = curves(gaps, "main", "overview"), curves(gaps, "detail")
    assert set(shown) == {"v5", "the others"} and len(details) == 10
    assert np.nanmin(shown["the others"]) == np.nanmin(details["v2 to v4"]) < 20


def test_recordings_lie_behind_the_agents_and_do_not_set_the_scale(visit, drawn, rear_ended):
    run = drawn(rear_ended, r={"accel_mps2": ramp((0, -40.0), (3, 40.0))})
    page = visit(conclude(run.folder, report=False))
    plot = page.locator("#acceleration")
    plot.scroll_into_view_if_needed()
    page.wait_for_selector("#acceleration .nsewdrag")
    assert plot.evaluate("node => node.data.map(each => each.name)") == ["no radio", "a"]
    assert plot.evaluate("node => node.layout.yaxis.range[1]") < 10
    page.select_option("#vehicle", "r")
    page.wait_for_function("() => byId('acceleration').layout.yaxis.range[1] > 30")


def test_the_carrier_of_the_coordinator_does_not_hide_that_nobody_else_hears_it(simulate):
    run = simulate("paper", {"duration_s": 0.5, "network.loss": 1})
    assert run.figures["agreement_age_ms"] and JobResult.of(run).agreement_age_p99_ms is None
    assert dict(figure_rows(run))["reply age"].startswith("in no step did every vehicle")

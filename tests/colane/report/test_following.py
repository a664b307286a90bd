"""The gap beside the age of the news, in the report's charts and in the live view's strips."""

import csv

import pytest

from benchmarks.news import platoon
from colane.live.following import FollowingStrip
from colane.report.following_charts import following_charts
from colane.report.scene import RunView


@pytest.fixture(scope="module")
def slowed(simulate):
    network = {"latency_ms": 3, "links": [{"from_s": 12.0, "latency_ms": 120}]}
    return simulate(platoon(2, 0.5, 20.0, network, {"coordinator": "roadside"}))


def test_the_charts_show_a_gap_that_opens_as_the_news_gets_older(slowed):
    gaps_m, ages_ms = (chart.series[-1].y for chart in following_charts(RunView(slowed)))
    assert (ages_ms[110], ages_ms[-1]) == (0, 300)
    assert gaps_m[-1] > gaps_m[110] + 4


def test_the_live_strips_show_the_same_however_the_rows_come(slowed):
    with (slowed.folder / "trajectories.csv").open() as file:
        rows = list(csv.DictReader(file))
    strip = FollowingStrip(slowed.scenario, 200)
    for at in range(0, len(rows), 7):
        strip.note_rows(rows[at : at + 7])
    charted = zip(*(each.series[-1].y for each in following_charts(RunView(slowed))), strict=True)
    assert list(strip.steps) == [pytest.approx(step, abs=0.06) for step in charted][:-1]


def test_with_instant_sensors_there_is_no_chart_and_the_news_has_no_age(paper_run):
    assert not following_charts(RunView(paper_run))
    assert paper_run.figures["following"]["news_age_ms"] == {"median": 0, "p99": 0}

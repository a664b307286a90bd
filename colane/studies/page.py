"""What the pages of a sweep and of a budget share. Their templates extend `page.html`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from colane.runs.folder import write_whole
from colane.studies.job import JobResult
from colane.studies.measures import MEASURES, TRAFFIC_MEASURES, StudyCell, required_measures
from colane.studies.setting import StudySetting


class Hyperlink(NamedTuple):
    text: str
    target: str


class StudyCard(NamedTuple):
    title: str
    tag: str
    figure: str
    text: str
    tone: str


class StudyChart(NamedTuple):
    """Lines over one key. Each line has, for each x, a cell."""

    key: str
    x: Sequence[Any]
    lines: Mapping[str, Sequence[StudyCell]]
    is_random: bool
    """False if the seeds cannot differ, so that there is no interval to show."""
    limits: Mapping[str, float] = {}
    logarithmic: bool = False
    share: float | None = None
    """The share of steps on time that was asked for."""
    require: Sequence[str] = ()
    flowing: bool = False


def write_page(
    path: Path, template: str, chart: StudyChart, setting: StudySetting, **values: Any
) -> None:
    from colane.report.page import page

    traffic = TRAFFIC_MEASURES if chart.flowing else {}
    measures = [
        {
            "id": name,
            "title": measure.title,
            "unit": measure.unit,
            "is_verdict": measure.is_verdict,
            "bounds": measure.bounds,
            "estimates": [list(map(measure.over, line)) for line in chart.lines.values()],
        }
        for name, measure in (required_measures(chart.require) | traffic | MEASURES).items()
    ]
    data = chart._asdict() | {"lines": list(chart.lines), "measures": measures}
    values |= {"setting": setting, "toml": (path.parent / "scenario.toml").read_text("utf-8")}
    write_whole(path, page(template, data, is_random=chart.is_random, **values))


def tally(outcomes: Sequence[JobResult], verdict: str) -> str:
    return f"{sum(bool(getattr(outcome, verdict)) for outcome in outcomes)} of {len(outcomes)}"


def first_reason(outcomes: Sequence[JobResult]) -> str:
    return next((each.error or each.reason for each in outcomes if not each.passed), "")

"""`budget.html`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from colane.runs.summary_text import timing_label
from colane.scenarios.load import load
from colane.studies import page
from colane.studies.budget import answer, share_answer
from colane.studies.budget.confirmation import Agreement
from colane.studies.budget.findings import Findings
from colane.studies.budget.on_time_search import Decision
from colane.studies.budget.search import REQUIREMENT
from colane.studies.job import is_random, verdicts_of
from colane.studies.on_time import burst_steps
from colane.studies.setting import StudySetting

_TONES = {
    Agreement.CONFIRMED: "pass",
    Agreement.CONSISTENT: "pass",
    Agreement.OPTIMISTIC: "fail",
    Agreement.NOT_CHECKED: "",
}


def write_budget_page(
    folder: Path, findings: Findings, setting: StudySetting, floor: dict[str, Any] | None
) -> None:
    agreement = findings.confirmation.agreement
    word, tone = agreement.replace("_", " ").capitalize(), _TONES.get(agreement, "warn")
    cards = [_limit_card(findings, name) for name in findings.limits]
    if floor:
        title, result = (
            f"At least {findings.parameter.amount(floor['value'])}",
            "Met" if floor["met"] else "Not met",
        )
        cards.append(
            page.StudyCard(title, "", result, floor["text"], "pass" if floor["met"] else "fail")
        )
    verdicts = verdicts_of(findings.scenario)
    cards.append(page.StudyCard("Real time", "", word, answer.real_time(findings), tone))
    cells = {value: _cell(findings, value) for value in findings.tried}
    page.write_page(
        folder / "budget.html",
        "studies/budget/page.html",
        _chart(findings, list(cells.values())),
        setting,
        title=f"Budget: {findings.scenario.name}",
        facts=answer.simulated(findings),
        sentences=answer.sentences(findings),
        cards=cards,
        caveats=answer.caveats(findings),
        clock=findings.clock,
        key=findings.parameter.key,
        verdicts=list(verdicts),
        kept_runs=_kept_run_rows(folder, findings),
        tests=_test_rows(findings),
        tried=_tried_rows(cells, verdicts),
    )


def _cell(findings: Findings, value: float) -> page.StudyCell:
    scenario = load(findings.scenario, {findings.parameter.key: value}).scenario
    return page.StudyCell(
        findings.tried[value], burst_steps(scenario) * is_random(scenario, findings.clock)
    )


def _chart(findings: Findings, cells: list[page.StudyCell]) -> page.StudyChart:
    parameter, limits = findings.parameter, {name: findings.limit(name) for name in findings.limits}
    marks = {
        name: limit.holds_to
        for name, limit in limits.items()
        if limit.holds_to is not None and limit.fails_at is not None
    }
    x, line = list(findings.tried), {timing_label(findings.clock): cells}
    share = findings.on_time.share if findings.on_time else None
    return page.StudyChart(
        parameter.key,
        x,
        line,
        findings.is_random,
        marks,
        parameter.logarithmic,
        share,
        findings.scenario.require,
    )


def _limit_card(findings: Findings, name: str) -> page.StudyCard:
    limit, figure = findings.limit(name), "None"
    if limit.holds_to is not None:
        beyond = " or more" if findings.parameter_of(name).sign > 0 else " or less"
        figure = findings.parameter.amount(limit.holds_to) + beyond * (limit.fails_at is None)
    tone = "fail" if limit.holds_to is None else "pass"
    title = f"{name.capitalize()} limit"
    if name == "deadline" and findings.on_time:
        title = f"Limit for {share_answer.asked(findings.on_time)} on time"
        if findings.on_time.decision is Decision.UNDECIDED:
            figure, tone = "Undecided", "warn"
    elif name != REQUIREMENT and findings.on_time and limit.fails_at is None:
        title, figure = "Manoeuvre", "Safe in every run"
    return page.StudyCard(
        title, timing_label(findings.clock), figure, answer.failure(findings, name), tone
    )


def _kept_run_rows(folder: Path, findings: Findings) -> list[list[str | page.Hyperlink]]:
    rows: list[list[str | page.Hyperlink]] = []
    for name, clock, value, result in _kept_runs(findings):
        report = f"runs/{name}/report.html"
        link = page.Hyperlink(name, report) if (folder / report).exists() else name
        rows.append([link, clock, f"{value:g}", result])
    return rows


def _kept_runs(findings: Findings) -> Iterator[tuple[str, str, float, str]]:
    for name in findings.limits:
        if failure := findings.failure_beyond(name):
            yield (
                f"{name}-fails",
                findings.clock,
                failure.value,
                page.first_reason([failure.outcome]),
            )
    for number, check in enumerate(findings.confirmation.checks, 1):
        yield (
            f"realtime-{number}",
            "real time",
            check.value,
            check.outcome.error or answer.misses(check),
        )


def _test_rows(findings: Findings) -> list[list[str]]:
    return [
        [f"{test.value:g}", test.decision.replace("_", " "), share_answer.seen(test.misses)]
        for test in (findings.on_time.tests if findings.on_time else ())
    ]


def _tried_rows(cells: dict[float, page.StudyCell], verdicts: Sequence[str]) -> list[list[str]]:
    return [
        [
            f"{value:g}",
            cell.on_time,
            *(page.tally(cell.outcomes, verdict) for verdict in verdicts),
            page.first_reason(cell.outcomes),
        ]
        for value, cell in cells.items()
    ]

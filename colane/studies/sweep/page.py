"""`sweep.html`."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from colane.runs.summary_text import clock_in_words
from colane.scenarios.wording import counted
from colane.studies import page
from colane.studies.job import JobResult
from colane.studies.measures import MEASURES, TRAFFIC_MEASURES, StudyCell, StudyMeasure
from colane.studies.results import spelt
from colane.studies.setting import StudySetting
from colane.studies.sweep.grid import Grid

_LISTED_POINTS = 500
_LISTED = {"delay": "delay (s)", "flow": "flow (an hour)"}


def write_sweep_page(
    folder: Path, grid: Grid, clock: str, by_point: list[StudyCell], setting: StudySetting
) -> None:
    outcomes = [outcome for cell in by_point for outcome in cell.outcomes]
    size = [f"{counted(len(values), 'value')} of {key}" for key, values in grid.axes.items()]
    size += [counted(len(grid.seeds), "seed")]
    by_chance = any(cell.burst for cell in by_point)
    flowing = any(point.scenario.flows for point in grid.points)
    listed = {_LISTED[name]: TRAFFIC_MEASURES[name] for name in _LISTED if flowing}
    page.write_page(
        folder / "sweep.html",
        "studies/sweep/page.html",
        _chart(grid, by_point, by_chance)._replace(require=grid.requirements, flowing=flowing),
        setting,
        title=f"Sweep: {grid.scenario.name}",
        facts=f"{counted(len(grid), 'run')}: {', '.join(size)} ({clock_in_words(clock)})",
        caveats=_caveats(outcomes, len(grid)),
        cards=[_card(verdict, outcomes) for verdict in grid.verdicts],
        keys=[*grid.axes, *listed],
        verdicts=list(grid.verdicts),
        rows=_rows(grid, by_point, list(listed.values())),
        combinations=len(grid.points),
    )


def _card(verdict: str, outcomes: Sequence[JobResult]) -> page.StudyCard:
    complete = [outcome for outcome in outcomes if outcome.complete]
    held = [getattr(outcome, verdict) for outcome in complete]
    tone = "fail" if not any(held) else "pass" if all(held) else "warn"
    return page.StudyCard(
        verdict.capitalize(), "", page.tally(complete, verdict), "runs passed", tone
    )


def _caveats(outcomes: Sequence[JobResult], planned: int) -> list[str]:
    broken = [outcome for outcome in outcomes if not outcome.complete]
    busy = sum(outcome.host_too_busy for outcome in outcomes)
    caveats = []
    if len(outcomes) < planned:
        caveats.append(f"Incomplete: {len(outcomes)} of {planned} runs are done.")
    if broken:
        caveats.append(
            f"{len(broken)} of the runs broke, and are left out of the plots: {broken[0].error}"
        )
    if held := sum(bool(outcome.waited_for_process) for outcome in outcomes):
        caveats.append(
            f"In {held} of the runs, vehicles waited for a free process, which adds to the delay."
        )
    if busy:
        caveats.append(
            f"In {busy} of the runs the host was too busy to measure on, "
            "so their misses may not be the network's doing."
        )
    return caveats


def _chart(grid: Grid, by_point: list[StudyCell], by_chance: bool) -> page.StudyChart:
    """The numeric key with the most values goes across; the other keys make the lines."""
    if not grid.axes:
        return page.StudyChart("scenario", [grid.scenario.name], {"": by_point}, by_chance)
    across = max(grid.axes, key=lambda key: (_is_numeric(grid.axes[key]), len(grid.axes[key])))
    others, values = [key for key in grid.axes if key != across], grid.axes[across]
    x = sorted(values) if _is_numeric(values) else list(map(spelt, values))
    cells: dict[str, dict[str, StudyCell]] = defaultdict(dict)
    for point, each in zip(grid.points, by_point, strict=True):
        line = ", ".join(_label(key, point.values[key]) for key in others)
        cells[line][spelt(point.values[across])] = each
    lines = {line: [cell[spelt(each)] for each in x] for line, cell in cells.items()}
    return page.StudyChart(across, x, lines, by_chance)


def _label(key: str, value: Any) -> str:
    """A word speaks for itself; a number needs its key."""
    return value if isinstance(value, str) else f"{key.rpartition('.')[2]} {spelt(value)}"


def _is_numeric(values: list[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _rows(grid: Grid, by_point: list[StudyCell], listed: list[StudyMeasure]) -> list[list[str]]:
    return [
        [
            *map(spelt, point.values.values()),
            *(_estimate(measure, cell) for measure in listed),
            cell.on_time,
            *(page.tally(cell.outcomes, verdict) for verdict in grid.verdicts),
            _all_passed(cell),
            page.first_reason(cell.outcomes),
        ]
        for point, cell in zip(grid.points[:_LISTED_POINTS], by_point, strict=False)
    ]


def _estimate(measure: StudyMeasure, cell: StudyCell) -> str:
    if (estimate := measure.over(cell)) is None:
        return ""
    number = "{:z,.0f}" if estimate.value >= 100 else "{:z.1f}"
    has_interval = cell.burst and len(cell.outcomes) > 1
    return (f"{number} ({number} to {number})" if has_interval else number).format(*estimate)


def _all_passed(cell: StudyCell) -> str:
    estimate = MEASURES["passed"].over(cell)
    form = "{:.3g}% ({:.3g} to {:.3g})" if cell.burst else "{:.3g}%"
    return form.format(*estimate) if estimate else ""

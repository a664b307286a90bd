"""The figures by which runs are compared: which they are, and their cells in a table."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from colane.results import Run
from colane.runs import summary_text
from colane.runs.figures.columns import columns_of, merge_s
from colane.studies.on_time import percent

Figures = dict[str, Any]

_LISTED_CHANGES = 8
_COMPARED = (
    "recorded_s", "lane_changes", "lane_changes_done", "time_to_merge_s", "cost",
    "cost_per_vehicle_step", "hardest_braking_mps2", "peak_lateral_accel_mps2", "jerk_p99_mps3",
    "closest_approach_m", "closest_at_start", "least_gap_m", "steps", "missed_steps", "period_ms",
    "on_time_median_ms", "on_time_max_ms", "on_time_rounds_mean", "agreement_age_p99_ms",
    "messages_sent", "messages_dropped", "bytes", "bytes_per_s", "frames_per_s", "duty_cycle",
    "largest_frame_bytes", "on_time_vehicle_share", "demand_per_hour", "flow_per_hour",
    "served_share", "mean_delay_s", "stopped_share", "waiting_to_enter", "waited_for_process",
    "least_ttc_s", "energy_kwh_per_100km", "anyones_hardest_braking_mps2", "timed_steps",
)  # fmt: skip


class TableLine(NamedTuple):
    label: str
    cells: list[str]


def figures_of(run: Run) -> Figures:
    """A run's row of `compare.json`."""
    columns = columns_of(run)
    return {name: columns[name] for name in ("complete", "passed", *run.verdicts, *_COMPARED)}


def tables(runs: Sequence[Run], figures: Sequence[Figures]) -> dict[str, list[TableLine]]:
    """By heading. A line in which no run has a figure is left out."""

    def line(label: str, key: str, form: str | Callable[[Figures], str], per: int = 1) -> TableLine:
        def cell(each: Figures) -> str:
            if each[key] is None:
                return ""
            return form.format(each[key] / per) if isinstance(form, str) else form(each)

        return TableLine(label, list(map(cell, figures)))

    flowing = any(run.scenario.flows for run in runs)
    groups = {
        "Verdicts": _verdicts(runs),
        "Traffic": [
            line("demand", "demand_per_hour", "{:,.0f} an hour"),
            line("flow", "flow_per_hour", "{:,.0f} an hour"),
            line("share served", "served_share", "{:.1%}"),
            line("mean delay", "mean_delay_s", "{:z.1f} s"),
            line("share that stopped", "stopped_share", "{:.0%}"),
            line("energy", "energy_kwh_per_100km", "{:.1f} kWh/100 km"),
            line("least time to collision", "least_ttc_s", "{:.1f} s"),
            *[
                line("anyone's hardest braking", "anyones_hardest_braking_mps2", "{:.1f} m/s2"),
                line("left waiting to enter", "waiting_to_enter", "{:,.0f}"),
                line("waited for a process", "waited_for_process", "{:,.0f}"),
            ]
            * flowing,
        ],
        "Driving": [
            line("time recorded", "recorded_s", "{:g} s"),
            line("lane changes done", "lane_changes", _done),
            *_merges(runs),
            line("cost", "cost", "{:.1f}"),
            line("cost a vehicle and step", "cost_per_vehicle_step", "{:.3g}"),
            line("hardest braking", "hardest_braking_mps2", "{:.1f} m/s2"),
            line("peak lateral acceleration", "peak_lateral_accel_mps2", "{:.1f} m/s2"),
            line("jerk, p99", "jerk_p99_mps3", "{:.1f} m/s3"),
            line("closest approach", "closest_approach_m", _closest),
            line("least gap once under way", "least_gap_m", "{:.1f} m"),
        ],
        "Deadlines": [
            line("budget", "period_ms", "{:g} ms"),
            line("steps on time", "steps", _on_time),
            *[line("vehicle-steps on time", "on_time_vehicle_share", _vehicle_steps)] * flowing,
            line("median of those", "on_time_median_ms", "{:.1f} ms"),
            line("slowest of those", "on_time_max_ms", "{:.1f} ms"),
            line("rounds in those", "on_time_rounds_mean", "{:.2f}"),
            line("oldest reply age, p99", "agreement_age_p99_ms", "{:.0f} ms"),
        ],
        "Radio": [
            line("messages sent", "messages_sent", "{:,.0f}"),
            line("messages dropped", "messages_dropped", "{:,.0f}"),
            line("bytes sent", "bytes", "{:,.1f} kB", per=1000),
            line("bytes a second", "bytes_per_s", "{:,.1f} kB/s", per=1000),
            line("busiest sender's frames", "frames_per_s", "{:.0f} a second"),
            line("its time on the air", "duty_cycle", "{:.1%}"),
            line("largest frame", "largest_frame_bytes", "{:,.0f} bytes"),
        ],
    }
    filled = {name: [each for each in lines if any(each.cells)] for name, lines in groups.items()}
    return {name: lines for name, lines in filled.items() if lines}


def _verdicts(runs: Sequence[Run]) -> list[TableLine]:
    words = [{name: word for name, word, _ in summary_text.verdict_rows(run)} for run in runs]
    names = dict.fromkeys(name for each in words for name in each)
    lines = [TableLine(name, [each.get(name, "not judged") for each in words]) for name in names]
    return [TableLine("outcome", list(map(summary_text.outcome, runs))), *lines]


def _merges(runs: Sequence[Run]) -> list[TableLine]:
    """A line for each lane change, or if they are many, for the slowest."""
    by_run = []
    for run in runs:
        seen, cells = Counter[str](), {}
        for change in (c for c in run.lane_changes if c.vehicle not in run.scenario.newcomers):
            seen[change.vehicle] += 1
            which = f", change {seen[change.vehicle]}" * (seen[change.vehicle] > 1)
            cells[f"time to merge, {change.vehicle}{which}"] = merge_s(change)
        by_run.append(cells)
    labels = list(dict.fromkeys(label for each in by_run for label in each))
    if len(labels) > _LISTED_CHANGES:
        labels = ["time to merge, slowest"]
        by_run = [
            {labels[0]: max(each.values(), key=lambda s: np.inf if s is None else s)}
            if each
            else {}
            for each in by_run
        ]

    def cell(each: dict[str, float | None], label: str) -> str:
        if label not in each:
            return ""
        return "not done" if each[label] is None else f"{each[label]:.1f} s"

    return [TableLine(label, [cell(each, label) for each in by_run]) for label in labels]


def _done(figures: Figures) -> str:
    return "{lane_changes_done} of {lane_changes}".format(**figures) * bool(figures["lane_changes"])


def _closest(figures: Figures) -> str:
    return f"{figures['closest_approach_m']:.2f} m" + ", as placed" * figures["closest_at_start"]


def _vehicle_steps(figures: Figures) -> str:
    return f"{percent(figures['on_time_vehicle_share'])}%"


def _on_time(figures: Figures) -> str:
    steps, met = figures["timed_steps"], figures["timed_steps"] - figures["missed_steps"]
    return f"{met} of {steps} ({percent(met / steps)}%)" if steps else ""

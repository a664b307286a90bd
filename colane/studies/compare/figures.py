"""The figures by which runs are compared: as numbers, and as the cells of a table.

Whatever an earlier release did not put in a summary is worked out from the run's tables. A figure
that a run cannot have, such as the age of a reply without a radio, is None.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from colane.runs import LaneChange, Run, summary_text
from colane.runs.figures import comfort
from colane.runs.spacing import closest_at_start, least_gap
from colane.runs.summary import bytes_sent
from colane.studies.on_time import percent

Figures = dict[str, Any]

_LISTED_CHANGES = 8


class TableLine(NamedTuple):
    label: str
    cells: list[str]


def figures_of(run: Run) -> Figures:
    verdicts = {
        name: None if name in run.not_judged else held for name, held in run.verdicts.items()
    }
    outcome = {"complete": run.complete, "passed": run.passed} | verdicts
    recorded_s = round(len(run.steps) * run.scenario.control.period_s, 6)
    return (
        outcome
        | {"recorded_s": recorded_s}
        | _driving(run)
        | _timing(run)
        | _radio(run, recorded_s)
    )


def _driving(run: Run) -> Figures:
    known, changes = run.figures, run.lane_changes
    merges_s = [_merge_s(change) for change in changes]
    gap = known["least_gap"] if "least_gap" in known else least_gap(run)
    agent_steps = int(np.isin(run.trajectories.vehicle, [v.id for v in run.scenario.agents]).sum())
    smoothness = known.get("comfort") or comfort(run) or {}
    cost = known.get("cost") if agent_steps else None
    return {
        "lane_changes": len(changes),
        "lane_changes_done": sum(change.done_s is not None for change in changes),
        "time_to_merge_s": None if None in merges_s else max(filter(None, merges_s), default=None),
        "cost": cost,
        "cost_per_vehicle_step": None if cost is None else cost / agent_steps,
        "hardest_braking_mps2": smoothness.get("hardest_braking_mps2"),
        "peak_lateral_accel_mps2": smoothness.get("peak_lateral_accel_mps2"),
        "jerk_p99_mps3": smoothness.get("jerk_p99_mps3"),
        "closest_approach_m": run.closest_approach_m,
        "closest_at_start": closest_at_start(run, known),
        "least_gap_m": gap and gap["gap_m"],
    }


def _merge_s(change: LaneChange) -> float | None:
    """From the request; of a merge that nobody asked for, from the run's start."""
    return None if change.done_s is None else round(change.done_s - (change.requested_s or 0), 6)


def _timing(run: Run) -> Figures:
    on_time = run.steps[run.steps.deadline_met]
    agreed = on_time.rounds[on_time.rounds > 0]
    return {
        "steps": len(run.steps),
        "missed_steps": len(run.steps) - len(on_time),
        "period_ms": run.scenario.control.period_s * 1000,
        "on_time_median_ms": float(np.median(on_time.elapsed_ms)) if len(on_time) else None,
        "on_time_max_ms": float(on_time.elapsed_ms.max()) if len(on_time) else None,
        "on_time_rounds_mean": float(agreed.mean()) if len(agreed) else None,
        "agreement_age_p99_ms": (run.figures.get("oldest_agreement_ms") or {}).get("p99"),
    }


def _radio(run: Run, recorded_s: float) -> Figures:
    sent_bytes, load = bytes_sent(run.messages), run.figures.get("radio") or {}
    return {
        "messages_sent": (run.figures.get("messages") or {}).get("sent", len(run.messages)),
        "messages_dropped": int((run.messages.fate == "dropped").sum()),
        "bytes": sent_bytes,
        "bytes_per_s": sent_bytes / recorded_s if recorded_s else None,
        **{key: load.get(key) for key in ("frames_per_s", "duty_cycle", "largest_frame_bytes")},
    }


def tables(runs: Sequence[Run], figures: Sequence[Figures]) -> dict[str, list[TableLine]]:
    """By heading. A line in which no run has a figure is left out."""

    def line(label: str, key: str, form: str | Callable[[Figures], str], per: int = 1) -> TableLine:
        def cell(each: Figures) -> str:
            if each[key] is None:
                return ""
            return form.format(each[key] / per) if isinstance(form, str) else form(each)

        return TableLine(label, list(map(cell, figures)))

    groups = {
        "Verdicts": _verdicts(runs),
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
    return {name: [each for each in lines if any(each.cells)] for name, lines in groups.items()}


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
        for change in run.lane_changes:
            seen[change.vehicle] += 1
            which = f", change {seen[change.vehicle]}" * (seen[change.vehicle] > 1)
            cells[f"time to merge, {change.vehicle}{which}"] = _merge_s(change)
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


def _on_time(figures: Figures) -> str:
    steps, met = figures["steps"], figures["steps"] - figures["missed_steps"]
    return f"{met} of {steps} ({percent(met / steps)}%)" if steps else ""

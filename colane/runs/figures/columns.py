"""A run as one row of single numbers, for sweeps, budgets and comparisons.

Each picks the columns that it has released. A figure that a run cannot have, such as the age of a
reply without a radio, is None.
"""

from typing import Any

from colane.runs.figures.table import Figures, all_figures
from colane.runs.files import LaneChange, RunFiles

# Each column's path in the summary's `figures`.
_PATHS = {
    "steps": "steps",
    "missed_steps": "missed_steps",
    "step_median_ms": "step_ms.median",
    "step_p99_ms": "step_ms.p99",
    "step_max_ms": "step_ms.max",
    "rounds_mean": "rounds.mean",
    "rounds_max": "rounds.max",
    "on_time_median_ms": "on_time.step_ms.median",
    "on_time_max_ms": "on_time.step_ms.max",
    "on_time_rounds_mean": "on_time.rounds_mean",
    "agreement_age_p99_ms": "oldest_agreement_ms.p99",
    "cost": "cost",
    "hardest_braking_mps2": "comfort.hardest_braking_mps2",
    "peak_lateral_accel_mps2": "comfort.peak_lateral_accel_mps2",
    "jerk_p99_mps3": "comfort.jerk_p99_mps3",
    "closest_approach_m": "closest_approach_m",
    "closest_at_start": "closest_at_start",
    "least_gap_m": "least_gap.gap_m",
    "messages_sent": "messages.sent",
    "messages_dropped": "messages.dropped",
    "bytes": "messages.bytes",
    "frames_per_s": "radio.frames_per_s",
    "duty_cycle": "radio.duty_cycle",
    "largest_frame_bytes": "radio.largest_frame_bytes",
    "on_time_vehicle_share": "vehicle_steps.on_time_share",
    "demand_per_hour": "traffic.demand_per_hour",
    "flow_per_hour": "traffic.flow_per_hour",
    "served_share": "traffic.served_share",
    "mean_delay_s": "traffic.mean_delay_s",
    "stopped_share": "traffic.stopped_share",
    "waiting_to_enter": "traffic.waiting_to_enter",
    "waited_for_process": "traffic.waited_for_process",
    "least_ttc_s": "traffic.least_ttc_s",
    "energy_kwh_per_100km": "traffic.energy_kwh_per_100km",
    "anyones_hardest_braking_mps2": "traffic.hardest_braking_mps2",
}


def columns_of(run: RunFiles) -> dict[str, Any]:
    """Every column, of a run that has been judged. A verdict that was left open is None."""
    figures, period_s = all_figures(run, run.figures), run.scenario.control.period_s
    row: dict[str, Any] = {"complete": run.complete, "passed": run.passed}
    row |= {name: None if name in run.not_judged else held for name, held in run.verdicts.items()}
    row |= {column: figure_at(figures, path) for column, path in _PATHS.items()}
    recorded_s = round(row["steps"] * period_s, 6)
    agent_steps = row["steps"] * len(run.scenario.agents)
    if run.scenario.flows:
        agent_steps = figure_at(figures, "vehicle_steps.count") or 0
    cost = row["cost"] if agent_steps else None
    return (
        row
        | _lane_changes(run)
        | {
            "period_ms": period_s * 1000,
            "recorded_s": recorded_s,
            "timed_steps": len(run.timed_steps),
            "bytes_per_s": row["bytes"] / recorded_s if recorded_s else None,
            "cost": cost,
            "cost_per_vehicle_step": None if cost is None else cost / agent_steps,
        }
    )


def figure_at(figures: Figures, path: str) -> Any:
    """The figure at a path such as `step_ms.p99`, or None if the run has none there."""
    value: Any = figures
    for key in path.split("."):
        value = value.get(key) if isinstance(value, dict) else None
    return value


def merge_s(change: LaneChange) -> float | None:
    """The time that a change took from its request; without one, from the run's start."""
    return None if change.done_s is None else round(change.done_s - (change.requested_s or 0), 6)


def _lane_changes(run: RunFiles) -> dict[str, Any]:
    changes = run.lane_changes
    done = sum(change.done_s is not None for change in changes)
    # A flow's vehicles come all through the run, so the time since its start says nothing.
    timed = [change for change in changes if change.vehicle not in run.scenario.newcomers]
    merges_s = list(map(merge_s, timed))
    done_s = [change.done_s for change in timed if change.done_s is not None]
    return {
        "lane_changes": len(changes),
        "lane_changes_done": done,
        "lane_change_done_s": max(done_s, default=None) if run.verdicts["manoeuvre"] else None,
        "time_to_merge_s": None if None in merges_s else max(filter(None, merges_s), default=None),
    }

"""Conclude a run: judge its files, and write `summary.json` and the report."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from colane.algorithms import ALGORITHMS
from colane.netsim.describe import describe_network
from colane.netsim.traces.trace import load_trace
from colane.runs.figures import agreement_ages, comfort
from colane.runs.folder import write_json
from colane.runs.process_events import process_events
from colane.runs.radio_load import radio_load
from colane.runs.run import Run
from colane.runs.spacing import closest_at_start, least_gap
from colane.scenarios.maps.road_table import spell_out
from colane.verdicts import judge
from colane.world.recording.critical_path import PARTS

# Of the period. A host on which more than one step in twenty stalls for longer is too busy.
_BUSY_STALL = 0.1


def conclude(folder: Path, *, report: bool = True, error: str | None = None) -> Run:
    write_json(folder / "summary.json", summary_of(Run(folder), error))
    run = Run(folder)
    if report:
        from colane.report import write_report

        write_report(run)
    return run


def summary_of(run: Run, error: str | None) -> dict[str, Any]:
    verdicts, events = judge(run), run.log("world")
    finish = next((line for line in events if line["event"] == "finished"), {})
    complete = bool(finish.get("complete")) and error is None
    binding = {name: verdict for name, verdict in verdicts.items() if verdict.binding}
    if not ALGORITHMS[run.scenario.control.algorithm].private:
        binding.pop("privacy", None)  # it fails by nature
    figures = {
        key: value for verdict in verdicts.values() for key, value in verdict.figures.items()
    }
    figures |= _timing(run) | {"cost": closed_loop_cost(run), "messages": _messages(run, finish)}
    figures |= {"comfort": comfort(run), **agreement_ages(run), "least_gap": least_gap(run)}
    figures["closest_at_start"] = closest_at_start(run, figures)
    figures["radio"] = radio_load(run)
    return run.summary | {
        "complete": complete,
        "passed": complete and all(verdict.passed for verdict in binding.values()),
        "verdicts": {name: verdict.passed for name, verdict in verdicts.items()},
        "reasons": {name: verdict.reason for name, verdict in verdicts.items()},
        "not_judged": [name for name, verdict in verdicts.items() if not verdict.judged],
        "error": error,
        "algorithm": run.scenario.control.algorithm,
        "topology": run.scenario.control.topology,
        "controllers": run.scenario.controllers,
        "solver": " and ".join(sorted({line["solver"] for line in events if line.get("solver")})),
        "network": describe_network(run.scenario.network, load_trace(run.scenario.network)),
        "notes": list(spell_out(run.scenario.road)[1]),
        "host_too_busy": _host_too_busy(run),
        "process_events": process_events(events),
        "figures": figures,
    }


def closed_loop_cost(run: Run) -> float:
    """The paper's stage cost, summed over the cooperative vehicles and the steps."""
    cost = 0.0
    for vehicle in run.scenario.agents:
        rows, weights = run.trajectory(vehicle.id), vehicle.weights
        centre_m, target_mps = np.zeros(len(rows)), np.full(len(rows), vehicle.target_speed_mps)
        for lane in np.unique(rows.lane).tolist():
            centre_m[rows.lane == lane] = run.road.centre(lane, rows.s_m[rows.lane == lane])
        for change in sorted(vehicle.speed_changes, key=lambda change: change.at_s):
            target_mps[rows.time_s >= change.at_s - 1e-9] = change.speed_mps
        cost += np.sum(
            weights.offset * (rows.offset_m - centre_m) ** 2
            + weights.heading * rows.heading_error_rad**2
            + weights.speed * (rows.speed_mps - target_mps) ** 2
            + weights.accel * rows.accel_mps2**2
            + vehicle.steer_weight * rows.steer_rad**2
        )
    return round(float(cost), 3)


def _timing(run: Run) -> dict[str, Any]:
    steps = run.steps
    if not len(steps):
        return {}
    return {
        "period_ms": run.scenario.control.period_s * 1000,
        "step_ms": _spread(steps.elapsed_ms),
        "mean_step_parts_ms": {part: round(float(steps[f"{part}_ms"].mean()), 3) for part in PARTS},
        "rounds": {
            "first": int(steps.rounds[0]),
            "mean": round(float(steps.rounds.mean()), 3),
            "max": int(steps.rounds.max()),
        },
    }


def _messages(run: Run, finish: dict[str, Any]) -> dict[str, Any]:
    """A broadcast counts once for each receiver, but its bytes only once.

    `sent` is the world's own count, so the fates adding up to it is a real check.
    """
    messages = run.messages
    fates = {
        fate: int((messages.fate == fate).sum()) for fate in ("delivered", "dropped", "in_flight")
    }
    over_the_air = messages[(messages.planned_ms > 0) & np.isfinite(messages.measured_ms)]
    return {
        "sent": finish.get("sent", len(messages)),
        **fates,
        "dropped_by_cause": dict(Counter(messages.cause[messages.fate == "dropped"].tolist())),
        "bad_frames": finish.get("bad_frames", 0),
        "bytes": bytes_sent(messages),
        "delay_ms": _spread(over_the_air["measured_ms"]),
        "beyond_planned_ms": _spread(over_the_air["measured_ms"] - over_the_air["planned_ms"]),
    }


def bytes_sent(messages: np.recarray) -> int:
    return int(np.nansum(once_each(messages)["bytes"]))


def once_each(messages: np.recarray) -> np.ndarray:
    """With one row for a broadcast. The first release had no `seq`, and no broadcasts."""
    seqs = np.where(np.isnan(messages["seq"]), np.arange(len(messages)), messages["seq"])
    sendings = zip(messages.source.tolist(), seqs.tolist(), messages["copy"].tolist(), strict=True)
    return messages[list({sending: row for row, sending in enumerate(sendings)}.values())]


def _spread(values: np.ndarray) -> dict[str, float] | None:
    if not len(values):
        return None
    figures = np.percentile(values, [0, 50, 99, 100]).round(3).tolist()
    return dict(zip(("min", "median", "p99", "max"), figures, strict=True))


def _host_too_busy(run: Run) -> bool:
    steps = run.steps[run.steps.cause != "process"]
    if run.clock != "realtime" or not len(steps):
        return False
    stalled = steps["stall_ms"] > _BUSY_STALL * run.scenario.control.period_s * 1000
    return bool((steps["cause"] == "stall").any() or stalled.mean() > 0.05)

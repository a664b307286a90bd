"""Step times on the wall clock, under several conditions."""

import os
import subprocess
import sys
import time
from collections import defaultdict
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

import colane
from benchmarks.running import Figures, scratch_run
from benchmarks.tables import STEP_HEADER, markdown, step_cells
from colane.scenarios.load import Source
from colane.world.server import LEAD_S

CONDITIONS: dict[str, tuple[str, Figures]] = {
    "`paper`, 3 ms": ("paper", {}),
    "`paper`, 0 ms": ("paper", {"network.latency_ms": 0.0}),
    "`paper`, 3 ms, no compiler": ("paper", {}),
    "`paper`, 3 ms, OSQP": ("paper", {"control.qp_solver": "osqp"}),
    "`paper`, 3 ms, horizon 30": ("paper", {"control.horizon": 30}),
    "`highway`, 3 ms": ("highway", {"duration_s": 12.0}),
    "`highway`, 44 ms": ("highway", {"duration_s": 12.0, "network.latency_ms": 44.0}),
}
_PARTS = ("solve", "uplink", "coordinator", "downlink", "stall")


def measure(repeats: int = 2) -> Figures:
    """The conditions take turns, so that a noisy minute falls on all of them."""
    runs = defaultdict(list)
    for _ in range(repeats):
        for name, (scenario, overrides) in CONDITIONS.items():
            with TemporaryDirectory() as empty:
                without = {"CC": "false", "COLANE_CACHE": empty} if "no compiler" in name else {}
                with patch.dict(os.environ, without):
                    runs[name].append(timed(scenario, overrides))
    return {
        "conditions": {name: pooled(each) for name, each in runs.items()},
        "first_tick_s": median(_first_tick_s() for _ in range(5)),
    }


def timed(scenario: Source, overrides: Figures | None = None, clock: str = "realtime") -> Figures:
    with scratch_run(scenario, overrides, clock) as run:
        messages = run.messages[(run.messages.planned_ms > 0) & (run.messages.fate == "delivered")]
        return {
            "steps": run.steps,
            "beyond_planned_ms": messages["measured_ms"] - messages["planned_ms"],
            "safe_and_done": run.verdicts["safety"] and run.verdicts["manoeuvre"],
        }


def pooled(runs: list[Figures]) -> Figures:
    steps = np.concatenate([run["steps"] for run in runs])
    beyond_ms = np.concatenate([run["beyond_planned_ms"] for run in runs])
    middle, p99, worst = np.percentile(steps["elapsed_ms"], [50, 99, 100]).tolist()
    return {
        "steps": len(steps),
        "missed": int((~steps["deadline_met"]).sum()),
        "median_ms": middle,
        "p99_ms": p99,
        "worst_ms": worst,
        "rounds": float(steps["rounds"].mean()),
        "median_parts_ms": {part: float(np.median(steps[f"{part}_ms"])) for part in _PARTS},
        "beyond_planned_ms": np.percentile(beyond_ms, [0, 50]).tolist() if len(beyond_ms) else None,
        "safe_and_done": all(run["safe_and_done"] for run in runs),
    }


def _first_tick_s() -> float:
    """From the command to the world's start signal, and on to the tick that it announces."""
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "colane", "run", "--set=duration_s=0.1"]
        began_s = time.monotonic()
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE) as child:
            assert child.stdout is not None
            child.stdout.readline()
            started_s = time.monotonic()
            child.stdout.read()
        assert colane.open_run(next(Path(folder, "runs").iterdir())).complete
    return started_s - began_s + LEAD_S


def table(figures: Figures) -> str:
    conditions = figures["conditions"]
    least_ms, median_ms = conditions["`paper`, 3 ms"]["beyond_planned_ms"]
    rows = []
    for name, run in conditions.items():
        parts = " | ".join(
            f"{run['median_parts_ms'][p]:.2f}" for p in ("solve", "coordinator", "stall")
        )
        rows.append(f"{name} | {step_cells(run)} | {parts}")
    return markdown(
        f"Scenario, one way | {STEP_HEADER} | Solve ms | Coordinator ms | Host ms", rows
    ) + (
        f"\n\nAt 3 ms, messages arrived a median of {median_ms:.2f} ms after their planned time, "
        f"and at least {least_ms:.2f} ms after it.\nFrom the command to the first tick took "
        f"{figures['first_tick_s']:.1f} s, the median of five starts with the solver cached."
    )

"""The step times of runs, on the wall clock or the measured one."""

import numpy as np

from benchmarks.running import Figures, scratch_run
from colane.scenarios.load import Source


def timed(
    scenario: Source, overrides: Figures | None = None, clock: str = "realtime"
) -> np.ndarray:
    with scratch_run(scenario, overrides, clock) as run:
        return run.steps


def pooled(*runs: np.ndarray) -> Figures:
    steps = np.concatenate(runs)
    middle, p99, worst = np.percentile(steps["elapsed_ms"], [50, 99, 100]).tolist()
    return {
        "steps": len(steps),
        "missed": int((~steps["deadline_met"]).sum()),
        "median_ms": middle,
        "p99_ms": p99,
        "worst_ms": worst,
    }

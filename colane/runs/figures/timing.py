"""How long the steps took, and in how many rounds."""

from typing import Any

import numpy as np

from colane.runs.figures.spread import spread
from colane.runs.files import RunFiles

_PARTS = ("solve", "uplink", "coordinator", "downlink", "resends", "stall")


def timing(run: RunFiles) -> dict[str, Any]:
    """The figures of all steps, and of those on time. Empty if no step was timed."""
    steps = run.timed_steps
    if not len(steps):
        return {}
    parts_ms = {part: round(float(steps[f"{part}_ms"].mean()), 3) for part in _PARTS}
    parts_ms["link"] = round(float(np.nan_to_num(steps.link_ms).mean()), 3)
    return {
        "period_ms": run.scenario.control.period_s * 1000,
        "step_ms": spread(steps.elapsed_ms),
        "mean_step_parts_ms": parts_ms,
        "rounds": {
            "first": int(steps.rounds[0]),
            "mean": round(float(steps.rounds.mean()), 3),
            "max": int(steps.rounds.max()),
        },
        "on_time": on_time(run),
    }


def on_time(run: RunFiles) -> dict[str, Any]:
    """The steps that met their deadline. One that misses gives up early, so its time misleads.

    A step in which nobody had anything to agree on is left out of the mean of the rounds, which
    would otherwise fall below the one round that any agreement takes.
    """
    steps = run.timed_steps
    steps = steps[steps.deadline_met]
    rounds = steps.rounds[steps.rounds > 0]
    return {
        "steps": len(steps),
        "step_ms": spread(steps.elapsed_ms),
        "rounds_mean": round(float(rounds.mean()), 3) if len(rounds) else None,
        "rounds_max": int(rounds.max(initial=0)),
    }

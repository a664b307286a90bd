"""Real-time steps beside those of a system that only passes their messages."""

from collections import defaultdict

import numpy as np

from benchmarks.empty_system import step_times_ms
from benchmarks.running import Figures
from benchmarks.steps import timed
from benchmarks.tables import markdown

_EMPTY = "The empty system"
_TOPOLOGIES = {"coordinator": "with a coordinator", "peers": "among peers"}


def measure(repeats: int = 2, steps: int = 120) -> Figures:
    """The conditions take turns, so that a noisy minute falls on all of them."""
    times_ms: Figures = {topology: defaultdict(list) for topology in _TOPOLOGIES}
    for _ in range(repeats):
        for topology, each in times_ms.items():
            each[_EMPTY] += step_times_ms(steps, topology == "peers")
            for name in ("paper", "highway"):
                changes = {"control.topology": topology, "duration_s": steps / 10}
                each[f"`{name}`"] += timed(name, changes)["elapsed_ms"].tolist()
    return {
        topology: {name: np.percentile(times, [50, 99]).tolist() for name, times in each.items()}
        for topology, each in times_ms.items()
    }


def table(figures: Figures) -> str:
    rows = []
    for topology, words in _TOPOLOGIES.items():
        floor_ms, floor_p99_ms = figures[topology][_EMPTY]
        for name, (median_ms, p99_ms) in figures[topology].items():
            rows.append(
                f"{name}, {words} | {median_ms:.1f} | {p99_ms:.1f} | {median_ms / floor_ms:.2f} | "
                f"{p99_ms / floor_p99_ms:.2f} | {median_ms / figures['coordinator'][name][0]:.2f}"
            )
    return markdown(
        "At 3 ms | Median ms | p99 ms | Median, of the empty system's | p99, of its | "
        "Median, of that with a coordinator",
        rows,
    )

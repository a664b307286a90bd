"""Figures as Markdown."""

from collections.abc import Iterable
from typing import Any

from benchmarks.running import Figures

STEP_HEADER = "Median ms | p99 ms | Worst ms | Missed steps"


def markdown(header: str, rows: Iterable[str]) -> str:
    lines = [f"| {row} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|" + "---|" * (header.count("|") + 1), *lines[1:]])


def step_cells(run: Figures) -> str:
    times = " | ".join(f"{run[key]:.1f}" for key in ("median_ms", "p99_ms", "worst_ms"))
    return f"{times} | {run['missed']} of {run['steps']}"


def yes(holds: bool) -> str:
    return "yes" if holds else "**no**"


def listed(faults: list[Any]) -> str:
    return f"{len(faults)}" + f": {'; '.join(map(str, faults))}" * bool(faults)


def seeds_with(runs: list[Figures], fault: str) -> str:
    return listed([f"seed {run['seed']}" for run in runs if run[fault]])

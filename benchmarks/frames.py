"""How large each built-in scenario's radio frames are, and what rounding their numbers costs."""

from unittest.mock import patch

import numpy as np

import colane
from benchmarks.running import Figures, scratch_run, short_built_ins
from benchmarks.tables import markdown
from colane.runners import virtual


def measure() -> Figures:
    cases = []
    for name in short_built_ins():
        smooth = colane.load_scenario(name).control.coupling == "smooth"
        cases += [_case(name, topology) for topology in ["coordinator"] + ["peers"] * smooth]
    return {"cases": cases}


def _case(name: str, topology: str) -> Figures:
    overrides = {"control.topology": topology}
    # The frames keep their sizes, so the network does the same to both runs.
    with (
        patch.object(virtual, "as_received", lambda sent: sent),
        scratch_run(name, overrides) as run,
    ):
        unrounded = run.figures["cost"]
    with scratch_run(name, overrides) as run:
        frames = {(row.source, row.seq): row for row in run.messages if np.isfinite(row["bytes"])}
        paths = [row["bytes"] for row in frames.values() if row.kind == "path"]
        replies = sum(source == "coordinator" for source, _ in frames)
        return {
            "name": name,
            "topology": topology,
            "median_path": float(np.median(paths)),
            "largest_path": max(paths),
            "largest_frame": max(row["bytes"] for row in frames.values()),
            "coordinator_hz": replies / run.scenario.duration_s,
            "cost_ratio": run.figures["cost"] / unrounded,
        }


def table(figures: Figures) -> str:
    return markdown(
        "Scenario | Topology | Median path | Largest path | Largest frame | "
        "Coordinator's frames a second | Cost of rounding",
        (
            f"`{case['name']}` | {case['topology']} | {case['median_path']:.0f} | "
            f"{case['largest_path']:.0f} | {case['largest_frame']:.0f} | "
            f"{case['coordinator_hz']:.1f} | {case['cost_ratio'] - 1:+.3%}"
            for case in figures["cases"]
        ),
    )

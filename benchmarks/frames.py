"""How large each built-in scenario's radio frames are, and what rounding their numbers costs."""

from unittest.mock import patch

import numpy as np

import colane
from benchmarks.running import Figures, on_every_core, scratch_run, short_built_ins
from benchmarks.tables import markdown
from colane.runners import virtual


def measure() -> Figures:
    cases = []
    for name in short_built_ins():
        smooth = colane.load_scenario(name).control.coupling == "smooth"
        cases += [(name, topology) for topology in ["coordinator"] + ["peers"] * smooth]
    return {"cases": on_every_core(_case, cases)}


def _case(case: tuple[str, str]) -> Figures:
    name, topology = case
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
        return {
            "name": name,
            "topology": topology,
            "median_path": float(np.median(paths)),
            "largest_path": max(paths),
            "largest_frame": max(row["bytes"] for row in frames.values()),
            "cost_ratio": run.figures["cost"] / unrounded,
        }


def table(figures: Figures) -> str:
    def row(topology: str) -> str:
        cases = [case for case in figures["cases"] if case["topology"] == topology]
        each = {key: [case[key] for case in cases] for key in cases[0]}
        return (
            f"{topology} | {min(each['median_path']):.0f} to {max(each['median_path']):.0f} | "
            f"{max(each['largest_path']):.0f} | {max(each['largest_frame']):,.0f} | "
            f"{max(abs(ratio - 1) for ratio in each['cost_ratio']):.3%}"
        )

    return markdown(
        "Topology | Median path | Largest path | Largest frame | Most that rounding moves a cost",
        map(row, ("coordinator", "peers")),
    )

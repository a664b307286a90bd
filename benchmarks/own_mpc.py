"""The example of a distributed MPC beside `fast`, on `highway`."""

import sys
from tempfile import TemporaryDirectory

import colane
from benchmarks.controllers import EXAMPLES
from benchmarks.running import Figures, scratch_run
from benchmarks.tables import markdown, yes

WAYS = {
    "`fast`": {},
    "`distributed_mpc.py`": {"control.controller": "distributed_mpc:DistributedMpc"},
}


def measure() -> Figures:
    sys.path.append(EXAMPLES)
    return {way: _outcome(changes) for way, changes in WAYS.items()}


def _outcome(changes: Figures) -> Figures:
    with TemporaryDirectory() as folder:
        found = colane.budget("highway", changes, seeds=1, clock="virtual", jobs=1, out=folder)
    with scratch_run("highway", changes) as run:
        return {
            "limit_ms": found.summary["deadline_limit_ms"],
            "rounds": run.figures["on_time"]["rounds_mean"],
            "safe": run.verdicts["safety"],
            "merged_s": run.lane_change("sa").done_s,
            "cost": run.figures["cost"],
            "bytes": run.figures["messages"]["bytes"] / run.figures["steps"],
        }


def table(figures: Figures) -> str:
    return markdown(
        "Controller | Deadline limit, ms | Rounds a step | Safe | Merged, s | Cost | Bytes a step",
        (
            f"{way} | {run['limit_ms']:g} | {run['rounds']:.2f} | {yes(run['safe'])} | "
            f"{run['merged_s']:.1f} | {run['cost']:.0f} | {run['bytes']:.0f}"
            for way, run in figures.items()
        ),
    )

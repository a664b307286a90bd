"""Peers' step times on the wall clock: beside the coordinator's, and near the latency limits."""

from collections import defaultdict

from benchmarks.peers import PEERS
from benchmarks.running import Figures
from benchmarks.steps import pooled, timed
from benchmarks.tables import STEP_HEADER, markdown, step_cells

_LIMITS_MS = {"highway": 85.0, "zipper": 40.0, "dense": 40.0}


def measure(repeats: int = 3) -> Figures:
    """The conditions take turns, so that a noisy minute falls on all."""
    runs = defaultdict(list)
    for _ in range(repeats):
        runs["`highway`, 3 ms, coordinator"].append(timed("highway"))
        runs["`highway`, 3 ms, peers"].append(timed("highway", PEERS))
        for name, latency_ms in _LIMITS_MS.items():
            slow = PEERS | {"network.latency_ms": latency_ms}
            runs[f"`{name}`, {latency_ms:g} ms, peers"].append(timed(name, slow))
    return {
        name: pooled(each) | {"each_missed": [pooled([run])["missed"] for run in each]}
        for name, each in runs.items()
    }


def table(figures: Figures) -> str:
    theirs, ours, *_ = (run["median_ms"] for run in figures.values())
    rows = (
        f"{name} | {step_cells(run)} | {', '.join(map(str, run['each_missed']))}"
        for name, run in figures.items()
    )
    return markdown(f"Scenario, one way | {STEP_HEADER} | In each run", rows) + (
        f"\n\nAt 3 ms, the peers' median step is {ours / theirs:.2f} of the coordinator's."
    )

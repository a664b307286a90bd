"""The CPU time and the memory that the lane drop takes at 3,600 an hour, by its duration."""

import resource
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from time import process_time

from benchmarks.flow_roads import drop, traffic_of
from benchmarks.flows import DEMANDS_PER_HOUR, FIRST_SEED
from benchmarks.running import Figures
from benchmarks.tables import markdown


def _one(duration_s: float) -> Figures:
    figures = traffic_of(drop(DEMANDS_PER_HOUR["drop"], 1.0, FIRST_SEED, duration_s))
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    return figures | {"duration_s": duration_s, "cpu_s": process_time(), "peak_mb": peak_mb}


def measure(durations_s: tuple[float, ...] = (600.0, 6000.0)) -> Figures:
    """One at a time, and each in a process of its own, so that its peak is its own."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        return {"runs": list(pool.map(_one, durations_s))}


def table(figures: Figures) -> str:
    return markdown(
        "Duration, s | Vehicles | CPU, s | Peak memory, MB",
        (
            f"{run['duration_s']:,.0f} | {run['arrived']:,} | {run['cpu_s']:,.0f} | "
            f"{run['peak_mb']:,.0f}"
            for run in figures["runs"]
        ),
    )

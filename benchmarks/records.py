"""What a run's record takes on disk and in memory, for each vehicle and step.

Each figure is the growth from a short run to a long one, so it leaves out what is fixed: the
interpreter, the solvers, and plotly in the report. Each run has a process to itself.
"""

import re
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import colane
from benchmarks.running import Figures
from benchmarks.tables import markdown

_SHORT_S = 30.0
# The peak varies by some 5 MB from run to run, so the growth must be several times that.
_LONG_S = {"full": 230.0, "brief": 1030.0}
_TOPOLOGIES = {"With a coordinator": "coordinator", "Among peers": "peers"}


def cost_of(scenario: str, keys: Figures) -> Figures:
    """Of one run with its verdicts and report, and of the whole process that makes it."""
    with TemporaryDirectory() as folder:
        run = colane.run(scenario, keys, out=folder, clock="virtual")
        return {
            "vehicle_steps": run.scenario.steps * len(run.scenario.vehicles),
            "disk_bytes": sum(path.stat().st_size for path in Path(folder).rglob("*.*")),
            "memory_bytes": _peak_bytes(),
        }


def _peak_bytes() -> int:
    """Of this process alone: `getrusage` would count its parent's at the fork."""
    return int(re.findall(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())[0]) * 1024


def growth(scenario: str, keys: Figures, short_s: float, long_s: float) -> Figures:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        short, long = (
            pool.submit(cost_of, scenario, keys | {"duration_s": duration_s}).result()
            for duration_s in (short_s, long_s)
        )
    more = long.pop("vehicle_steps") - short["vehicle_steps"]
    return {key: (long[key] - short[key]) / more for key in long}


def measure() -> Figures:
    return {
        name: {
            record: growth(
                "dense", {"control.topology": topology, "record": record}, _SHORT_S, long_s
            )
            for record, long_s in _LONG_S.items()
        }
        for name, topology in _TOPOLOGIES.items()
    }


def table(figures: Figures) -> str:
    return markdown(
        "Run | Record | Bytes on disk | Bytes of peak memory",
        (
            f"{name} | {record} | {cost['disk_bytes']:.0f} | {cost['memory_bytes']:.0f}"
            for name, records in figures.items()
            for record, cost in records.items()
        ),
    )

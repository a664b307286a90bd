"""More and more vehicles: the paper's three cars again and again, all merging at once."""

from collections.abc import Callable
from time import thread_time
from typing import Any
from unittest.mock import patch

from benchmarks import generate
from benchmarks.running import Figures, scratch_run
from benchmarks.steps import pooled, timed
from benchmarks.tables import STEP_HEADER, markdown, step_cells, yes
from colane.coordinator.coordinator import Coordinator


def measure() -> Figures:
    return {
        "realtime": {count: pooled(timed(generate.platoons(count))) for count in (12, 20, 40)},
        "virtual": {count: _simulated(count) for count in (3, 12, 30, 100)},
    }


def _simulated(vehicles: int) -> Figures:
    """The virtual clock's own times are charges, so the coordinator's CPU time is taken here."""
    spent_s = []
    receive: Callable[..., Any] = Coordinator.receive

    def timed_receive(*arguments: Any) -> Any:
        began_s = thread_time()
        replies = receive(*arguments)
        spent_s.append(thread_time() - began_s)
        return replies

    with (
        patch.object(Coordinator, "receive", timed_receive),
        scratch_run(generate.platoons(vehicles)) as run,
    ):
        steps = len(run.steps)
        return {
            "rounds": float(run.steps.rounds.mean()),
            "coordinator_ms": sum(spent_s) * 1000 / steps,
            "bytes": run.figures["messages"]["bytes"] / steps,
            "passed": run.passed,
        }


def table(figures: Figures) -> str:
    real = markdown(
        f"Vehicles, real time | {STEP_HEADER}",
        (f"{count} | {step_cells(run)}" for count, run in figures["realtime"].items()),
    )
    simulated = markdown(
        "Vehicles, virtual clock | Rounds | Coordinator CPU ms a step | For each vehicle | "
        "kB a step | For each vehicle | Passed",
        (
            f"{count} | {run['rounds']:.2f} | {run['coordinator_ms']:.1f} | "
            f"{run['coordinator_ms'] / count:.2f} | {run['bytes'] / 1000:.1f} | "
            f"{run['bytes'] / 1000 / count:.2f} | {yes(run['passed'])}"
            for count, run in figures["virtual"].items()
        ),
    )
    return f"{real}\n\n{simulated}"

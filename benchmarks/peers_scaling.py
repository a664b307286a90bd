"""What one peer has to do, among more and more vehicles."""

from collections.abc import Callable
from time import thread_time
from typing import Any
from unittest.mock import patch

from benchmarks import generate
from benchmarks.peers import PEERS
from benchmarks.running import Figures, scratch_run
from benchmarks.steps import pooled, timed
from benchmarks.tables import STEP_HEADER, markdown, step_cells, yes
from colane.agents.agent import Agent


def measure() -> Figures:
    return {
        "realtime": {count: pooled(timed(_platoons(count), PEERS)) for count in (12, 20)},
        "virtual": {count: _simulated(count) for count in (12, 30, 100)},
    }


def _platoons(vehicles: int) -> generate.Tables:
    return generate.platoons(vehicles) | {"format": 2}


def _simulated(vehicles: int) -> Figures:
    """The virtual clock's own times are charges, so the peers' CPU time is taken here."""
    spent_s = []

    def timing(turn: Callable[..., Any]) -> Callable[..., Any]:
        def timed_turn(*arguments: Any) -> Any:
            began_s = thread_time()
            out = turn(*arguments)
            spent_s.append(thread_time() - began_s)
            return out

        return timed_turn

    with (
        patch.multiple(Agent, receive=timing(Agent.receive), wake=timing(Agent.wake)),
        scratch_run(_platoons(vehicles), PEERS) as run,
    ):
        shares, messages = len(run.steps) * vehicles, run.messages
        return {
            "cpu_ms": sum(spent_s) * 1000 / shares,
            "sent": len(set(zip(messages.source, messages.seq, strict=True))) / shares,
            "received": len(messages) / shares,
            "passed": run.passed,
        }


def table(figures: Figures) -> str:
    real = markdown(
        f"Peers, real time | {STEP_HEADER}",
        (f"{count} | {step_cells(run)}" for count, run in figures["realtime"].items()),
    )
    simulated = markdown(
        "Peers, virtual clock | CPU ms of each, a step | Messages sent | Received | Passed",
        (
            f"{count} | {run['cpu_ms']:.2f} | {run['sent']:.2f} | {run['received']:.1f} | "
            f"{yes(run['passed'])}"
            for count, run in figures["virtual"].items()
        ),
    )
    return f"{real}\n\n{simulated}"

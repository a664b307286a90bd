"""Read the virtual clock's compute times off a real-time run on this host."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from colane.processes import COORDINATOR
from colane.results import Run
from colane.scenarios.schema.scenario import VirtualTable

# Deadlines are missed by the slower steps. On a busy host, though, only the quicker ones are
# free of stalls, which must not come out of the network's budget.
_PERCENTILE, _PERCENTILE_IF_BUSY = 75, 25


def compute_times(run: Run) -> VirtualTable:
    percentile = _PERCENTILE_IF_BUSY if run.summary["host_too_busy"] else _PERCENTILE

    def typical(times_ms: Iterable[float]) -> float:
        return round(max(float(np.percentile(list(times_ms) or [0.0], percentile)), 0.0), 3)

    scenario, peers = run.scenario, run.scenario.among_peers
    computers = {vehicle.id: vehicle.computer for vehicle in scenario.agents}
    logs = {name: run.log(name) for name in computers}
    stepped = {name: _events(log, "step") for name, log in logs.items()}
    # The virtual clock adds a slow computer's share itself, so it is taken out here.
    solve_ms = max(
        (
            typical(
                (line["solve_ms"] / _solves(line) - computer.extra_ms) / computer.slowdown
                for line in stepped[name]
                if line["outcome"] != "cut_short"
            )
            for name, computer in computers.items()
        ),
        default=0.0,
    )
    if peers:
        qps = [(_events(logs[name], "round"), each.slowdown) for name, each in computers.items()]
    else:
        qps = [(_events(run.log(COORDINATOR), "round"), 1.0)]
    qp_ms = max((typical(each["solve_ms"] / by for each in lines) for lines, by in qps), default=0)

    # Whatever else a step spent off the air is spread over its hops.
    steps = run.steps[run.steps.outcome == "converged"]
    charged_ms = np.zeros(scenario.steps)
    for name, computer in computers.items():
        for line in stepped[name]:
            own_ms = _solves(line) * (solve_ms * computer.slowdown + computer.extra_ms)
            own_ms += line["rounds"] * qp_ms * (computer.slowdown if peers else 1)
            charged_ms[line["step"]] = max(charged_ms[line["step"]], own_ms)
    off_air_ms = steps["solve_ms"] + steps["coordinator_ms"] + steps["stall_ms"]
    # The tick and the command are a hop each. A radio message takes one to netsim and one on,
    # but a planned delay counts from the sending, and so hides the first.
    ways = ("uplink_ms",) if peers else ("uplink_ms", "downlink_ms")
    hops_a_round = sum(2 - (steps[way] > 0) for way in ways)
    hops = 2 + steps["rounds"] * hops_a_round
    hop_ms = typical((off_air_ms - charged_ms[steps["step"]]) / hops)
    return VirtualTable(solve_ms=solve_ms, coordinator_ms=qp_ms, hop_ms=hop_ms)


def _events(log: list[dict[str, Any]], event: str) -> list[dict[str, Any]]:
    return [line for line in log if line["event"] == event]


def _solves(line: dict[str, Any]) -> int:
    """A vehicle outside the group does not count them, and has one."""
    return max(line.get("solves", 1), 1)

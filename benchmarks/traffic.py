"""Random traffic and the choice of a gap, on the virtual clock."""

from itertools import pairwise

from benchmarks import generate
from benchmarks.running import Figures, on_every_core, scratch_run


def measure(scenarios: int = 200, queues: int = 20) -> Figures:
    outcomes = on_every_core(_mixed_traffic, range(scenarios))
    waits_s = sorted(wait_s for each in outcomes for wait_s in each["waits_s"])
    return {
        "scenarios": scenarios,
        "unsafe": [each["unsafe"] for each in outcomes if each["unsafe"]],
        "unfinished": [name for each in outcomes for name in each["unfinished"]],
        "finished": len(waits_s),
        "median_wait_s": waits_s[len(waits_s) // 2],
        "gap_cost_ratios": [each["ratio"] for each in on_every_core(gap_choice, range(queues))],
    }


def _mixed_traffic(seed: int) -> Figures:
    with scratch_run(generate.mixed_traffic(seed)) as run:
        waits_s = {
            change.vehicle: (change.done_s or float("inf")) - change.requested_s
            for change in run.lane_changes
            if change.requested_s is not None
        }
        in_time = {name: s for name, s in waits_s.items() if s <= generate.PATIENCE_S}
        return {
            "unsafe": not run.verdicts["safety"] and f"{seed}: {run.summary['reasons']['safety']}",
            "waits_s": list(in_time.values()),
            "unfinished": [f"{name} of seed {seed}" for name in waits_s if name not in in_time],
        }


def gap_choice(seed: int) -> Figures:
    """The cost of the negotiated gap, over the least of any named gap that is reached."""
    tables = generate.queue_to_join(seed)
    queue = [None, *(vehicle["id"] for vehicle in tables["vehicles"][1:]), None]

    def cost(behind: str | None, ahead_of: str | None) -> float:
        names = {"behind": behind, "ahead_of": ahead_of}
        overrides = {f"vehicles.sa.lane_change.{key}": name for key, name in names.items()}
        with scratch_run(tables, overrides) as run:
            return run.figures["cost"] if run.verdicts["manoeuvre"] else float("inf")

    return {"ratio": cost(None, None) / min(cost(*gap) for gap in pairwise(queue))}

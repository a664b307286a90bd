"""How good the negotiated gap is, on the virtual clock."""

from functools import partial
from itertools import pairwise
from statistics import median

from benchmarks import generate
from benchmarks.running import Figures, on_every_core, scratch_run
from benchmarks.tables import markdown
from colane.agreement.gaps.auction import waiting_price_per_s

# The choice was tuned on lower seeds.
FIRST_SEED = 100


def measure(queues: int = 20, first_seed: int = FIRST_SEED) -> Figures:
    seeds = range(first_seed, first_seed + queues)
    return {
        f"format {file_format}": [
            each["ratio"]
            for each in on_every_core(partial(gap_choice, file_format=file_format), seeds)
        ]
        for file_format in (1, 2)
    }


def gap_choice(seed: int, file_format: int = 2) -> Figures:
    """The cost of the negotiated gap, over the least of any named gap that is reached.

    A cost is the vehicles' own, and the wait until the change begins at the tender's price for it.
    """
    tables = generate.queue_to_join(seed) | {"format": file_format, "record": "brief"}
    queue = [None, *(vehicle["id"] for vehicle in tables["vehicles"][1:]), None]

    def cost(behind: str | None, ahead_of: str | None) -> float:
        names = {"behind": behind, "ahead_of": ahead_of}
        overrides = {f"vehicles.sa.lane_change.{key}": name for key, name in names.items()}
        with scratch_run(tables, overrides) as run:
            if not run.verdicts["manoeuvre"]:
                return float("inf")
            control = run.scenario.control
            per_s = waiting_price_per_s(control.coupling == "smooth", control.period_s)
            return run.figures["cost"] + per_s * run.lane_change("sa").started_s

    return {"ratio": cost(None, None) / min(cost(*gap) for gap in pairwise(queue))}


def table(figures: Figures) -> str:
    return markdown(
        "Cost of the chosen gap over the best | Median | Worst | Within 10%",
        (
            f"{name} | {median(ratios) - 1:+.1%} | {max(ratios) - 1:+.1%} | "
            f"{sum(ratio <= 1.1 for ratio in ratios)} of {len(ratios)}"
            for name, ratios in figures.items()
        ),
    )

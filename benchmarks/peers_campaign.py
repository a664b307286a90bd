"""The safety campaign without a coordinator, and with groups that are split."""

from functools import partial

from benchmarks.adverse import adverse_among_peers
from benchmarks.campaign import outcome_of, table
from benchmarks.running import Figures, on_every_core

__all__ = ["measure", "table"]

# The controller was tuned on lower seeds.
FIRST_SEED = 45_000


def measure(runs: int = 1000, first_seed: int = FIRST_SEED) -> Figures:
    work = partial(outcome_of, scenario_of=adverse_among_peers)
    return {"runs": on_every_core(work, range(first_seed, first_seed + runs))}

"""The share of steps on time against the density of other traffic, by radio and topology."""

from itertools import product

from benchmarks.running import Figures, on_every_core, scratch_run
from benchmarks.tables import markdown

DENSITIES = (0.0, 60.0, 120.0, 180.0, 240.0, 300.0)
# With Colane's signature, this is the signed beacon of 350 bytes that published studies use.
_SIGNED_BEACONS = {"network.background.bytes": 254}
_SEEDS = {"its-g5": 3, "dense": 1}
_CASES = list(product(_SEEDS, ("802.11p", "nr-v2x"), ("coordinator", "peers")))


def measure() -> Figures:
    rows = on_every_core(_by_density, _CASES)
    return {"`{}` | {} | {}".format(*case): row for case, row in zip(_CASES, rows, strict=True)}


def _by_density(case: tuple[str, str, str]) -> Figures:
    name, radio, topology = case
    keys = {"network.radio": radio, "control.topology": topology} | _SIGNED_BEACONS
    return {
        f"{per_km:g}": [
            _outcome(name, keys | {"network.background.vehicles_per_km": per_km, "seed": seed})
            for seed in range(_SEEDS[name])
        ]
        for per_km in DENSITIES
    }


def _outcome(name: str, keys: Figures) -> Figures:
    with scratch_run(name, keys) as run:
        return run.verdicts | {"on_time": float(run.steps.deadline_met.mean())}


def _cell(runs: list[Figures]) -> str:
    text = f"{sum(run['on_time'] for run in runs) / len(runs):.1%}"
    for verdict, failure in (("safety", "**unsafe**"), ("manoeuvre", "unfinished")):
        if failed := sum(not run[verdict] for run in runs):
            text += f", {failure}" + f" in {failed}" * (len(runs) > 1)
    return text


def table(figures: Figures) -> str:
    return markdown(
        "Scenario | Radio | Topology | " + " | ".join(f"{each:g} a km" for each in DENSITIES),
        (f"{case} | " + " | ".join(map(_cell, cells.values())) for case, cells in figures.items()),
    )

"""How far apart vehicles should send: the steps on time, and how long they take, by `turn_ms`."""

from itertools import product

import numpy as np

from benchmarks.running import Figures, on_every_core, scratch_run
from benchmarks.tables import markdown

TURNS_MS = (0.0, 1.0, 1.5, 2.0, 3.0)
_CASES = list(product(("its-g5", "dense"), ("802.11p", "nr-v2x"), ("coordinator", "peers")))


def measure() -> Figures:
    rows = on_every_core(_by_turn, _CASES)
    return {"`{}` | {} | {}".format(*case): row for case, row in zip(_CASES, rows, strict=True)}


def _by_turn(case: tuple[str, str, str]) -> Figures:
    name, radio, topology = case
    keys = {"network.radio": radio, "control.topology": topology, "duration_s": 15.0}
    cells = {}
    for turn_ms in TURNS_MS:
        with scratch_run(name, keys | {"control.turn_ms": turn_ms}) as run:
            steps = run.steps
            cells[f"{turn_ms:g} ms"] = steps.deadline_met.mean(), np.median(steps.elapsed_ms)
    return cells


def table(figures: Figures) -> str:
    return markdown(
        "Scenario | Radio | Topology | " + " | ".join(f"{turn_ms:g} ms" for turn_ms in TURNS_MS),
        (
            f"{case} | " + " | ".join(f"{share:.0%}, {ms:.0f} ms" for share, ms in cells.values())
            for case, cells in figures.items()
        ),
    )

"""How punctual netsim is in real time, with twelve vehicles on a shared channel."""

from bisect import bisect_left
from itertools import product

import msgspec
import numpy as np

import colane
from benchmarks.running import Figures, scratch_run
from benchmarks.tables import markdown
from colane.processes import NETSIM
from colane.world.recording.recorder import JournalPage

_CASES = list(product(("802.11p", "nr-v2x"), ("coordinator", "peers")))


def measure(duration_s: float = 20.0) -> Figures:
    figures = {}
    for radio, topology in _CASES:
        keys = {"network.radio": radio, "control.topology": topology, "duration_s": duration_s}
        with scratch_run("dense", keys, "realtime") as run:
            figures[f"{radio} | {topology}"] = _lateness_ms(run)
    return figures


def _lateness_ms(run: colane.Run) -> Figures:
    """netsim releases a message in its first turn once the last of its frames has ended.

    So only the receiver's figure could show one to be early.
    """
    pages = msgspec.convert(list(run.records("journal")), list[JournalPage])
    turns_s = [turn.start_s for page in pages if page.author.name == NETSIM for turn in page.events]
    messages = run.messages[(run.messages.planned_ms > 0) & (run.messages.fate == "delivered")]
    ends_s = {(row.source, row.seq): row.start_s + row.airtime_ms / 1000 for row in run.frames}
    released_ms = []
    for row in messages:
        # The files round times to a microsecond.
        released_s = turns_s[bisect_left(turns_s, ends_s[row.source, int(row.seq)] - 1e-6)]
        released_ms.append((released_s - row.sent_s) * 1000 - row.planned_ms)
    return {
        "released": np.percentile(released_ms, [50, 99]).tolist(),
        "received": np.percentile(
            messages["measured_ms"] - messages["planned_ms"], [0, 50, 99]
        ).tolist(),
    }


def table(figures: Figures) -> str:
    return markdown(
        "Radio | Topology | Released: median ms | p99 | Received: least ms | Median | p99",
        (
            f"{case} | " + " | ".join(f"{ms:.2f}" for ms in (*run["released"], *run["received"]))
            for case, run in figures.items()
        ),
    )

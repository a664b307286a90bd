"""What became of the radio's messages."""

from collections import Counter
from typing import Any

import numpy as np

from colane.processes import WORLD
from colane.runs.figures.spread import spread
from colane.runs.files import RunFiles


def message_counts(run: RunFiles) -> dict[str, Any]:
    """A broadcast counts once for each receiver, but its bytes only once.

    `sent` is the world's own count, so the fates adding up to it is a real check.
    """
    messages = run.messages
    events = run.log(WORLD) if run.log_path(WORLD).exists() else []
    finish = next((line for line in events if line["event"] == "finished"), {})
    fates = {
        fate: int((messages.fate == fate).sum()) for fate in ("delivered", "dropped", "in_flight")
    }
    over_the_air = messages[(messages.planned_ms > 0) & np.isfinite(messages.measured_ms)]
    return {
        "sent": finish.get("sent", len(messages)),
        **fates,
        "dropped_by_cause": dict(Counter(messages.cause[messages.fate == "dropped"].tolist())),
        "bad_frames": finish.get("bad_frames", 0),
        "bytes": int(np.nansum(once_each(messages)["bytes"])),
        "delay_ms": spread(over_the_air["measured_ms"]),
        "beyond_planned_ms": spread(over_the_air["measured_ms"] - over_the_air["planned_ms"]),
    }


def once_each(messages: np.recarray) -> np.ndarray:
    """The table with one row for a broadcast. The first release had no `seq`, and no broadcasts."""
    seqs = np.where(np.isnan(messages["seq"]), np.arange(len(messages)), messages["seq"])
    sendings = zip(messages.source.tolist(), seqs.tolist(), messages["copy"].tolist(), strict=True)
    return messages[list({sending: row for row, sending in enumerate(sendings)}.values())]

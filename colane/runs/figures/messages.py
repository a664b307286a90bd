"""What became of the radio's messages."""

from collections import Counter
from typing import Any

from colane.processes import WORLD
from colane.runs.figures.spread import PERCENTILES
from colane.runs.files import RunFiles
from colane.runs.tallies import percentiles_ms, tallies_of


def message_counts(run: RunFiles) -> dict[str, Any]:
    """A broadcast counts once for each receiver, but its bytes only once.

    `sent` is the world's own count, so the fates adding up to it is a real check.
    """
    events = run.log(WORLD) if run.log_path(WORLD).exists() else []
    finish = next((line for line in events if line["event"] == "finished"), {})
    fates, size = dict.fromkeys(("delivered", "dropped", "in_flight"), 0), 0
    causes: Counter[str] = Counter()
    delays_us: Counter[int] = Counter()
    beyond_us: Counter[int] = Counter()
    for tally in tallies_of(run):
        fates[tally.fate] = fates.get(tally.fate, 0) + tally.count
        size += tally.bytes
        if tally.fate == "dropped":
            causes[tally.cause] += tally.count
        if tally.delayed:
            delays_us.update(tally.measured_us)
            beyond_us.update(tally.beyond_planned_us)
    return {
        "sent": finish.get("sent", sum(fates.values())),
        **fates,
        "dropped_by_cause": dict(sorted(causes.items(), key=lambda each: (-each[1], each[0]))),
        "bad_frames": finish.get("bad_frames", 0),
        "bytes": size,
        "delay_ms": _spread(delays_us),
        "beyond_planned_ms": _spread(beyond_us),
    }


def _spread(counts_us: Counter[int]) -> dict[str, float] | None:
    if not counts_us:
        return None
    times_ms = percentiles_ms(counts_us, list(PERCENTILES.values()))
    return dict(zip(PERCENTILES, times_ms.tolist(), strict=True))

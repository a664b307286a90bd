"""Radio messages counted by step, kind and fate: all that figures and plots need of them.

A brief record has these in place of `messages.csv`. Those of a full record are counted from that
file by the same code, so both give the same figures.
"""

from collections.abc import Iterable
from typing import Any

from msgspec import Struct

Counts = dict[int, int]
"""How many messages there were for each whole number of microseconds."""
# Up to this, `messages.csv` shows a delay as zero.
_NO_DELAY_MS = 5e-7
BIN_M = 25


class Tally(Struct, array_like=True, gc=False):
    """Messages that are alike. A step may have several tallies of one sort, which add up."""

    step: int
    kind: str
    fate: str
    cause: str
    on_board: bool
    """Between the coordinator and the vehicle that carries it, which is no radio link."""
    delayed: bool
    """netsim planned a delay for them."""
    count: int = 0
    """A broadcast counts once for each receiver."""
    frames: int = 0
    """Those that netsim carried. Here and in `bytes`, a broadcast counts once."""
    bytes: int = 0
    measured_us: Counts = {}
    """This and the next two are of the messages that have a measured delay."""
    beyond_planned_us: Counts = {}
    waited_us: Counts = {}
    by_distance: dict[int, tuple[int, int]] = {}
    """For each bin of distance, from 0: how many, without duplicates, and their planned µs."""


def tallies(rows: Iterable[tuple[Any, ...]], carrier: str | None) -> list[Tally]:
    """Of rows of `messages.csv`, with None for an empty cell. A frame's must all be among them."""
    found: dict[tuple[Any, ...], Tally] = {}
    counted = set()
    for row in rows:
        step, _, source, target, kind, size, planned, measured, fate, cause = row[:10]
        copy, seq, wait, distance_m = row[11:]
        on_board = carrier in (source, target) and kind != "packet"
        planned_us = _microseconds(planned) if planned else 0
        key = step, kind, fate, cause, on_board, bool(planned and planned > _NO_DELAY_MS)
        tally = found.get(key) or found.setdefault(key, Tally(*key))
        tally.count += 1
        # The first release had no `seq`, and no broadcasts.
        if size is not None and (seq is None or (source, seq, copy) not in counted):
            counted.add((source, seq, copy))
            tally.frames += not copy
            tally.bytes += int(size)
        if distance_m is not None and not copy:
            count, total_us = tally.by_distance.get(at := int(distance_m // BIN_M), (0, 0))
            tally.by_distance[at] = count + 1, total_us + planned_us
        if measured is not None:
            measured_us = _microseconds(measured)
            beyond_us, waited_us = measured_us - planned_us, _microseconds(wait) if wait else 0
            tally.measured_us[measured_us] = tally.measured_us.get(measured_us, 0) + 1
            tally.beyond_planned_us[beyond_us] = tally.beyond_planned_us.get(beyond_us, 0) + 1
            tally.waited_us[waited_us] = tally.waited_us.get(waited_us, 0) + 1
    return list(found.values())


def _microseconds(time_ms: float) -> int:
    """The nearest, and the same whether or not the time was first rounded to a file's decimals."""
    return int((time_ms * 1000 + 0.5005) // 1)

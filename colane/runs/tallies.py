"""A run's radio messages, counted by step, kind and fate, whichever record it has."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from colane.runs.files import RunFiles
from colane.scenarios.errors import InputError
from colane.world.recording.tally import Tally, tallies


def tallies_of(run: RunFiles) -> Iterator[Tally]:
    if not run.brief:
        yield from tallies(_message_rows(run), run.scenario.carrier)
        return
    try:
        for entry in run.raw_records("tallies"):
            yield msgspec.convert(entry, Tally)
    except msgspec.ValidationError as error:
        raise InputError(f"{run.folder / 'tallies.msgpack'}: damaged: {error}") from None


def percentiles_ms(counts_us: Counter[int], percentiles: ArrayLike) -> np.ndarray:
    """As `numpy.percentile` would give them of all the counted times, to the microsecond."""
    times_us = np.array(sorted(counts_us))
    up_to = np.cumsum([counts_us[time_us] for time_us in times_us.tolist()])
    rank = np.asarray(percentiles) / 100 * (up_to[-1] - 1)
    below_us, above_us = (
        times_us[np.searchsorted(up_to, whole, side="right")]
        for whole in (np.floor(rank), np.ceil(rank))
    )
    return ((below_us + (above_us - below_us) * (rank % 1)) / 1000).round(3)


def _message_rows(run: RunFiles) -> Iterator[tuple[Any, ...]]:
    for piece in run.table("messages").pieces():
        columns = [
            np.where(np.isnan(cells), np.array(None), cells) if cells.dtype == float else cells
            for cells in piece.values()
        ]
        yield from zip(*(cells.tolist() for cells in columns), strict=True)

"""Tell a series of delays from what only looks like one: a histogram, or a column of times."""

import re
from itertools import pairwise
from math import isclose

from colane.netsim.traces.logs.cells import split_number
from colane.netsim.traces.logs.log import Delays, LogError
from colane.netsim.traces.logs.tables.grid import TextTable
from colane.netsim.traces.logs.tables.headings import (
    Columns,
    like,
    named_just,
    names_a_delay,
    names_a_time,
)
from colane.scenarios.schema.network import Network

_BIN = re.compile(r"\b(bins?|buckets?|histogram|[cp]df|[ce]cdf|pmf|percentile|quantile)\b")
_FREQUENCY = re.compile(r"counts?|occurrences|anzahl|häufigkeit")
_TALLY = re.compile(
    rf"\b({_FREQUENCY.pattern}|freq|frequency|samples|packets|n|prob|probability|density|share)\b"
)
_LIKELY_SORTED = 5
_SURELY_SORTED = 20
"""So many measured delays do not come in rising order by chance."""


def refuse_times(grid: TextTable, columns: Columns, network: Network) -> None:
    """Before any question about its unit, whose answer would only let the mistake through."""
    if columns.delay is None or grid.width > 1 or network.trace_column is not None:
        return
    figures = _figures(grid, columns.delay)
    rising = figures == sorted(figures) and len(set(figures)) > 2
    if rising and len(figures) >= _SURELY_SORTED and not names_a_delay(grid.heading(0)):
        raise LogError(
            "its numbers only ever rise, so they are times and no delays, as in a Mahimahi trace "
            "of delivery slots; for a link's capacity set network.rate_kbps, or if they are "
            "delays, network.trace_column = 1"
        )


def refuse_bins(
    grid: TextTable, columns: Columns, delays_ms: Delays, network: Network, notes: list[str]
) -> None:
    """Bins never repeat, and like times they mostly rise. Measured delays seldom only rise."""
    if columns.delay is None or columns.send is not None:
        return
    answered = [delay_ms for delay_ms in delays_ms if delay_ms is not None]
    rising = all(a <= b for a, b in pairwise(answered)) and len(set(answered)) > 2
    tallies = []
    if rising:
        tallies = like(_BIN, grid) + [at for at in like(_TALLY, grid) if not _counts_rows(grid, at)]
        others = (at for at in range(min(grid.width, 20)) if at != columns.delay)
        tallies += [at for at in others if _holds_shares(grid, at)]
    elif len(set(answered)) == len(delays_ms) > 1:
        tallies = [at for at in named_just(_FREQUENCY, grid) if not _counts_rows(grid, at)]
    told = network.trace_column is not None and network.trace_interval_ms is not None
    if tallies and columns.sequence is None and not told:
        raise LogError(
            f"is a histogram or a distribution (see {grid.name(tallies[0])}), so its delays have "
            "no order in time; use a log with a row for each probe, or describe the spread with "
            "network.latency_ms and network.jitter_ms; if the rows are probes, set both "
            "network.trace_column and network.trace_interval_ms"
        )
    is_clock = rising and len(answered) >= _LIKELY_SORTED and network.trace_column is None
    if is_clock and names_a_time(grid.heading(columns.delay)):
        raise LogError(
            f"{grid.name(columns.delay)} only ever rises, so it holds times and no delays; "
            "if they are delays, set network.trace_column to it"
        )
    after = columns.delay + 1
    unheaded = not grid.heading(after) and split_number(grid.texts(after)[0])
    if rising and unheaded and not (network.trace_column or "").isdecimal():
        raise LogError(
            f"{grid.name(columns.delay)} only ever rises, like times or bins, and the next column "
            f"has no heading; set network.trace_column to a number from 1 to {grid.width}"
        )
    if rising and len(answered) >= _SURELY_SORTED:
        notes.append(
            "the delays only ever rise: if they are sorted, times or bins, use another log"
        )


def _figures(grid: TextTable, column: int) -> list[float]:
    """Empty unless every cell is a number."""
    try:
        return [float(text.replace(",", ".").rstrip("% ")) for text in grid.texts(column)]
    except ValueError:
        return []


def _counts_rows(grid: TextTable, column: int) -> bool:
    """It rises, mostly by 1: the numbers of lost probes may be missing."""
    steps = [later - earlier for earlier, later in pairwise(_figures(grid, column))]
    return bool(steps) and min(steps) >= 1 and 2 * steps.count(1) >= len(steps)


def _holds_shares(grid: TextTable, column: int) -> bool:
    """Under any heading: fractions that add up to 1, or that rise to it."""
    shares = _figures(grid, column)
    if not any(0 < share < 1 for share in shares):
        return False
    return isclose(sum(shares), 1, abs_tol=1e-3) or (shares[-1] == 1 and shares == sorted(shares))

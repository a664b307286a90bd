"""Read the samples of a table, down to one number a line.

What the file leaves open is settled by a `trace_` key. Without one, the reader assumes only where
a single reading is plausible, and says so; otherwise it stops and names the key.
"""

import re
from itertools import pairwise
from statistics import median

import numpy as np

from colane.netsim.traces.logs.log import (
    MAX_COLUMNS,
    MAX_SAMPLES,
    Delays,
    LatencyLog,
    LogError,
    Series,
    checked_delay_ms,
    directions_agree,
    too_many,
)
from colane.netsim.traces.logs.tables import bins, rows, values
from colane.netsim.traces.logs.tables.grid import TextTable
from colane.netsim.traces.logs.tables.headings import (
    ROUND_TRIP,
    Columns,
    find_columns,
    holds_arrivals,
    like,
    spoken,
)
from colane.netsim.traces.logs.tables.round_trips import is_round_trip
from colane.scenarios.schema.network import Network

_AVERAGE = re.compile(r"\b(avg|average|mean|median|smoothed|srtt)\b")


def read(grid: TextTable, network: Network) -> LatencyLog:
    if len(grid.rows) > MAX_SAMPLES:
        raise too_many()
    if grid.width > MAX_COLUMNS:
        raise LogError(f"more than the limit of {MAX_COLUMNS:,} columns; give each probe a row")
    notes = list(grid.notes)
    columns = find_columns(grid, network)
    grid = _whole_rows(grid, columns, notes)
    bins.refuse_times(grid, columns, network)
    grid = rows.of_probes(grid, columns, network, notes)
    if grid.width > 1 or grid.header:
        notes.append(_sources(grid, columns))
    sent_s = None if columns.send is None else values.times_s(grid, columns.send, network, notes)
    if columns.delay in like(_AVERAGE, grid):
        notes.append("the delays are averages, which hide the slowest messages")
    chosen = rows.of_one_device(grid, columns, sent_s, network, notes)
    grid = grid._replace(rows=[grid.rows[at] for at in chosen])
    sent_s = sent_s and [sent_s[at] for at in chosen]
    delays_ms, both_ways = _delays(grid, columns, network, notes)
    bins.refuse_bins(grid, columns, delays_ms, network, notes)
    sent_s = sent_s and _send_times_s(grid, columns, sent_s, delays_ms, network, notes)
    if columns.sequence is None and network.trace_sequence_column is None:
        notes += rows.unread_gaps(grid, columns)

    def series(members: list[int], *measured: Delays) -> list[Series]:
        slots: list[rows.Slot] = [(at, sent_s[at] if sent_s else None) for at in members]
        if columns.sequence is not None:
            slots = rows.with_gaps(slots, grid, columns.sequence, network, notes)
        times_s = _slot_times_s(slots, grid, network, notes)
        return [
            Series(times_s, [None if at is None else each[at] for at, _ in slots])
            for each in measured
        ]

    everything = list(range(len(grid.rows)))
    directions = None
    if both_ways is not None:
        samples, up, down = series(everything, delays_ms, *both_ways)
        directions, round_trip = (up, down), True
    elif (column := _direction_column(grid, columns, network)) is not None:
        (up,), (down,) = (series(each, delays_ms) for each in rows.by_direction(grid, column))
        samples = Series(up.times_s + down.times_s, up.delays_ms + down.delays_ms)
        directions, round_trip = (up, down), False
    else:
        (samples,) = series(everything, delays_ms)
        round_trip = is_round_trip(grid, columns, network, notes)
    return LatencyLog(grid.format, samples, round_trip, list(dict.fromkeys(notes)), directions)


def _whole_rows(grid: TextTable, columns: Columns, notes: list[str]) -> TextTable:
    used = columns.delay, columns.send, columns.receive, *(columns.directions or ())
    last_line, last_cells = grid.rows[-1]
    if len(grid.rows) > 1 and len(last_cells) <= max(column or 0 for column in used):
        notes.append(f"left out line {last_line}, which is cut short")
        grid = grid._replace(rows=grid.rows[:-1])
    # An unquoted decimal comma in a comma-separated row would shift the cells after it.
    width = len(grid.header) or grid.width
    for line, cells in grid.rows if grid.separator == "," else ():
        if any(cells[width:]):
            raise LogError(
                f"line {line}: {len(cells)} cells in a table of {width} columns; "
                "with decimal commas, separate the columns by semicolons"
            )
    return grid


def _sources(grid: TextTable, columns: Columns) -> str:
    times = "" if columns.send is None else grid.name(columns.send)
    if columns.receive is not None:
        return f"delays are {grid.name(columns.receive)} less {times}"
    used = [each for each in (columns.delay, *(columns.directions or ())) if each is not None]
    return f"delays are from {' and '.join(map(grid.name, used))}" + (
        times and f", send times from {times}"
    )


def _delays(
    grid: TextTable,
    columns: Columns,
    network: Network,
    notes: list[str],
) -> tuple[Delays, tuple[Delays, Delays] | None]:
    """Each row's delay, and its parts up and down if the table has both."""
    flagged = rows.flagged_lost(grid, network, notes)

    def column_ms(column: int) -> Delays:
        return values.delays_ms(grid, column, flagged, network, notes)

    def checked(delays_ms: Delays) -> Delays:
        pairs = zip(grid.rows, delays_ms, strict=True)
        return [None if ms is None else checked_delay_ms(ms, row[0]) for row, ms in pairs]

    if columns.directions is not None:
        up, down = map(column_ms, columns.directions)
        if columns.delay is None:
            pairs = zip(checked(up), checked(down), strict=True)
            return [None if a is None or b is None else a + b for a, b in pairs], (up, down)
        whole = checked(column_ms(columns.delay))
        if directions_agree(whole, up, down, notes):
            return whole, (checked(up), checked(down))
        return whole, None
    if columns.delay is not None:
        return checked(column_ms(columns.delay)), None
    assert columns.receive is not None and columns.send is not None
    travel_ms = values.travel_ms(grid, columns.send, columns.receive, network, notes)
    if empty := travel_ms.count(None):
        notes.append(f"{empty} row(s) with no receive time count as lost")
    rows_ms = zip(grid.rows, travel_ms, strict=True)
    return checked([None if line in flagged else ms for (line, _), ms in rows_ms]), None


def _send_times_s(
    grid: TextTable,
    columns: Columns,
    times_s: values.Times,
    delays_ms: Delays,
    network: Network,
    notes: list[str],
) -> values.Times:
    """Messages that a stall held arrive together, so times of arrival would hide its length."""
    pairs = list(zip(times_s, delays_ms, strict=True))
    for (line, _), (time_s, delay_ms) in zip(grid.rows, pairs, strict=True):
        if time_s is None and delay_ms is not None:
            raise LogError(f"line {line}: the delay has no time; set network.trace_interval_ms")
    if network.trace_time_column is not None or not holds_arrivals(grid, columns):
        return times_s
    notes.append("the times are of arrival, so each delay is taken off (network.trace_time_column)")
    return [None if time_s is None else time_s - (ms or 0) / 1000 for time_s, ms in pairs]


def _slot_times_s(
    slots: list[rows.Slot], grid: TextTable, network: Network, notes: list[str]
) -> list[float]:
    """A lost probe with no time of its own is put evenly between its neighbours."""
    known = {at: time_s for at, (_, time_s) in enumerate(slots) if time_s is not None}
    if network.trace_interval_ms is not None:
        return [at * network.trace_interval_ms / 1000 for at in range(len(slots))]
    if len(known) == len(slots):
        return list(known.values())
    if len(known) < 2:
        interval = f"{grid.interval_s * 1000:g} ms"
        notes.append(f"assumed {interval} between samples (network.trace_interval_ms)")
        return [at * grid.interval_s for at in range(len(slots))]
    step_s = median((known[b] - known[a]) / (b - a) for a, b in pairwise(known))
    places = np.arange(len(slots))
    beyond = places - np.clip(places, min(known), max(known))
    times_s: list[float] = (
        np.interp(places, [*known], [*known.values()]) + beyond * step_s
    ).tolist()
    return times_s


def _direction_column(grid: TextTable, columns: Columns, network: Network) -> int | None:
    heading = "" if columns.delay is None else spoken(grid.heading(columns.delay))
    if network.trace_round_trip or ROUND_TRIP.search(heading):
        return None
    return rows.direction_column(grid)

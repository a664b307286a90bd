"""Sort a table's rows: whose they are, which way they went, and which are lost or missing."""

import re
from collections import defaultdict
from itertools import compress, groupby, pairwise
from math import gcd
from statistics import median

from colane.netsim.traces.logs.cells import FAILURE, is_lost, split_number, words
from colane.netsim.traces.logs.clocks import is_stamp
from colane.netsim.traces.logs.log import MAX_SAMPLES, LogError, listed, too_many, which_device
from colane.netsim.traces.logs.sequence import run_starts, unwrapped
from colane.netsim.traces.logs.tables.grid import TextTable
from colane.netsim.traces.logs.tables.headings import (
    DOWN,
    UP,
    Columns,
    keyed,
    like,
    named_just,
    spoken,
)
from colane.scenarios.schema.network import Network

_DEVICE = re.compile(
    r"((tx|rx|src|dst|source|target|remote|sender|receiver) )?"
    r"(device|dev|ue|imsi|imei|rnti|modem|phone|host|node|vehicle|veh|car|obu|station|client|server"
    r"|peer|src|source|dst|dest|destination|target|sender|receiver|ip|address|flow|interface"
    r"|operator|provider|user|terminal|robot|drone|name|gerät|设备) ?(id|name|ip|addr|address)?"
)
_DIRECTION = re.compile(r"(link )?(direction|dir|richtung|方向)")
# The fields of tshark, and the columns of Wireshark's packet list.
_CAPTURE = re.compile(r"^(frame|ws col|tcp|icmpv?|dns|quic) \w|^protocol$")
_MANY_EMPTY, _MANY_STRETCHES = 0.4, 10
"""Empty delays in this share of the rows, and in this many places, are more than a link loses."""
_FILLER = r"((is|was|packet|pkt|msg|message|ping|probe|rx|tx) )?({})( flag)?"
_SAYS_LOST = re.compile(
    _FILLER.format("lost|loss|drop|dropped|timeout|timed out|failed|verloren|丢包")
)
_SAYS_ANSWERED = re.compile(
    _FILLER.format("success|successful|ok|received|delivered|acked|answered|reachable|alive|valid")
)
_SAYS_OUTCOME = re.compile(_FILLER.format("status|result|outcome|state|error"))
_ABOUT_LOSSES = re.compile(r"\b(lost|loss|losses|dropped|drops|pdr|plr)\b")
_YES = re.compile(r"1(\.0+)?|100(\.0+)?%?|true\w*|yes|y|x|wahr|ja", re.I)
_NO = re.compile(r"0(\.0+)?%?|false|no|n|falsch|nein|", re.I)
_FAILED = re.compile(rf"{FAILURE.pattern}|^(fail|drop|err|loss)", re.I)
_LONGEST_USUAL_STEP = 20
"""Numbers that mostly rise by more than this count something else, such as bytes."""

Slot = tuple[int | None, float | None]
"""A row, or None for a probe that has none; and its send time, if that is known."""


def of_probes(grid: TextTable, columns: Columns, network: Network, notes: list[str]) -> TextTable:
    """A row with no delay is a lost probe, unless the table has rows that never have one."""
    delays = [each for each in (columns.delay, *(columns.directions or ())) if each is not None]
    filled = [any(texts) for texts in zip(*map(grid.texts, delays), strict=True)]
    if all(filled) or not any(filled) or network.trace_empty_rows == "lost":
        return grid
    empty = filled.count(False)
    if network.trace_empty_rows == "skip":
        notes.append(f"skipped {empty} row(s) with an empty delay, so none of them counts as lost")
        return grid._replace(rows=list(compress(grid.rows, filled)))
    numbers = [] if columns.sequence is None else grid.texts(columns.sequence)
    flagged = flagged_lost(grid, network, [])
    if len(set(numbers) - {""}) == len(filled) or len(flagged) >= empty:
        return grid  # each row is a probe with a number of its own, or says that it was lost
    scattered = sum(not has for has, _ in groupby(filled)) >= _MANY_STRETCHES
    if like(_CAPTURE, grid) or (scattered and empty >= _MANY_EMPTY * len(filled)):
        raise LogError(
            f"{empty} of {len(filled)} rows have no delay. They may be lost probes, or rows that "
            "never have one, such as the requests in a packet capture; set "
            'network.trace_empty_rows to "lost" or "skip"'
        )
    return grid


def of_one_device(
    grid: TextTable,
    columns: Columns,
    times_s: list[float | None] | None,
    network: Network,
    notes: list[str],
) -> list[int]:
    """The rows to play. Devices that were measured side by side are not one link."""
    found = keyed(grid, network, "trace_device_column")
    unread = named_just(_DIRECTION, grid) if direction_column(grid) is None else []
    if found is None:
        found = named_just(_DEVICE, grid) + unread or _telling_apart(grid, columns)
    parts = list(zip(*(grid.texts(column) for column in found), strict=True))
    rows = list(range(len(grid.rows)))
    if not parts:
        if network.trace_device is not None:
            raise LogError("no column is known to name the device; set network.trace_device_column")
        return rows
    varying = [at for at in range(len(found)) if len({part[at] for part in parts} - {""}) > 1]
    labels = [" ".join(part[at] for at in varying or [0]).strip() for part in parts]
    names = list(dict.fromkeys(filter(None, labels)))
    if (wanted := network.trace_device) is not None:
        rows = [at for at in rows if wanted in (labels[at], *parts[at])]
        if not rows:
            raise which_device(names)
    blocks = [
        list(block) for _, block in groupby(filter(labels.__getitem__, rows), labels.__getitem__)
    ]
    names = list(dict.fromkeys(labels[block[0]] for block in blocks))
    if len(names) > 1:
        ends = {frozenset(name.split()) for name in names}
        if len(ends) < len(names) or any(found[at] in unread for at in varying):
            raise LogError(
                "holds both directions of a link, which are not one series; set "
                f"network.trace_device to the one that shall serve for both: {listed(names)}"
            )
        if len(blocks) > len(names) or _overlap(blocks, times_s):
            raise LogError(
                f"{grid.name(found[varying[0]])} holds several devices; set network.trace_device "
                f'to {listed(names)}, or network.trace_device_column = "none" to mix them'
            )
        notes.append(f"{listed(names)} are played one after the other (network.trace_device)")
    return rows


def _overlap(blocks: list[list[int]], times_s: list[float | None] | None) -> bool:
    if times_s is None:
        return False
    known = [[time_s for at in block if (time_s := times_s[at]) is not None] for block in blocks]
    spans = sorted((min(each), max(each)) for each in known if each)
    return any(later[0] < earlier[1] for earlier, later in pairwise(spans))


def _telling_apart(grid: TextTable, columns: Columns) -> list[int]:
    """A column of ids or names, if each of them has the same stamps or numbers again."""
    key = columns.send if columns.sequence is None else columns.sequence
    if key is None or 3 * len(set(keys := grid.texts(key))) > 2 * len(keys):
        return []
    direction = direction_column(grid)
    for column, cell in enumerate(grid.rows[0][1][:100]):
        is_name = not (split_number(cell) or is_stamp(cell) or is_lost(cell))
        if column != direction and (is_name or "id" in words(grid.heading(column))):
            texts = grid.texts(column)
            if 2 * len(set(texts)) <= len(keys) == len(set(zip(texts, keys, strict=True))):
                return [column]
    return []


def direction_column(grid: TextTable) -> int | None:
    """A column that says `uplink` in some rows and `downlink` in all the others."""
    for column, cell in enumerate(grid.rows[0][1][:100]):
        if way(cell) and {way(text) for text in set(grid.texts(column))} == {"up", "down"}:
            return column
    return None


def way(text: str) -> str | None:
    name = spoken(text)
    return "up" if UP.fullmatch(name) else "down" if DOWN.fullmatch(name) else None


def flagged_lost(grid: TextTable, network: Network, notes: list[str]) -> set[int]:
    """The lines that a column marks as lost, whatever their delays say."""
    chosen = keyed(grid, network, "trace_lost_column")
    answered, outcomes = named_just(_SAYS_ANSWERED, grid), named_just(_SAYS_OUTCOME, grid)
    flags = named_just(_SAYS_LOST, grid) + answered
    # A count or a share of losses is no flag, even while it happens to be 0 or 1.
    outcomes += [at for at in like(_ABOUT_LOSSES, grid) if at not in flags]
    lost: set[int] = set()
    for column in flags + outcomes if chosen is None else chosen:
        texts = grid.texts(column)
        values = set(texts)
        yes = {value for value in values if _YES.fullmatch(value)}
        no = {value for value in values if _NO.fullmatch(value)}
        if values == yes | no and (chosen or column not in outcomes):
            marks = no if column in answered else yes
        else:
            marks = {value for value in values if _FAILED.search(value)}
            if not marks and chosen:
                raise LogError(
                    f"network.trace_lost_column: {grid.name(column)} holds "
                    f"{listed(sorted(values))}; expected 0 and 1, or words such as `lost`"
                )
            if not marks and len(values) > 1 and column not in answered:
                notes.append(
                    f"{grid.name(column)} is not read as a flag for lost probes "
                    "(network.trace_lost_column)"
                )
        if lines := {row[0] for row, text in zip(grid.rows, texts, strict=True) if text in marks}:
            lost |= lines
            notes.append(
                f"{grid.name(column)} marks {len(lines)} row(s) as lost (network.trace_lost_column)"
            )
    return lost


def with_gaps(
    slots: list[Slot], grid: TextTable, column: int, network: Network, notes: list[str]
) -> list[Slot]:
    """In the order of their sequence numbers, with a slot for each number that has no row."""
    texts = [grid.rows[row][1][column : column + 1] for row, _ in slots if row is not None]
    found = [re.fullmatch(r"(\d{1,18})(?:[.,]0+)?", text[0]) if text else None for text in texts]
    numbers = unwrapped([int(each[1]) for each in found if each])
    runs = [
        sorted(range(start, end), key=numbers.__getitem__)
        for start, end in pairwise([*run_starts(numbers), len(numbers)])
    ]
    steps = [numbers[b] - numbers[a] for run in runs for a, b in pairwise(run)]
    steps = [step for step in steps if step] or [1]
    told = network.trace_sequence_column is not None
    stride = 1 if told or len(steps) < 5 else gcd(*steps)
    if not all(found) or (not told and median(steps) > _LONGEST_USUAL_STEP * stride):
        notes.append(f"{grid.name(column)} does not count the probes, so its gaps are not losses")
        return slots
    if stride > 1:
        notes.append(f"assumed that {grid.name(column)} counts in steps of {stride}")
    missing = sum(step // stride - 1 for step in steps)
    if len(slots) + missing > MAX_SAMPLES:
        raise LogError(f'{too_many()}, or set network.trace_sequence_column = "none"')
    if missing:
        notes.append(
            f"{missing} number(s) missing from {grid.name(column)} count as lost "
            "(network.trace_sequence_column)"
        )
    filled: list[Slot] = []
    for run in runs:
        filled.append(slots[run[0]])
        for before, at in pairwise(run):
            filled += [(None, None)] * ((numbers[at] - numbers[before]) // stride - 1)
            filled.append(slots[at])
    return filled


def unread_gaps(grid: TextTable, columns: Columns) -> list[str]:
    """A note on a column that counts the rows with gaps, under a heading that does not say so."""
    used = columns.delay, columns.send, columns.receive, *(columns.directions or ())
    for column in sorted({*range(min(grid.width, 20))} - {*used}):
        texts = grid.texts(column)
        if all(text.isdecimal() and len(text) < 19 for text in texts):
            steps = [int(later) - int(earlier) for earlier, later in pairwise(texts)]
            if steps and 1 == min(steps) < max(steps) and 2 * steps.count(1) >= len(steps):
                return [
                    f"{grid.name(column)} skips {sum(steps) - len(steps)} number(s); if those are "
                    "lost probes, set network.trace_sequence_column"
                ]
    return []


def by_direction(grid: TextTable, column: int) -> tuple[list[int], list[int]]:
    rows = defaultdict(list)
    ways = {text: way(text) for text in set(grid.texts(column))}
    for at, text in enumerate(grid.texts(column)):
        rows[ways[text]].append(at)
    return rows["up"], rows["down"]

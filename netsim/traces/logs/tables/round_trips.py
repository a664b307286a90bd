"""Whether a table's delays are round trips.

Halving a one-way delay makes a network seem twice as good. So any sign of one way stops it: in the
column's heading it decides, and anywhere else the user is asked.
"""

import re

from colane.netsim.traces.logs.log import ASSUMED_ROUND_TRIPS, LogError, quoted
from colane.netsim.traces.logs.tables.grid import TextTable
from colane.netsim.traces.logs.tables.headings import (
    DOWN,
    ONE_WAY,
    ROUND_TRIP,
    UP,
    Columns,
    like,
    spoken,
    times_both_ends,
)
from colane.scenarios.schema.network import Network

# Like those of `headings`, these are matched against words.
_ONE_WAY_BY_CUSTOM = re.compile(
    r"end ?to ?end|\be to e|\bete\b|\bv to v|pdcp|\brlc|harq|sidelink|unidirectional|端到端"
)
_OF_A_LEG = re.compile(
    r"\b(mac|phy|air|radio|access|propagation|transit|transmission|delivery|forward|reverse|fwd"
    r"|send|receive|tx|rx|packet|pkt|message|msg|cam|bsm|denm|beacon)\b"
)
# Tools that time a packet with a clock at each end, and the names that their output carries.
_ONE_WAY_SOURCES = re.compile(
    r"\b(owping|owamp|d itg|itg ?(recv|dec)|omnet\w*|veins|artery|simu ?(g|lte)|flow ?mon\w*|lena"
    r"|simulat\w+|sim ?time|vector|rnti|lcid|cam|bsm|denm|sender|receiver"
    r"|(up|down) ?link(?! (through|rate|speed|band|bit|[kmg]bps)))\b"
)


def is_round_trip(grid: TextTable, columns: Columns, network: Network, notes: list[str]) -> bool:
    if network.trace_round_trip is not None:
        return network.trace_round_trip
    if grid.round_trip is not None:
        return grid.round_trip
    heading = "" if columns.delay is None else _in_words(grid.heading(columns.delay))
    if ONE_WAY.search(heading):
        return False
    if ROUND_TRIP.search(heading):
        return True
    if bool(UP.search(heading)) != bool(DOWN.search(heading)):
        notes.append("one direction's delays serve both directions")
        return False
    if columns.delay is None or _ONE_WAY_BY_CUSTOM.search(heading):
        notes.append("assumed one way; for round trips, set network.trace_round_trip = true")
        return False
    # Beside both directions' delays, it is their sum.
    if columns.directions is None and (sign := _sign_of_one_way(grid, heading)):
        raise LogError(
            f"are the delays one way, or round trips to be halved? The log {sign}; set "
            "network.trace_round_trip = false for one way, or true for round trips"
        )
    notes.append(ASSUMED_ROUND_TRIPS)
    return True


def _in_words(text: str) -> str:
    return spoken(re.sub(r"(?i)(?<![a-z\d])(e(?=2e)|v(?=2v))2", r"\1 to ", text))


def _sign_of_one_way(grid: TextTable, heading: str) -> str | None:
    around = _in_words(grid.surroundings)
    patterns = (ONE_WAY, _ONE_WAY_BY_CUSTOM, _ONE_WAY_SOURCES)
    for found in (*(pattern.search(around) for pattern in patterns), _OF_A_LEG.search(heading)):
        if found:
            return "says " + quoted(re.sub(r"^([ev]) to ", r"\g<1>2", found[0]))
    if others := like(ROUND_TRIP, grid):
        return f"has its round trips in {grid.name(others[0])}"
    return "has times of sending and of receiving" if times_both_ends(grid) else None

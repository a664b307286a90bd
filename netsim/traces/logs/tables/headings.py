"""Find what each column holds, from a `trace_` key or else from its heading."""

import re
from typing import NamedTuple

from colane.netsim.traces.logs.cells import UNITS, words
from colane.netsim.traces.logs.clocks import is_date
from colane.netsim.traces.logs.log import LogError, listed, quoted
from colane.netsim.traces.logs.tables.grid import TextTable
from colane.scenarios.schema.network import Network

# Each pattern is matched against a heading's words, in lower case with a space between them.
ROUND_TRIP = re.compile(r"\brtt|round ?trip|\bping\b|two ?way|往返|往復")
ONE_WAY = re.compile(r"one ?way|\bowd\b|单向|片道")
UP = re.compile(r"\b(up ?link|upstream|(up|ul)(\b|delay|lat))|上行")
DOWN = re.compile(r"\b(down ?link|downstream|(down|dl)(\b|delay|lat))|下行")
_DELAY = re.compile(
    r"delay|lat[eê]n[czt]|verzögerung|laufzeit|retard|ritardo|atraso|délai|задержк|затримк"
    rf"|时延|延迟|延时|延遲|遅延|지연|{ROUND_TRIP.pattern}|{ONE_WAY.pattern}"
)
_ABOUT_DELAYS = re.compile(
    r"\b(jitter|ipdv|var|variance|variation|std|stdev|stddev|mdev|min|max|budget|limit|threshold"
    r"|spread|loss|lost|seq|count|id|size|status|success|time ?stamp)\b"
)
_TIME = re.compile(
    r"time(?! ?out|d out| to live| ?zone)|stamp|время|时间|時間|時刻"
    r"|\b(t|ts|date|zeit|uhrzeit|zeitstempel|datum|elapsed|epoch|seconds|temps|heure|tiempo|hora)\b"
)
_PLAIN_TIME = re.compile(r"(time|time ?stamp|date ?time|t|ts)")
_SEND = re.compile(r"\b(pub|send|sent|tx|transmit|depart)|发送|送信")
_RECEIVE = re.compile(r"\b(sub(\b|time|scri)|recv|receiv|recep|rcv|rx|arriv)|接收|受信")
_SEQUENCE = re.compile(
    r"((icmp|udp|rtp|ping|packet|pkt|msg|message|tx|probe) )?"
    r"(seq|sequence|sn) ?(no|nr|num|number|id)?"
    r"|(packet|pkt|msg|message|probe) ?(id|no|nr|num|number|index|idx|cnt)"
)
NO_COLUMN = "none"


class Columns(NamedTuple):
    delay: int | None = None
    directions: tuple[int, int] | None = None
    """Up, then down."""
    send: int | None = None
    receive: int | None = None
    """Only where the delay is the receive time less the send time."""
    sequence: int | None = None


def spoken(heading: str) -> str:
    return " ".join(words(heading))


def names_a_delay(text: str) -> bool:
    return _DELAY.search(spoken(text)) is not None


def names_a_time(text: str) -> bool:
    return _TIME.search(spoken(text)) is not None and not names_a_delay(text)


def like(pattern: re.Pattern[str], grid: TextTable) -> list[int]:
    return [at for at, heading in enumerate(grid.header) if pattern.search(spoken(heading))]


def named_just(pattern: re.Pattern[str], grid: TextTable) -> list[int]:
    """The columns whose headings say this and nothing more, but for a unit."""
    names = (" ".join(w for w in words(heading) if w not in UNITS) for heading in grid.header)
    return [at for at, name in enumerate(names) if pattern.fullmatch(name)]


def choices(grid: TextTable) -> str:
    named = listed([heading for heading in grid.header if heading])
    numbered = f"a number from 1 to {grid.width}"
    return f"one of {named}, or {numbered}" if named else numbered


def named_column(grid: TextTable, name: str, key: str) -> int:
    if re.fullmatch(r"[0-9]{1,6}", name) and 1 <= int(name) <= grid.width:
        return int(name) - 1
    for form in (str.casefold, spoken, lambda text: spoken(re.split(r"[(\[]", text)[0])):
        found = [at for at, heading in enumerate(grid.header) if form(heading) == form(name) != ""]
        if len(found) == 1:
            return found[0]
    raise LogError(f"network.{key}: no single column is {quoted(name)}; use {choices(grid)}")


def keyed(grid: TextTable, network: Network, key: str) -> list[int] | None:
    """The column that a key names, or none if it says so. None if the key is not set."""
    name = getattr(network, key)
    if name is None:
        return None
    return [] if name.lower() == NO_COLUMN else [named_column(grid, name, key)]


def find_columns(grid: TextTable, network: Network) -> Columns:
    columns = _delay_columns(grid, network)
    if columns.receive is not None or network.trace_interval_ms is None:
        columns = columns._replace(send=_send_column(grid, network, columns))
    if columns.receive is not None and columns.send is None:
        raise LogError(
            f"which column holds the send time? Set network.trace_time_column to {choices(grid)}"
        )
    sequence = keyed(grid, network, "trace_sequence_column")
    if sequence is None:
        sequence = named_just(_SEQUENCE, grid)
    return columns._replace(sequence=sequence[0] if sequence else None)


def holds_arrivals(grid: TextTable, columns: Columns) -> bool:
    """Whether the table's only times are those at which its probes were received."""
    return columns.send in {*like(_RECEIVE, grid)} - {*like(_SEND, grid)}


def times_both_ends(grid: TextTable) -> bool:
    return bool(_times_of(_SEND, grid) and _times_of(_RECEIVE, grid))


def _delay_columns(grid: TextTable, network: Network) -> Columns:
    if network.trace_column is not None:
        return Columns(named_column(grid, network.trace_column, "trace_column"))
    if network.trace_up_column is not None and network.trace_down_column is not None:
        up = named_column(grid, network.trace_up_column, "trace_up_column")
        down = named_column(grid, network.trace_down_column, "trace_down_column")
        return Columns(directions=(up, down))
    if network.trace_receive_column is not None:
        key = "trace_receive_column"
        return Columns(receive=named_column(grid, network.trace_receive_column, key))
    filled = {at for _, cells in grid.rows for at, cell in enumerate(cells) if cell}
    if len(filled) == 1 and not grid.header[1:]:
        return Columns(filled.pop())
    found = like(_DELAY, grid)
    found = sorted({*found} - {*like(_ABOUT_DELAYS, grid)}) or found
    ups, downs = (_of_direction(direction, found, grid) for direction in (UP, DOWN))
    others = sorted({*found} - {*ups, *downs})
    if len(ups) == len(downs) == 1 and ups != downs:
        return Columns(others[0] if len(others) == 1 else None, (ups[0], downs[0]))
    found = found or ups + downs
    if len(found) == 1:
        return Columns(found[0])
    sends, receives = _times_of(_SEND, grid), _times_of(_RECEIVE, grid)
    if not found and len(sends) == len(receives) == 1 and sends != receives:
        return Columns(receive=receives[0])
    raise LogError(f"which column holds the delay? Set network.trace_column to {choices(grid)}")


def _of_direction(direction: re.Pattern[str], delays: list[int], grid: TextTable) -> list[int]:
    """`uplink_delay`, or a direction with nothing but a unit of time: `ul_ms`."""
    bare = [at for at in named_just(direction, grid) if words(grid.header[at])[-1] in UNITS]
    one_way = {*like(direction, grid)} & {*delays} - {*like(ROUND_TRIP, grid)}
    return sorted(one_way) or bare


def _times_of(event: re.Pattern[str], grid: TextTable) -> list[int]:
    """`tx_time`, `sent_at` or `rx_ns`, but not `bytes_sent`."""
    alone = re.compile(rf"(?:{event.pattern})\w*( at)?")
    return sorted({*like(event, grid)} & {*like(_TIME, grid)} | {*named_just(alone, grid)})


def _send_column(grid: TextTable, network: Network, columns: Columns) -> int | None:
    if network.trace_time_column is not None:
        return named_column(grid, network.trace_time_column, "trace_time_column")
    delays = {*like(_DELAY, grid)} - {*like(re.compile("stamp"), grid)}
    taken = {columns.delay, columns.receive, *(columns.directions or ()), *delays}
    sends = [at for at in _times_of(_SEND, grid) if at not in taken]
    found = [at for at in like(_TIME, grid) if at not in taken]
    found = [at for at in sends if at in found] or sends or found
    first = grid.rows[0][1]
    dates = [at for at in found if at < len(first) and is_date(first[at])]
    found = [at for at in found if at not in dates] or found
    found = [at for at in named_just(_PLAIN_TIME, grid) if at in found] or found
    if len(found) > 1:
        raise LogError(
            f"which column holds the send time? Set network.trace_time_column to {choices(grid)}"
        )
    return found[0] if found else None

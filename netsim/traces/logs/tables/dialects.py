"""Tables of known tools and data sets, whose headings leave out what their manuals say."""

import re
from typing import NamedTuple

from colane.netsim.traces.logs.tables.grid import TextTable


class Dialect(NamedTuple):
    format: str
    mark: str
    """A pattern for its headings, joined by tabs."""
    round_trip: bool | None = None
    headings: tuple[str, ...] = ()
    """What its first columns hold."""
    renamed: dict[str, str] | None = None
    """What the columns that matter hold. The rest lose their headings."""


DIALECTS = (
    Dialect("CICV5G", r"pub.?time.{1,12}sub.?time.{1,12}delay", round_trip=True),
    Dialect(
        "irtt",
        r"(?=.*\bseqno\b)(?=.*\bdelay\.rtt\b)",
        renamed={
            "seqno": "seqno",
            "lost": "lost",
            "timestamps.client.send.wall": "send time (ns)",
            "delay.rtt": "rtt (ns)",
            "delay.send": "uplink delay (ns)",
            "delay.receive": "downlink delay (ns)",
        },
    ),
    Dialect("OMNeT++", r"\w*rtt\w*:vector[^\t]*\t?$", True, ("time (s)", "rtt (s)")),
    Dialect("OMNeT++", r"\w*(delay|latency)\w*:vector[^\t]*\t?$", False, ("time (s)", "delay (s)")),
)


def known(grid: TextTable) -> TextTable:
    header = "\t".join(grid.header)[:2000]
    for dialect in DIALECTS:
        if re.match(dialect.mark, header, re.I) and grid.width >= len(dialect.headings):
            headings = list(dialect.headings) or grid.header
            if dialect.renamed:
                headings = [dialect.renamed.get(heading.lower(), "") for heading in headings]
            return grid._replace(
                header=headings, format=dialect.format, round_trip=dialect.round_trip
            )
    return grid

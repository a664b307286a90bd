"""Recognise a log's format by its structure, or say what the file is instead."""

import re
import unicodedata

from colane.netsim.traces.logs.log import MAX_SAMPLES, LatencyLog, Lines, LogError, too_many
from colane.netsim.traces.logs.probes import fping, irtt, ping
from colane.netsim.traces.logs.tables import dialects, grid, records, table
from colane.scenarios.schema.network import Network

# What pasting from a terminal or a web page leaves behind: colour codes and code fences.
_DECORATION = re.compile(r"\x1b\[[\d;]{0,30}[mK]|^```\w{0,20}$", re.M)
# Text in a foreign code page is full of these, and normalising would make digits of them.
_NOT_DIGITS = str.maketrans("¼½¾¹²³", "øøøøøø")
_SURROUNDINGS = 3000
"""In characters, at each end."""

_NOT_LOGS = {
    r"\Aversion https://git-lfs": "a Git LFS pointer, not the data; fetch it with `git lfs pull`",
    r"\A\s*<(!doctype html|html)": "a web page; download the raw file instead",
    r"\A\s*<[?\w]": "XML; export the times and delays as CSV",
    r"^traceroute6? to |^tracing route to |^HOST: .*Loss%": (
        "the output of traceroute or mtr, which lists hops; log the last hop with ping"
    ),
    r"^\[ *ID\] +Interval": "the output of iperf, which sums up intervals; log with ping or irtt",
    r"\Aversion \d\nrun |\Arun,type,module,name,": (
        "an OMNeT++ result file; export one delay vector as CSV for spreadsheets (CSV-S)"
    ),
    r"^TCP connect to |^Sending \d+, \d+-byte ICMP": (
        "the output of PsPing or of a router's ping; log with ping, fping or irtt"
    ),
}


def read(text: str, network: Network) -> LatencyLog:
    if text.count("\n") > 4 * MAX_SAMPLES and not text.startswith(("{", "[\n")):
        raise too_many()
    text = _DECORATION.sub("", unicodedata.normalize("NFKC", text.translate(_NOT_DIGITS)))
    if records.is_json(text):
        return _read_table(records.from_json(text), text, network)
    lines: Lines = [(at, line) for at, line in enumerate(text.split("\n"), 1) if line.strip()]
    for tool in (irtt, fping, ping):
        if tool.recognises(lines):
            log: LatencyLog = tool.read(lines, network)
            return log
    for mark, kind in _NOT_LOGS.items():
        if re.search(mark, text[:2000], re.I | re.M):
            raise LogError(f"is {kind}")
    found = records.from_pairs(lines, network.trace_column) or grid.cut(lines, network)
    return _read_table(found, text, network)


def _read_table(found: grid.TextTable, text: str, network: Network) -> LatencyLog:
    surroundings = f"{text[:_SURROUNDINGS]}\n{text[-_SURROUNDINGS:]}"
    return table.read(dialects.known(found)._replace(surroundings=surroundings), network)

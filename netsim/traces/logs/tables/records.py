"""Make a table of records that name their own fields: JSON, and lines of `key=value`."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from colane.netsim.traces.logs.cells import FAILURE, UNITS, split_number
from colane.netsim.traces.logs.clocks import split_stamp
from colane.netsim.traces.logs.log import LONGEST_LINE, MAX_SAMPLES, Lines, LogError, too_many
from colane.netsim.traces.logs.tables.grid import TextTable
from colane.netsim.traces.logs.tables.headings import names_a_delay

_MOST_FIELDS = 60
_DEEPEST = 6
_JSON_START = re.compile(r'\s*(\{\s*"|\[\s*(\{|(-?[\d.]+|null)\s*,\s*(-?[\d.]+|null)\s*[,\]]))')
_UNIT = "|".join(sorted(UNITS, key=len, reverse=True))
_PAIR = re.compile(
    r"(?<![\w.-])((?:one[ -]way |round[ -]trip |(?:up|down)link )?"
    r"[^\W\d][\w.-]{0,40}(?: ?[(\[]\w+[)\]])?)"
    r"(?: ?= ?|: ?(?=[-\d]))"
    rf'("[^"]*"|(?:[^\s,;|)\]]|(?<=\d),(?=\d))+(?: (?:{_UNIT})\b(?! ?=))?)',
    re.I,
)
_STAMP = "time stamp"
# The title of the probes that follow, without the ports: `from [car]:8800 to [edge]:9100`.
_LINK_TITLE = re.compile(r"[-=*\s]*(?:\w+ )*from \[?([\w.-]+)\S* to \[?([\w.-]+)\S*[-=*\s]*$")
_TOTALS = re.compile(r"\d ?%|\d (?:\w+ )?(?:sent|transmitted)\b", re.I)

Record = tuple[int, dict[str, str]]


def is_json(text: str) -> bool:
    return _JSON_START.match(text[:2000]) is not None


def from_json(text: str) -> TextTable:
    """A list of records anywhere in one document, lists as columns, or a record on each line."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    documents: list[tuple[int, Any]] = []
    notes = []
    at, line = len(text) - len(text.lstrip()), 1
    while at < len(text):
        try:
            document, end = decoder.raw_decode(text, at)
        except (ValueError, RecursionError) as error:
            if not documents or "\n" in text[at:].strip():
                raise LogError(f"is not valid JSON: {error}") from None
            notes.append(f"left out line {line}, which is cut short")
            break
        documents.append((line, document))
        if len(documents) > MAX_SAMPLES:
            raise too_many()
        while end < len(text) and text[end] in " \t\n,":
            end += 1
        at, line = end, line + text.count("\n", at, end)
    if len(documents) == 1:
        documents = list(enumerate(_items(documents[0][1], "delay", 0), 1)) or documents
    if len(documents) > MAX_SAMPLES:
        raise too_many()
    records = [(line, dict(_fields(document, "", 0))) for line, document in documents]
    return _table(records, notes)._replace(format="JSON")


def _items(value: Any, name: str, depth: int) -> list[Any]:
    """The longest list. Lists of plain values that stand side by side are its columns."""
    if isinstance(value, list):
        return [each if isinstance(each, dict) else {name: each} for each in value]
    if not isinstance(value, dict) or depth > _DEEPEST:
        return []
    longest = max(
        (_items(each, key, depth + 1) for key, each in value.items()), key=len, default=[]
    )
    columns = {
        key: each
        for key, each in value.items()
        if isinstance(each, list) and len(each) == len(longest) and dict not in map(type, each)
    }
    return [
        item | {key: each[at] for key, each in columns.items()} for at, item in enumerate(longest)
    ]


def _fields(value: Any, name: str, depth: int) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict) and depth <= _DEEPEST:
        for key, each in value.items():
            yield from _fields(each, f"{name}.{key}" if name else key, depth + 1)
    elif not isinstance(value, dict | list):
        yield name, "" if value is None else str(value)


def from_pairs(lines: Lines, wanted: str | None) -> TextTable | None:
    """None unless many lines give a time by name. A line that only reports a failure is a loss."""
    key = _delay_key(lines[:1000], (wanted or "").lower())
    if key is None:
        return None
    heading = "delay time" if key == "time" and not wanted else key  # as ping calls it
    parsed = [(number, *_pairs(line)) for number, line in lines]
    with_delay = [number for number, fields, _ in parsed if key in fields]
    usual = next(fields for _, fields, _ in parsed if key in fields).keys()
    records, skipped, link = [], [], dict[str, str]()
    for (number, fields, prose), (_, line) in zip(parsed, lines, strict=True):
        if key not in fields and (ends := _LINK_TITLE.match(line[:LONGEST_LINE])):
            link = {"source": ends[1], "destination": ends[2]}
        failed = bool(FAILURE.search(prose)) and (key in fields or not _TOTALS.search(prose))
        belongs = with_delay[0] < number < with_delay[-1] or (fields and fields.keys() <= usual)
        if key in fields or (failed and belongs):
            delay = fields.pop(key, "")
            records.append((number, {**link, **fields, heading: "lost" if failed else delay}))
        else:
            skipped.append(number)
    notes = (
        [f"skipped {len(skipped)} line(s) with no {key}, first line {skipped[0]}"]
        if skipped
        else []
    )
    # Such logs mostly come from tools that imitate ping, and keep its pace.
    return _table(records, notes)._replace(format="key=value", interval_s=1.0)


def _pairs(line: str) -> tuple[dict[str, str], str]:
    """A line's fields, and the words around them."""
    stamp, rest = split_stamp(line[:LONGEST_LINE].strip())
    if rest.startswith("#"):
        return {}, ""
    fields = {key.lower(): value.strip('"').rstrip(".") for key, value in _PAIR.findall(rest)}
    return fields | ({_STAMP: stamp} if stamp else {}), _PAIR.sub(" ", rest)


def _delay_key(lines: Lines, wanted: str) -> str | None:
    """The key that marks a probe's line: the wanted one, a delay's name, or any with a unit."""
    records = [_pairs(line)[0] for _, line in lines]
    numbers = [(key, split_number(text)) for fields in records for key, text in fields.items()]
    counts = (
        Counter(key for key, number in numbers if number and key == wanted)
        or Counter(key for key, number in numbers if number and names_a_delay(key))
        or Counter(key for key, number in numbers if number and number[1] == "ms")
    )
    if not counts:
        return None
    key, count = counts.most_common(1)[0]
    # A table may have such a line in its title.
    rows = sum(
        key not in fields and bool(re.search(r"\d", line)) and not (fields and FAILURE.search(line))
        for fields, (_, line) in zip(records, lines, strict=True)
    )
    return key if count > rows or (count >= 3 and 20 * count >= rows) else None


def _table(records: list[Record], notes: list[str]) -> TextTable:
    counts = Counter(key for _, fields in records for key in fields)
    kept = {key for key, _ in counts.most_common(_MOST_FIELDS)}
    header = [key for key in counts if key in kept or names_a_delay(key)][: 2 * _MOST_FIELDS]
    if not header:
        raise LogError("holds no delays; expected a list of records, one for each probe")
    rows = [(line, [fields.get(key, "") for key in header]) for line, fields in records]
    return TextTable(header, rows, len(header), "", notes)

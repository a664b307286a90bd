"""Cut a text table into its header and rows, whatever separates the columns."""

import csv
import re
from collections import Counter
from typing import NamedTuple

from colane.netsim.traces.logs.cells import UNITS, Cell, is_lost, split_number, unit_of, words
from colane.netsim.traces.logs.clocks import is_date, is_stamp
from colane.netsim.traces.logs.log import Lines, LogError, quoted
from colane.scenarios.schema.network import Network

_SAMPLED_LINES = 500
_MOST_LINES_OF_A_CELL = 10
_SPACES, _NOTHING = " ", ""
_SPREADSHEET_ERROR = re.compile(r"#([A-Z/0]+[!?]|N/A)")
_DECIMAL_COMMA = re.compile(r"\d+,(\d\d?|\d{4,})")
_COMMA_PAIR = re.compile(r"\s*\d+,\d+\s*")

Row = tuple[int, list[str]]


class TextTable(NamedTuple):
    header: list[str]
    """Empty if the table has none."""
    rows: list[Row]
    width: int
    separator: str
    notes: list[str]
    format: str = "table"
    interval_s: float = 0.1
    """What to assume between samples that have no times."""
    round_trip: bool | None = None
    """What the format itself says of its delays."""
    surroundings: str = ""
    """The start and the end of the file, with any title, comments and summary."""

    def heading(self, column: int) -> str:
        return self.header[column] if column < len(self.header) else ""

    def name(self, column: int) -> str:
        heading = self.heading(column)
        return f"column {quoted(heading) if heading else column + 1}"

    def texts(self, column: int) -> list[str]:
        """Empty where a row is too short."""
        return [cells[column] if column < len(cells) else "" for _, cells in self.rows]

    def may_have_decimal_commas(self) -> bool:
        cells = (cell for _, cells in self.rows[:_SAMPLED_LINES] for cell in cells)
        return self.separator == ";" or any(map(_DECIMAL_COMMA.fullmatch, cells))

    def cells(self, column: int) -> list[Cell]:
        for line, cells in self.rows:
            if len(cells) <= column:
                raise LogError(f"line {line}: {self.name(column)} is missing")
        return [(line, cells[column]) for line, cells in self.rows]


def cut(lines: Lines, network: Network) -> TextTable:
    body = [line for _, line in lines[:_SAMPLED_LINES] if _has_figures(line)]
    if not body:
        raise LogError("holds no delays; expected ping output, a table or one number a line")
    separator = _separator(body, [line for _, line in lines[:_SAMPLED_LINES]])
    if separator == "," and all(_COMMA_PAIR.fullmatch(line) or "," not in line for line in body):
        separator = _separator_of_pairs(lines, network)
    if separator.strip(_SPACES):
        lines = _with_broken_cells_joined(lines, separator)
    rows = [(number, _split(line, separator, number)) for number, line in lines]
    rows = [row for row in rows if any(row[1])]
    comments = {number for number, line in lines if _is_comment(line)}
    sample = [row for row in rows[:_SAMPLED_LINES] if row[0] not in comments]
    first_line = _first_data_line(sample)
    above = [cells for number, cells in rows if number < first_line]
    data = [row for row in rows if row[0] >= first_line and row[0] not in comments]
    width = Counter(len(cells) for _, cells in data).most_common(1)[0][0]
    header, skipped = _header(above, width)
    data = [row for row in data if row[1] != header]  # logs joined end to end repeat it
    if header and data and {*data[0][1]} == {"", "-"}:  # a row of units, with none to give
        data, skipped = data[1:], skipped + 1
    if not data:
        raise LogError("holds a header and no delays")
    if separator == _SPACES and len(header) == width - 1 and header:
        data = [(number, _with_date_and_time_joined(cells)) for number, cells in data]
        width = len(data[0][1])
    width = max(width, len(header))
    notes = [f"skipped {skipped} line(s) above the table"] if skipped else []
    return TextTable(header, data, width, separator, notes, "table" if width > 1 else "list")


def _with_broken_cells_joined(lines: Lines, separator: str) -> Lines:
    """A spreadsheet quotes a cell that holds a line break. A stray quote joins nothing."""
    mark = re.escape(separator)
    opens, closes = re.compile(f'(^|{mark})"'), re.compile(f'[^"]*(""[^"]*)*"({mark}|$)')
    joined, at = [], 0
    while at < len(lines):
        number, line = lines[at]
        at += 1
        if line.count('"') % 2 and opens.search(line):
            more = [text for _, text in lines[at : at + _MOST_LINES_OF_A_CELL]]
            last = next((end for end, text in enumerate(more) if text.count('"') % 2), None)
            if last is not None and closes.match(more[last]):
                line, at = " ".join([line, *more[: last + 1]]), at + last + 1
        joined.append((number, line))
    return joined


def _with_date_and_time_joined(cells: list[str]) -> list[str]:
    for at, cell in enumerate(cells[:-1]):
        if is_date(cell) and is_stamp(cells[at + 1]):
            return [*cells[:at], f"{cell} {cells[at + 1]}", *cells[at + 2 :]]
    return cells


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#") and not _SPREADSHEET_ERROR.match(line.lstrip())


def _has_figures(line: str) -> bool:
    parts = re.split(r'[\s;,|"]+', line[:1000])
    return not _is_comment(line) and any(split_number(part) or is_stamp(part) for part in parts)


def _separator(body: list[str], lines: list[str]) -> str:
    def mostly(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line[:1000].strip())) for line in body) > len(body)

    # Tabs at a row's end stand for empty cells, if another row has them between its cells.
    tabbed = sum("\t" in line for line in body)
    if 2 * tabbed > len(body) and any("\t" in line.strip() for line in lines):
        return "\t"
    for separator in ";|":
        if mostly(re.escape(separator)):
            return separator
    if mostly(r"^[-+\d.]+(,\d+)? +([-+\d]|[^,]*$)") and not mostly(r"^\S+ +(\d\d?:\d\d|\w?s$)"):
        return _SPACES  # unless it is a date and its time, or a number and its unit
    if mostly(","):
        return ","
    return _SPACES if mostly(r"\S +[-+\d]") else _NOTHING


def _separator_of_pairs(lines: Lines, network: Network) -> str:
    """`21,5` is two columns, or one with a decimal comma."""
    if network.trace_decimal:
        return "," if network.trace_decimal == "." else _NOTHING
    at = next((at for at, (_, line) in enumerate(lines) if _COMMA_PAIR.fullmatch(line)), 0)
    heading = next((line for _, line in reversed(lines[:at]) if not split_number(line.strip())), "")
    if "," in heading or (network.trace_column or "").isdecimal():
        return ","
    if unit_of(heading) or any(line.strip().isdecimal() for _, line in lines[at:-1]):
        return _NOTHING
    number, line = lines[at]
    raise LogError(
        f"line {number}: {quoted(line.strip())} may be two columns or a decimal comma; "
        'set network.trace_column, or network.trace_decimal = ","'
    )


def _split(line: str, separator: str, number: int) -> list[str]:
    if _is_comment(line):
        line = line.lstrip("# \t")
    if separator == _NOTHING:
        return [line.strip().strip('"').strip()]
    if separator == _SPACES:
        cells: list[str] = []
        for part in line.replace('"', "").split():
            if cells and (part[0] in "([" or part.casefold() in UNITS):
                cells[-1] += f" {part}"
            else:
                cells.append(part)
        return cells
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise LogError(f"line {number}: {error}") from None
    return [cell.strip() for cell in cells]


def _first_data_line(rows: list[Row]) -> int:
    """The first row with no words in the columns that mostly hold numbers."""
    figures = [(at, cell) for _, cells in rows for at, cell in enumerate(cells) if _is_figure(cell)]
    measured = {at for at, cell in figures if not is_lost(cell)}  # a status, too, may say `lost`
    counts = Counter(at for at, _ in figures if at in measured)
    most = max(counts.values(), default=0)
    numeric = [column for column, count in counts.most_common(100) if 2 * count > most]

    def filled(cells: list[str]) -> list[str]:
        return [cells[column] for column in numeric if column < len(cells) and cells[column]]

    for at, (number, cells) in enumerate(rows):
        if filled(cells) and all(map(_is_figure, filled(cells))):
            first = at  # the first probes may be lost, and their rows then hold no figure
            while first and len(before := rows[first - 1][1]) == len(cells):
                if filled(before) or _is_units(before):
                    break
                first -= 1
            if not first or len(rows[first - 1][1]) != len(cells):
                return number
            # A row of the same shape with a figure in it is a damaged row, not a header.
            damaged = any(split_number(cell) or is_stamp(cell) for cell in rows[first - 1][1])
            return rows[first - damaged][0]
    raise LogError("holds no column of numbers; expected ping output, a table or one number a line")


def _is_figure(cell: str) -> bool:
    return is_lost(cell) or split_number(cell) is not None or is_stamp(cell)


def _is_units(cells: list[str]) -> bool:
    found = [word for cell in cells for word in words(cell)]
    return bool(found) and all(word in UNITS for word in found)


def _header(above: list[list[str]], width: int) -> tuple[list[str], int]:
    """The last row above the data, with a row of units joined to it, and how many are left."""
    above = [cells for cells in above if any(map(words, cells))]
    if not above or 2 * len(above[-1]) <= width:
        return [], len(above)
    header = above.pop()
    if _is_units(header) and above and len(above[-1]) == len(header):
        header = [f"{name} {unit}".strip() for name, unit in zip(above.pop(), header, strict=True)]
    return header, len(above)

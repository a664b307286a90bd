"""Dates and times of day, as loggers and spreadsheets write them.

Only the time between samples matters. So a date is not interpreted until a log holds two, and then
the order of day and month is the one under which the log is shortest.
"""

import re
import warnings
from datetime import UTC, datetime
from itertools import product

from colane.netsim.traces.logs.cells import Cell
from colane.netsim.traces.logs.log import LogError, quoted

_DAY_S = 86400
_HALF_A_YEAR = 183
_MONTH = "(?:jan|feb|m[aä]r|mrz|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]{0,6}"
_ENGLISH = {"mär": "mar", "mrz": "mar", "mai": "may", "okt": "oct", "dez": "dec"}
_NUMERIC = re.compile(r"\d[-/.] ?\d{1,2}[-/.] ?\d")
_DATE = (
    r"(?:[^\W\d]{2,9}[.,]? +)?"  # the day of the week
    r"(?:\d{1,4}[-/.年] ?\d{1,2}[-/.月] ?\d{1,4}[.日]?"
    rf"|\d{{1,2}}\.?[- /]{_MONTH}\.?(?:[- /]\d{{2,4}})?|{_MONTH}\.? +\d{{1,2}}(?:,? \d{{4}})?)"
)
_STAMP = (
    rf"(?:(?P<date>{_DATE})[,T_ -]{{1,3}})?"
    r"(?P<hours>\d{1,2}):(?P<minutes>\d\d)(?::(?P<seconds>\d\d))?(?:[.,:](?P<fraction>\d{1,9}))?"
    r"(?: ?(?P<half>[ap])\.?m\b\.?)?"
    r"(?: ?(?P<zone>[-+]\d\d:?\d\d)| ?Z\b| (?:UTC|GMT|(?-i:[A-Z]{2,3}T))\b)?(?: (?P<year>20\d\d)$)?"
)
_WHOLE = re.compile(_STAMP, re.I)
_DATE_ALONE = re.compile(_DATE, re.I)
_LEADING = re.compile(
    rf"\[(?P<bracketed>\d{{1,12}}[.,]\d{{1,9}})\]|(?P<unix>1\d{{9}}(?:\.\d{{1,9}})?)\b"
    rf"|\[?(?P<stamp>{_STAMP.replace('$)?', '(?=:))?')})\]?",
    re.I,
)


def is_stamp(text: str) -> bool:
    return ":" in text and _WHOLE.fullmatch(text) is not None


def is_date(text: str) -> bool:
    return _DATE_ALONE.fullmatch(text) is not None


def split_stamp(line: str) -> tuple[str | None, str]:
    """The time stamp with which a line begins, if it has one, and the rest of the line."""
    found = _LEADING.match(line)
    if found is None:
        return None, line
    stamp = found["stamp"] or (found["bracketed"] or found["unix"]).replace(",", ".")
    return stamp, line[found.end() :].lstrip(" \t:|,;-")


def stamps_s(cells: list[Cell]) -> list[float]:
    """What `split_stamp` found, in seconds."""
    if any(":" in text for _, text in cells):
        return clock_times_s(cells)
    return [float(text) for _, text in cells]


def clock_times_s(cells: list[Cell]) -> list[float]:
    """Dates with times, or times of day that may pass midnight."""
    try:
        moments = [datetime.fromisoformat(text) for _, text in cells]
        return [moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() for moment in moments]
    except ValueError:
        parts = [_parts(line, text) for line, text in cells]
    dates = {date: line for (line, _), (date, _, _) in zip(cells, parts, strict=True)}
    if "" in dates:
        times_s: list[float] = []
        for _, time_s, turn_s in parts:
            turns = round((times_s[-1] - time_s) / turn_s) if times_s else 0
            times_s.append(time_s + turn_s * turns)
        return times_s
    days = _days(dates) if len(dates) > 1 else dict.fromkeys(dates, 0)
    first = min(days.values())  # a float holds the seconds since year 1 only to 8 µs
    return [(days[date] - first) * _DAY_S + time_s for date, time_s, _ in parts]


def _parts(line: int, text: str) -> tuple[str, float, int]:
    """The date, the seconds into it, and the seconds after which such a clock starts again."""
    found = _WHOLE.fullmatch(text)
    if found is None or not (found["date"] or found["seconds"] or found["fraction"]):
        raise _not_a_time(line, text)
    hours, minutes = int(found["hours"]), int(found["minutes"])
    fraction_s = float(f"0.{found['fraction'] or 0}")
    if found["fraction"] and not found["seconds"]:  # Excel shows a stamp as minutes and seconds
        return "", hours * 60 + minutes + fraction_s, 3600
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"].lower() == "p")
    if zone := found["zone"]:
        minutes -= int(zone[0] + "1") * (int(zone[1:3]) * 60 + int(zone[-2:]))
    time_s = hours * 3600 + minutes * 60 + int(found["seconds"] or 0) + fraction_s
    return f"{found['date'] or ''} {found['year'] or ''}".strip(), time_s, _DAY_S


def _days(dates: dict[str, int]) -> dict[str, int]:
    if len(dates) > 1000:
        raise LogError("its samples are from over 1,000 days; set network.trace_interval_ms")
    readings, errors = [], []
    orders = (True, False), (False, False), (False, True)
    # Where no year is given: one without a 29 February, and one with.
    for year, order in product((2023, 2024), orders):
        try:
            readings.append(_days_in(dates, year, *order))
        except LogError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    return min(readings, key=lambda days: max(days.values()) - min(days.values()))


def _days_in(dates: dict[str, int], year: int, day_first: bool, year_first: bool) -> dict[str, int]:
    """`year` is that of the first date, if it names none."""
    from dateutil import parser

    def day(date: str, year: int) -> int:
        try:
            with warnings.catch_warnings(action="ignore"):
                moment = parser.parse(
                    _in_english(date),
                    default=datetime(year, 1, 1),
                    dayfirst=day_first,
                    yearfirst=year_first,
                )
        except (ValueError, ArithmeticError):
            raise _not_a_time(dates[date], date) from None
        return int(moment.toordinal())

    days: dict[str, int] = {}
    for date in dates:
        if days and day(date, year) < days[next(reversed(days))] - _HALF_A_YEAR:
            year += 1
        days[date] = day(date, year)
    return days


def _in_english(date: str) -> str:
    """Without the day of the week, and with a month's name as the parser knows it."""
    date = re.sub("[年月]", "-", date).replace("日", "")
    if not (names := list(re.finditer(rf"\b{_MONTH}\b", date, re.I))) or _NUMERIC.search(date):
        return re.sub(r"^[^\W\d]+[.,]? +", "", date)
    name, month = names[-1], names[-1][0][:3].lower()
    before = re.sub(r"^[^\W\d]+[.,]? +", "", date[: name.start()])
    return before + _ENGLISH.get(month, month) + date[name.end() :]


def _not_a_time(line: int, text: str) -> LogError:
    return LogError(
        f"line {line}: {quoted(text)} is not a number or a time such as "
        "2024-08-02 14:30:05.250; to do without times, set network.trace_interval_ms"
    )

"""`results.csv`: a row for each run of a study."""

import csv
import io
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from msgspec.structs import asdict

from colane.runs.folder import write_whole
from colane.studies.job import JobResult

Row = dict[str, Any]

_FORMULA_MARKS = ("=", "+", "-", "@")


def spelt(value: Any) -> str:
    """A value for a label or a cell."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def row(
    number: int, name: str, values: Mapping[str, Any], seed: int, clock: str, outcome: JobResult
) -> Row:
    cells = {"run": number, "scenario": name, **values, "seed": seed, "clock": clock}
    cells |= asdict(outcome)
    if not (required := cells.pop("required")):
        del cells["requirements"]
    return cells | required


def with_overrides(cells: Row, overrides: Mapping[str, Any]) -> Row:
    """Last, so that no other column moves. `seed` has its column already."""
    return cells | {key: value for key, value in overrides.items() if key not in cells}


def write_results(folder: Path, rows: Sequence[Row]) -> None:
    if not rows:
        return
    text = io.StringIO()
    table = csv.writer(text)
    columns = list(dict.fromkeys(column for each in rows for column in each))
    table.writerow(map(_cell, columns))
    table.writerows([_cell(each.get(column)) for column in columns] for each in rows)
    write_whole(folder / "results.csv", text.getvalue())


def _cell(value: Any) -> str:
    """An apostrophe keeps a spreadsheet from taking text for a formula."""
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_MARKS):
        return f"'{value}"
    return "" if value is None else spelt(value)

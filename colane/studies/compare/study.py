"""Open runs, set them side by side, and write the page. Their own folders are only read."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from string import ascii_uppercase
from typing import Any

from colane import __version__
from colane.api import Folder
from colane.errors import RunError, describe_os_error
from colane.results import Run
from colane.results.summary import summary_of
from colane.runs import folder as folders
from colane.runs.versions import RUN_FORMAT
from colane.scenarios.errors import InputError
from colane.studies.compare.differences import caveats, differences
from colane.studies.compare.figures import figures_of
from colane.studies.compare.page import write_compare_page
from colane.studies.compare.sheet import Sheet, sheet_of

MOST_RUNS = 12
"""One colour each."""


@dataclass(frozen=True)
class Comparison:
    runs: list[Run]
    rows: list[dict[str, Any]] = field(repr=False)
    """Each run's figures: `pandas.DataFrame(comparison.rows)`."""
    differences: dict[str, list[Any]] = field(repr=False)
    """For each key that differs, each run's value."""
    caveats: list[str] = field(repr=False)
    folder: Path | None
    _sheet: Sheet = field(repr=False)

    @property
    def page_path(self) -> Path | None:
        return self.folder and self.folder / "compare.html"

    def __str__(self) -> str:
        return self._sheet.as_text()

    def _repr_html_(self) -> str:
        return self._sheet.as_html()


def compare(
    *runs: Run | Folder | Iterable[Run | Folder], out: Folder | None = None, report: bool = True
) -> Comparison:
    """Compare runs, or their folders. With `report=False`, nothing is written."""
    given = [
        run
        for each in runs
        for run in ([each] if isinstance(each, Run | str | os.PathLike) else each)
    ]
    if not 2 <= len(given) <= MOST_RUNS:
        more = "; for more, use colane sweep" * (len(given) > MOST_RUNS)
        raise InputError(f"compare: needs from 2 to {MOST_RUNS} runs, not {len(given)}{more}")
    if out is not None and not report:
        raise InputError("compare: with report=False nothing is written; leave out `out`")
    opened = [_judged(each if isinstance(each, Run) else Run(each)) for each in given]
    letters, names = list(ascii_uppercase[: len(opened)]), _names(opened)
    rows = [{"run": name} | figures_of(run) for name, run in zip(names, opened, strict=True)]
    differing, notes = differences(opened), list(caveats(opened, letters))
    sheet, folder = sheet_of(opened, letters, rows, differing, notes), None
    if report:
        folder = folders.claim(None if out is None else Path(out), "compare")
        summary = {"format": RUN_FORMAT, "version": __version__, "runs": rows}
        summary |= {"differences": differing, "caveats": notes}
        try:
            folders.write_json(folder / "compare.json", summary)
            write_compare_page(folder / "compare.html", opened, sheet)
        except OSError as error:
            raise RunError(describe_os_error(error)) from None
    return Comparison(opened, rows, differing, notes, folder, sheet)


def _judged(run: Run) -> Run:
    """One that was killed, or is still going, has no verdicts yet: judge it as far as it got."""
    if "reasons" in run.summary:
        return run
    judged = Run(run.folder)
    judged.summary = summary_of(judged, "it was killed, or is still running")
    judged.verdicts = judged.summary["verdicts"]
    return judged


def _names(runs: Sequence[Run]) -> list[str]:
    """As few of the last parts of each path as tell them apart."""
    paths = [run.folder.resolve().parts for run in runs]
    depths = range(1, max(map(len, paths)) + 1)
    depth = next(n for n in depths if len({path[-n:] for path in paths}) == len(set(paths)))
    names = (os.fsencode(Path(*path[-depth:])) for path in paths)
    return [name.decode(errors="replace") for name in names]

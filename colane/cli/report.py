"""`colane report`."""

import os
import time
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from colane.errors import writing
from colane.results import Run
from colane.scenarios.errors import InputError

commands = typer.Typer()

# A live run adds to its tables several times in this time.
_QUIET_S = 2.0
_STUDY_PAGES = ("sweep.html", "budget.html")


class Format(StrEnum):
    svg = "svg"
    png = "png"
    pdf = "pdf"


@commands.command(epilog="Example: colane report runs/lossy --figures paper/figures --format svg")
def report(
    run: Annotated[
        Path, typer.Argument(metavar="RUN", help="The folder of a run, a sweep or a budget.")
    ],
    figures: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also export each plot to this folder.")
    ] = None,
    file_format: Annotated[
        Format | None, typer.Option("--format", help="Of the figures. Default: svg.")
    ] = None,
    animation: Annotated[
        Path | None, typer.Option(metavar="FILE.gif", help="Also make an animation.")
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace figures or an animation that exist.")
    ] = False,
) -> None:
    """Write a run's report.html again, and export its figures or an animation.

    Of a sweep or a budget, export the figures.
    """
    from colane.report import need_matplotlib, write_report

    if file_format and not figures:
        raise InputError("--format: it is the format of the figures; add --figures DIR")
    if animation and animation.suffix.lower() != ".gif":
        raise InputError(f"{animation}: --animation: the name must end in .gif")
    if figures or animation:
        need_matplotlib()
    if page := _page_of_a_study(run):
        if animation or not figures:
            raise InputError(f"{run}: is a study, of which only --figures DIR can be exported")
        _export_study(page, figures, (file_format or Format.svg).value, force)
        return
    opened = _concluded(Run(run))
    with writing(opened.report_path):
        print(write_report(opened))
    if figures or animation:
        from colane.report.export import export

        for path in export(opened, figures, (file_format or Format.svg).value, animation, force):
            print(path)


def _page_of_a_study(folder: Path) -> Path | None:
    pages = [folder / name for name in _STUDY_PAGES]
    page = next(filter(os.path.isfile, pages), None)
    if page is None and os.path.isfile(folder / "journal.jsonl"):  # noqa: PTH113 (it never raises)
        raise InputError(f"{folder}: this sweep has no page yet; let it end, or resume it")
    return page


def _export_study(page: Path, folder: Path, file_format: str, replace: bool) -> None:
    from colane.report.export import write_exports
    from colane.studies.figures import study_figures

    files = {folder / name: data for name, data in study_figures(page, file_format)}
    print(*write_exports(files, replace), sep="\n")


def _concluded(run: Run) -> Run:
    """A run that was killed has no verdicts yet. A summary that has them is left as it is."""
    from colane.results.summary import conclude

    if "reasons" in run.summary:
        return run
    finished = any(line["event"] == "finished" for line in run.log("world"))
    if not finished and _is_growing(run.folder / "steps.csv"):
        raise InputError(f"{run.folder}: is still running, and writes its report when it ends")
    return conclude(run.folder, report=False, error=None if finished else "the run was killed")


def _is_growing(path: Path) -> bool:
    if not path.exists() or time.time() - path.stat().st_mtime > _QUIET_S:
        return False
    size = path.stat().st_size
    time.sleep(_QUIET_S)
    return path.stat().st_size > size

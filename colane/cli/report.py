"""`colane report`."""

import time
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from colane.cli.options import RunArgument
from colane.errors import writing
from colane.results import Run
from colane.scenarios.errors import InputError

commands = typer.Typer()

# A live run adds to its tables several times in this time.
_QUIET_S = 2.0


class Format(StrEnum):
    svg = "svg"
    png = "png"
    pdf = "pdf"


@commands.command(epilog="Example: colane report runs/lossy --figures paper/figures --format svg")
def report(
    run: RunArgument,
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
    """Write a run's report.html again, and export its figures or an animation."""
    from colane.report import need_matplotlib, write_report

    if file_format and not figures:
        raise InputError("--format: it is the format of the figures; add --figures DIR")
    if animation and animation.suffix.lower() != ".gif":
        raise InputError(f"{animation}: --animation: the name must end in .gif")
    if figures or animation:
        need_matplotlib()
    opened = _concluded(Run(run))
    with writing(opened.report_path):
        print(write_report(opened))
    if figures or animation:
        from colane.report.export import export

        for path in export(opened, figures, (file_format or Format.svg).value, animation, force):
            print(path)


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

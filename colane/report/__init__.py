"""A run in pictures. Exported figures and animations need matplotlib, so they are loaded apart."""

from pathlib import Path

from colane.folder import write_whole
from colane.runs import Run


def write_report(run: Run) -> Path:
    from colane.report.document import document  # studies import this package for `page` alone

    path = run.folder / "report.html"
    write_whole(path, document(run))
    return path

"""A run in pictures. Exported figures and animations need matplotlib, so they are loaded apart."""

from importlib.util import find_spec
from pathlib import Path

from colane.runs import RunFiles
from colane.runs.folder import write_whole
from colane.scenarios.errors import InputError


def need_matplotlib() -> None:
    if not find_spec("matplotlib"):
        raise InputError("figures and animations need matplotlib: pip install 'colane[figures]'")


def write_report(run: RunFiles) -> Path:
    from colane.report.document import document  # studies import this package for `page` alone

    write_whole(run.report_path, document(run))
    return run.report_path

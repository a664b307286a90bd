"""Merge a run's logs in time order, from a finished run or a live one."""

import csv
import json
import time
from collections.abc import Iterator
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

from colane.runs.files import RunFiles
from colane.scenarios.errors import InputError

_POLL_S = 0.2
# A live run writes several times a second. Before its first tick it may be building a solver.
_ABANDONED_S = 5.0
_ABANDONED_AT_START_S = 120.0

Line = dict[str, Any]


class Selection(NamedTuple):
    names: list[str]
    """Empty for every process."""
    step: int | None
    misses_only: bool


class _Tail:
    """The whole lines that a file has gained."""

    def __init__(self, path: Path) -> None:
        self.path, self._offset = path, 0

    def read(self) -> list[str]:
        if not self.path.exists():
            return []
        with self.path.open("rb") as file:
            file.seek(self._offset)
            data = file.read()
        whole = data[: data.rfind(b"\n") + 1]
        self._offset += len(whole)
        return [
            line for line in whole.decode("utf-8-sig", errors="replace").split("\n") if line.strip()
        ]


def read_logs(run: RunFiles, selection: Selection, follow: bool) -> Iterator[Line]:
    """Each missed step also gives a `missed` line with the reason."""
    if selection.step is not None and selection.step >= run.scenario.steps:
        raise InputError(
            f"{run.folder}: there is no step {selection.step}; the last is {run.scenario.steps - 1}"
        )
    tails = {name: _Tail(run.log_path(name)) for name in selection.names or run.log_names}
    steps, missed = _Tail(run.folder / "steps.csv"), set()
    header: list[str] = []
    waiting: list[Line] = []
    judged_s, news_at = -inf, time.monotonic()
    while True:
        patience_s = _ABANDONED_S if judged_s > -inf else _ABANDONED_AT_START_S
        abandoned = time.monotonic() > news_at + patience_s
        last = not follow or abandoned or bool(RunFiles(run.folder).figures)
        rows = steps.read()
        if rows:
            header, news_at = header or [rows.pop(0)], time.monotonic()
        for row in _parsed(steps.path, header + rows):
            judged_s = row["time_s"]
            if row.pop("met") != "true":
                missed.add(row["step"])
                if selection.misses_only or not selection.names:
                    waiting.append(row)
        for name, tail in tails.items():
            waiting += [_line(tail.path, text) | {"log": name} for text in tail.read()]
        # A step is judged after every process has reported on it.
        until_s = inf if last else judged_s
        for line in sorted(
            (each for each in waiting if each["time_s"] < until_s), key=lambda each: each["time_s"]
        ):
            step = line.get("step")
            if selection.step in (None, step) and (step in missed or not selection.misses_only):
                yield line
        if last:
            return
        waiting = [each for each in waiting if each["time_s"] >= until_s]
        time.sleep(_POLL_S)


def _parsed(path: Path, lines: list[str]) -> list[Line]:
    try:
        return [
            {"time_s": float(row["time_s"]), "event": "missed", "step": int(row["step"])}
            | {"reason": row["reason"], "log": "world", "met": row["deadline_met"].lower()}
            for row in csv.DictReader(lines)
        ]
    except (KeyError, ValueError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: damaged: {error!r}") from None


def _line(path: Path, text: str) -> Line:
    try:
        line = json.loads(text)
        return line | {"time_s": float(line["time_s"]), "event": str(line["event"])}
    except (KeyError, ValueError, TypeError) as error:
        raise InputError(f"{path}: damaged at `{text[:40]}`: {error!r}") from None

"""Writes a run's folder as the run goes, from the world's steps and every process's reports."""

import csv
import os
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from colane.motion.road import Road
from colane.processes import WORLD
from colane.scenarios.schema.scenario import Scenario
from colane.wire.messages.direct import Report, Turn
from colane.wire.messages.setup import turn_s
from colane.world.absences import Absences
from colane.world.recording.critical_path import Busy, Evidence
from colane.world.recording.message_log import FrameRow, MessageLog, MessageRow, frame_rows
from colane.world.recording.motion_files import MotionFiles
from colane.world.recording.timing import Fleet, StepRow, time_step
from colane.world.world import StepRecord

BATCH_STEPS = 10
"""A runner with no lulls to write in hands over this many steps at a time."""

# A step's row waits this long for late commands and for the reports that explain it.
_HOLD_S = 0.7


class Author(NamedTuple):
    """One life of a process."""

    name: str
    pid: int
    life: int = 0
    world_clock: bool = True


class JournalPage(msgspec.Struct, array_like=True):
    author: Author
    events: list[Turn]


class Recorder:
    def __init__(self, folder: Path, scenario: Scenario, road: Road) -> None:
        self._folder = folder
        self._period_s = scenario.control.period_s
        self._fleet = Fleet(tuple(each.id for each in scenario.agents), tuple(scenario.controllers))
        self._turns_s = {
            each.id: turn_s(index, scenario.turn_ms) for index, each in enumerate(scenario.group)
        }
        self._files = ExitStack()
        self._open_files: list[Any] = []
        self._motion = MotionFiles(self._text("trajectories.csv"), self._text("poses.csv"), road)
        self._steps = self._table("steps.csv", StepRow._fields)
        self._messages = self._table("messages.csv", MessageRow._fields)
        self._frames = self._table("frames.csv", FrameRow._fields)
        self._journal = self._open("journal.msgpack", "wb")
        self._radio = self._open("radio.msgpack", "wb")
        self._commands = self._open("commands.msgpack", "wb")
        (folder / "logs").mkdir(exist_ok=True)
        self._logs = {name: self._open(f"logs/{name}.jsonl", "wb") for name in scenario.processes}
        self.message_log = MessageLog()
        self.bad_frames = 0
        self._busy: dict[str, deque[Busy]] = defaultdict(deque)
        self._failed: dict[int, set[str]] = defaultdict(set)
        """By step: the processes in which a solver failed."""
        self._waiting: deque[StepRecord] = deque()
        self.on_step: Callable[[StepRow], None] = lambda row: None
        self._absences = Absences()

    def follow(self, absences: Absences) -> None:
        """They explain missed steps and lost messages."""
        self._absences = self.message_log.absences = absences

    def take_report(self, author: Author, report: Report) -> None:
        name, busy = author.name, self._busy[author.name]
        self.bad_frames += report.bad_frames
        for line in report.lines:
            line = {"time_s": 0.0, "pid": author.pid} | _rounded(line)
            if line.get("event") == "solve_failed":
                self._failed[line["step"]].add(name)
            self._logs[name].write(msgspec.json.encode(line) + b"\n")
        if report.events:
            self._journal.write(msgspec.msgpack.encode(JournalPage(author, report.events)))
        for event in report.events:
            self.message_log.note_turn(name, event, author.world_clock)
            end_s = (
                event.sent[-1].sent_s if event.sent else event.start_s + abs(event.work_ms) / 1000
            )
            end_s = max(end_s, event.start_s + event.charged_ms / 1000)
            if end_s > event.start_s:
                share = max(1 - event.stalled_ms / 1000 / (end_s - event.start_s), 0.0)
                busy.append(Busy(event.start_s, end_s, share))
        for carried in report.carried:
            self.message_log.note_carried(carried)
            self._radio.write(carried.frame)
            self._frames.writerows(map(_cells, frame_rows(carried)))
        for step, problem in report.problems.items():
            (self._folder / "problems").mkdir(exist_ok=True)
            path = self._folder / "problems" / f"{name}-step-{step}.json"
            path.write_bytes(msgspec.json.encode(problem))

    def take_steps(self, records: list[StepRecord]) -> None:
        """Empties the list."""
        self._motion.write(records)
        self._waiting.extend(records)
        records.clear()

    def flush(self, now_s: float, gone: set[str] | None = None) -> None:
        """Write what is settled. With `gone`, the dead processes, the run is over: write it all."""
        while self._waiting and (gone is not None or self._waiting[0].time_s < now_s - _HOLD_S):
            record = self._waiting.popleft()
            for name, arrival in record.commands:
                self._commands.write(msgspec.msgpack.encode((name, *arrival)))
            messages = self.message_log.take_step(record.step)
            down = self._absences.between(record.time_s, record.time_s + self._period_s)
            failed = self._failed.pop(record.step, ())
            evidence = Evidence(
                record.time_s, self._period_s, messages, self._busy, self._turns_s, failed
            )
            row = time_step(record, evidence, self._fleet, down)
            self._steps.writerow(_cells(row))
            self.on_step(row)
            for turns in self._busy.values():
                while turns and turns[0].to_s < record.time_s:
                    turns.popleft()
        self._messages.writerows(map(_cells, self.message_log.settled(now_s, gone)))
        for file in self._open_files:
            file.flush()

    def finish(self, now_s: float, complete: bool, gone: set[str]) -> None:
        self._motion.finish()
        self.flush(now_s, gone)
        totals = {
            "complete": complete,
            "sent": self.message_log.sent,
            "bad_frames": self.bad_frames,
        }
        line = {"time_s": now_s, "event": "finished", **totals}
        self.take_report(Author(WORLD, os.getpid()), Report(lines=[line]))

    def close(self) -> None:
        self._files.close()

    def _open(self, name: str, mode: str, **options: Any) -> Any:
        file = self._files.enter_context((self._folder / name).open(mode, **options))
        self._open_files.append(file)
        return file

    def _text(self, name: str) -> Any:
        return self._open(name, "w", newline="", encoding="utf-8")

    def _table(self, name: str, columns: Iterable[str]) -> Any:
        writer = csv.writer(self._text(name), lineterminator="\n")
        writer.writerow(columns)
        return writer


def _cells(row: Iterable[Any]) -> list[Any]:
    return [
        round(cell, 6) if type(cell) is float else str(cell).lower() if type(cell) is bool else cell
        for cell in row
    ]


def _rounded(value: Any) -> Any:
    """Logs are for reading: six decimals, and three in lists, which are plans in metres."""
    if type(value) is float:
        return round(value, 6)
    if isinstance(value, dict):
        return {key: _rounded(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [round(entry, 3) if type(entry) is float else _rounded(entry) for entry in value]
    if isinstance(value, msgspec.Struct):
        return _rounded(msgspec.to_builtins(value))
    return value

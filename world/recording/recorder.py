"""Writes a run's folder as the run goes, from the world's steps and every process's reports."""

import csv
import os
from bisect import bisect_left
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from math import inf
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from colane.motion.road import Road
from colane.processes import NETSIM, WORLD
from colane.scenarios.schema.scenario import Scenario
from colane.wire.messages.direct import Carried, Report, Turn
from colane.wire.messages.setup import turn_s
from colane.world.absences import Absences
from colane.world.recording.critical_path import START_S, Evidence
from colane.world.recording.hops import Hops
from colane.world.recording.log_files import LogFiles
from colane.world.recording.message_log import MessageLog, MessageRow
from colane.world.recording.motion_files import MotionFiles
from colane.world.recording.real_links import RealLinks
from colane.world.recording.tally import tallies
from colane.world.recording.timing import StepRow, time_step
from colane.world.world import StepRecord

BATCH_STEPS = 10
"""A runner with no lulls to write in hands over this many steps at a time."""

# A step's row waits this long for late commands and for the reports that explain it.
_HOLD_S = 0.7
# Links are measured a few steps ahead of the rows, so that one slow message does not make a link.
_MEASURED_AFTER_S = 0.4
# A flow's vehicle that has had no turn for this long has left, or has not entered.
_IDLE_S = 10.0
_FRAME_COLUMNS = ("start_s", "station", "bytes", "airtime_ms", "source", "seq", "busy_ratio")
_MESSAGE_ORDER = attrgetter("sent_s", "source", "target", "copy")
_pack = msgspec.msgpack.Encoder().encode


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
    across_hosts = False
    """Set where the processes were started one by one. Only then can a link be real."""

    def __init__(self, folder: Path, scenario: Scenario, road: Road) -> None:
        self._folder = folder
        self._period_s = scenario.control.period_s
        self._custom, self._lasting = scenario.controllers, scenario.processes
        self._brief, self._carrier = scenario.record == "brief", scenario.carrier
        self._holds_s = {
            each.id: turn_s(index, scenario.turn_ms) for index, each in enumerate(scenario.group)
        }
        self._files = ExitStack()
        self._open_files: list[Any] = []
        files = self._text("trajectories.csv"), self._text("poses.csv")
        self._motion = MotionFiles(*files, road, with_news=scenario.sensors.delay_s > 0)
        self._steps = self._table("steps.csv", StepRow._fields)
        self._frames = self._table("frames.csv", _FRAME_COLUMNS)
        self._radio = self._open("radio.msgpack", "wb")
        if self._brief:
            self._tallies = self._open("tallies.msgpack", "wb")
            self._ages = self._open("ages.msgpack", "wb")
        else:
            self._messages = self._table("messages.csv", MessageRow._fields)
            self._journal = self._open("journal.msgpack", "wb")
            self._commands = self._open("commands.msgpack", "wb")
        (folder / "logs").mkdir(exist_ok=True)
        logs = {name: self._open(f"logs/{name}.jsonl", "wb") for name in scenario.processes}
        self._logs = LogFiles(logs, self._brief, folder / "logs")
        self.message_log = MessageLog()
        self.bad_frames = 0
        self._turns: dict[str, list[Turn]] = defaultdict(list)
        """The journal of the steps that have no row yet."""
        self._failed: dict[int, set[str]] = defaultdict(set)
        """By step: the processes in which a solver failed."""
        self._waiting: deque[StepRecord] = deque()
        self._unmeasured: deque[StepRecord] = deque()
        self._links = RealLinks()
        self._timed_s = 0.0
        self.on_step: Callable[[StepRow], None] = lambda row: None
        self._absences = Absences()

    def follow(self, absences: Absences) -> None:
        """They explain missed steps and lost messages."""
        self._absences = self.message_log.absences = absences

    def take_report(self, author: Author, report: Report) -> None:
        name = author.name
        self.bad_frames += report.bad_frames
        self._logs.write(name, author.pid, report.lines)
        if report.last:
            self._logs.forget(name)
        for line in report.lines:
            if line.get("event") == "solve_failed":
                self._failed[line["step"]].add(name)
        if report.events and not self._brief:
            self._journal.write(_pack(JournalPage(author, report.events)))
        if name not in (WORLD, NETSIM):
            self._turns[name] += report.events
            self.message_log.note_turns(name, report.events, author.world_clock)
        if self.across_hosts:
            self._links.note_turns(name, report.events, author.world_clock)
        if report.carried:
            self._write_carried(report.carried, report.events)
        for step, problem in report.problems.items():
            (self._folder / "problems").mkdir(exist_ok=True)
            path = self._folder / "problems" / f"{name}-step-{step}.json"
            path.write_bytes(msgspec.json.encode(problem))

    def take_steps(self, records: list[StepRecord]) -> None:
        """Empties the list."""
        self._motion.write(records)
        self._waiting.extend(records)
        if self.across_hosts:
            self._unmeasured.extend(records)
        records.clear()

    def flush(self, now_s: float, gone: set[str] | None = None) -> None:
        """Write what is settled. With `gone`, the dead processes, the run is over: write it all."""
        until_s = now_s if gone is None else inf
        while self._unmeasured and self._unmeasured[0].time_s < until_s - _MEASURED_AFTER_S:
            record = self._unmeasured.popleft()
            self._links.measure(record, self.message_log.of_step(record.step), self._turns)
        while self._waiting and self._waiting[0].time_s < until_s - _HOLD_S:
            self._write_step(self._waiting.popleft())
        rows = self.message_log.settled(now_s, gone)
        if self._brief:
            self._tallies.write(b"".join(map(_pack, tallies(rows, self._carrier))))
        else:
            self._messages.writerows(map(_cells, sorted(rows, key=_MESSAGE_ORDER)))
        # Of the turns before the last step that has its row, one may still be under way.
        for name, turns in list(self._turns.items()):
            del turns[: max(bisect_left(turns, self._timed_s, key=START_S) - 1, 0)]
            idle = not turns or turns[-1].start_s < self._timed_s - _IDLE_S
            if idle and name not in self._lasting:
                del self._turns[name]
                self._logs.write(WORLD, os.getpid(), self._links.take_lines([name], now_s))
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
        links = self._links.take_lines(self._turns, now_s)
        line = {"time_s": now_s, "event": "finished", **totals}
        self.take_report(Author(WORLD, os.getpid()), Report(lines=[*links, line]))

    def close(self) -> None:
        self._files.close()

    def _write_carried(self, carried: list[Carried], turns: list[Turn]) -> None:
        relayed_s = {(turn.source, turn.seq): turn.start_s for turn in turns if turn.source}
        for each in carried:
            self.message_log.note_carried(each, relayed_s.get((each.source, each.seq)))
        self._radio.write(b"".join([each.frame for each in carried]))
        self._frames.writerows([
            (round(aired.start_s, 6), each.station, aired.size_bytes,
             round(aired.airtime_s * 1000, 6), each.source, each.seq,
             aired.busy_ratio and round(aired.busy_ratio, 4))
            for each in carried
            for aired in each.aired
        ])  # fmt: skip

    def _write_step(self, record: StepRecord) -> None:
        tick_s, period_s = record.time_s, self._period_s
        if self._brief:
            ages_ms = [
                command.agreement_age_ms
                for name, (time_s, command) in record.arrivals.items()
                if name in self._holds_s and time_s <= tick_s + period_s
                # One beyond the coordinator's stretch has nothing to agree on.
                if command.agreement_age_ms is not None or command.outcome != "converged"
            ]
            self._ages.write(_pack((record.step, ages_ms)))
        else:
            for name, arrival in record.commands:
                self._commands.write(_pack((name, *arrival)))
        hops = Hops(self.message_log.take_step(record.step))
        failed = self._failed.pop(record.step, ())
        holds_s = {name: self._holds_s[name] for name in record.agents if name in self._holds_s}
        evidence = Evidence(
            tick_s, period_s, hops, self._turns, holds_s, failed, self._links.describe
        )
        down = self._absences.between(tick_s, tick_s + period_s)
        row = time_step(record, evidence, self._custom, down)
        self._steps.writerow(_cells(row))
        self._timed_s = tick_s
        self.on_step(row)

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

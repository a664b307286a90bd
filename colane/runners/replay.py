"""Run a recorded run's state machines again, turn by turn, as its journal has them.

Every solve is done afresh. Only the order of the turns and the clock's readings are taken from the
recording, with what was done by hand, and the last words of a process that was killed before it
could report them.
"""

from collections import deque
from contextlib import closing, suppress
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush
from math import inf
from pathlib import Path

import msgspec
import numpy as np

from colane import processes
from colane.processes import LIVE, NETSIM, WORLD
from colane.runners.setups import process_setups
from colane.runners.watch import Watch
from colane.runs import RunFiles
from colane.runs.by_hand import actions_of, scenario_at_start
from colane.runs.radio_frames import true_bytes
from colane.scenarios.errors import InputError
from colane.wire.messages.codec import BadFrameError, Envelope, as_received, decode
from colane.wire.messages.direct import Act, Command, Ready, Turn
from colane.wire.messages.setup import period_of
from colane.wire.runtime.clocks import ReplayClock
from colane.wire.runtime.machine import Log
from colane.wire.runtime.runner import SEQS_PER_LIFE, Runner
from colane.world.absences import Absences
from colane.world.plants.workshop import Workshop
from colane.world.recording.recorder import BATCH_STEPS, Author, JournalPage, Recorder
from colane.world.sumo.traffic import JOURNAL, SumoJournal, SumoTraffic
from colane.world.world import World


@dataclass(slots=True)
class _Life:
    author: Author
    turns: deque[Turn] = field(default_factory=deque)
    clock: ReplayClock = field(default_factory=ReplayClock)
    runner: Runner | None = None


def drive(original: RunFiles, folder: Path, watch: Watch, allow_fmu: bool = False) -> None:
    scenario, road = original.scenario, original.road
    journal = SumoJournal(original.folder / f"{JOURNAL}.msgpack", original.records(JOURNAL))
    with (
        closing(Workshop(scenario, road, allow_fmu)) as workshop,
        closing(SumoTraffic(scenario, road, folder, journal)) as sumo,
        closing(Recorder(folder, scenario, road)) as recorder,
    ):
        recorder.on_step = watch.follow_rows
        _Replay(original, recorder, workshop, sumo).run(watch)


def deviation_m(original: RunFiles, replayed: RunFiles) -> float:
    """The furthest that a vehicle is from its recorded place, over the ticks that both have."""
    count = min(len(original.trajectories), len(replayed.trajectories))
    if count < len(original.trajectories) and original.complete:
        return inf
    one, other = original.trajectories[:count], replayed.trajectories[:count]
    apart_m = np.hypot(one["s_m"] - other["s_m"], one["offset_m"] - other["offset_m"])
    return float(np.nan_to_num(apart_m, nan=inf).max(initial=0.0))


class _Replay:
    def __init__(
        self, original: RunFiles, recorder: Recorder, workshop: Workshop, sumo: SumoTraffic
    ) -> None:
        scenario = scenario_at_start(original.folder)
        self._recorder, self._setups = recorder, process_setups(scenario, original.road)
        self._lives: dict[tuple[str, int], _Life] = {}
        self._sent: dict[tuple[str, int], Envelope] = {}
        try:
            for record in original.records("journal"):
                author, events = msgspec.structs.astuple(msgspec.convert(record, JournalPage))
                self._lives.setdefault((author.name, author.life), _Life(author)).turns.extend(
                    events
                )
            frames = [decode(frame) for frame in true_bytes(original.folder / "radio.msgpack")]
            commands = msgspec.convert(
                list(original.records("commands")), list[tuple[str, float, Command]]
            )
        except (msgspec.ValidationError, BadFrameError) as error:
            raise InputError(f"{original.folder}: its journal is damaged: {error}") from None
        if (WORLD, 0) not in self._lives:
            raise InputError(
                f"{original.folder}: nothing to replay: journal.msgpack is missing or empty"
            )
        self._frames = {(frame.source, frame.seq): frame for frame in frames}
        self._commands = {(name, time_s): command for name, time_s, command in commands}
        self._run = frames[0].run if frames else ""
        self._actions = {done.number: done.action.keys for done in actions_of(original)}
        self._world_log, events = Log(), original.log(WORLD)
        self._world = World(scenario, original.road, self._world_log, workshop, sumo)
        recorder.across_hosts = any(line["event"] == "link" for line in events)
        recorder.follow(absences := Absences(events))
        self._dead = absences.still_down
        self._world_log.lines += [
            {key: value for key, value in line.items() if key != "pid"}
            for line in events
            if "process" in line
        ]

    def run(self, watch: Watch) -> None:
        now_s, lives = 0.0, enumerate(self._lives.values())
        due = [(life.turns[0].start_s, order, life) for order, life in lives if life.turns]
        heapify(due)
        while due and not watch.stopping:
            start_s, order, life = heappop(due)
            # A later message may have called for some of its turns already.
            if life.turns and life.turns[0].start_s == start_s:
                now_s = start_s
                self._take_turn(life)
            if life.turns:
                heappush(due, (life.turns[0].start_s, order, life))
            if len(self._world.closed) >= BATCH_STEPS:
                self._record()
                self._recorder.flush(now_s)
        self._record()
        self._recorder.finish(now_s, self._world.finished, self._dead)

    def _take_turn(self, life: _Life) -> None:
        turn = life.turns.popleft()
        envelope = self._cause_of(turn) if turn.source else None
        runner = life.runner = life.runner or self._build(life)
        life.clock.turn = turn
        if envelope:
            runner.receive(envelope)
        elif not turn.source:
            runner.wake()

    def _cause_of(self, turn: Turn) -> Envelope | None:
        if turn.source == LIVE:
            # One that was refused is not logged. The world must still spend a turn on refusing it.
            act = Act(self._actions.get(turn.seq, {}))
            return Envelope(self._run, LIVE, WORLD, turn.seq, turn.start_s, True, act)
        if not turn.seq:  # of all that a process says for itself, only this reaches a machine
            return Envelope(self._run, turn.source, WORLD, 0, turn.start_s, True, Ready())
        key = turn.source, turn.seq
        sender = self._lives.get((turn.source, turn.seq // SEQS_PER_LIFE))
        # On two clocks, a message can seem to arrive before the turn that sent it.
        while (
            key not in self._sent
            and sender
            and sender.turns
            and sender.turns[0].start_s < turn.start_s + 1
        ):
            self._take_turn(sender)
        if envelope := self._sent.get(key) or self._frames.get(key):
            return envelope
        command = self._commands.get((turn.source, turn.start_s))
        if command is None:
            return None
        return Envelope(self._run, turn.source, WORLD, turn.seq, turn.start_s, True, command)

    def _build(self, life: _Life) -> Runner:
        name, _, number, world_clock = life.author
        log = self._world_log if name == WORLD else Log()
        machine = (
            self._world
            if name == WORLD
            else processes.build(self._setups[name], log, life.clock, world_clock)
        )

        def send(_: str, envelope: Envelope) -> None:
            if name != NETSIM:
                with suppress(BadFrameError):  # netsim dropped it
                    self._sent[envelope.source, envelope.seq] = as_received(envelope)

        return Runner(
            name,
            machine,
            log,
            life.clock,
            send,
            run=self._run,
            life=number,
            world_clock=world_clock,
            period_s=period_of(self._setups.get(name)),
        )

    def _record(self) -> None:
        self._recorder.take_steps(self._world.closed)
        for life in self._lives.values():
            if life.runner:
                self._recorder.take_report(life.author, life.runner.report())
                life.runner = life.runner if life.turns else None

"""The virtual clock: one process, one event queue, and a stated charge for each solve."""

import os
from collections import deque
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from heapq import heappop, heappush
from itertools import count
from pathlib import Path
from typing import NamedTuple

from colane import processes
from colane.processes import COORDINATOR, NETSIM, WORLD
from colane.runners.setups import process_setups
from colane.runners.watch import Watch
from colane.scenarios.maps.road_table import build_road
from colane.scenarios.schema.scenario import Scenario
from colane.wire.messages.codec import BadFrameError, Envelope, as_received
from colane.wire.messages.direct import Tick
from colane.wire.messages.radio import RadioMessage
from colane.wire.messages.setup import period_of
from colane.wire.runtime.clocks import VirtualClock
from colane.wire.runtime.machine import Log, Machine
from colane.wire.runtime.runner import Runner
from colane.world.recording.recorder import BATCH_STEPS, Author, Recorder
from colane.world.roster import Roster
from colane.world.world import World

# A death or a return at a tick's time comes before that tick, however its time was rounded.
_ROUNDING_S = 1e-9


class _Change(NamedTuple):
    """A process dies or returns. At one instant, a return sorts first."""

    time_s: float
    dies: bool
    name: str


@dataclass(slots=True)
class _Process:
    runner: Runner
    clock: VirtualClock
    author: Author
    alive: bool = True
    busy_until_s: float = 0.0
    alarm_s: float | None = None
    newest_tick: Envelope | None = None


def drive(scenario: Scenario, folder: Path, watch: Watch) -> None:
    with closing(Simulation(scenario, folder, watch)) as simulation:
        simulation.run()


class Simulation:
    def __init__(self, scenario: Scenario, folder: Path, watch: Watch) -> None:
        road, charges, world_log = build_road(scenario.road), scenario.virtual, Log()
        self._watch, self._hop_s = watch, charges.hop_ms / 1000
        self._queue: list[tuple[float, int, _Process, Envelope | None]] = []
        self._order, self._now_s = count(), 0.0
        self._processes: dict[str, _Process] = {}
        self._charges_ms = {COORDINATOR: (charges.coordinator_ms, 0.0)} | {
            vehicle.id: (
                charges.solve_ms * vehicle.computer.slowdown + vehicle.computer.extra_ms,
                charges.coordinator_ms * vehicle.computer.slowdown,
            )
            for vehicle in scenario.agents
        }
        self._setups, self._world_log = process_setups(scenario, road), world_log
        self._roster, self._changes = Roster(list(self._setups), world_log), _changes(scenario)
        for name in self._setups:
            self._start(name, 0.0)
        self._world = World(scenario, road, world_log)
        self._add(Author(WORLD, os.getpid()), self._world, world_log, VirtualClock(0.0), 0.0)
        self._recorder = Recorder(folder, scenario, road)
        self._recorder.on_step = watch.follow_rows
        self._recorder.follow(self._roster.absences)

    def run(self) -> None:
        self._set_alarm(self._processes[WORLD])
        while not (self._world.finished or self._watch.stopping):
            while self._changes and self._changes[0].time_s <= self._queue[0][0] + _ROUNDING_S:
                self._apply(self._changes.popleft())
            self._now_s, _, process, envelope = heappop(self._queue)
            self._take_turn(process, envelope)
            if len(self._world.closed) >= BATCH_STEPS:
                self._record()
                self._recorder.flush(self._now_s)
        self._record()
        self._recorder.finish(self._now_s, self._world.finished, self._roster.gone)

    def close(self) -> None:
        self._recorder.close()

    def _apply(self, change: _Change) -> None:
        name, process = change.name, self._processes[change.name]
        time_s = round(max(change.time_s, process.busy_until_s), 6)
        if change.dies:
            process.alive = False
            self._roster.heard(name, time_s)
            self._roster.died(name, time_s)
        else:
            self._recorder.take_report(process.author, process.runner.report())
            self._start(name, time_s)
            self._processes[name].busy_until_s = process.busy_until_s

    def _start(self, name: str, now_s: float) -> None:
        log, clock = Log(), VirtualClock(*self._charges_ms.get(name, (0.0,)))
        machine = processes.build(self._setups[name], log, clock)
        self._add(
            self._roster.join(name, os.getpid(), "", True, now_s).author, machine, log, clock, now_s
        )
        solver = getattr(machine, "solver_name", "")
        self._world_log.write(now_s, "ready", process=name, solver=solver)
        self._roster.heard(name, now_s)

    def _add(
        self, author: Author, machine: Machine, log: Log, clock: VirtualClock, now_s: float
    ) -> None:
        log.write(now_s, "started", simulated=True)
        send, period_s = partial(self._send, author.name), period_of(self._setups.get(author.name))
        runner = Runner(
            author.name,
            machine,
            log,
            clock,
            send,
            run="virtual0",
            life=author.life,
            period_s=period_s,
        )
        self._processes[author.name] = _Process(runner, clock, author)

    def _send(self, sender: str, target: str, envelope: Envelope) -> None:
        by_radio = isinstance(envelope.body, RadioMessage) and sender != NETSIM
        receiver = self._processes[NETSIM if by_radio else target]
        if by_radio:
            try:
                envelope = as_received(envelope)
            except BadFrameError as error:
                receiver.runner.log.bad_frame(self._now_s, str(error))
                return
        elif isinstance(envelope.body, Tick):
            receiver.newest_tick = envelope
        self._schedule(self._processes[sender].clock.now_s() + self._hop_s, receiver, envelope)

    def _take_turn(self, process: _Process, envelope: Envelope | None) -> None:
        now_s = self._now_s
        if not process.alive:
            return
        if envelope is None and process.alarm_s != now_s:
            return  # the alarm has been moved since
        if envelope and now_s < process.busy_until_s:
            self._schedule(process.busy_until_s, process, envelope)
            return
        process.clock.turn_s = now_s
        if envelope is None:
            process.alarm_s = None
            process.runner.wake()
        elif envelope is process.newest_tick or not isinstance(envelope.body, Tick):
            process.runner.receive(envelope)
        else:
            return
        process.busy_until_s = process.clock.now_s()
        self._set_alarm(process)

    def _set_alarm(self, process: _Process) -> None:
        wake_s = process.runner.machine.next_wake_s
        alarm_s = None if wake_s is None else max(wake_s, process.busy_until_s)
        if alarm_s is not None and alarm_s != process.alarm_s:
            self._schedule(alarm_s, process, None)
        process.alarm_s = alarm_s

    def _schedule(self, time_s: float, process: _Process, envelope: Envelope | None) -> None:
        heappush(self._queue, (time_s, next(self._order), process, envelope))

    def _record(self) -> None:
        self._recorder.take_steps(self._world.closed)
        for process in self._processes.values():
            self._recorder.take_report(process.author, process.runner.report())


def _changes(scenario: Scenario) -> deque[_Change]:
    deaths = scenario.virtual.deaths or ()
    ends = [_Change(death.at_s, True, death.process) for death in deaths]
    returns = [_Change(d.back_s, False, d.process) for d in deaths if d.back_s is not None]
    return deque(sorted(ends + returns))

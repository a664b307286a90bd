"""The virtual and the measured clock: one process, and one queue of events.

The virtual clock makes a stated charge for each solve. The measured one charges each turn of a
vehicle or the coordinator what it really took, the encoding and decoding of its frames included.
The world and netsim stand for the road and the air, and take no time on either.
"""

import gc
import os
from collections import deque
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from heapq import heappop, heappush
from itertools import count
from pathlib import Path
from typing import NamedTuple

from colane import processes
from colane.errors import RunError
from colane.processes import NETSIM, WORLD
from colane.runners.setups import process_setups
from colane.runners.simulated_process import Delivery, Event, SimulatedClock, SimulatedProcess
from colane.runners.watch import Watch
from colane.scenarios.errors import InputError
from colane.scenarios.maps.road_table import build_road
from colane.scenarios.schema.scenario import Scenario
from colane.wire.messages.codec import (
    BadFrameError,
    Envelope,
    as_received,
    encode,
)
from colane.wire.messages.direct import Ready, Tick
from colane.wire.messages.radio import RadioMessage
from colane.wire.messages.setup import period_of
from colane.wire.runtime.clocks import MeasuredClock, VirtualClock
from colane.wire.runtime.machine import Log, Machine
from colane.wire.runtime.runner import Runner
from colane.world.plants.workshop import Workshop
from colane.world.recording.recorder import BATCH_STEPS, Author, Recorder
from colane.world.roster import Roster
from colane.world.sumo.traffic import SumoTraffic
from colane.world.waitlist import Waitlist
from colane.world.world import World

# A death or a return at a tick's time comes before that tick, however its time was rounded.
_ROUNDING_S = 1e-9
_RUN = "virtual0"
# Garbage is looked for once this many more objects have been made than freed, and among the old
# ones too every so many times.
_NEW_OBJECTS, _FULL_COLLECTION_EVERY = 50_000, 10


class _Change(NamedTuple):
    """A process dies or returns. At one instant, a return sorts first."""

    time_s: float
    dies: bool
    name: str


def drive(
    scenario: Scenario, folder: Path, watch: Watch, measured: bool = False, allow_fmu: bool = False
) -> None:
    road = build_road(scenario.road)
    with (
        _collecting_by_hand(),
        closing(Workshop(scenario, road, allow_fmu)) as workshop,
        closing(SumoTraffic(scenario, road, folder)) as sumo,
        closing(Simulation(scenario, folder, watch, measured, workshop, sumo)) as simulation,
    ):
        simulation.run()


@contextmanager
def _collecting_by_hand() -> Iterator[None]:
    """As in real time, garbage is collected between steps, and never in a process's turn."""
    was_automatic = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_automatic:
            gc.enable()


class Simulation:
    def __init__(
        self,
        scenario: Scenario,
        folder: Path,
        watch: Watch,
        measured: bool = False,
        workshop: Workshop | None = None,
        sumo: SumoTraffic | None = None,
    ) -> None:
        road, world_log = build_road(scenario.road), Log()
        self._watch, self._hop_s = watch, scenario.virtual.hop_ms / 1000
        self._queue: list[tuple[float, int, SimulatedProcess, Event]] = []
        self._order, self._now_s = count(), 0.0
        self._processes: dict[str, SimulatedProcess] = {}
        self._measured, self._charges = measured, scenario.virtual
        self._computers = {vehicle.id: vehicle.computer for vehicle in scenario.agents}
        self._setups, self._world_log = process_setups(scenario, road), world_log
        lasting = [name for name in scenario.processes if name != WORLD]
        self._roster, self._changes = Roster(lasting, world_log), _changes(scenario)
        self._waitlist, self._dead = Waitlist(scenario), set[str]()
        for name in lasting:
            self._start(name, 0.0)
        self._world = World(scenario, road, world_log, workshop, sumo)
        self._add(Author(WORLD, os.getpid()), self._world, world_log, VirtualClock(0.0), 0.0)
        self._recorder = Recorder(folder, scenario, road)
        self._recorder.on_step = watch.follow_rows
        self._recorder.follow(self._roster.absences)

    def run(self) -> None:
        try:
            self._drive()
        except (InputError, RunError):  # such as a plant's: what has been driven is kept
            self._finish()
            raise
        self._finish()

    def _drive(self) -> None:
        self._turn_over()
        self._processes[WORLD].set_alarm()
        collections = count(1)
        while not (self._world.finished or self._watch.stopping):
            while self._changes and self._changes[0].time_s <= self._queue[0][0] + _ROUNDING_S:
                self._apply(self._changes.popleft())
            self._now_s, _, process, event = heappop(self._queue)
            if process.alive:
                process.handle(event, self._now_s)
            if self._world.moves:
                self._turn_over()
            if len(self._world.closed) >= BATCH_STEPS:
                self._record()
                self._let_go()
                self._recorder.flush(self._now_s)
                if gc.get_count()[0] > _NEW_OBJECTS:
                    gc.collect(0 if next(collections) % _FULL_COLLECTION_EVERY else 2)

    def _finish(self) -> None:
        self._record()
        self._recorder.finish(self._now_s, self._world.finished, self._roster.gone)

    def close(self) -> None:
        self._recorder.close()

    def _turn_over(self) -> None:
        """Simulated time has a process for every vehicle that needs one."""
        self._waitlist.follow(self._world.moves, self._now_s)
        while name := self._waitlist.take():
            self._start(name, self._now_s)
            ready = Envelope(_RUN, name, WORLD, 0, self._now_s, True, Ready())
            self._schedule(self._now_s, self._processes[WORLD], ready)
            if name in self._dead:
                self._apply(_Change(self._now_s, True, name))

    def _let_go(self) -> None:
        for name in self._waitlist.done(self._now_s):
            process = self._processes.pop(name)
            process.alive = False
            self._recorder.take_report(process.author, process.runner.report(last=True))
            self._roster.release(name, self._now_s)
            del self._roster.parted[name]

    def _apply(self, change: _Change) -> None:
        name = change.name
        (self._dead.add if change.dies else self._dead.discard)(name)
        if (process := self._processes.get(name)) is None:
            return  # a flow's vehicle that has left, or is yet to come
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
        log, clock = Log(), self._clock_of(name)
        machine = processes.build(self._setups[name], log, clock)
        self._add(
            self._roster.join(name, os.getpid(), "", True, now_s).author, machine, log, clock, now_s
        )
        solver = getattr(machine, "solver_name", "")
        self._world_log.write(now_s, "ready", process=name, solver=solver)
        self._roster.heard(name, now_s)

    def _clock_of(self, name: str) -> SimulatedClock:
        charges, computer = self._charges, self._computers.get(name)
        if name == NETSIM:
            return VirtualClock(0.0)
        if computer is None:
            return MeasuredClock() if self._measured else VirtualClock(charges.coordinator_ms)
        slowdown, extra_ms = computer.slowdown, computer.extra_ms
        if self._measured:
            return MeasuredClock(slowdown, extra_ms)
        return VirtualClock(
            charges.solve_ms * slowdown + extra_ms, charges.coordinator_ms * slowdown
        )

    def _add(
        self, author: Author, machine: Machine, log: Log, clock: SimulatedClock, now_s: float
    ) -> None:
        log.write(now_s, "started", simulated=True)
        send = self._forward if author.name == NETSIM else partial(self._send, author.name)
        runner = Runner(
            author.name,
            machine,
            log,
            clock,
            send,
            run=_RUN,
            life=author.life,
            period_s=period_of(self._setups.get(author.name)),
        )
        self._processes[author.name] = SimulatedProcess(runner, clock, author, self._schedule)

    def _send(self, sender: str, target: str, envelope: Envelope) -> None:
        by_radio = isinstance(envelope.body, RadioMessage)
        receiver = self._processes[NETSIM if by_radio else target]
        if isinstance(envelope.body, Tick):
            receiver.newest_tick = envelope.seq
        delivery: Delivery = envelope
        if self._measured:
            delivery = encode(envelope)
        elif by_radio:
            try:
                delivery = as_received(envelope)  # once, however many will hear it
            except BadFrameError as error:
                receiver.runner.log.bad_frame(self._now_s, str(error))
                return
        self._schedule(self._processes[sender].clock.now_s() + self._hop_s, receiver, delivery)

    def _forward(self, target: str, envelope: Envelope) -> None:
        """From netsim, whose turns take no time."""
        if receiver := self._processes.get(target):
            delivery = encode(envelope) if self._measured else envelope
            self._schedule(self._now_s + self._hop_s, receiver, delivery)

    def _schedule(self, time_s: float, process: SimulatedProcess, event: Event) -> None:
        heappush(self._queue, (time_s, next(self._order), process, event))

    def _record(self) -> None:
        self._recorder.take_steps(self._world.closed)
        for process in self._processes.values():
            self._recorder.take_report(process.author, process.runner.report())


def _changes(scenario: Scenario) -> deque[_Change]:
    deaths = scenario.virtual.deaths or ()
    ends = [_Change(death.at_s, True, death.process) for death in deaths]
    returns = [_Change(d.back_s, False, d.process) for d in deaths if d.back_s is not None]
    return deque(sorted(ends + returns))

"""The process around the world: it gathers the others, starts the clock, and sees the run out."""

import os
from collections.abc import Callable
from time import monotonic

from colane.processes import LIVE, NETSIM, WORLD, processes_of
from colane.wire.messages import direct
from colane.wire.messages.codec import Envelope
from colane.wire.messages.setup import Setup
from colane.wire.runtime.clocks import WallClock
from colane.wire.runtime.housekeeping import Housekeeping
from colane.wire.runtime.machine import Log
from colane.wire.runtime.runner import Runner
from colane.wire.runtime.world_link import GIVE_UP_S, NodeError
from colane.wire.transport.sockets import Hub, wait
from colane.world.callers import Callers
from colane.world.live_seat import LiveOffer, LiveSeat
from colane.world.recording.recorder import Author, Recorder
from colane.world.world import World

LEAD_S = 0.1
_UNTICKED = [name for name in processes_of(()) if name != WORLD]
_HEARTBEAT_S = 0.25
_FAREWELL_S = 2.0


class Server:
    def __init__(
        self,
        hub: Hub,
        world: World,
        log: Log,
        recorder: Recorder,
        setups: dict[str, Setup],
        live: LiveOffer | None = None,
    ) -> None:
        self._world, self._log, self._recorder, self._clock = world, log, recorder, WallClock()
        callers = Callers(hub, world.scenario, setups, log, self._clock, lambda: self.stopping)
        self._callers, self._router, self._roster = callers, callers.router, callers.roster
        self._runner = Runner(WORLD, world, log, self._clock, self._send, run=callers.run)
        callers.on_ready = self._runner.receive
        recorder.follow(self._roster.absences)
        self._seat = LiveSeat(self._router, callers.run, live, self._act)
        self.stopping = False
        """Set it, from a signal handler too, to end the run early and in good order."""
        self.on_start: Callable[[], None] = lambda: None
        self.on_held: Callable[[], None] = lambda: None

    @property
    def absent(self) -> list[str]:
        """The processes that have not called yet."""
        return self._callers.absent

    def run(self, wait_s: float) -> None:
        try:
            self._gather(wait_s)
            if not self.stopping:
                self._drive()
        finally:
            self._dismiss()

    def _gather(self, wait_s: float) -> None:
        """Wait until every process is warm and on the air. One that is building gets longer."""
        give_up_s, heartbeat_s, whole_s = monotonic() + wait_s, 0.0, monotonic()
        seat = self._seat
        while (self._callers.missing or seat.holds_the_start) and not self.stopping:
            absent = self.absent
            if not self._callers.missing:
                give_up_s = monotonic() + wait_s
                if seat.stage is direct.RunStage.STARTING:
                    seat.stage = direct.RunStage.WAITING
                    self.on_held()
            if monotonic() > give_up_s + (0 if absent else 10 * wait_s):
                names = ", ".join(absent or self._callers.missing)
                raise NodeError(f"not started after {wait_s:g} s: {names}")
            if dead := ", ".join(sorted(self._roster.dead)):
                raise NodeError(f"ended before the run began: {dead}")
            if not (gone := ", ".join(sorted(self._roster.gone) + [f"the {LIVE}"] * seat.gone)):
                whole_s = monotonic()
            elif monotonic() > whole_s + GIVE_UP_S:
                raise NodeError(f"disconnected before the run began: {gone}")
            wait([self._router.hub], _HEARTBEAT_S)
            self._read()
            self._callers.tend_pool(self._world.moves)
            if monotonic() > heartbeat_s:
                heartbeat_s = monotonic() + _HEARTBEAT_S
                self._callers.tell(self._roster.members, direct.Heartbeat())
                seat.nudge()

    def _drive(self) -> None:
        world, clock, housekeeping = self._world, self._clock, Housekeeping(0.0)
        clock.epoch_s = monotonic() + LEAD_S
        self._callers.start()
        self._seat.stage = direct.RunStage.RUNNING
        self._log.write(0.0, "started", role=WORLD)
        self.on_start()
        while not self.stopping:
            active = self._read()
            wake_s = world.next_wake_s
            if wake_s is not None and clock.now_s() >= wake_s:
                self._runner.wake()
                active, wake_s = True, world.next_wake_s
            if wake_s is None:
                return
            now_s = clock.now_s()
            if active:
                housekeeping.note_activity(now_s, world.in_a_step)
            if housekeeping.is_due(now_s, wake_s):
                self._callers.tell(_UNTICKED, direct.Heartbeat())
                self._callers.tend_pool(self._world.moves)
                self._roster.notice_silence(now_s)
                self._record()
                self._recorder.flush(now_s)
                self._seat.nudge()
            wait([self._router.hub], housekeeping.sleep_s(clock.now_s(), wake_s))

    def _dismiss(self) -> None:
        """netsim goes first, so that every message that it has let through is accounted for."""
        dead = self._roster.gone
        for names in ([NETSIM], list(self._roster.members)):
            self._callers.dismiss(names)
            give_up_s = monotonic() + _FAREWELL_S * self._callers.started
            while (
                set(names) & set(self._roster.members) - self._roster.dead
                and monotonic() < give_up_s
            ):
                wait([self._router.hub], 0.05)
                self._read()
        self._record()
        self._recorder.finish(self._callers.now_s(), self._world.finished, dead)
        self._seat.tell(direct.Stop())

    def _record(self) -> None:
        self._roster.settle_radio()
        self._recorder.take_steps(self._world.closed)
        self._callers.reports.append((Author(WORLD, os.getpid()), self._runner.report()))
        for author, report in self._callers.reports:
            self._recorder.take_report(author, report)
        self._callers.reports.clear()

    def _read(self) -> bool:
        active = False
        for caller, envelope in self._router.envelopes():
            name, message = envelope.source, envelope.body
            if name == LIVE:
                self._seat.hear(caller, envelope)
            elif isinstance(message, direct.Command) and self._callers.may_command(name):
                self._runner.receive(envelope)
                self._roster.heard(name, self._clock.now_s())
                active = True
            else:
                self._callers.hear(caller, envelope)
        return active

    def _act(self, envelope: Envelope) -> None:
        if self._callers.ending:
            self._seat.tell(direct.Acted("the run is over"))
        elif self._callers.started:
            self._runner.receive(envelope)
        else:
            # However long the start is held, the journal has this just before the first tick.
            self._clock.epoch_s = monotonic() + LEAD_S
            self._runner.receive(envelope)
            self._record()
            self._recorder.flush(0.0)
            self._seat.nudge()

    def _send(self, target: str, envelope: Envelope) -> None:
        if target == LIVE:
            self._seat.tell(envelope.body)
        else:
            self._callers.forward(target, envelope)

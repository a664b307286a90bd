"""The process around the world: it admits the others, starts the clock, and sees the run out."""

import os
import secrets
from collections.abc import Callable, Collection
from time import monotonic

from colane.processes import COORDINATOR, LIVE, NETSIM, POOL, WORLD, pool_names, processes_of
from colane.scenarios.errors import InputError
from colane.wire.messages import direct
from colane.wire.messages.codec import Envelope, Message
from colane.wire.messages.setup import Setup
from colane.wire.runtime.clocks import WallClock
from colane.wire.runtime.hosts import clock_identity, has_ended
from colane.wire.runtime.housekeeping import Housekeeping
from colane.wire.runtime.machine import Log
from colane.wire.runtime.runner import Runner
from colane.wire.runtime.world_link import GIVE_UP_S, NodeError
from colane.wire.transport.router import Router
from colane.wire.transport.sockets import Hub, wait
from colane.world.live_seat import LiveOffer, LiveSeat
from colane.world.pool import Pool
from colane.world.recording.recorder import Author, Recorder
from colane.world.refusals import refuse
from colane.world.roster import Roster
from colane.world.world import World

LEAD_S = 0.1
_UNTICKED = [name for name in processes_of(()) if name != WORLD]
_HEARTBEAT_S = 0.25
_FAREWELL_S = 2.0
_FROM_ANYBODY = (direct.Hello, direct.Failed)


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
        self._world, self._log, self._recorder, self._setups = world, log, recorder, setups
        self._run, self._clock = secrets.token_hex(4), WallClock()
        self._router = Router(hub, self._run, lambda cause: log.bad_frame(self._now_s(), cause))
        self._runner = Runner(WORLD, world, log, self._clock, self._send, run=self._run)
        self._roster = Roster([name for name in world.scenario.processes if name != WORLD], log)
        self._pool = Pool(world.scenario, setups, self._roster, self._reach)
        recorder.follow(self._roster.absences)
        self._seat = LiveSeat(self._router, self._run, live, self._act)
        self._phases: list[Envelope] = []
        self._windows: list[Envelope] = []
        """The newest, if any. Unlike the phases, a netsim that is started again is told of it."""
        self._dismissed: set[str] = set()
        self._radio_address: str | None = None
        self._reports: list[tuple[Author, direct.Report]] = []
        self._started = self._ending = False
        self.stopping = False
        """Set it, from a signal handler too, to end the run early and in good order."""
        self.on_start: Callable[[], None] = lambda: None
        self.on_held: Callable[[], None] = lambda: None

    @property
    def absent(self) -> list[str]:
        """The processes that have not called yet."""
        uncalled = pool_names(self._pool.size)[len(self._pool.slots) :]
        return [name for name in self._roster.names if name not in self._roster.members] + uncalled

    @property
    def _missing(self) -> list[str]:
        return self._roster.missing + self._pool.missing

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
        while (self._missing or seat.holds_the_start) and not self.stopping:
            absent = self.absent
            if not self._missing:
                give_up_s = monotonic() + wait_s
                if seat.stage is direct.RunStage.STARTING:
                    seat.stage = direct.RunStage.WAITING
                    self.on_held()
            if monotonic() > give_up_s + (0 if absent else 10 * wait_s):
                names = ", ".join(absent or self._missing)
                raise NodeError(f"not started after {wait_s:g} s: {names}")
            if dead := ", ".join(sorted(self._roster.dead)):
                raise NodeError(f"ended before the run began: {dead}")
            if not (gone := ", ".join(sorted(self._roster.gone) + [f"the {LIVE}"] * seat.gone)):
                whole_s = monotonic()
            elif monotonic() > whole_s + GIVE_UP_S:
                raise NodeError(f"disconnected before the run began: {gone}")
            wait([self._router.hub], _HEARTBEAT_S)
            self._read()
            self._tend_pool()
            if monotonic() > heartbeat_s:
                heartbeat_s = monotonic() + _HEARTBEAT_S
                self._tell(self._roster.members, direct.Heartbeat())
                seat.nudge()

    def _drive(self) -> None:
        world, clock, housekeeping = self._world, self._clock, Housekeeping(0.0)
        clock.epoch_s, self._started = monotonic() + LEAD_S, True
        for member in self._roster.members.values():
            member.heard_s = 0.0
        self._tell(self._roster.members, direct.Start(clock.epoch_s))
        self._brief_netsim()
        for name in self._pool.vehicles:
            self._announce(name)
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
                self._tell(_UNTICKED, direct.Heartbeat())
                self._tend_pool()
                self._roster.notice_silence(now_s)
                self._record()
                self._recorder.flush(now_s)
                self._seat.nudge()
            wait([self._router.hub], housekeeping.sleep_s(clock.now_s(), wake_s))

    def _dismiss(self) -> None:
        """netsim goes first, so that every message that it has let through is accounted for."""
        dead, self._ending = self._roster.gone, True
        for slot in self._pool.slots:
            self._reach(slot, direct.Stop())
        for names in ([NETSIM], list(self._roster.members)):
            self._dismissed.update(names)
            self._tell(names, direct.Stop())
            give_up_s = monotonic() + _FAREWELL_S * self._started
            while (
                set(names) & set(self._roster.members) - self._roster.dead
                and monotonic() < give_up_s
            ):
                wait([self._router.hub], 0.05)
                self._read()
        self._record()
        self._recorder.finish(self._now_s(), self._world.finished, dead)
        self._seat.tell(direct.Stop())

    def _tend_pool(self) -> None:
        for name in self._pool.tend(self._world.moves, self._now_s()):
            self._tell([name], direct.Stop())
            self._roster.release(name, self._now_s())

    def _announce(self, name: str) -> None:
        """Through the journal, so that a replay lets the vehicle in at the same tick."""
        self._runner.receive(self._stamp(name, WORLD, direct.Ready()))

    def _record(self) -> None:
        self._roster.settle_radio()
        self._recorder.take_steps(self._world.closed)
        self._reports.append((Author(WORLD, os.getpid()), self._runner.report()))
        for author, report in self._reports:
            self._recorder.take_report(author, report)
        self._reports.clear()

    def _read(self) -> bool:
        active = False
        for caller, envelope in self._router.envelopes():
            name, message = envelope.source, envelope.body
            if name == LIVE:
                self._seat.hear(caller, envelope)
            elif isinstance(message, direct.Hello) and message.role == POOL:
                self._admit_to_the_pool(name, caller)
            elif name in self._pool.slots and isinstance(message, direct.Ready):
                self._pool.free(name)
            elif name not in self._roster.members and not isinstance(message, _FROM_ANYBODY):
                self._hear_last_words(name, message)
            elif isinstance(message, direct.Command) and self._started and not self._ending:
                self._runner.receive(envelope)
                self._roster.heard(name, self._clock.now_s())
                active = True
            elif isinstance(message, direct.Report):
                self._take_report(name, message)
            elif isinstance(message, direct.Hello) and self._is_back(name, caller):
                self._resume(name, envelope.run, message)
            elif isinstance(message, direct.Hello):
                self._admit(name, caller, envelope.run, message)
            elif isinstance(message, direct.Ready):
                self._note_ready(name, message)
            elif isinstance(message, direct.Failed) and not self._started:
                raise InputError(f"{name}: {message.reason}")
        return active

    def _admit_to_the_pool(self, name: str, caller: bytes) -> None:
        if self._ending or not self._pool.size or name in self._setups:
            why = "the run is over" if self._ending else f"this run has no place for {name!r}"
            refuse(self._router.hub, caller, direct.Failed(why, not_needed=True))
        else:
            self._router.admit(name, caller, 0)
            self._pool.greet(name)

    def _hear_last_words(self, name: str, message: Message) -> None:
        if isinstance(message, direct.Report) and (member := self._roster.parted.get(name)):
            self._reports.append((member.author, message))
            if message.last:
                del self._roster.parted[name]

    def _act(self, envelope: Envelope) -> None:
        if self._ending:
            self._seat.tell(direct.Acted("the run is over"))
        elif self._started:
            self._runner.receive(envelope)
        else:
            # However long the start is held, the journal has this just before the first tick.
            self._clock.epoch_s = monotonic() + LEAD_S
            self._runner.receive(envelope)
            self._record()
            self._recorder.flush(0.0)
            self._seat.nudge()

    def _take_report(self, name: str, report: direct.Report) -> None:
        member, now_s = self._roster.members[name], self._now_s()
        # One that follows a gap comes again, after those that the cut took.
        if report.number == member.reports + 1:
            member.reports += 1
            self._reports.append((member.author, report))
            self._roster.note_radio(name, report.radio_changes, now_s)
        if report.last:
            self._lose(name, dead=True)
        else:
            self._roster.heard(name, now_s)

    def _admit(self, name: str, caller: bytes, run: str, hello: direct.Hello) -> None:
        # Shows whether a process of that name is still there.
        self._tell([name], direct.Heartbeat())
        if refusal := self._refusal(name, run, hello.role):
            self._log.write(self._now_s(), "refused", process=name, reason=refusal.reason)
            refuse(self._router.hub, caller, refusal)
            return
        if replaced := self._router.caller(name):
            refuse(self._router.hub, replaced, self._taken(name, hello.pid))
        one_clock = hello.clock == clock_identity()
        member = self._roster.join(name, hello.pid, hello.pid_space, one_clock, self._now_s())
        self._router.admit(name, caller, member.author.life)
        if hello.radio_address and name == NETSIM:
            self._radio_address, self._phases = hello.radio_address, []
            self._tell(set(self._roster.members) - {NETSIM}, direct.RadioAt(self._radio_address))
        self._brief(name, welcomed=False)

    def _refusal(self, name: str, run: str, role: str) -> direct.Failed | None:
        setup = self._setups.get(name)
        if self._ending or run not in ("", self._run):
            return direct.Failed("the run is over")
        if setup is None and name == role == COORDINATOR:
            return direct.Failed("its vehicles agree as peers", not_needed=True)
        if setup and name not in (*self._roster.names, *self._pool.vehicles):
            return direct.Failed(f"{name!r} is a flow's vehicle, which the pool drives; use --pool")
        if setup is None or setup.__struct_config__.tag != role:
            known = ", ".join(self._roster.names)
            return direct.Failed(f"this run has no {role} {name!r}; it has {known}", bad_input=True)
        # A caller that knows the run has had this name, and another has been given it since.
        holder = self._roster.members.get(name) if run else self._roster.holder(name, self._now_s())
        return self._taken(name, holder.author.pid) if holder else None

    @staticmethod
    def _taken(name: str, pid: int) -> direct.Failed:
        return direct.Failed(f"{name!r} is already taken, by process {pid}")

    def _is_back(self, name: str, caller: bytes) -> bool:
        return name in self._roster.members and caller == self._router.caller(name)

    def _resume(self, name: str, run: str, hello: direct.Hello) -> None:
        self._roster.reconnected(name, hello.cut_s, self._now_s())
        self._brief(name, welcomed=bool(run))

    def _brief(self, name: str, welcomed: bool) -> None:
        """Tell a process all that it should know by now. A cut may have taken any of it."""
        member = self._roster.members[name]
        welcome = direct.Welcome(self._setups[name], clock_identity(), member.author.life)
        self._tell([name], direct.Resumed(member.reports) if welcomed else welcome)
        if self._radio_address and name != NETSIM:
            self._tell([name], direct.RadioAt(self._radio_address))
        if self._started and member.ready:
            self._tell([name], direct.Start(self._clock.epoch_s))
            if name == NETSIM:
                self._brief_netsim()
        if name in self._dismissed:
            self._tell([name], direct.Stop())

    def _brief_netsim(self) -> None:
        for envelope in self._phases + self._windows:
            self._router.send(envelope)

    def _note_ready(self, name: str, ready: direct.Ready) -> None:
        member = self._roster.members[name]
        if member.ready:
            return
        member.ready, member.heard_s = True, self._now_s()
        self._log.write(self._now_s(), "ready", process=name, solver=ready.solver)
        if self._started:
            self._tell([name], direct.Start(self._clock.epoch_s))
            if name == NETSIM:
                self._brief_netsim()
            elif name in self._pool.vehicles and not self._ending:
                self._announce(name)

    def _send(self, target: str, envelope: Envelope) -> None:
        if target == LIVE:
            self._seat.tell(envelope.body)
            return
        if isinstance(envelope.body, direct.WindowsChanged):
            self._windows = [envelope]
        if not (self._started and (member := self._roster.members[target]).ready):
            return
        if isinstance(envelope.body, direct.PhaseBegan):
            self._phases.append(envelope)
        if member.connected and not self._router.send(envelope):
            self._lose(target)

    def _tell(self, names: Collection[str], message: Message) -> None:
        for name in names:
            if name in self._roster.members:
                self._reach(name, message)

    def _reach(self, name: str, message: Message) -> bool:
        reached = self._router.send(self._stamp(WORLD, name, message))
        if not reached and name in self._roster.members:
            self._lose(name)
        return reached

    def _stamp(self, source: str, target: str, message: Message) -> Envelope:
        return Envelope(self._run, source, target, 0, self._now_s(), True, message)

    def _lose(self, name: str, dead: bool = False) -> None:
        member = self._roster.members[name]
        dead = dead or (member.connected and has_ended(member.author.pid, member.pid_space))
        if self._ending or self.stopping:
            member.connected, member.dead = False, member.dead or dead
        elif dead:
            self._roster.died(name, self._now_s())
        else:
            self._roster.disconnected(name, self._now_s())

    def _now_s(self) -> float:
        return self._clock.now_s() if self._started else 0.0

"""The world's dealings with the other processes: who is admitted, and what each has been told."""

import secrets
from collections.abc import Callable, Collection

from colane.processes import COORDINATOR, NETSIM, POOL, WORLD, pool_names
from colane.scenarios.errors import InputError
from colane.scenarios.schema.scenario import Scenario
from colane.wire.messages import direct
from colane.wire.messages.codec import Envelope, Message
from colane.wire.messages.setup import Setup
from colane.wire.runtime.clocks import WallClock
from colane.wire.runtime.hosts import clock_identity, has_ended
from colane.wire.runtime.machine import Log
from colane.wire.transport.router import Router
from colane.wire.transport.sockets import Hub
from colane.world.pool import ProcessPool
from colane.world.recording.recorder import Author
from colane.world.refusals import refuse
from colane.world.roster import Roster

_FROM_ANYBODY = (direct.Hello, direct.Failed)


class Callers:
    def __init__(
        self,
        hub: Hub,
        scenario: Scenario,
        setups: dict[str, Setup],
        log: Log,
        clock: WallClock,
        stopping: Callable[[], bool],
    ) -> None:
        self._setups, self._log, self._clock, self._stopping = setups, log, clock, stopping
        self.run = secrets.token_hex(4)
        self.router = Router(hub, self.run, lambda cause: log.bad_frame(self.now_s(), cause))
        self.roster = Roster([name for name in scenario.processes if name != WORLD], log)
        self._pool = ProcessPool(scenario, setups, self.roster, self._reach)
        self._phases: list[Envelope] = []
        self._windows: list[Envelope] = []
        """The newest, if any. Unlike the phases, a netsim that is started again is told of it."""
        self._dismissed: set[str] = set()
        self._radio_address: str | None = None
        self.reports: list[tuple[Author, direct.Report]] = []
        self.started = self.ending = False
        self.on_ready: Callable[[Envelope], None] = lambda ready: None
        """Of a flow's vehicle. The world's machine takes it as a turn, which a replay repeats."""

    @property
    def absent(self) -> list[str]:
        """The processes that have not called yet."""
        uncalled = pool_names(self._pool.size)[len(self._pool.slots) :]
        return [name for name in self.roster.names if name not in self.roster.members] + uncalled

    @property
    def missing(self) -> list[str]:
        return self.roster.missing + self._pool.missing

    def start(self) -> None:
        self.started = True
        for member in self.roster.members.values():
            member.heard_s = 0.0
        self.tell(self.roster.members, direct.Start(self._clock.epoch_s))
        self._brief_netsim()
        for name in self._pool.vehicles:
            self._announce(name)

    def dismiss(self, names: Collection[str]) -> None:
        """From the first call on, nobody is admitted."""
        for slot in () if self.ending else self._pool.slots:
            self._reach(slot, direct.Stop())
        self.ending = True
        self._dismissed.update(names)
        self.tell(names, direct.Stop())

    def tend_pool(self, moves: list[tuple[str, bool]]) -> None:
        for name in self._pool.tend(moves, self.now_s()):
            self.tell([name], direct.Stop())
            self.roster.release(name, self.now_s())

    def may_command(self, name: str) -> bool:
        return self.started and not self.ending and name in self.roster.members

    def hear(self, caller: bytes, envelope: Envelope) -> None:
        name, message = envelope.source, envelope.body
        if isinstance(message, direct.Hello) and message.role == POOL:
            self._admit_to_the_pool(name, caller)
        elif name in self._pool.slots and isinstance(message, direct.Ready):
            self._pool.free(name)
        elif name not in self.roster.members and not isinstance(message, _FROM_ANYBODY):
            self._hear_last_words(name, message)
        elif isinstance(message, direct.Report):
            self._take_report(name, message)
        elif isinstance(message, direct.Hello) and self._is_back(name, caller):
            self._resume(name, envelope.run, message)
        elif isinstance(message, direct.Hello):
            self._admit(name, caller, envelope.run, message)
        elif isinstance(message, direct.Ready):
            self._note_ready(name, message)
        elif isinstance(message, direct.Failed) and not self.started:
            raise InputError(f"{name}: {message.reason}")

    def _announce(self, name: str) -> None:
        self.on_ready(self._stamp(name, WORLD, direct.Ready()))

    def _admit_to_the_pool(self, name: str, caller: bytes) -> None:
        if self.ending or not self._pool.size or name in self._setups:
            why = "the run is over" if self.ending else f"this run has no place for {name!r}"
            refuse(self.router.hub, caller, direct.Failed(why, not_needed=True))
        else:
            self.router.admit(name, caller, 0)
            self._pool.greet(name)

    def _hear_last_words(self, name: str, message: Message) -> None:
        if isinstance(message, direct.Report) and (member := self.roster.parted.get(name)):
            self.reports.append((member.author, message))
            if message.last:
                del self.roster.parted[name]

    def _take_report(self, name: str, report: direct.Report) -> None:
        member, now_s = self.roster.members[name], self.now_s()
        # One that follows a gap comes again, after those that the cut took.
        if report.number == member.reports + 1:
            member.reports += 1
            self.reports.append((member.author, report))
            self.roster.note_radio(name, report.radio_changes, now_s)
        if report.last:
            self._lose(name, dead=True)
        else:
            self.roster.heard(name, now_s)

    def _admit(self, name: str, caller: bytes, run: str, hello: direct.Hello) -> None:
        # Shows whether a process of that name is still there.
        self.tell([name], direct.Heartbeat())
        if refusal := self._refusal(name, run, hello.role):
            self._log.write(self.now_s(), "refused", process=name, reason=refusal.reason)
            refuse(self.router.hub, caller, refusal)
            return
        if replaced := self.router.caller(name):
            refuse(self.router.hub, replaced, self._taken(name, hello.pid))
        one_clock = hello.clock == clock_identity()
        member = self.roster.join(name, hello.pid, hello.pid_space, one_clock, self.now_s())
        self.router.admit(name, caller, member.author.life)
        if hello.radio_address and name == NETSIM:
            self._radio_address, self._phases = hello.radio_address, []
            self.tell(set(self.roster.members) - {NETSIM}, direct.RadioAt(self._radio_address))
        self._brief(name, welcomed=False)

    def _refusal(self, name: str, run: str, role: str) -> direct.Failed | None:
        setup = self._setups.get(name)
        if self.ending or run not in ("", self.run):
            return direct.Failed("the run is over")
        if setup is None and name == role == COORDINATOR:
            return direct.Failed("its vehicles agree as peers", not_needed=True)
        if setup and name not in (*self.roster.names, *self._pool.vehicles):
            return direct.Failed(f"{name!r} is a flow's vehicle, which the pool drives; use --pool")
        if setup is None or setup.__struct_config__.tag != role:
            known = ", ".join(self.roster.names)
            return direct.Failed(f"this run has no {role} {name!r}; it has {known}", bad_input=True)
        # A caller that knows the run has had this name, and another has been given it since.
        holder = self.roster.members.get(name) if run else self.roster.holder(name, self.now_s())
        return self._taken(name, holder.author.pid) if holder else None

    @staticmethod
    def _taken(name: str, pid: int) -> direct.Failed:
        return direct.Failed(f"{name!r} is already taken, by process {pid}")

    def _is_back(self, name: str, caller: bytes) -> bool:
        return name in self.roster.members and caller == self.router.caller(name)

    def _resume(self, name: str, run: str, hello: direct.Hello) -> None:
        self.roster.reconnected(name, hello.cut_s, self.now_s())
        self._brief(name, welcomed=bool(run))

    def _brief(self, name: str, welcomed: bool) -> None:
        """Tell a process all that it should know by now. A cut may have taken any of it."""
        member = self.roster.members[name]
        welcome = direct.Welcome(self._setups[name], clock_identity(), member.author.life)
        self.tell([name], direct.Resumed(member.reports) if welcomed else welcome)
        if self._radio_address and name != NETSIM:
            self.tell([name], direct.RadioAt(self._radio_address))
        if self.started and member.ready:
            self.tell([name], direct.Start(self._clock.epoch_s))
            if name == NETSIM:
                self._brief_netsim()
        if name in self._dismissed:
            self.tell([name], direct.Stop())

    def _brief_netsim(self) -> None:
        for envelope in self._phases + self._windows:
            self.router.send(envelope)

    def _note_ready(self, name: str, ready: direct.Ready) -> None:
        member = self.roster.members[name]
        if member.ready:
            return
        member.ready, member.heard_s = True, self.now_s()
        self._log.write(self.now_s(), "ready", process=name, solver=ready.solver)
        if self.started:
            self.tell([name], direct.Start(self._clock.epoch_s))
            if name == NETSIM:
                self._brief_netsim()
            elif name in self._pool.vehicles and not self.ending:
                self._announce(name)

    def forward(self, target: str, envelope: Envelope) -> None:
        """From the world's machine."""
        if isinstance(envelope.body, direct.WindowsChanged):
            self._windows = [envelope]
        if not (self.started and (member := self.roster.members[target]).ready):
            return
        if isinstance(envelope.body, direct.PhaseBegan):
            self._phases.append(envelope)
        if member.connected and not self.router.send(envelope):
            self._lose(target)

    def tell(self, names: Collection[str], message: Message) -> None:
        for name in names:
            if name in self.roster.members:
                self._reach(name, message)

    def _reach(self, name: str, message: Message) -> bool:
        reached = self.router.send(self._stamp(WORLD, name, message))
        if not reached and name in self.roster.members:
            self._lose(name)
        return reached

    def _stamp(self, source: str, target: str, message: Message) -> Envelope:
        return Envelope(self.run, source, target, 0, self.now_s(), True, message)

    def _lose(self, name: str, dead: bool = False) -> None:
        member = self.roster.members[name]
        dead = dead or (member.connected and has_ended(member.author.pid, member.pid_space))
        if self.ending or self._stopping():
            member.connected, member.dead = False, member.dead or dead
        elif dead:
            self.roster.died(name, self.now_s())
        else:
            self.roster.disconnected(name, self.now_s())

    def now_s(self) -> float:
        return self._clock.now_s() if self.started else 0.0

"""The process around an agent, the coordinator or netsim.

It says hello to the world, gets its own part of the scenario, builds and warms its machine,
joins the radio, and says ready. From the start signal it feeds the machine until it is told to
stop or the world has gone. After a cut the world repeats itself, so what comes twice does no harm.
"""

import os
from collections.abc import Callable
from time import monotonic
from typing import NamedTuple

from msgspec.structs import replace

from colane.processes import NETSIM, WORLD
from colane.scenarios.errors import InputError
from colane.wire.messages import direct
from colane.wire.messages.codec import MAX_RADIO_BYTES, BadFrameError, Envelope, decode, encode
from colane.wire.messages.radio import RadioMessage
from colane.wire.messages.setup import AgentSetup, Setup, period_of
from colane.wire.runtime.clocks import WallClock
from colane.wire.runtime.hosts import clock_identity, pid_space
from colane.wire.runtime.housekeeping import Housekeeping
from colane.wire.runtime.machine import Clock, Log, Machine
from colane.wire.runtime.runner import Runner
from colane.wire.runtime.world_link import GIVE_UP_S, NodeError, WorldLink
from colane.wire.transport.router import Router
from colane.wire.transport.sockets import Dealer, Endpoint, Sockets, wait

Build = Callable[[Setup, Log, Clock, bool], Machine]
"""Makes a role's machine. The flag says whether its clock is the world's own."""


class NetsimAddress(NamedTuple):
    """Where netsim listens, and what the others are told to call."""

    host: str
    port: int
    advertised: str


class Node:
    def __init__(
        self,
        role: str,
        name: str,
        sockets: Sockets,
        world: str,
        netsim: NetsimAddress | None = None,
    ) -> None:
        self._role, self._name, self._sockets, self._log = role, name, sockets, Log()
        self._hub, address = netsim and sockets.listen(netsim.host, netsim.port), None
        if netsim and self._hub:
            has_port = ":" in netsim.advertised
            address = netsim.advertised if has_port else f"{netsim.advertised}:{self._hub.port}"
        hello = direct.Hello(role, os.getpid(), clock_identity(), address, pid_space())
        self._world = WorldLink(name, hello, sockets.call(world), self._log, self._now_s)
        self._router: Router | None = None
        self._radio: Dealer | None = None
        self._radio_changes: list[direct.LinkChange] = []
        self._news_seqs: set[int] = set()
        self._started = False
        self.stopping = False
        """Set it, from a signal handler too, to end the process in good order."""

    def run(self, build: Build, wait_s: float, echo: Callable[[dict], None] | None = None) -> None:
        welcome = self._greet(wait_s)
        if welcome is None:
            return
        setup, self._life = welcome.setup, welcome.life
        assert setup is not None
        self._world_clock = welcome.clock == clock_identity()
        slow = (setup.slowdown, setup.extra_ms) if isinstance(setup, AgentSetup) else ()
        self._clock, self._echo = WallClock(*slow), echo
        try:
            machine = build(setup, self._log, self._clock, self._world_clock)
        except InputError as error:
            self._world.tell(direct.Failed(str(error)))
            raise
        self._ready = direct.Ready(getattr(machine, "solver_name", ""))
        self._runner = Runner(
            self._name,
            machine,
            self._log,
            self._clock,
            self._send,
            run=self._world.run,
            life=self._life,
            world_clock=self._world_clock,
            period_s=period_of(setup),
        )
        if self._hub:
            self._router = Router(self._hub, self._world.run, self._bad_frame, MAX_RADIO_BYTES)
            self._world.ready(self._ready)
        try:
            self._serve()
        finally:
            self._report(last=True)

    def close(self) -> None:
        for dealer in filter(None, (self._radio, self._world.dealer)):
            dealer.close()

    def stand_by(self) -> None:
        """Do nothing until the world has gone."""
        self._world.stand_by(lambda: self.stopping)

    def _greet(self, wait_s: float) -> direct.Welcome | None:
        give_up_s, dealer = monotonic() + wait_s, self._world.dealer
        while not self.stopping:
            if monotonic() > give_up_s:
                raise NodeError(
                    f"no answer from the world at {dealer.address} in {wait_s:g} s: "
                    + (
                        "it is connected, so the link may be slow; raise --wait-s"
                        if dealer.connected
                        else "check the address, and that both ends have the same key"
                    )
                )
            wait(dealer.endpoints, 0.1)
            for envelope in self._world.envelopes():
                if isinstance(envelope.body, direct.Welcome):
                    self._world.run = envelope.run
                    return envelope.body
        return None

    def _serve(self) -> None:
        runner, clock = self._runner, self._clock
        machine, housekeeping = runner.machine, Housekeeping(monotonic())
        self._world.heard_s = monotonic()
        while not self.stopping:
            active = self._read_radio() | self._read_world()
            wake_s = machine.next_wake_s
            if wake_s is not None and clock.now_s() >= wake_s:
                runner.wake()
                active, wake_s = True, machine.next_wake_s
            now_s = monotonic()
            wake_s = None if wake_s is None else wake_s + clock.epoch_s
            if active:
                housekeeping.note_activity(now_s, in_a_step=wake_s is not None)
            # A vehicle that is slower than the period has no lull, and reports when overdue.
            if housekeeping.is_due(now_s, wake_s):
                self._keep_house(now_s)
            wait(self._endpoints(), housekeeping.sleep_s(monotonic(), wake_s))

    def _endpoints(self) -> list[Endpoint]:
        radio = [self._hub] if self._hub else self._radio.endpoints if self._radio else []
        return [*radio, *self._world.dealer.endpoints]

    def _keep_house(self, now_s: float) -> None:
        if now_s - self._world.heard_s > GIVE_UP_S:
            raise NodeError(f"the world has been silent for {GIVE_UP_S:g} s")
        if self._started:
            self._report()

    def _read_world(self) -> bool:
        tick, active = None, False
        for envelope in self._world.envelopes():
            match envelope.body:
                case direct.Tick() if self._started:
                    tick = envelope  # after a freeze, only the newest is worth answering
                case direct.PhaseBegan() | direct.WindowsChanged() if (
                    self._started and envelope.seq not in self._news_seqs
                ):
                    self._news_seqs.add(envelope.seq)
                    self._runner.receive(envelope)
                    active = True
                case direct.Positions() if self._started:
                    self._runner.receive(envelope)
                case direct.RadioAt(address) if not self._hub:
                    self._call_radio(address)
                case direct.Start(epoch_s) if not self._started:
                    self._clock.epoch_s = (
                        epoch_s if self._world_clock else monotonic() - envelope.sent_s
                    )
                    self._started = True
                    self._log.write(self._clock.now_s(), "started", role=self._role)
                case direct.Stop():
                    self.stopping = True
        if tick:
            self._runner.receive(tick)
        return active or tick is not None

    def _read_radio(self) -> bool:
        active, run = False, self._world.run
        if self._router:
            for caller, envelope in self._router.envelopes():
                name, hello = envelope.source, envelope.body
                if not isinstance(hello, direct.Hello):
                    active |= self._hear(envelope)
                elif envelope.run == run and self._router.admit(name, caller, hello.life):
                    self._router.hub.send(caller, self._world.frame(name, direct.Welcome()))
        elif self._radio:
            self._follow_radio(self._radio)
            for frame in self._radio.frames():
                heard = self._decode(frame)
                if heard and isinstance(heard.body, RadioMessage) and heard.run == run:
                    active |= self._hear(heard)
                elif heard and isinstance(heard.body, direct.Welcome):
                    self._world.ready(self._ready)
        return active

    def _hear(self, envelope: Envelope) -> bool:
        """A process that is rejoining hears the radio before it has been told the time."""
        if self._started:
            self._runner.receive(envelope)
        return self._started

    def _call_radio(self, address: str) -> None:
        if self._radio and self._radio.address == address:
            return
        if self._radio:
            self._radio.close()
        self._radio = self._sockets.call(address)

    def _follow_radio(self, radio: Dealer) -> None:
        for connected in radio.changes():
            self._radio_changes.append(direct.LinkChange(self._now_s(), connected))
            if connected:
                hello = direct.Hello(self._role, os.getpid(), "", life=self._life)
                radio.send(self._world.frame(NETSIM, hello))

    def _send(self, target: str, envelope: Envelope) -> None:
        """What cannot be sent is lost like any radio message, and the message log says so."""
        if self._router:
            self._router.send(envelope, target)
        elif target == WORLD:
            self._world.send(encode(envelope))
        elif self._radio and self._radio.connected:
            self._radio.send(encode(envelope))

    def _report(self, last: bool = False) -> None:
        report = replace(self._runner.report(last), radio_changes=self._radio_changes)
        self._radio_changes = []
        self._world.report(report)
        if self._echo:
            for line in report.lines:
                self._echo(line)

    def _decode(self, frame: bytes) -> Envelope | None:
        try:
            return decode(frame, MAX_RADIO_BYTES, self._name)
        except BadFrameError as error:
            self._bad_frame(str(error))
            return None

    def _bad_frame(self, cause: str) -> None:
        self._log.bad_frame(self._now_s(), cause)

    def _now_s(self) -> float:
        return self._clock.now_s() if self._started else 0.0

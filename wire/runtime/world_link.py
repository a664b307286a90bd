"""A process's connection to the world, over which nothing that must arrive is lost in a cut.

The process says hello on every new connection. The world answers a process that it knows with
how many of its reports it has, and the process sends the others again.
"""

from collections import deque
from collections.abc import Callable, Iterator
from time import monotonic

from msgspec.structs import replace

from colane.processes import WORLD
from colane.scenarios.errors import InputError
from colane.wire.messages import direct
from colane.wire.messages.codec import BadFrameError, Envelope, Message, decode, encode
from colane.wire.runtime.machine import Log
from colane.wire.transport.sockets import Dealer, wait

GIVE_UP_S = 10.0
"""A process that hears nothing from the world for this long ends."""

# There is at most one every 80 ms, so these reach further back than any cut that is survived.
_KEPT_REPORTS = 160


class NodeError(Exception):
    """The process cannot take part in a run."""


class NotNeededError(NodeError):
    """The run has no part for the process, which is nobody's fault."""


class WorldLink:
    def __init__(
        self, name: str, hello: direct.Hello, dealer: Dealer, log: Log, now_s: Callable[[], float]
    ) -> None:
        self.dealer, self.run, self.heard_s = dealer, "", monotonic()
        self._name, self._hello, self._log, self._now_s = name, hello, log, now_s
        self._ready: direct.Ready | None = None
        self._reports: deque[bytes] = deque(maxlen=_KEPT_REPORTS)
        self._reported = 0

    def envelopes(self) -> Iterator[Envelope]:
        for connected in self.dealer.changes():
            if connected:
                self.tell(self._hello)
            elif self.run:
                self._hello = replace(self._hello, cut_s=self._now_s())
                self._log.write(self._now_s(), "disconnected", peer=WORLD)
        for frame in self.dealer.frames():
            self.heard_s = monotonic()
            try:
                envelope = decode(frame)
            except BadFrameError as error:
                self._log.bad_frame(self._now_s(), str(error))
                continue
            match envelope.body:
                case direct.Failed() as refusal:
                    raise _error_for(refusal)
                case direct.Resumed(reports):
                    self._resume(reports)
                case _:
                    yield envelope

    def stand_by(self, stopping: Callable[[], bool]) -> None:
        """Do nothing until the world has gone."""
        dealer = self.dealer
        while dealer.connected and not stopping():
            wait(dealer.endpoints, 0.1)
            list(dealer.changes())
            list(dealer.frames())

    def send(self, frame: bytes) -> None:
        """Nothing waits out a cut: it would be stale, and would come ahead of the hello."""
        if self.dealer.connected:
            self.dealer.send(frame)

    def tell(self, message: Message) -> None:
        self.send(self.frame(WORLD, message))

    def ready(self, ready: direct.Ready) -> None:
        self._ready = ready
        self.tell(ready)

    def report(self, report: direct.Report) -> None:
        self._reported += 1
        self._reports.append(self.frame(WORLD, replace(report, number=self._reported)))
        self.send(self._reports[-1])

    def frame(self, target: str, message: Message) -> bytes:
        """For what the process says itself, and not its machine."""
        return encode(Envelope(self.run, self._name, target, 0, self._now_s(), False, message))

    def _resume(self, received: int) -> None:
        self._log.write(self._now_s(), "reconnected", peer=WORLD)
        if self._ready:
            self.tell(self._ready)
        oldest = self._reported - len(self._reports) + 1
        for number, frame in enumerate(self._reports, oldest):
            if number > received:
                self.send(frame)


def _error_for(refusal: direct.Failed) -> Exception:
    if refusal.not_needed:
        return NotNeededError(f"not needed in this run: {refusal.reason}")
    if refusal.no_run:
        return NodeError(f"{refusal.reason}; the world says why")
    kind = InputError if refusal.bad_input else NodeError
    return kind(f"refused by the world: {refusal.reason}")

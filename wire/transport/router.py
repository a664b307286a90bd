"""A hub's callers by name, for the world and for netsim."""

from collections.abc import Callable, Iterator

from colane.processes import NETSIM
from colane.wire.messages.codec import BadFrameError, Envelope, decode, encode
from colane.wire.messages.direct import Hello
from colane.wire.transport.sockets import Hub


class Router:
    """A caller may speak only under the name that it was admitted with.

    Radio frames are only passed on, so their bodies stay sealed.
    """

    def __init__(
        self, hub: Hub, run: str, on_bad_frame: Callable[[str], None], max_bytes: int | None = None
    ) -> None:
        self.hub, self._run, self._on_bad_frame, self._max_bytes = hub, run, on_bad_frame, max_bytes
        self._callers: dict[str, bytes] = {}
        self._lives: dict[str, int] = {}

    def admit(self, name: str, caller: bytes, life: int) -> bool:
        """False for a process that comes back after another has taken its name."""
        if life < self._lives.get(name, 0):
            return False
        self._callers[name], self._lives[name] = caller, life
        return True

    def caller(self, name: str) -> bytes | None:
        return self._callers.get(name)

    def send(self, envelope: Envelope, to: str | None = None) -> bool:
        """`to` is one receiver of a broadcast."""
        caller = self._callers.get(to or envelope.target)
        return caller is not None and self.hub.send(caller, encode(envelope))

    def envelopes(self) -> Iterator[tuple[bytes, Envelope]]:
        for caller, frame in self.hub.frames():
            try:
                envelope = decode(frame, self._max_bytes, NETSIM)
            except BadFrameError as error:
                self._on_bad_frame(str(error))
                continue
            admitted = envelope.run == self._run and self._callers.get(envelope.source) == caller
            if admitted or isinstance(envelope.body, Hello):
                yield caller, envelope
            else:
                self._on_bad_frame(f"not from {envelope.source!r} of this run")

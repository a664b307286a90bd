"""A controller's radio and log. What it sends leaves when its call has returned."""

from random import Random
from typing import Any

import msgspec

from colane.motion.road import Road
from colane.processes import EVERYONE
from colane.wire.messages.radio import MAX_CONTENT_BYTES, Packet
from colane.wire.messages.setup import AgentSetup
from colane.wire.runtime.machine import Outgoing

# Controllers that answer every answer would otherwise keep a run from ever ending.
MAX_SENDS_A_PERIOD = 100
_MAX_NOTES_A_PERIOD = 100
_LONGEST_TEXT = 4000


class Equipment:
    """The `Onboard` that a controller is handed."""

    def __init__(self, setup: AgentSetup) -> None:
        assert setup.custom is not None
        self.vehicle, self.road = setup.vehicle, Road(setup.road)
        self.period_s, spacing = setup.protocol.period_s, setup.protocol.spacing
        self.headway_m, self.time_gap_s = spacing.headway_m, spacing.time_gap_s
        self.peers = self._peers = setup.custom.peers
        self.random = Random(f"{setup.custom.seed} controller {setup.vehicle.id}")
        self._step: int | None = None
        self._sends = self._noted = 0
        self._outbox: list[Outgoing] = []
        self._notes: list[str] = []

    def send(self, content: Any, to: str | None = None) -> None:
        if self._step is None:
            raise RuntimeError("the radio is off until the first step")
        if to is not None and to not in self._peers:
            raise ValueError(f"{to!r} cannot hear this vehicle; its peers are {self._peers}")
        self._sends += 1
        if self._sends > MAX_SENDS_A_PERIOD:
            raise RuntimeError(f"more than {MAX_SENDS_A_PERIOD} messages in one period")
        encoded = msgspec.msgpack.encode(content, enc_hook=_from_numpy)
        if len(encoded) > MAX_CONTENT_BYTES:
            raise ValueError(f"{len(encoded)} bytes is over the limit of {MAX_CONTENT_BYTES}")
        if self._peers:
            self._outbox.append(Outgoing(to or EVERYONE, Packet(self._step, 0, encoded)))

    def log(self, text: object) -> None:
        self._noted += 1
        if self._noted <= _MAX_NOTES_A_PERIOD:
            self._notes.append(loggable(str(text)))

    def begin_step(self, step: int) -> None:
        self._step, self._sends, self._noted = step, 0, 0

    def take(self) -> tuple[list[Outgoing], list[str]]:
        """The messages and the notes since the last call."""
        taken, self._outbox, self._notes = (self._outbox, self._notes), [], []
        return taken


def loggable(text: str) -> str:
    if len(text) > _LONGEST_TEXT:
        text = f"{text[: _LONGEST_TEXT // 2]} [...] {text[-_LONGEST_TEXT // 2 :]}"
    return text.encode(errors="backslashreplace").decode()


def _from_numpy(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        raise TypeError(f"a {type(value).__name__} cannot be sent")
    return value.tolist()

"""A controller's radio, timers and log. What it asks of them is done when its call has returned."""

from bisect import insort
from collections.abc import Iterable
from math import isfinite
from random import Random
from typing import Any, NamedTuple

from colane.agents.custom.answers import as_float, checked
from colane.agents.custom.content import packed
from colane.agents.custom.interface import Drive
from colane.motion.road import Road
from colane.processes import EVERYONE
from colane.wire.messages.radio import MAX_TOPIC_CHARACTERS, Packet
from colane.wire.messages.setup import AgentSetup
from colane.wire.runtime.machine import Outgoing

# Controllers that answer every answer, or every timer with a timer, would keep a run from ending.
MAX_SENDS_A_PERIOD = _MAX_TIMERS_A_PERIOD = 100
_MAX_NOTES_A_PERIOD = 100
_MOST_TIMERS = _MOST_ROUNDS = 10_000
_LONGEST_TEXT = 4000


class GivenDrive(NamedTuple):
    drive: Drive
    rounds: int


class Effects(NamedTuple):
    """Of one call of the controller."""

    sent: list[Outgoing]
    notes: list[str]
    order: GivenDrive | None
    """The last that it gave `command`."""


class Equipment:
    """The `Onboard` that a controller is handed."""

    def __init__(self, setup: AgentSetup) -> None:
        assert setup.custom is not None
        self.vehicle, self.road = setup.vehicle, Road(setup.road)
        self.period_s, spacing = setup.protocol.period_s, setup.protocol.spacing
        self.headway_m, self.time_gap_s = spacing.headway_m, spacing.time_gap_s
        self.sensor_delay_s = setup.caution.sensor_delay_s
        self.peers = setup.custom.peers
        self.random = Random(f"{setup.custom.seed} controller {setup.vehicle.id}")
        self.timers_s: list[float] = []
        """The soonest first."""
        self._lanes, self._filtered = len(setup.road.lanes), setup.custom.safety_filter
        self._known = set(self.peers)
        self._step: int | None = None
        self._sends = self._noted = self._timed = 0
        self._outbox: list[Outgoing] = []
        self._notes: list[str] = []
        self._order: GivenDrive | None = None

    def send(self, content: Any, to: str | None = None, kind: str | None = None) -> None:
        if self._step is None:
            raise RuntimeError("the radio is off until the first step")
        if to is not None and to not in self._known:
            raise ValueError(
                f"{to!r} cannot hear this vehicle: it is not among its peers, {self.peers}, "
                "and has been neither heard nor seen"
            )
        if kind is not None and not _is_a_name(kind):
            raise ValueError(
                f"kind must be text of up to {MAX_TOPIC_CHARACTERS} printable characters, "
                f"not {kind!r:.80}"
            )
        self._sends += 1
        if self._sends > MAX_SENDS_A_PERIOD:
            raise RuntimeError(f"more than {MAX_SENDS_A_PERIOD} messages in one period")
        topic = None if kind is None else str.__str__(kind)
        self._outbox.append(Outgoing(to or EVERYONE, Packet(self._step, 0, packed(content), topic)))

    def command(self, drive: Drive, rounds: int = 1) -> None:
        if self._step is None:
            raise RuntimeError("there is nothing to command until the first step")
        if not ((count := as_float(rounds)).is_integer() and 0 <= count <= _MOST_ROUNDS):
            raise ValueError(f"rounds must be from 0 to {_MOST_ROUNDS}, not {rounds!r:.80}")
        self._order = GivenDrive(self.checked(drive, "car.command was given"), int(count))

    def wake_at(self, time_s: float) -> None:
        if not isfinite(at_s := as_float(time_s)):
            raise ValueError(f"wake_at needs a finite time, not {time_s!r:.80}")
        self._timed += 1
        if self._timed > _MAX_TIMERS_A_PERIOD or len(self.timers_s) >= _MOST_TIMERS:
            raise RuntimeError(
                f"more than {_MAX_TIMERS_A_PERIOD} timers in one period, or {_MOST_TIMERS} at once"
            )
        insort(self.timers_s, at_s)

    def log(self, text: object) -> None:
        self._noted += 1
        if self._noted <= _MAX_NOTES_A_PERIOD:
            self._notes.append(loggable(str(text)))

    def checked(self, drive: object, how: str) -> Drive:
        return checked(drive, how, self._lanes, self._filtered)

    def begin_step(self, step: int) -> None:
        self._step, self._sends, self._noted, self._timed = step, 0, 0, 0

    def meet(self, names: Iterable[str]) -> None:
        """Vehicles that have been heard or seen, and so can be addressed."""
        self._known.update(names)

    def take(self) -> Effects:
        """Since they were last taken."""
        effects = Effects(self._outbox, self._notes, self._order)
        self._outbox, self._notes, self._order = [], [], None
        return effects


def loggable(text: str) -> str:
    if len(text) > _LONGEST_TEXT:
        text = f"{text[: _LONGEST_TEXT // 2]} [...] {text[-_LONGEST_TEXT // 2 :]}"
    return text.encode(errors="backslashreplace").decode()


def _is_a_name(kind: object) -> bool:
    return isinstance(kind, str) and len(kind) <= MAX_TOPIC_CHARACTERS and kind.isprintable()

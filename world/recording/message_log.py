"""Every radio message's record, put together from its sender, netsim and its receivers."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import NamedTuple

from colane.processes import NETSIM, WORLD
from colane.wire.messages.codec import decode
from colane.wire.messages.direct import Carried, Sent, Turn
from colane.wire.runtime.runner import summarise
from colane.world.absences import Absences

# The sender's report comes within a step or two, and says how a message was sent.
_REPORTED_IN_S = 0.5
# A process that has not owned up to a message after this long never will.
_GIVE_UP_S = 10.0
# A message that is on its way this long before a cut is noticed may have been lost in it.
_NOTICED_IN_S = 0.1
_RADIO_KINDS = ("path", "reply", "offers", "packet")
_ON_BOARD = [(0.0, None)]
_UNTOLD: Sequence[tuple[float | None, str | None]] = [(None, None)]

Deliveries = list[tuple[float, str | None]]
"""For each copy that the network made: its delay, and why it was dropped, if it was."""


@dataclass(slots=True)
class Sending:
    """One frame, and what became of it. Maps are by receiver."""

    source: str
    sent: Sent | None = None
    size: int | None = None
    deliveries: dict[str, Deliveries] | None = None
    """None: netsim has not told of it. A receiver's are empty while it waits for a channel."""
    received_s: dict[str, list[float]] = field(default_factory=dict)
    one_clock: bool = True
    other_clocks: tuple[str, ...] = ()
    """Receivers that do not read the world's."""
    waited_s: float = 0.0
    """How much of its delay went in waiting for a shared channel. Of a message that was dropped,
    as when a newer one `replaced` it at the congestion gate: how long it had waited by then."""
    waiting: bool = False
    on_a_channel: bool = False
    relayed_s: float | None = None
    """When netsim took it up."""
    distances_m: Mapping[str, float] = field(default_factory=dict)

    @property
    def receivers(self) -> Collection[str]:
        """If netsim died before it could report, only the two ends know who they were."""
        assert self.sent is not None
        if self.deliveries is not None:
            return self.deliveries
        return self.sent.rounds or self.received_s or [self.sent.target]

    def deliveries_to(self, target: str) -> Deliveries | None:
        return self.deliveries[target] if self.deliveries else None

    def planned_s(self, target: str) -> float | None:
        """The delay of the first copy that was to arrive."""
        copies = self.deliveries_to(target) or ()
        return min((delay_s for delay_s, dropped in copies if not dropped), default=None)

    def wait_s(self, target: str) -> float:
        """A receiver on board the sender's vehicle does not wait for the channel."""
        return self.waited_s and (0.0 if self.deliveries_to(target) == _ON_BOARD else self.waited_s)


class MessageRow(NamedTuple):
    step: int
    round: int
    source: str
    target: str
    kind: str
    bytes: int | None
    planned_ms: float | None
    measured_ms: float | None
    fate: str
    cause: str
    sent_s: float
    copy: int
    seq: int
    waited_ms: float
    distance_m: float | None


class MessageLog:
    def __init__(self) -> None:
        self._open: dict[tuple[str, int], Sending] = {}
        self._by_step: dict[int, list[Sending]] = {}
        self._carried: list[tuple[Carried, float | None]] = []
        self.sent = 0
        """Counted as messages become known, apart from what then happens to them."""
        self.absences = Absences()
        self._forgotten_step = -1

    def note_turns(self, name: str, turns: list[Turn], world_clock: bool) -> None:
        """Of a process at an end of the radio."""
        for turn in turns:
            if turn.source and turn.source != WORLD:
                sending = self._sending(turn.source, turn.seq)
                sending.received_s.setdefault(name, []).append(turn.start_s)
                if not world_clock:
                    sending.other_clocks += (name,)
            for sent in turn.sent:
                if sent.kind in _RADIO_KINDS:
                    self._identify(self._sending(name, sent.seq), sent, world_clock)

    def note_carried(self, carried: Carried, relayed_s: float | None = None) -> None:
        """It is read once it is needed. Its sender has reported by then, which saves decoding."""
        self._carried.append((carried, relayed_s))

    def of_step(self, step: int) -> list[Sending]:
        self._read_carried()
        return self._by_step.get(step, [])

    def take_step(self, step: int) -> list[Sending]:
        self._read_carried()
        self._forgotten_step = step
        return self._by_step.pop(step, [])

    def settled(self, now_s: float, gone: set[str] | None = None) -> list[MessageRow]:
        """Rows for the frames that are over. With `gone`, the dead processes, the run is too."""
        self._read_carried()
        rows: list[MessageRow] = []
        for key, sending in list(self._open.items()):
            sent, received_s = sending.sent, sending.received_s.values()
            began_s = sent.sent_s if sent else min(map(min, received_s))
            if gone is None and now_s <= began_s + _REPORTED_IN_S:
                continue
            copies = [copy for each in (sending.deliveries or {}).values() for copy in each]
            decided = sending.size is not None and not sending.waiting
            complete = decided and sum(map(len, received_s)) >= [c[1] for c in copies].count(None)
            overdue = not complete and now_s > began_s + _GIVE_UP_S + max(
                (delay_s for delay_s, _ in copies), default=0.0
            )
            if gone is None and not (overdue or complete):
                continue
            del self._open[key]
            if sent is None:
                continue
            if sending.size is None:
                self.sent += len(sending.receivers) - 1
            for target in sending.receivers:
                lost = overdue or bool(gone and (NETSIM in gone or target in gone))
                why = None if complete else self._why_lost(sending, sent, target, lost)
                rows += _rows(sending, sent, target, why)
        return rows

    def _read_carried(self) -> None:
        for carried, relayed_s in self._carried:
            known = self._open.get((carried.source, carried.seq))
            if not (carried.frame or (known and known.waiting)):
                continue  # netsim was frozen for so long that the message has been given up
            sending = known or self._sending(carried.source, carried.seq)
            if sending.sent is None:  # its sender may be dead before it can report
                envelope = decode(carried.frame)
                self._identify(sending, summarise(envelope), envelope.world_clock)
            assert sending.sent is not None
            counted = 1 if sending.deliveries is None else len(sending.deliveries)
            sending.size = sending.size or len(carried.frame)
            sending.waited_s, sending.waiting = carried.waited_s, carried.waiting
            sending.distances_m = carried.distances_m
            if carried.frame:
                sending.relayed_s, sending.on_a_channel = relayed_s, carried.waiting
            names = carried.receivers or [sending.sent.target] * len(carried.deliveries)
            sending.deliveries = {name: [] for name in names}
            for name, delivery in zip(names, carried.deliveries, strict=not carried.waiting):
                sending.deliveries[name].append(delivery)
            self.sent += len(names) - counted
        self._carried.clear()

    def _why_lost(self, sending: Sending, sent: Sent, target: str, lost: bool) -> str | None:
        """For a copy that netsim did not drop and nobody received. None: it is on its way."""
        until_s = sent.sent_s + (sending.planned_s(target) or 0.0) + _NOTICED_IN_S
        if self.absences.off_the_radio((sending.source, target), sent.sent_s, until_s):
            return "connection lost"
        return "process down" if lost else None

    def _sending(self, source: str, seq: int) -> Sending:
        sending = self._open.get((source, seq))
        if sending is None:
            sending = self._open[source, seq] = Sending(source)
        return sending

    def _identify(self, sending: Sending, sent: Sent, world_clock: bool) -> None:
        sending.one_clock &= world_clock
        if sending.sent is None:
            sending.sent = sent
            self.sent += 1
            if sent.step > self._forgotten_step:
                self._by_step.setdefault(sent.step, []).append(sending)


def _rows(sending: Sending, sent: Sent, target: str, lost: str | None) -> Iterator[MessageRow]:
    receipts_s, deliveries = sorted(sending.received_s.get(target, ())), sending.deliveries
    copies = (deliveries and deliveries[target]) or _UNTOLD
    if len(copies) > 1:
        copies = sorted(copies, key=itemgetter(0))
    one_clock = sending.one_clock and target not in sending.other_clocks
    if (distance_m := sending.distances_m.get(target)) is not None:
        distance_m = round(distance_m, 1)
    for copy, (delay_s, dropped) in enumerate(copies):
        fate, measured_ms = "dropped", None
        if not dropped and receipts_s:
            fate, received_s = "delivered", receipts_s.pop(0)
            measured_ms = (received_s - sent.sent_s) * 1000 if one_clock else None
        elif not dropped and lost:
            dropped = lost
        elif not dropped:
            fate = "in_flight"
        yield MessageRow(
            sent.step, sent.rounds.get(target, sent.round), sending.source, target, sent.kind,
            sending.size, None if delay_s is None else delay_s * 1000, measured_ms, fate,
            dropped or "", sent.sent_s, copy, sent.seq, sending.wait_s(target) * 1000,
            distance_m,
        )  # fmt: skip

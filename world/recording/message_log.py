"""Every radio message's record, put together from its sender, netsim and its receiver."""

from dataclasses import dataclass, field
from typing import NamedTuple

from msgspec.structs import replace

from colane.processes import COORDINATOR, NETSIM, WORLD
from colane.wire.messages.codec import decode
from colane.wire.messages.direct import Carried, Sent, Turn
from colane.wire.runtime.runner import summarise
from colane.world.absences import Absences

# A process that has not owned up to a message after this long never will.
_GIVE_UP_S = 10.0
# A message that is on its way this long before a cut is noticed may have been lost in it.
_NOTICED_IN_S = 0.1
_RADIO_KINDS = ("path", "reply", "offers", "packet")
_ON_BOARD = [(0.0, None)]
_AWAITED_KINDS = ("path", "reply")


@dataclass(slots=True)
class MessageRecord:
    """A message on its way to one receiver. A broadcast has a record for each."""

    source: str
    sent: Sent | None = None
    on_timer: bool = False
    """Sent on waking, rather than in answer to a message."""
    size: int | None = None
    deliveries: list[tuple[float, str | None]] | None = None
    """None: netsim has not told of it. Empty: it is still waiting for a shared channel."""
    received_s: list[float] = field(default_factory=list)
    one_clock: bool = True
    waited_s: float = 0.0
    """How much of `planned_s` went in waiting for a shared channel. Of a message that was dropped,
    as when a newer one `replaced` it at the congestion gate: how long it had waited by then."""

    @property
    def planned_s(self) -> float | None:
        """The delay of the first copy that was to arrive."""
        return min(
            (delay_s for delay_s, dropped in self.deliveries or () if not dropped), default=None
        )


@dataclass(slots=True)
class _Frame:
    """One sending. Maps are by receiver."""

    source: str
    sent: Sent | None = None
    on_timer: bool = False
    size: int | None = None
    deliveries: dict[str, list[tuple[float, str | None]]] | None = None
    received_s: dict[str, list[float]] = field(default_factory=dict)
    one_clock: bool = True
    other_clocks: tuple[str, ...] = ()
    """Receivers that do not read the world's."""
    waited_s: float = 0.0
    waiting: bool = False
    """For a shared channel. Its receivers are known, but have no deliveries yet."""

    def records(self) -> list[MessageRecord]:
        sent, deliveries = self.sent, self.deliveries
        if sent is None:
            return []
        # If netsim died before it could report, only the two ends know who the receivers were.
        known = sent.rounds or self.received_s or [sent.target]
        targets = known if deliveries is None else deliveries
        return [
            MessageRecord(
                self.source,
                replace(sent, target=target, round=sent.rounds.get(target, sent.round)),
                self.on_timer,
                self.size,
                deliveries[target] if deliveries else None,
                self.received_s.get(target, []),
                self.one_clock and target not in self.other_clocks,
                0.0 if deliveries and deliveries[target] == _ON_BOARD else self.waited_s,
            )
            for target in targets
        ]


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


class FrameRow(NamedTuple):
    """A frame on the air, whoever received it."""

    start_s: float
    station: str
    bytes: int
    airtime_ms: float
    source: str
    seq: int


def frame_rows(carried: Carried) -> list[FrameRow]:
    message = carried.source, carried.seq
    return [
        FrameRow(each.start_s, carried.station, each.size_bytes, each.airtime_s * 1000, *message)
        for each in carried.aired
    ]


class MessageLog:
    def __init__(self) -> None:
        self._open: dict[tuple[str, int], _Frame] = {}
        self._by_step: dict[int, list[_Frame]] = {}
        """The paths and replies, which a step waits for."""
        self.sent = 0
        """Counted as messages become known, apart from what then happens to them."""
        self.absences = Absences()
        self._forgotten_step = -1

    def note_turn(self, name: str, event: Turn, world_clock: bool) -> None:
        if event.source and event.source != WORLD and name not in (WORLD, NETSIM):
            frame = self._frame_of(event.source, event.seq)
            frame.received_s.setdefault(name, []).append(event.start_s)
            if not world_clock:
                frame.other_clocks += (name,)
        for sent in event.sent:
            if sent.kind in _RADIO_KINDS:
                frame = self._frame_of(name, sent.seq)
                frame.on_timer = not event.source
                frame.one_clock &= world_clock
                self._identify(frame, sent)

    def note_carried(self, carried: Carried) -> None:
        known = self._open.get((carried.source, carried.seq))
        if not (carried.frame or (known and known.waiting)):
            return  # netsim was frozen for so long that the message has been given up
        frame = self._frame_of(carried.source, carried.seq)
        if frame.sent is None:  # its sender may be dead before it can report
            envelope = decode(carried.frame)
            frame.one_clock &= envelope.world_clock
            self._identify(frame, summarise(envelope))
        assert frame.sent is not None
        counted = 1 if frame.deliveries is None else len(frame.deliveries)
        frame.size = frame.size or len(carried.frame)
        frame.waited_s, frame.waiting = carried.waited_s, carried.waiting
        receivers = carried.receivers or [frame.sent.target] * len(carried.deliveries)
        frame.deliveries = {name: [] for name in receivers}
        for name, delivery in zip(receivers, carried.deliveries, strict=not carried.waiting):
            frame.deliveries[name].append(delivery)
        self.sent += len(receivers) - counted

    def take_step(self, step: int) -> list[MessageRecord]:
        self._forgotten_step = step
        return [record for frame in self._by_step.pop(step, []) for record in frame.records()]

    def settled(self, now_s: float, gone: set[str] | None = None) -> list[MessageRow]:
        """Rows for the frames that are over. With `gone`, the dead processes, the run is too."""
        rows = []
        for key, frame in list(self._open.items()):
            began_s = frame.sent.sent_s if frame.sent else min(map(min, frame.received_s.values()))
            # The sender's report comes within a step or two, and says how it was sent.
            if gone is None and now_s <= began_s + 0.5:
                continue
            copies = [copy for each in (frame.deliveries or {}).values() for copy in each]
            overdue = now_s > began_s + _GIVE_UP_S + max((s for s, _ in copies), default=0.0)
            arrived = sum(map(len, frame.received_s.values()))
            decided = frame.size is not None and not frame.waiting
            complete = decided and arrived >= sum(not why for _, why in copies)
            if gone is not None or overdue or complete:
                del self._open[key]
                records = frame.records()
                self.sent += (len(records) - 1) * bool(records and frame.size is None)
                for record in records:
                    sent = record.sent
                    assert sent is not None
                    lost = overdue or bool(gone and (NETSIM in gone or sent.target in gone))
                    why = None if complete else self._why_lost(record, sent, lost)
                    rows += _rows(record, sent, why)
        return sorted(rows, key=lambda row: (row.sent_s, row.source, row.target, row.copy))

    def _why_lost(self, record: MessageRecord, sent: Sent, lost: bool) -> str | None:
        """For a copy that netsim did not drop and nobody received. None: it is on its way."""
        until_s = sent.sent_s + (record.planned_s or 0.0) + _NOTICED_IN_S
        if self.absences.off_the_radio((record.source, sent.target), sent.sent_s, until_s):
            return "connection lost"
        return "process down" if lost else None

    def _frame_of(self, source: str, seq: int) -> _Frame:
        frame = self._open.get((source, seq))
        if frame is None:
            frame = self._open[source, seq] = _Frame(source)
        return frame

    def _identify(self, frame: _Frame, sent: Sent) -> None:
        if frame.sent is None:
            frame.sent = sent
            self.sent += 1
            if sent.step > self._forgotten_step and sent.kind in _AWAITED_KINDS:
                self._by_step.setdefault(sent.step, []).append(frame)


def vehicle_of(record: MessageRecord) -> str:
    assert record.sent is not None
    return record.sent.target if record.source == COORDINATOR else record.source


def _rows(record: MessageRecord, sent: Sent, lost: str | None) -> list[MessageRow]:
    receipts_s, rows = sorted(record.received_s), []
    waited_ms = record.waited_s * 1000
    deliveries: list[tuple[float | None, str | None]] = [(None, None)]
    if record.deliveries:
        deliveries = list(sorted(record.deliveries, key=lambda each: each[0]))  # noqa: C413
    for copy, (delay_s, dropped) in enumerate(deliveries):
        fate, measured_ms = "dropped", None
        if not dropped and receipts_s:
            fate, received_s = "delivered", receipts_s.pop(0)
            measured_ms = (received_s - sent.sent_s) * 1000 if record.one_clock else None
        elif not dropped and lost:
            dropped = lost
        elif not dropped:
            fate = "in_flight"
        planned_ms = None if delay_s is None else delay_s * 1000
        route = (sent.step, sent.round, record.source, sent.target, sent.kind, record.size)
        outcome = (planned_ms, measured_ms, fate, dropped or "")
        rows.append(MessageRow(*route, *outcome, sent.sent_s, copy, sent.seq, waited_ms))
    return rows

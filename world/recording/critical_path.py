"""Where a step's time went, along the chain of events that ended in its last command.

Every moment between the tick and that command is charged to exactly one part, so the parts add up
to the whole. Time that neither netsim planned, nor a process spent computing, nor a vehicle spent
waiting for its turn to send, is the host's. Which chain it is depends on the topology.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from math import inf
from typing import NamedTuple

from colane.world.recording.message_log import MessageRecord

PARTS = ("solve", "uplink", "coordinator", "downlink", "resends", "stall")
NOTABLE = 0.1
"""Of the period: a stall, or a wait for the channel, that is worth a mention."""


class Busy(NamedTuple):
    """A turn of a process, and the share of it in which it really ran."""

    from_s: float
    to_s: float
    share: float


class Leg(NamedTuple):
    part: str
    duration_s: float
    text: str
    waited_s: float = 0.0
    """How long its message waited for the channel."""


class Evidence(NamedTuple):
    """What the processes have reported of one step."""

    tick_s: float
    period_s: float
    messages: list[MessageRecord]
    busy: Mapping[str, Sequence[Busy]]
    turns_s: Mapping[str, float]
    """For each member of the group: how long it holds a path back."""
    failed: Collection[str] = ()
    """Those in which a solver failed."""


class CriticalPath:
    """Laid forwards from the tick. What would reach beyond `end_s` is cut off there."""

    def __init__(self, evidence: Evidence, end_s: float) -> None:
        self._evidence, self._now_s, self.end_s = evidence, evidence.tick_s, end_s
        self.legs: list[Leg] = []
        self.decisive: Leg | None = None
        """The leg that is to blame for a miss, however short it is."""

    def total_s(self, part: str) -> float:
        return sum(leg.duration_s for leg in self.legs if leg.part == part)

    def carry(self, copies: list[MessageRecord], part: str, what: str, until_s: float) -> None:
        """From a message's first sending to when a copy of it was due, if one was."""
        first, arrived = copies[0], first_arrival(copies)[1]
        # A copy that overtakes an earlier one only cuts that one's delay short.
        carried = next(filter(_on_its_way, copies), arrived)
        if carried is not first:
            cause = first.deliveries[0][1] if first.deliveries else "netsim is down"
            text = f"{what} was lost" + f" ({cause})" * (cause != "loss") + self._wait_of(first)
            resent_s = min(sent_s(carried), until_s) if carried else until_s
            self.spend("resends", resent_s, text, first.waited_s)
        if carried and not (arrived or carried.deliveries):
            self.spend(part, until_s, f"{what} was still waiting for the channel")
        elif carried:
            record = arrived or carried
            due_s = sent_s(record) + (record.planned_s or 0.0)
            text = f"{what} took {(due_s - sent_s(carried)) * 1000:.0f} ms{self._wait_of(record)}"
            self.spend(part, min(due_s, until_s), text, record.waited_s)

    def compute(
        self,
        name: str,
        until_s: float,
        part: str,
        what: str,
        answered: bool = True,
        sends: bool = False,
    ) -> None:
        """With `sends`, the work ends in a path, which waits for the vehicle's turn."""
        from_s, until_s = self._now_s, min(until_s, self.end_s)
        busy = self._evidence.busy.get(name, ())
        turns = [t for t in busy if t.to_s > from_s and t.from_s < until_s]
        ran_s = sum((min(t.to_s, until_s) - max(t.from_s, from_s)) * t.share for t in turns)
        whole_ms = max((t.to_s - t.from_s for t in turns), default=0.0) * 1000
        self.spend(part, min(from_s + ran_s, until_s), f"{what} took {whole_ms:.0f} ms")
        if not (answered or turns):
            self.spend(part, until_s, f"{name} did not answer")
        elif sends and (held_s := self._evidence.turns_s[name]):
            text = f"{name} waited {held_s * 1000:.0f} ms for its turn to send"
            self.spend("uplink", min(self._now_s + held_s, until_s), text)
        self.spend("stall", until_s, "")

    def spend(self, part: str, until_s: float, text: str, waited_s: float = 0.0) -> None:
        until_s = min(until_s, self.end_s)
        if until_s > self._now_s:
            self.legs.append(Leg(part, until_s - self._now_s, text, waited_s))
            self._now_s = until_s

    def _wait_of(self, record: MessageRecord) -> str:
        if record.waited_s <= NOTABLE * self._evidence.period_s:
            return ""
        return f", having waited {record.waited_s * 1000:.0f} ms for the channel"


def sent_s(record: MessageRecord) -> float:
    assert record.sent is not None
    return record.sent.sent_s


def first_arrival(copies: Iterable[MessageRecord]) -> tuple[float, MessageRecord | None]:
    arrivals = [(min(record.received_s), record) for record in copies if record.received_s]
    return min(arrivals, key=lambda arrival: arrival[0], default=(inf, None))


def _on_its_way(record: MessageRecord) -> bool:
    return record.planned_s is not None or record.deliveries == []

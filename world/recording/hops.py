"""One step's radio messages, as hops: from whom to whom, when they were sent, and when taken up."""

from collections import defaultdict
from functools import cached_property
from math import inf
from typing import NamedTuple

from colane.wire.messages.direct import Sent
from colane.world.recording.message_log import Deliveries, Sending


class Hop(NamedTuple):
    """A message to one receiver, however often it was sent. It need not have been sent at all."""

    source: str
    target: str
    kind: str
    round: int
    seq: int = 0
    """Tells apart the messages that belong to no round, such as users' packets."""


class Attempt(NamedTuple):
    """One sending of a hop."""

    sent_s: float
    seq: int
    deliveries: Deliveries | None
    planned_s: float | None
    waited_s: float
    taken_s: float
    """When its receiver took it up. Infinite if it never did."""

    @property
    def on_its_way(self) -> bool:
        return self.planned_s is not None or self.deliveries == []


class Hops:
    """Without those on which no command of this step waits: offers, and answers to late paths."""

    def __init__(self, sendings: list[Sending]) -> None:
        self._by_source: dict[str, dict[int, tuple[Sending, Sent]]] = defaultdict(dict)
        for each in sendings:
            if each.sent and each.sent.kind != "offers":
                self._by_source[each.source][each.sent.seq] = each, each.sent
        self._attempts: dict[Hop, list[Attempt]] = {}

    def find(self, source: str, seq: int, target: str) -> Hop | None:
        """The hop that a cause link of the journal names, if it is one of this step's."""
        if found := self._by_source.get(source, {}).get(seq):
            return _hop(source, found[1], target)
        return None

    def attempts(self, hop: Hop) -> list[Attempt]:
        """In the order of their sending."""
        if hop not in self._attempts:
            source, target = hop.source, hop.target
            self._attempts[hop] = [
                Attempt(
                    sent.sent_s,
                    seq,
                    each.deliveries_to(target),
                    each.planned_s(target),
                    each.wait_s(target),
                    min(each.received_s.get(target, ()), default=inf),
                )
                for seq, (each, sent) in sorted(self._by_source.get(source, {}).items())
                if target in each.receivers and _hop(source, sent, target) == hop
            ]
        return self._attempts[hop]

    def sent_s(self, hop: Hop) -> float:
        """The first time. Infinite if it never was, as with `taken_s`."""
        return attempts[0].sent_s if (attempts := self.attempts(hop)) else inf

    def taken_s(self, hop: Hop) -> float:
        return min((each.taken_s for each in self.attempts(hop)), default=inf)

    def rounds_sent(self, source: str, by_s: float = inf) -> set[int]:
        sendings = self._by_source.get(source, {}).values()
        return {sent.round for _, sent in sendings if sent.sent_s <= by_s}

    def number(self, packet: Hop) -> int:
        """Which of the step's packets on its link it is, from 1."""
        link = (hop for hop in self.to(packet.target) if hop.source == packet.source)
        return sum(hop.seq <= packet.seq for hop in link)

    def packets(self) -> list[Hop]:
        return [hop for hops in self._by_target.values() for hop in hops if hop.kind == "packet"]

    def to(self, target: str) -> list[Hop]:
        return list(self._by_target.get(target, ()))

    @cached_property
    def _by_target(self) -> dict[str, dict[Hop, None]]:
        """Needed only where somebody waited in vain, which spares most steps the work."""
        hops: dict[str, dict[Hop, None]] = defaultdict(dict)
        sendings = (pair for each in self._by_source.values() for pair in each.values())
        for sending, sent in sorted(sendings, key=lambda pair: pair[1].sent_s):
            for target in sending.receivers:
                if hop := _hop(sending.source, sent, target):
                    hops[target][hop] = None
        return hops


def _hop(source: str, sent: Sent, target: str) -> Hop | None:
    if sent.kind == "packet":
        return Hop(source, target, sent.kind, 0, sent.seq)
    round_ = sent.rounds.get(target, sent.round)
    return Hop(source, target, sent.kind, round_) if round_ else None

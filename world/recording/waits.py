"""What a process lacked when it stopped waiting. The journal has no link for what never came.

A message that was sent shows in the record, under any protocol. Only those that were owed and never
sent need to be known here. What a user's controller is owed cannot be known. But a packet that was
never sent waited for one that was, so all of the step's packets count, whoever they were for.
"""

from collections.abc import Iterator
from math import inf

from colane.processes import COORDINATOR
from colane.wire.messages.direct import Outcome
from colane.world.recording.critical_path import Evidence
from colane.world.recording.hops import Hop
from colane.world.world import StepRecord

# A broadcast is lost to distant vehicles all the time, and they are seldom waited for.
_TOO_FAR = ("out of range", "too weak")


class Waits:
    def __init__(self, record: StepRecord, evidence: Evidence) -> None:
        self._record, self._hops, self._members = record, evidence.hops, evidence.holds_s

    def lacking(self, name: str, at_s: float, round_: int | None = None) -> list[Hop]:
        """The messages, of one round or of any, that it had not taken up by then.

        One that a later round's has replaced is not among them.
        """
        if name != COORDINATOR and name not in self._members:
            hops = self._hops
            return [hop for hop in hops.packets() if hops.sent_s(hop) < at_s <= hops.taken_s(hop)]
        newest: dict[str, int] = {}
        untaken = []
        for hop in dict.fromkeys([*self._hops.to(name), *self._owed(name, at_s, round_)]):
            if self._hops.taken_s(hop) < at_s:
                newest[hop.source] = max(newest.get(hop.source, 0), hop.round)
            elif round_ in (None, hop.round):
                untaken.append(hop)
        return [hop for hop in untaken if hop.round >= newest.get(hop.source, 0)]

    def behind_no_command(self, name: str) -> list[Hop]:
        """The paths that a peer's command should rest on, and does not."""
        time_s, command = self._record.arrivals[name]
        if command.outcome is not Outcome.CONVERGED:
            # By its own reckoning, it may also have missed one on the rim of its neighbourhood.
            return self.lacking(name, time_s)
        unheard = self._record.unheard_by(name)
        hops = [*self._hops.to(name), *self._owed(name, time_s, None)] if unheard else []
        return [
            hop
            for hop in hops
            if hop.source in unheard and hop.round > command.heard.get(hop.source, 0)
        ]

    def blame_order(self, hop: Hop) -> tuple[bool, int, float]:
        """Least for a true neighbour's message, of the earliest round, that came latest.

        Of packets: one in reach, for a vehicle that did not agree, that was sent first.
        """
        if hop.kind == "packet":
            (attempt,), arrival = self._hops.attempts(hop), self._record.arrivals.get(hop.target)
            too_far = any(cause in _TOO_FAR for _, cause in attempt.deliveries or ())
            agreed = arrival is not None and arrival.command.outcome is Outcome.CONVERGED
            return too_far, agreed, attempt.sent_s
        neighbours = (self._record.neighbours or {}).get(hop.target)
        distant = neighbours is not None and hop.source not in neighbours
        return distant, hop.round, -self._hops.taken_s(hop)

    def _owed(self, name: str, at_s: float, round_: int | None) -> Iterator[Hop]:
        hops = self._hops
        if name == COORDINATOR and round_:
            for member in self._members:
                # After round one, a vehicle that has its reply and is content need not say so.
                reply = Hop(name, member, "reply", round_ - 1)
                if round_ == 1 or (hops.sent_s(reply) < inf and hops.taken_s(reply) >= at_s):
                    yield Hop(member, name, "path", round_)
        elif name in self._members and self._record.neighbours is not None:
            yield from (Hop(other, name, "path", 1) for other in self._record.unheard_by(name))
        elif name in self._members:
            yield Hop(COORDINATOR, name, "reply", max(hops.rounds_sent(name, at_s), default=1))

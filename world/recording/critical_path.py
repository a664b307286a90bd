"""Where a step's time went, along a chain of events that ended in a command.

Every moment between the tick and that command is charged to exactly one part, so the parts add up
to the whole. Time that neither netsim planned, nor a process spent computing, nor a vehicle spent
waiting for its turn to send, is a real link's if a message was crossing one, and else the host's.
"""

from bisect import bisect_left
from collections.abc import Callable, Collection, Mapping, Sequence
from math import inf
from operator import attrgetter
from typing import NamedTuple

from colane.wire.messages.direct import Turn
from colane.world.recording.hops import Attempt, Hops

PARTS = ("solve", "uplink", "coordinator", "downlink", "resends", "stall", "link")
NOTABLE = 0.1
"""Of the period: a stall, or a wait for the channel, that is worth a mention."""
START_S, DURATION_S = attrgetter("start_s"), attrgetter("duration_s")
BETWEEN_TURNS_S = 0.001
"""Turns of one process that are nearer than this are one piece of work."""
# A turn that ends at the tick is no part of the step, however its end was rounded.
_ROUNDING_S = 1e-12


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
    hops: Hops
    journal: Mapping[str, Sequence[Turn]]
    """Each process's turns of about that time, in their order."""
    holds_s: Mapping[str, float]
    """For each member of the group: how long it holds a path back, for its turn to send."""
    failed: Collection[str] = ()
    """Those in which a solver failed."""
    real_link: Callable[[str, str], str] = lambda name, peer: ""
    """A process's link to the world or to netsim, in words. Empty unless it is real."""


def ended_s(turn: Turn) -> float:
    end_s = turn.sent[-1].sent_s if turn.sent else turn.start_s + abs(turn.work_ms) / 1000
    return max(end_s, turn.start_s + turn.charged_ms / 1000)


class CriticalPath:
    """Laid forwards from the tick. What would reach beyond `end_s` is cut off there."""

    def __init__(self, evidence: Evidence, end_s: float) -> None:
        self._evidence, self._now_s, self.end_s = evidence, evidence.tick_s, end_s
        self.legs: list[Leg] = []
        self.decisive: Leg | None = None
        """The leg that is to blame for a miss, however short it is."""

    def total_s(self, part: str) -> float:
        return sum(leg.duration_s for leg in self.legs if leg.part == part)

    def carry(self, attempts: list[Attempt], part: str, what: str, until_s: float) -> None:
        """From a message's first sending to when a copy of it was due, if one was."""
        first, soonest = attempts[0], min(attempts, key=attrgetter("taken_s"))
        arrived = soonest if soonest.taken_s < inf else None
        # A copy that overtakes an earlier one only cuts that one's delay short.
        carried = next((each for each in attempts if each.on_its_way), arrived)
        if carried is not first:
            cause = first.deliveries[0][1] if first.deliveries else "netsim is down"
            text = f"{what} was lost" + f" ({cause})" * (cause != "loss") + self._wait_of(first)
            resent_s = min(carried.sent_s, until_s) if carried else until_s
            self.spend("resends", resent_s, text, first.waited_s)
        if carried and not (arrived or carried.deliveries):
            self.spend(part, until_s, f"{what} was still waiting for the channel")
        elif carried:
            last = arrived or carried
            due_s = last.sent_s + (last.planned_s or 0.0)
            text = f"{what} took {(due_s - carried.sent_s) * 1000:.0f} ms{self._wait_of(last)}"
            self.spend(part, min(due_s, until_s), text, last.waited_s)

    def compute(
        self,
        name: str,
        until_s: float,
        part: str,
        what: str,
        answered: bool = True,
        sends: bool = False,
        link: str = "",
    ) -> None:
        """With `sends`, the work ends in a path, which waits for the vehicle's turn.

        `link` names a real one that is crossed meanwhile, and takes the time outside any turn.
        """
        from_s, until_s = self._now_s, min(until_s, self.end_s)
        if until_s <= from_s:
            return
        journal, ran_s, longest_s = self._evidence.journal.get(name, ()), 0.0, 0.0
        stalled_s = 0.0
        first, last = (bisect_left(journal, at_s, key=START_S) for at_s in (from_s, until_s))
        for turn in journal[max(first - 1, 0) : last]:
            end_s = ended_s(turn)
            if end_s > max(from_s + _ROUNDING_S, turn.start_s):
                share = max(1 - turn.stalled_ms / 1000 / (end_s - turn.start_s), 0.0)
                within_s = min(end_s, until_s) - max(turn.start_s, from_s)
                ran_s, stalled_s = ran_s + within_s * share, stalled_s + within_s * (1 - share)
                longest_s = max(longest_s, end_s - turn.start_s)
        self.spend(part, min(from_s + ran_s, until_s), f"{what} took {longest_s * 1000:.0f} ms")
        if not (answered or longest_s):
            self.spend(part, until_s, f"{name} did not answer")
        elif sends and (held_s := self._evidence.holds_s.get(name)):
            text = f"{name} waited {held_s * 1000:.0f} ms for its turn to send"
            self.spend("uplink", min(self._now_s + held_s, until_s), text)
        if link:
            self.spend("link", until_s - stalled_s, link)
        self.spend("stall", until_s, "")

    def spend(self, part: str, until_s: float, text: str, waited_s: float = 0.0) -> None:
        until_s = min(until_s, self.end_s)
        if until_s > self._now_s:
            self.legs.append(Leg(part, until_s - self._now_s, text, waited_s))
            self._now_s = until_s

    def _wait_of(self, attempt: Attempt) -> str:
        if attempt.waited_s <= NOTABLE * self._evidence.period_s:
            return ""
        return f", having waited {attempt.waited_s * 1000:.0f} ms for the channel"

"""A step's critical path among peers.

It is found backwards. A command rests on the last path that its vehicle took up, and a path of a
later round on the last that its sender took up, and so on to a first solve at the tick. A miss is
followed through a path that a command lacks, whether or not its vehicle waited for that.
"""

from collections import defaultdict
from math import inf
from typing import NamedTuple

from colane.wire.messages.direct import Outcome
from colane.world.recording.critical_path import CriticalPath, Evidence, Leg, first_arrival, sent_s
from colane.world.recording.message_log import MessageRecord
from colane.world.world import StepRecord

# Turns of one process that are nearer than this are one piece of work.
_BETWEEN_TURNS_S = 0.001


class _Hop(NamedTuple):
    source: str
    round: int
    target: str


class BetweenPeers:
    def __init__(self, record: StepRecord, evidence: Evidence) -> None:
        self._record, self._evidence = record, evidence
        self._copies: dict[str, dict[_Hop, list[MessageRecord]]] = defaultdict(dict)
        """By receiver."""
        for each in sorted(evidence.messages, key=sent_s):
            assert each.sent is not None
            hop = _Hop(each.source, each.sent.round, each.sent.target)
            self._copies[hop.target].setdefault(hop, []).append(each)

    def to_command(self, last: str, end_s: float) -> CriticalPath:
        """`last` is the vehicle whose command came last, at `end_s`, or not at all."""
        path, evidence = CriticalPath(self._evidence, end_s), self._evidence
        arrival = self._record.arrivals.get(last)
        if arrival and last in evidence.turns_s:
            # Only a vehicle that has given up on a neighbour commands earlier without its path.
            waited = end_s > evidence.tick_s + evidence.period_s / 2
            agreed = arrival.command.outcome is Outcome.CONVERGED
            if waited and not agreed and (lacking := self._lacking(last)):
                hop = min(lacking, key=self._innocence)
                self._walk(path, hop, self._last_work_s(last, end_s))
            elif taken := self._last_taken(last, end_s, inf):
                self._walk(path, taken)
        path.compute(last, end_s, "solve", f"{last}'s solve", arrival is not None)
        return path

    def to_miss(self, last: str, end_s: float) -> CriticalPath:
        arrivals, members = self._record.arrivals, self._evidence.turns_s
        deadline_s = self._evidence.tick_s + self._evidence.period_s
        if last not in arrivals or end_s > deadline_s:
            return self.to_command(last, end_s)
        if lacking := [hop for name in members for hop in self._lacking(name)]:
            hop = min(lacking, key=self._innocence)
            path = CriticalPath(self._evidence, deadline_s)
            self._walk(path, hop)
            if path.legs[-1].part == "resends":
                path.decisive = path.legs[-1]
            return path
        short = (n for n, each in arrivals.items() if each.command.outcome is not Outcome.CONVERGED)
        name = next(short, last)
        path = self.to_command(name, arrivals[name].time_s)
        if name in self._evidence.failed:
            path.decisive = Leg("solve", 0.0, f"{name}'s solve or QP failed")
        return path

    def _lacking(self, name: str) -> list[_Hop]:
        """The paths that this vehicle's command should rest on, and does not."""
        time_s, command = self._record.arrivals[name]
        copies, unheard = self._copies[name], self._record.unheard_by(name)
        hops = dict.fromkeys([*copies, *(_Hop(other, 1, name) for other in unheard)])
        if command.outcome is Outcome.CONVERGED:
            return [
                hop
                for hop in hops
                if hop.source in unheard and hop.round > command.heard.get(hop.source, 0)
            ]
        # By its own reckoning, a vehicle may also have missed one on the rim of its neighbourhood.
        return [hop for hop in hops if self._arrived_s(hop) >= time_s]

    def _innocence(self, hop: _Hop) -> tuple[bool, int, float]:
        """Least for a true neighbour's path, of the earliest round, that came latest."""
        assert self._record.neighbours is not None
        distant = hop.source not in self._record.neighbours[hop.target]
        return distant, hop.round, -self._arrived_s(hop)

    def _arrived_s(self, hop: _Hop) -> float:
        return first_arrival(self._copies[hop.target].get(hop, ()))[0]

    def _last_taken(self, name: str, before_s: float, below_round: float) -> _Hop | None:
        arrival = self._record.arrivals.get(name)
        heard = arrival.command.heard if arrival else {}
        taken = [
            (arrived_s, hop)
            for hop in self._copies[name]
            if hop.round < below_round
            and (not heard or hop.round <= heard.get(hop.source, 0))
            and (arrived_s := self._arrived_s(hop)) < before_s
        ]
        return max(taken)[1] if taken else None

    def _last_work_s(self, name: str, end_s: float) -> float:
        """When the work began that ended in a command."""
        for turn in reversed(self._evidence.busy.get(name, ())):
            if turn.from_s < end_s <= turn.to_s + _BETWEEN_TURNS_S:
                end_s = turn.from_s
        return end_s

    def _walk(self, path: CriticalPath, hop: _Hop, until_s: float = inf) -> None:
        """From the tick until this path's receiver takes it up."""
        source, round_, target = hop
        copies = self._copies[target].get(hop)
        solved_s = min(sent_s(copies[0]), until_s) if copies else until_s
        if round_ > 1 and (taken := self._last_taken(source, solved_s, round_)):
            self._walk(path, taken, until_s)
        whose = f"{source}'s" + f" round {round_}" * (round_ > 1)
        path.compute(source, solved_s, "solve", f"{whose} solve", bool(copies), sends=True)
        if copies:
            arrived_s = self._arrived_s(hop)
            path.carry(copies, "uplink", f"{whose} path to {target}", until_s)
            what = f"{target}'s solve"
            path.compute(target, min(arrived_s, until_s), "solve", what, arrived_s < inf)

"""Find a step's critical path, under any protocol, by the journal's cause links.

Each turn of a process names the message that caused it, and those that it sent. So the chain is
found backwards: from a command to the last new message that its vehicle took up, from that
message's first sending to the last that its sender took up, and so on to the tick. Where a process
gave up waiting, the chain goes on through a message that it lacked, even one that was never sent.
"""

from bisect import bisect_right
from collections.abc import Sequence
from math import inf, nextafter
from typing import NamedTuple

from colane.processes import COORDINATOR, NETSIM, WORLD
from colane.wire.messages.direct import Outcome, Turn
from colane.world.recording.critical_path import (
    BETWEEN_TURNS_S,
    DURATION_S,
    NOTABLE,
    START_S,
    CriticalPath,
    Evidence,
    Leg,
    ended_s,
)
from colane.world.recording.hops import Hop
from colane.world.recording.waits import Waits
from colane.world.world import StepRecord

# A packet that took this many times as long as the one that came too late is blamed in its place.
_OUTLIER = 1.5


class _Cause(NamedTuple):
    """What lies behind something that a process did."""

    hop: Hop | None
    """None for the tick."""
    woke_s: float = inf
    """When it stopped waiting, if it was not that message which woke it."""


class Walker:
    def __init__(self, record: StepRecord, evidence: Evidence) -> None:
        self._record, self._evidence, self._hops = record, evidence, evidence.hops
        self._waits, self._among_peers = Waits(record, evidence), record.neighbours is not None
        self._deadline_s = evidence.tick_s + evidence.period_s

    def to_command(self, name: str, end_s: float) -> CriticalPath:
        """To this vehicle's command, which came at `end_s` or not at all."""
        path, cause = CriticalPath(self._evidence, end_s), self._behind_command(name, end_s)
        self._lay(path, cause)
        self._idle(path, name, cause, f"{name} waited for its timer")
        answered = name in self._record.arrivals
        link = self._evidence.real_link(name, WORLD)
        path.compute(name, end_s, "solve", f"{name}'s solve", answered, not cause.hop, link)
        return path

    def to_miss(self, last: str, end_s: float) -> CriticalPath:
        """Where the last command, at `end_s`, is not what missed: to the message that did."""
        arrivals, waits = self._record.arrivals, self._waits
        if last not in arrivals or end_s > self._deadline_s:
            return self.to_command(last, end_s)
        for name, (time_s, command) in arrivals.items():
            if command.revisable and command.outcome is not Outcome.CONVERGED:
                return self._to_fallback(name, time_s)
        members = [name for name in self._evidence.holds_s if name in arrivals]
        if self._among_peers:
            lacking = [hop for name in members for hop in waits.behind_no_command(name)]
        elif self._gave_up(last):
            return self.to_command(last, end_s)
        else:
            lacking = self._lacked_by_the_left_out(members)
        if lacking:
            path = CriticalPath(self._evidence, self._deadline_s)
            self._lay(path, _Cause(min(lacking, key=waits.blame_order)))
            if self._among_peers and path.legs[-1].part == "resends":
                path.decisive = path.legs[-1]
            return path
        short = (n for n, each in arrivals.items() if each.command.outcome is not Outcome.CONVERGED)
        name = next(short, last)
        path = self.to_command(name, arrivals[name].time_s)
        if name in self._evidence.failed:
            path.decisive = Leg("solve", 0.0, f"{name}'s solve or QP failed")
        return path

    def _to_fallback(self, name: str, end_s: float) -> CriticalPath:
        """Of a user's controller. Its rounds are many and short, so the longest leg says little."""
        path, hop = self.to_command(name, end_s), self._behind_command(name, end_s).hop
        lost, flights, solves = (
            [leg for leg in path.legs if leg.part == part]
            for part in ("resends", "uplink", "solve")
        )
        if hop is None or self._hops.taken_s(hop) < end_s:
            if self._idle_s(name, end_s) > NOTABLE * self._evidence.period_s:
                text = f"{name}'s controller gave no command, though no packet was late or lost"
                path.decisive = Leg("rounds", 0.0, text)
                return path
        elif lost:
            path.decisive = lost[-1]
            return path
        most = max(("uplink", "solve", "link"), key=path.total_s)
        if most == "uplink" and hop and flights:
            planned_s = self._hops.attempts(hop)[0].planned_s or 0.0
            path.decisive = max(flights, key=DURATION_S)
            if path.decisive.duration_s <= _OUTLIER * max(planned_s, flights[-1].duration_s):
                too_late = ", and came too late" * bool(planned_s)
                path.decisive = flights[-1]._replace(text=flights[-1].text + too_late)
        elif most == "solve" and solves:
            longest, in_all_ms = max(solves, key=DURATION_S), path.total_s("solve") * 1000
            text = f"{longest.text}; the controllers took {in_all_ms:.0f} ms in all"
            path.decisive = longest._replace(text=text)
        return path

    def _idle_s(self, name: str, end_s: float) -> float:
        """How long it had had nothing to do, when it gave up."""
        turns = self._turns(name, end_s, kind="command")
        return turns[-1].start_s - ended_s(turns[-2]) if len(turns) > 1 else 0.0

    def _lacked_by_the_left_out(self, members: list[str]) -> list[Hop]:
        """What the vehicles lack whose commands do not rest on the coordinator's last round."""
        commands = {name: self._record.arrivals[name].command for name in members}
        rounds = max((command.rounds for command in commands.values()), default=0)
        for name, command in sorted(commands.items(), key=lambda each: each[1].rounds):
            if (command.outcome, command.rounds) != (Outcome.CONVERGED, rounds):
                return self._waits.lacking(name, self._record.arrivals[name].time_s)
        return []

    def _gave_up(self, name: str) -> bool:
        """False for a vehicle that commanded at once, since no answer could have come in time."""
        if name not in self._record.arrivals:
            return bool(self._hops.rounds_sent(name, self._deadline_s))
        time_s, command = self._record.arrivals[name]
        waited = time_s > self._evidence.tick_s + self._evidence.period_s / 2
        return (waited or command.revisable) and command.outcome is not Outcome.CONVERGED

    def _behind_command(self, name: str, end_s: float) -> _Cause:
        turns = self._turns(name, end_s, kind="command")
        taken, gave_up = self._last_taken(name, turns), self._gave_up(name)
        work = _last_work(turns) if name in self._record.arrivals else []
        if not gave_up:
            # A member's timer only carries on its work, and any delay in that is the host's.
            # Others may be woken by a timer of their own, or by a packet of an earlier step.
            woken = work and not any(self._brought_news(name, turn) for turn in work)
            idled = woken and name not in self._evidence.holds_s
            return _Cause(taken, work[0].start_s if idled else inf)
        if any(turn.source == WORLD for turn in work):
            return _Cause(taken)  # it has been busy since the tick, and has waited for nobody
        woke_s = work[0].start_s if work else end_s
        # What it took up while the command was on its way to the world came too late for that.
        knew_s = nextafter(work[-1].start_s, inf) if work else end_s
        if lacking := self._waits.lacking(name, knew_s):
            return _Cause(min(lacking, key=self._waits.blame_order), woke_s)
        return _Cause(taken, woke_s if work and not work[0].source else inf)

    def _behind_sending(self, hop: Hop, until_s: float) -> _Cause:
        """A reply rests on the paths of its round, and a path on the round before."""
        name, attempts = hop.source, self._hops.attempts(hop)
        round_ = {"reply": hop.round, "path": hop.round - 1}.get(hop.kind)
        if round_ == 0:
            return _Cause(None)
        if attempts:
            turns = self._turns(name, attempts[0].sent_s, seq=attempts[0].seq)
            taken = self._last_taken(name, turns, round_)
            # A path waits for nothing but its turn, and a turn that took up news had no timer.
            if hop.kind == "path" or not turns or self._brought_news(name, turns[-1], round_):
                return _Cause(taken)
            at_s = woke_s = turns[-1].start_s
        else:
            taken = self._last_taken(name, self._turns(name, until_s), round_)
            at_s, woke_s = until_s, inf
        lacking = self._waits.lacking(name, at_s, round_)
        if hop.kind == "packet":  # a timer may be a time-out, or merely its time to send
            lacking = [each for each in lacking if not self._hops.attempts(each)[0].on_its_way]
        question = Hop(hop.target, name, "path", hop.round)
        if question in lacking or self._went_on_without(hop):
            return _Cause(question, woke_s)
        return _Cause(min(lacking, key=self._waits.blame_order, default=taken), woke_s)

    def _brought_news(self, name: str, turn: Turn, round_: int | None = None) -> bool:
        return turn.source == WORLD or self._last_taken(name, [turn], round_) is not None

    def _went_on_without(self, hop: Hop) -> bool:
        """Whether this reply was never sent, though the others of its round were."""
        unsent = hop.kind == "reply" and not self._hops.attempts(hop)
        return unsent and hop.round in self._hops.rounds_sent(hop.source)

    def _turns(self, name: str, by_s: float, seq: int = -1, kind: str = "") -> Sequence[Turn]:
        """Its turns from the tick to that time, and only up to the last that sent such a thing."""
        journal = self._evidence.journal.get(name, ())
        first = bisect_right(journal, self._evidence.tick_s - BETWEEN_TURNS_S, key=START_S)
        last = bisect_right(journal, by_s, key=START_S)
        for at in reversed(range(first, last)):
            if any(sent.seq == seq or sent.kind == kind for sent in journal[at].sent):
                return journal[first : at + 1]
        return journal[first:last]

    def _last_taken(
        self, name: str, turns: Sequence[Turn], round_: int | None = None
    ) -> Hop | None:
        """The last message that was news in these turns, up to that round."""
        for turn in reversed(turns):
            if turn.source == WORLD:
                break
            hop = self._hops.find(turn.source, turn.seq, name)
            news = hop and self._hops.taken_s(hop) == turn.start_s
            if hop and news and (round_ is None or hop.round <= round_):
                return hop
        return None

    def _lay(self, path: CriticalPath, cause: _Cause) -> None:
        """From the tick until this cause's message is taken up, or no longer waited for."""
        chain: dict[Hop, tuple[_Cause, float]] = {}
        until_s = path.end_s
        while (hop := cause.hop) and hop not in chain:
            until_s = min(until_s, cause.woke_s)
            cause = self._behind_sending(hop, until_s)
            chain[hop] = cause, until_s
            until_s = min(until_s, self._hops.sent_s(hop))
        for hop, (cause, until_s) in reversed(chain.items()):
            self._cross(path, hop, cause, until_s)

    def _cross(self, path: CriticalPath, hop: Hop, cause: _Cause, until_s: float) -> None:
        """The sender's work, the radio, and whatever kept the receiver from taking it up."""
        source, target, attempts = hop.source, hop.target, self._hops.attempts(hop)
        work, link, message = self._words(hop)
        if self._went_on_without(hop):
            path.spend("uplink", until_s, f"{target}'s path came too late for round {hop.round}")
        waiting = f"round {hop.round} waited for other answers"
        self._idle(path, source, cause, waiting if hop.round else f"{source} waited for its timer")
        sent_s, taken_s = min(self._hops.sent_s(hop), until_s), self._hops.taken_s(hop)
        real_link, sends = self._evidence.real_link, hop.kind == "path"
        ticked = "" if cause.hop else real_link(source, WORLD)
        path.compute(source, sent_s, _part(source), work, bool(attempts), sends, ticked)
        if attempts:
            path.carry(attempts, link, message, until_s)
            what = f"{target}'s {'solve' if self._among_peers else 'earlier work'}"
            crossed = real_link(source, NETSIM) or real_link(target, NETSIM)
            answered = taken_s < inf or bool(crossed)
            path.compute(target, min(taken_s, until_s), _part(target), what, answered, link=crossed)

    def _idle(self, path: CriticalPath, name: str, cause: _Cause, text: str) -> None:
        """A wait that a process chose is its own time, and not the host's."""
        if cause.woke_s < inf:
            path.spend(_part(name), cause.woke_s, text)

    def _words(self, hop: Hop) -> tuple[str, str, str]:
        """What the sender's work is called, the link's part, and what the message is called."""
        source, target, kind, round_, _ = hop
        if source == COORDINATOR:
            message = f"{target}'s round {round_} downlink"
            return f"the coordinator's round {round_}", "downlink", message
        if target == COORDINATOR:
            return f"{source}'s round {round_} solve", "uplink", f"{source}'s round {round_} uplink"
        if kind == "packet":
            message = f"{source}'s packet {self._hops.number(hop)} to {target}"
            return f"{source}'s solve", "uplink", message
        whose = f"{source}'s" + f" round {round_}" * (round_ > 1)
        return f"{whose} solve", "uplink", f"{whose} {kind} to {target}"


def _last_work(turns: Sequence[Turn]) -> list[Turn]:
    """The last turn, and before it those that computed without a pause."""
    work = list(turns[-1:])
    for turn in reversed(turns[:-1]):
        if ended_s(turn) + BETWEEN_TURNS_S < work[0].start_s:
            break
        if turn.work_ms:
            work.insert(0, turn)
    return work


def _part(name: str) -> str:
    return "coordinator" if name == COORDINATOR else "solve"

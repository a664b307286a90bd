"""A step's critical path under a coordinator.

It is walked forwards, round by round, through whichever vehicle kept each round waiting.
"""

from collections import defaultdict
from math import inf

from colane.processes import COORDINATOR
from colane.wire.messages.direct import Outcome
from colane.world.recording.critical_path import CriticalPath, Evidence, first_arrival, sent_s
from colane.world.recording.message_log import MessageRecord, vehicle_of
from colane.world.world import StepRecord


class ViaCoordinator:
    def __init__(self, record: StepRecord, evidence: Evidence) -> None:
        self._arrivals, self._evidence = record.arrivals, evidence
        self._members = list(evidence.turns_s)
        self._agreed_in = {
            name: arrival.command.rounds
            for name, arrival in record.arrivals.items()
            if arrival.command.outcome is Outcome.CONVERGED
        }
        self._copies: dict[tuple[str, int, str], list[MessageRecord]] = defaultdict(list)
        for each in sorted(evidence.messages, key=sent_s):
            assert each.sent is not None
            self._copies[each.sent.kind, each.sent.round, vehicle_of(each)].append(each)

    def to_command(self, last: str, end_s: float) -> CriticalPath:
        """`last` is the vehicle whose command came last, at `end_s`, or not at all."""
        return self._walk(last, end_s, self._agreed_in.get(last))

    def to_miss(self, last: str, end_s: float) -> CriticalPath:
        """Where the last command is not what missed, the agreement as far as it went."""
        arrivals, agreed_in = self._arrivals, self._agreed_in
        rounds = max((arrival.command.rounds for arrival in arrivals.values()), default=0)
        left_out = [n for n in arrivals if n in self._members and agreed_in.get(n) != rounds]
        if last not in arrivals or not left_out or (last not in agreed_in and self._waited(last)):
            return self.to_command(last, end_s)
        name = min(left_out, key=lambda name: arrivals[name].command.rounds)
        gave_up = arrivals[name].command.outcome is Outcome.CUT_SHORT
        deadline_s = self._evidence.tick_s + self._evidence.period_s
        return self._walk(name, arrivals[name].time_s if gave_up else max(end_s, deadline_s), None)

    def _waited(self, name: str) -> bool:
        """False for a vehicle that commanded at once, since no reply could have come in time."""
        time_s, command = self._arrivals[name]
        return command.rounds > 0 or time_s > self._evidence.tick_s + self._evidence.period_s / 2

    def _walk(self, last: str, end_s: float, agreed_in: int | None) -> CriticalPath:
        path = CriticalPath(self._evidence, end_s)
        # A round that another vehicle asked for shows only in the reply to this one.
        rounds = agreed_in or max(
            (
                round_
                for (_, round_, name), copies in self._copies.items()
                if name == last and sent_s(copies[0]) <= end_s
            ),
            default=0,
        )
        for round_ in range(1, rounds + 1):
            self._walk_round(path, round_, last if round_ == rounds else None)
        if rounds:
            self._cross(path, "reply", rounds, last)
        still_held = not rounds and last in self._members
        path.compute(last, end_s, "solve", f"{last}'s solve", sends=still_held)
        return path

    def _walk_round(self, path: CriticalPath, round_: int, last: str | None) -> None:
        replies = [
            c[0] for (kind, r, _), c in self._copies.items() if (kind, r) == ("reply", round_)
        ]
        closed_s = min(map(sent_s, replies), default=inf)
        if last and ("reply", round_, last) not in self._copies and replies:
            closed_s = inf  # the others went on without it
        until_s = min(closed_s, path.end_s)
        names = [
            n for n in self._members if round_ == 1 or ("reply", round_ - 1, n) in self._copies
        ]
        arrived_s = {name: self._first_arrival("path", round_, name)[0] for name in names}
        missing = [name for name in names if arrived_s[name] > until_s]
        # After round one, a vehicle that is content need not say so.
        content = [name for name in missing if ("path", round_, name) not in self._copies]
        if not replies:
            content = [n for n in content if self._first_arrival("reply", round_ - 1, n)[1]]
        if round_ > 1 and len(missing) < len(names):
            missing = [name for name in missing if name not in content]
            names = [name for name in names if name not in content]
        waited = closed_s > path.end_s or any(reply.on_timer for reply in replies)
        if missing and waited:
            slowest = last if last and last in missing else missing[0]
        else:
            slowest = max(
                names,
                key=lambda n: -inf if n in missing else arrived_s[n],
                default=self._members[0],
            )
        if round_ > 1:
            self._cross(path, "reply", round_ - 1, slowest, until_s)
        copies = self._copies.get(("path", round_, slowest))
        solved_s = min(sent_s(copies[0]), until_s) if copies else until_s
        what = f"{slowest}'s round {round_} solve"
        path.compute(slowest, solved_s, "solve", what, bool(copies), sends=True)
        self._cross(path, "path", round_, slowest, until_s)
        if replies and closed_s == inf and arrived_s.get(slowest, inf) < until_s:
            path.spend("uplink", until_s, f"{slowest}'s path came too late for round {round_}")
        if round_ > 1 and content and waited:
            turns = self._evidence.busy.get(COORDINATOR, ())
            woke_s = next((t.from_s for t in turns if t.from_s < closed_s <= t.to_s), closed_s)
            path.spend("coordinator", woke_s, f"round {round_} waited for other answers")
        what = f"the coordinator's round {round_}"
        path.compute(COORDINATOR, until_s, "coordinator", what, bool(replies))

    def _first_arrival(
        self, kind: str, round_: int, name: str
    ) -> tuple[float, MessageRecord | None]:
        return first_arrival(self._copies.get((kind, round_, name), ()))

    def _cross(
        self, path: CriticalPath, kind: str, round_: int, name: str, until_s: float = inf
    ) -> None:
        """From a message's first sending until its receiver takes up a copy of it."""
        if not (copies := self._copies.get((kind, round_, name))):
            return
        part, own = ("uplink", "coordinator") if kind == "path" else ("downlink", "solve")
        receiver, arrived_s = COORDINATOR if kind == "path" else name, first_arrival(copies)[0]
        path.carry(copies, part, f"{name}'s round {round_} {part}", until_s)
        what = f"{receiver}'s earlier work"
        path.compute(receiver, min(arrived_s, until_s), own, what, arrived_s < inf)

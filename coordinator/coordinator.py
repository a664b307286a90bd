"""The coordinator's state machine: gather a round's paths, answer them all.

It has no tick. A step begins with the first path that names it.

Round one closes when everyone who was punctual a step ago has been heard, or, with one of them
silent, in time for the others still to agree. The rest are waited for only briefly. Where late
replies are in use, an earlier path of theirs stands in.

A later round takes place only if a vehicle asks for it. Where vehicles test the agreement for
themselves, one that is silent for longer than an answer takes is taken to agree. That can waste a
round but cannot end a step wrongly, since it tests the next reply too.

A round's replies are one broadcast. So is a repeat, which is for all who may have missed them.
"""

from collections import deque
from collections.abc import Collection
from functools import partial

from msgspec.structs import replace

from colane.agreement.moving_on import moved_on, on_its_copy
from colane.agreement.negotiation import Negotiation
from colane.agreement.qp import QpError
from colane.agreement.traffic import fits
from colane.agreement.warm_up import warm_up
from colane.algorithms import ALGORITHMS
from colane.motion.road import Road
from colane.processes import EVERYONE
from colane.wire.messages.codec import Envelope
from colane.wire.messages.radio import PathMessage, Replies, Reply
from colane.wire.messages.setup import CoordinatorSetup
from colane.wire.runtime.machine import Clock, HungError, Log, Outgoing

# Of a period: how much is kept back for replies and a second round when a vehicle is missing,
# and the least that any round waits.
_KEPT_BACK = 0.3
_LEAST_WAIT = 0.25
# An answer is given this many times as long as round one's slowest path took from the tick: down,
# up, and a little over. Each vehicle counts with its quickest of a few steps, since a path that was
# lost and sent again says nothing of its link.
_THERE_AND_BACK = 2.1
_TIMED_STEPS = 3


class Coordinator:
    def __init__(self, setup: CoordinatorSetup, log: Log, clock: Clock) -> None:
        self._group, self._log, self._clock = setup.protocol, log, clock
        self._members, self._lanes = setup.protocol.members, len(setup.road.lanes)
        self._tests_locally = ALGORITHMS[setup.protocol.algorithm].tests_locally
        road = Road(setup.road)
        self._negotiation = Negotiation(setup, road, log)
        if not self._negotiation.problem_size:
            warm_up(setup, road)
        self._step, self._round = -1, 0
        self._punctual = set(self._members)
        self._newest: dict[str, PathMessage] = {}
        self._took_s = {name: deque[float](maxlen=_TIMED_STEPS) for name in self._members}
        self._awaited: set[str] = set()
        self._paths: dict[str, PathMessage] = {}
        self._answered: dict[str, PathMessage] = {}
        self._replies: dict[str, Reply] = {}
        self._give_up_s = self._grace_s = self._cutoff_s = 0.0
        self._answer_s = self._replied_s = 0.0
        self._stale = self._repeated = 0
        self._served: set[str] = set()
        """Those who got the last repeat without having asked."""
        self._served_s = 0.0
        self.next_wake_s: float | None = None

    def receive(self, envelope: Envelope, now_s: float) -> list[Outgoing]:
        name, path = envelope.source, envelope.body
        if not isinstance(path, PathMessage) or not self._fits(name, path, now_s):
            self._log.bad_frame(now_s, f"not a path of this group, from {name}")
            return []
        newest = self._newest.setdefault(name, path)
        if path.step > newest.step:
            self._newest[name] = path
        if path.step > self._step:
            self._begin_step(path, now_s)
        if path.step == self._step:
            self._punctual.add(name)
            reply = self._replies.get(name)
            if reply and reply.round >= path.round and not path.agreed:
                return self._repeat(name, now_s)
            if path.round == self._round and name not in self._paths and self._invited(name):
                return self._take(name, path, now_s)
        self._stale += 1
        return []

    def wake(self, now_s: float) -> list[Outgoing]:
        if self.next_wake_s is None or now_s < self.next_wake_s:
            return []
        if not self._asked_for:
            # All who have answered are content. The others may have missed the reply.
            self._await_answers(now_s)
            return self._broadcast(self._awaited)
        if self._awaited and (self._round == 1 or not self._tests_locally):
            self._log.write(now_s, "silent", step=self._step, vehicles=sorted(self._awaited))
            self._punctual -= self._awaited
        return self._close_round(now_s)

    def _repeat(self, name: str, now_s: float) -> list[Outgoing]:
        self._repeated += 1
        if name in self._served and now_s < self._served_s + self._answer_s:
            self._served.remove(name)  # its request has crossed that repeat
            return []
        self._served, self._served_s = self._awaited - {name}, now_s
        return self._broadcast(self._served | {name})

    def _broadcast(self, names: Collection[str]) -> list[Outgoing]:
        rows = {
            # A vehicle that tests for itself needs its copy only to plan again in this step.
            name: replace(reply, copy_m=[])
            if self._tests_locally and (reply.converged or not reply.round)
            else reply
            for name, reply in self._replies.items()
            if name in names
        }
        round_ = max((reply.round for reply in rows.values()), default=0)
        return [Outgoing(EVERYONE, Replies(self._step, round_, rows))] if rows else []

    def _invited(self, name: str) -> bool:
        return self._round == 1 or name in self._awaited

    @property
    def _asked_for(self) -> bool:
        return not all(path.agreed for path in self._paths.values())

    def _begin_step(self, path: PathMessage, now_s: float) -> None:
        period_s = self._group.period_s
        self._step, self._round, self._answer_s = path.step, 1, 0.0
        self._awaited, self._punctual = self._punctual, set()
        self._paths, self._replies, self.next_wake_s = {}, {}, None
        self._cutoff_s = now_s + min(path.remaining_ms / 1000, period_s)
        self._give_up_s = self._cutoff_s - _KEPT_BACK * period_s
        self._grace_s = now_s + _LEAST_WAIT * period_s

    def _take(self, name: str, path: PathMessage, now_s: float) -> list[Outgoing]:
        self._paths[name] = path
        self._awaited.discard(name)
        period_s = self._group.period_s
        if self._round == 1:
            took_s = self._took_s[name]
            took_s.append(max(now_s - self._step * period_s, 0.0))
            self._answer_s = max(self._answer_s, _THERE_AND_BACK * min(took_s) + 0.001)
        if not self._awaited:
            if not self._asked_for:
                self.next_wake_s = None
            elif len(self._paths) == len(self._members) or now_s >= self._grace_s:
                return self._close_round(now_s)
            else:
                self.next_wake_s = self._grace_s
        elif self._round > 1 and self._tests_locally:
            if self._asked_for:
                self.next_wake_s = max(self._replied_s + self._answer_s, now_s)
        elif self.next_wake_s is None:
            self.next_wake_s = max(self._give_up_s, now_s + _LEAST_WAIT * period_s)
        return []

    def _await_answers(self, now_s: float) -> None:
        due_s = now_s + self._answer_s
        self.next_wake_s = due_s if due_s < self._cutoff_s else None

    def _close_round(self, now_s: float) -> list[Outgoing]:
        step, round_ = self._step, self._round
        paths = {name: path for name in self._members if (path := self._path_of(name))}
        self._round += 1
        self._paths, self._awaited, self.next_wake_s = {}, set(), None
        try:
            self._replies, facts = self._clock.timed(
                partial(self._negotiation.answer, step, round_, paths, now_s)
            )
        except (QpError, HungError) as error:
            self._log.write(now_s, "solve_failed", step=step, round=round_, status=str(error))
            return []
        self._answered, self._replied_s = paths, now_s + self._clock.work_ms / 1000
        self._awaited = {name for name, reply in self._replies.items() if reply.round}
        if round_ > 1 and self._tests_locally:
            self._await_answers(self._replied_s)
        counts = {"solve_ms": self._clock.work_ms, "stale": self._stale, "repeated": self._repeated}
        self._log.write(now_s, "round", step=step, round=round_, **facts, **counts)
        self._stale = self._repeated = 0
        self._served = set()
        return self._broadcast(self._replies if round_ == 1 else self._awaited)

    def _path_of(self, name: str) -> PathMessage | None:
        """The vehicle's path in this round, or what stands in for it."""
        if name in self._paths:
            return self._paths[name]
        if self._round > 1:
            reply = self._replies.get(name)
            if reply and (self._tests_locally or not reply.round):
                return on_its_copy(self._answered[name], reply)
        elif (
            path := self._newest.get(name)
        ) and 0 < self._step - path.step <= self._group.late_steps:
            return None if path.problem else moved_on(path, self._step)
        return None

    def _fits(self, name: str, path: PathMessage, now_s: float) -> bool:
        return (
            name in self._members
            and len(path.problem or ()) == self._negotiation.problem_size
            and fits(path, self._group, self._lanes, now_s)
        )

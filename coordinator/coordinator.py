"""The coordinator's state machine: gather a round's paths, answer them all.

It has no tick. A step begins with the first path that names it. In an open group a vehicle joins
with its first path, and its last is the one that leads out of the stretch.

Round one closes when everyone who was punctual a step ago has been heard, or, with one of them
silent, in time for the others still to agree. The rest are waited for only briefly. Where late
replies are in use, an earlier path of theirs stands in.

A later round takes place only if a vehicle asks for it. Where vehicles test the agreement for
themselves, one that is silent for longer than an answer takes is taken to agree. That can waste a
round but cannot end a step wrongly, since it tests the next reply too.

A round's replies are one broadcast. So is a repeat, which is for all who may have missed them.
"""

from collections.abc import Collection
from functools import partial
from math import inf

from msgspec import Struct
from msgspec.structs import replace

from colane.agreement.membership import stretch_of
from colane.agreement.moving_on import on_its_copy
from colane.agreement.negotiation import Negotiation
from colane.agreement.qp import QpError
from colane.agreement.traffic import fits
from colane.agreement.warm_up import warm_up
from colane.algorithms import ALGORITHMS
from colane.coordinator.attendance import Attendance
from colane.coordinator.stages import ROUND_TRANSITIONS, RoundEvent, RoundStage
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


class _StepTimes(Struct, frozen=True):
    """A step, as its first path tells of it."""

    number: int
    began_s: float
    cutoff_s: float
    """When that vehicle stops waiting for replies."""


class _Answer(Struct, frozen=True):
    """The replies to a round's paths, and when they left."""

    paths: dict[str, PathMessage] = {}
    replies: dict[str, Reply] = {}
    sent_s: float = 0.0


class _Repeat(Struct, frozen=True):
    """The last repeat of the replies."""

    unasked: set[str] = set()
    """Those who got it without having asked."""
    sent_s: float = -inf


class _Round(Struct, frozen=True):
    number: int
    awaited: set[str]
    previous: _Answer
    """The answer to the step's last round."""
    paths: dict[str, PathMessage] = {}


class Coordinator:
    def __init__(self, setup: CoordinatorSetup, log: Log, clock: Clock) -> None:
        self._group, self._log, self._clock = setup.protocol, log, clock
        self._stretch, self._lanes = stretch_of(setup.protocol, setup.road), len(setup.road.lanes)
        self._tests_locally = ALGORITHMS[setup.protocol.algorithm].tests_locally
        road = Road(setup.road)
        self._negotiation = Negotiation(setup, road, log)
        if clock.feels_work and not self._negotiation.problem_size:
            warm_up(setup, road)
        self._attendance = Attendance(setup.protocol, self._stretch)
        self._step, self._round = _StepTimes(-1, 0.0, 0.0), _Round(0, set(), _Answer())
        self._stage, self._last_repeat = RoundStage.OVER, _Repeat()
        self._counts = {"stale": 0, "repeated": 0}
        """Paths that were of no use, since the last round was logged."""
        self.next_wake_s: float | None = None

    def receive(self, envelope: Envelope, now_s: float) -> list[Outgoing]:
        name, path = envelope.source, envelope.body
        if not isinstance(path, PathMessage) or not self._fits(name, path, now_s):
            self._log.bad_frame(now_s, f"not a path of this group, from {name}")
            return []
        self._attendance.remember(name, path)
        if path.step > self._step.number:
            self._begin_step(path, now_s)
        if path.step == self._step.number:
            self._attendance.punctual.add(name)
            round_ = self._round
            reply = round_.previous.replies.get(name)
            if reply and reply.round >= path.round and not path.agreed:
                return self._repeat(name, now_s)
            invited = name not in round_.paths if round_.number == 1 else name in round_.awaited
            if invited and path.round == round_.number:
                return self._take(name, path, now_s)
        self._counts["stale"] += 1
        return []

    def wake(self, now_s: float) -> list[Outgoing]:
        if self.next_wake_s is None or now_s < self.next_wake_s:
            return []
        silent = self._round.awaited
        if self._stage is RoundStage.TESTING:
            # All who have answered are content. The others may have missed the reply.
            self._await_answers(now_s)
            return self._broadcast(silent)
        if self._stage is RoundStage.GATHERING:
            self._log.write(now_s, "silent", step=self._step.number, vehicles=sorted(silent))
            self._attendance.punctual -= silent
        return self._close_round(now_s)

    def _begin_step(self, path: PathMessage, now_s: float) -> None:
        cutoff_s = now_s + min(path.remaining_ms / 1000, self._group.period_s)
        self._step = _StepTimes(path.step, now_s, cutoff_s)
        self._round = _Round(1, self._attendance.begin_step(path.step), _Answer())
        self._stage, self.next_wake_s = RoundStage.OPEN, None

    def _take(self, name: str, path: PathMessage, now_s: float) -> list[Outgoing]:
        round_, before = self._round, self._stage
        round_.paths[name] = path
        round_.awaited.discard(name)
        if round_.number == 1:
            self._attendance.time_link(name, path, now_s)
        if path.agreed and before is RoundStage.TESTING:
            self._advance(RoundEvent.CONSENT if round_.awaited else RoundEvent.LAST_CONSENT)
        else:
            self._advance(RoundEvent.PATH if round_.awaited else RoundEvent.LAST_PATH)
        period_s = self._group.period_s
        match self._stage:
            case RoundStage.GATHERING if before is RoundStage.OPEN:
                give_up_s = self._step.cutoff_s - _KEPT_BACK * period_s
                self.next_wake_s = max(give_up_s, now_s + _LEAST_WAIT * period_s)
            case RoundStage.CONTESTED:
                self.next_wake_s = max(round_.previous.sent_s + self._attendance.answer_s, now_s)
            case RoundStage.GRACE:
                self.next_wake_s = self._step.began_s + _LEAST_WAIT * period_s
                if len(round_.paths) >= len(self._attendance.present) or now_s >= self.next_wake_s:
                    return self._close_round(now_s)
            case RoundStage.OVER:
                self.next_wake_s = None
        return []

    def _advance(self, event: RoundEvent) -> None:
        self._stage = ROUND_TRANSITIONS[self._stage, event]

    def _await_answers(self, now_s: float) -> None:
        due_s = now_s + self._attendance.answer_s
        self.next_wake_s = due_s if due_s < self._step.cutoff_s else None

    def _close_round(self, now_s: float) -> list[Outgoing]:
        step, number, self.next_wake_s = self._step.number, self._round.number, None
        names = sorted(self._attendance.present, key=self._negotiation.order)
        paths = {name: path for name in names if (path := self._path_of(name))}
        try:
            replies, facts = self._clock.timed(
                partial(self._negotiation.answer, step, number, paths, now_s)
            )
        except (QpError, HungError) as error:
            self._log.write(now_s, "solve_failed", step=step, round=number, status=str(error))
            self._round = _Round(number + 1, set(), self._round.previous)
            self._advance(RoundEvent.FAILED)
            return []
        answer = _Answer(paths, replies, now_s + self._clock.work_ms / 1000)
        awaited = {name for name, reply in replies.items() if reply.round}
        self._round, self._last_repeat = _Round(number + 1, awaited, answer), _Repeat()
        self._advance(RoundEvent.REPLIED_FOR_TESTING if self._tests_locally else RoundEvent.REPLIED)
        if number > 1 and self._stage is RoundStage.TESTING:
            self._await_answers(answer.sent_s)
        facts |= {"solve_ms": self._clock.work_ms, **self._counts}
        self._log.write(now_s, "round", step=step, round=number, **facts)
        self._counts = dict.fromkeys(self._counts, 0)
        return self._broadcast(replies if number == 1 else awaited)

    def _path_of(self, name: str) -> PathMessage | None:
        """The vehicle's path in this round, or what stands in for it."""
        round_ = self._round
        if name in round_.paths:
            return round_.paths[name]
        if round_.number == 1:
            return self._attendance.stand_in(name, self._step.number)
        reply = round_.previous.replies.get(name)
        if reply and (self._tests_locally or not reply.round):
            return on_its_copy(round_.previous.paths[name], reply)
        return None

    def _repeat(self, name: str, now_s: float) -> list[Outgoing]:
        self._counts["repeated"] += 1
        last = self._last_repeat
        if name in last.unasked and now_s < last.sent_s + self._attendance.answer_s:
            last.unasked.remove(name)  # its request has crossed that repeat
            return []
        self._last_repeat = _Repeat(self._round.awaited - {name}, now_s)
        return self._broadcast(self._round.awaited | {name})

    def _broadcast(self, names: Collection[str]) -> list[Outgoing]:
        rows = {
            # A vehicle that tests for itself needs its copy only to plan again in this step.
            name: replace(reply, copy_m=[])
            if self._tests_locally and (reply.converged or not reply.round)
            else reply
            for name, reply in self._round.previous.replies.items()
            if name in names
        }
        round_ = max((reply.round for reply in rows.values()), default=0)
        return [Outgoing(EVERYONE, Replies(self._step.number, round_, rows))] if rows else []

    def _fits(self, name: str, path: PathMessage, now_s: float) -> bool:
        return (
            (self._stretch is not None or name in self._group.members)
            and len(path.problem or ()) == self._negotiation.problem_size
            and fits(path, self._group, self._lanes, now_s)
        )

"""A peer's state machine: tick in, one broadcast, the coordinator's sums on board, command out.

1. At a tick the vehicle plans under its own last prices, and broadcasts its path.
2. With every neighbour's path in, it solves the QP for its neighbourhood, and keeps its own row.
3. It plans again under those prices, and tests the plan against its copy. If they agree it
   commands. If not, it goes back to 2 with the new plan, which needs no message.
4. If it had to go back, its neighbours have priced a path that it will not drive. So it broadcasts
   the one that it has settled on, as a further round. They take that up at 2, and revise.
5. It asks again for a path that is overdue. Meanwhile it commands from that neighbour's last path,
   moved on; such a command is not an agreement.
"""

from dataclasses import dataclass, field
from functools import partial
from math import inf

from msgspec.structs import replace

from colane.agents.consensus.participant import Participant, StepState
from colane.agents.consensus.resend import overdue_s
from colane.agents.peers.neighbourhood import Neighbourhood
from colane.agents.peers.tenders import Tenders
from colane.agreement.gaps.claims import Claims
from colane.agreement.negotiation import Negotiation
from colane.agreement.qp import QpError
from colane.agreement.traffic import fits
from colane.agreement.warm_up import warm_up
from colane.motion.road import Road
from colane.processes import EVERYONE
from colane.wire.messages.codec import Envelope
from colane.wire.messages.direct import Outcome, Tick
from colane.wire.messages.radio import Offers, PathMessage, Reply
from colane.wire.messages.setup import AgentSetup
from colane.wire.runtime.machine import Clock, HungError, Log, Outgoing

# Of the period: when a vehicle that still lacks a path commands without it. Left to the deadline,
# the work would come for all at once, on a host that they may share.
_MAKE_DO_AT = 0.6
# Few vehicles repeat a path at once, and little of the step is left, so their turns are shorter.
_REPEAT_TURN = 1 / 3


@dataclass(slots=True)
class _Exchange:
    """What one step has sent and worked out. A time that is infinite is not due."""

    step: StepState
    path: PathMessage
    """The newest for the air."""
    send_s: float = inf
    sent_s: float = -inf
    repeated: bool = False
    ask_s: float = inf
    work_s: float = inf
    changed: bool = False
    """A path has come since the last QP."""
    to_test: Reply | None = None
    unsettled: bool = True
    """The plan has not passed its test yet."""
    strayed: bool = False
    """The plan has left what the neighbours can tell from `path`."""
    commanded: bool = False
    # What the last QP had:
    heard: dict[str, int] = field(default_factory=dict)
    stand_ins: tuple[str, ...] = ()
    whole: bool = False
    qps: int = 0
    """How many there have been among just these vehicles."""


class Peer:
    def __init__(self, setup: AgentSetup, log: Log, clock: Clock) -> None:
        assert setup.agreement is not None
        self._setup, self._group, self._log, self._clock = setup, setup.protocol, log, clock
        self._name, road = setup.vehicle.id, Road(setup.road)
        self._own = Participant(setup, log, clock)
        self.solver_name = self._own.controller.solver_name
        self._lanes = len(road.lanes)
        self._claims = Claims(setup.agreement, road, log, self._name)
        self._negotiation = Negotiation(setup.agreement, road, log, self._claims)
        warm_up(setup.agreement, road)
        self._neighbours = Neighbourhood(self._group)
        self._tenders = Tenders(self._name, self._group, self._claims)
        self._now: _Exchange | None = None

    @property
    def next_wake_s(self) -> float | None:
        now = self._now
        return min(now.work_s, now.send_s, now.ask_s, now.step.cutoff_s) if now else None

    def receive(self, envelope: Envelope, now_s: float) -> list[Outgoing]:
        name, message = envelope.source, envelope.body
        if isinstance(message, Tick):
            return self._begin_step(message, now_s)
        known = name != self._name and name in self._neighbours.order
        if known and isinstance(message, Offers):
            self._tenders.hear(name, message)
        elif (
            known
            and isinstance(message, PathMessage)
            and fits(message, self._group, self._lanes, now_s)
            and not message.problem
        ):
            self._hear(name, message, now_s)
        else:
            self._log.bad_frame(now_s, f"not a path of this group, from {name}")
        return []

    def wake(self, now_s: float) -> list[Outgoing]:
        if (now := self._now) is None:
            return []
        if now_s >= now.step.cutoff_s:
            return self._give_up(now.step, now_s)
        if now_s >= now.ask_s:
            self._ask_again(now, now_s)
        if now_s >= now.send_s:
            return self._broadcast(now, now_s)
        if now_s < now.work_s:
            return []
        out = self._test(now, now.to_test, now_s) if now.to_test else self._price(now, now_s)
        self._schedule_work(now, now_s)
        return out

    def _begin_step(self, tick: Tick, now_s: float) -> list[Outgoing]:
        own = self._own
        if self._now:
            own.end_step(self._now.step)
        step, self._now = own.begin_step(tick, now_s), None
        self._neighbours.begin_step(own.controller.tick, now_s)
        bidding_to, tender = self._tenders.next_to_answer(tick.step)
        if not own.plan(step, tender, now_s):
            return self._give_up(step, now_s)
        self._tenders.bid(step.bookkeeping, bidding_to, own.controller)
        step.bookkeeping["claim"] = self._claims.announce(own.controller.course)
        now = self._now = _Exchange(step, self._path(step, 1, now_s))
        now.ask_s = now_s + self._neighbours.last_turn_s + self._patience_s
        out = self._take_turn(now, now_s)
        # Where a command acts from its arrival, the wheel must not wait for the radio.
        if self._setup.acts_on_arrival:
            out.append(own.command(step, Outcome.FALLBACK, now_s))
        self._schedule_work(now, now_s)
        return out

    def _hear(self, name: str, path: PathMessage, now_s: float) -> None:
        now = self._now
        if now is None or path.step != now.step.tick.step or now_s >= now.step.cutoff_s:
            self._own.stale += now is not None and path.step < now.step.tick.step
            self._neighbours.hear(name, path, now_s, in_time=False)
            return
        if self._neighbours.hear(name, path, now_s, in_time=True):
            now.changed = True
            self._schedule_work(now, now_s)
        # A question that has crossed with the last sending needs no other.
        if self._name in path.missing and now_s > now.sent_s + self._patience_s / 2:
            self._repeat(now, now_s)

    def _schedule_work(self, now: _Exchange, now_s: float) -> None:
        """Work waits for a turn of its own, to take paths that come together as one."""
        neighbours = self._neighbours
        if now.to_test or (now.changed and not neighbours.missing):
            now.work_s = now_s
        elif not now.unsettled:
            now.work_s = inf
        elif neighbours.awaited:
            now.work_s = max(now.step.began_s + _MAKE_DO_AT * self._group.period_s, now_s)
        else:
            now.work_s = now_s

    def _price(self, now: _Exchange, now_s: float) -> list[Outgoing]:
        step, neighbours, name = now.step, self._neighbours, self._name
        fresh, stand_ins = neighbours.fresh, neighbours.stand_ins()
        own = self._own.path(step, 1, now_s) if step.solves > 1 else now.path
        paths = {name: own, **fresh, **stand_ins}
        paths = {each: paths[each] for each in sorted(paths, key=neighbours.order.__getitem__)}
        # With other vehicles in the picture, the pairs are drawn afresh.
        same = now.heard.keys() == fresh.keys() and now.stand_ins == tuple(stand_ins)
        now.qps, now.stand_ins = now.qps + 1 if same else 1, tuple(stand_ins)
        now.heard = {each: path.round for each, path in fresh.items()}
        now.changed, now.unsettled, now.whole = False, True, not neighbours.missing
        self._claims.all_heard = now.whole
        answer = partial(
            self._negotiation.answer, step.tick.step, now.qps, self._tenders.sort(paths), now_s
        )
        try:
            replies, facts = self._clock.timed(answer, on_board_qp=True)
        except (QpError, HungError) as error:
            self._log.write(now_s, "solve_failed", step=step.tick.step, status=str(error))
            return self._give_up(step, now_s)
        reply = replies[name]
        self._own.take(reply)
        step.rounds = max(*now.heard.values(), now.path.round) if fresh else 0
        step.basis = reply.step - reply.lag_steps if len(paths) > 1 or now.whole else None
        facts |= {"solve_ms": self._clock.work_ms, "unheard": sorted(neighbours.missing)}
        self._log.write(now_s, "round", step=reply.step, round=step.rounds, **facts)
        if reply.converged:
            return self._settle(now, now_s)
        now.to_test = reply
        return []

    def _test(self, now: _Exchange, reply: Reply, now_s: float) -> list[Outgoing]:
        step, now.to_test = now.step, None
        if not (step.has_time_to_solve(now_s) and self._own.plan_again(step, reply, now_s)):
            return self._give_up(step, now_s)
        if self._own.half.agrees():
            return self._settle(now, now_s)
        if now.qps >= self._group.max_rounds:
            return self._give_up(step, now_s)
        now.strayed = now.changed = True
        return []

    def _settle(self, now: _Exchange, now_s: float) -> list[Outgoing]:
        step, out = now.step, []
        if now.strayed and now.whole and now.heard:
            if step.rounds >= self._group.max_rounds:
                return self._give_up(step, now_s)
            step.rounds += 1
            now.path, now.strayed, now.repeated = self._path(step, step.rounds, now_s), False, False
            out = self._take_turn(now, now_s)
        outcome = Outcome.CONVERGED if now.whole else _short_of_agreement(step)
        now.unsettled, now.commanded = False, True
        heard = now.heard | {self._name: now.path.round}
        out.append(self._own.command(step, outcome, now_s, heard=heard))
        if offers := self._tenders.offers(step.tick.step):
            out.append(Outgoing(EVERYONE, offers))
        return out

    def _path(self, step: StepState, round_: int, now_s: float) -> PathMessage:
        return self._own.path(step, round_, now_s, penalty=self._negotiation.penalty(self._name))

    def _take_turn(self, now: _Exchange, now_s: float) -> list[Outgoing]:
        if not self._own.turn_s:
            return self._broadcast(now, now_s)
        now.send_s = min(now.send_s, now_s + self._clock.work_ms / 1000 + self._own.turn_s)
        return []

    @property
    def _patience_s(self) -> float:
        return overdue_s(self._neighbours.hop_s)

    def _ask_again(self, now: _Exchange, now_s: float) -> None:
        neighbours, now.ask_s = self._neighbours, inf
        if neighbours.awaited and now_s + 2 * neighbours.hop_s < now.step.cutoff_s:
            now.ask_s = now_s + self._patience_s + _REPEAT_TURN * neighbours.last_turn_s
            self._repeat(now, now_s)

    def _repeat(self, now: _Exchange, now_s: float) -> None:
        now.send_s = min(now.send_s, now_s + _REPEAT_TURN * self._own.turn_s)

    def _broadcast(self, now: _Exchange, now_s: float) -> list[Outgoing]:
        path = now.path
        if now.repeated:
            now.step.resends += 1
            path = replace(path, repeated=True, missing=self._neighbours.awaited)
        now.send_s, now.sent_s, now.repeated = inf, now_s, True
        return [Outgoing(EVERYONE, path)]

    def _give_up(self, step: StepState, now_s: float) -> list[Outgoing]:
        """A settled command stands. If a path has overtaken it, the world counts a miss."""
        now, self._now, out = self._now, None, []
        if not (now and now.commanded):
            out = [self._own.command(step, _short_of_agreement(step), now_s)]
        self._own.end_step(step)
        return out


def _short_of_agreement(step: StepState) -> Outcome:
    return Outcome.CUT_SHORT if step.rounds else Outcome.FALLBACK

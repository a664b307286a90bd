"""The policy of a peer: tick in, one broadcast, the coordinator's sums on board, command out.

1. At a tick the vehicle plans under its own last prices, and broadcasts its path.
2. With every neighbour's path in, it solves the QP for its neighbourhood, and keeps its own row.
3. It plans again under those prices, and tests the plan against its copy. If they agree it
   commands. If not, it goes back to 2 with the new plan, which needs no message.
4. If it had to go back, its neighbours have priced a path that it will not drive. So it broadcasts
   the one that it has settled on, as a further round. They take that up at 2, and revise.
5. It asks again for a path that is overdue. Meanwhile it commands from that neighbour's last path,
   moved on; such a command is not an agreement.
"""

from enum import StrEnum, auto
from functools import partial
from math import inf

from msgspec import Struct, field
from msgspec.structs import replace

from colane.agents.consensus.participant import Participant
from colane.agents.consensus.resend import overdue_s
from colane.agents.peers.neighbourhood import Neighbourhood
from colane.agents.peers.stages import PEER_TRANSITIONS, PeerEvent, PeerStage
from colane.agents.peers.tenders import Tenders
from colane.agents.step import Account, AgentStep
from colane.agreement.gaps.requests import GapRequests
from colane.agreement.membership import stretch_of
from colane.agreement.negotiation import Negotiation
from colane.agreement.qp import QpError
from colane.agreement.traffic import fits
from colane.agreement.warm_up import warm_up
from colane.driving.course import Phase
from colane.motion.road import Road
from colane.processes import EVERYONE
from colane.wire.messages.codec import Envelope
from colane.wire.messages.direct import Outcome
from colane.wire.messages.radio import Offers, PathMessage
from colane.wire.messages.setup import AgentSetup
from colane.wire.runtime.machine import Clock, HungError, Log, Outgoing

# Of the period: when a vehicle that still lacks a path commands without it. Left to the deadline,
# the work would come for all at once, on a host that they may share.
_MAKE_DO_AT = 0.6
# Few vehicles repeat a path at once, and little of the step is left, so their turns are shorter.
_REPEAT_TURN = 1 / 3


class _Timer(StrEnum):
    ASK = auto()
    """A neighbour's path is overdue."""
    SEND = auto()
    """The vehicle's turn on the channel has come."""
    WORK = auto()
    """The next QP or test is due."""


class _Picture(Struct, frozen=True):
    """What a QP was solved from."""

    heard: dict[str, int] = {}
    """The round of each neighbour's path of this step."""
    stand_ins: tuple[str, ...] = ()
    whole: bool = False
    """Nobody was missing."""
    qps: int = 0
    """How many QPs there have been among just these vehicles."""


class _Sending(Struct, frozen=True):
    path: PathMessage | None = None
    time_s: float = -inf


class _Exchange(Struct):
    """What one step has sent and worked out."""

    step: AgentStep
    path: PathMessage
    """The newest path for the air."""
    stage: PeerStage = PeerStage.GATHERING
    sent: _Sending = field(default_factory=_Sending)
    priced: _Picture = field(default_factory=_Picture)
    strayed: bool = False
    """The plan has left what the neighbours can tell from `path`."""

    def advance(self, event: PeerEvent) -> None:
        self.stage = PEER_TRANSITIONS[self.stage, event]


class Peer:
    def __init__(self, setup: AgentSetup, log: Log, clock: Clock) -> None:
        assert setup.agreement is not None
        self._setup, self._group, self._log, self._clock = setup, setup.protocol, log, clock
        self._name, road = setup.vehicle.id, Road(setup.road)
        self._own = Participant(setup, log, clock)
        self.solver_name = self._own.controller.solver_name
        self._lanes = len(road.lanes)
        self._requests = GapRequests(setup.agreement, road, log, self._name)
        self._negotiation = Negotiation(setup.agreement, road, log, self._requests)
        if clock.feels_work:
            warm_up(setup.agreement, road)
        self._neighbours = Neighbourhood(self._group, stretch_of(self._group, setup.road))
        self._tenders = Tenders(self._name, self._group, self._requests)
        self._now: _Exchange | None = None

    def begin_step(self, step: AgentStep, now_s: float) -> list[Outgoing]:
        own = self._own
        own.begin_step(step)
        self._neighbours.begin_step(own.controller.tick, now_s, step.cutoff_s)
        bidding_to, tender = self._tenders.next_to_answer(step.tick.step)
        if not own.plan(step, tender, now_s):
            return self.give_up(step, now_s)
        self._tenders.bid(own.bookkeeping, bidding_to, own.controller)
        course = own.controller.course
        asks_for = course.other_lane if course.phase is Phase.OPENING else None
        own.bookkeeping["claim"] = self._requests.claim(asks_for)
        now = self._now = _Exchange(step, self._path(step, 1, now_s))
        step.timers[_Timer.ASK] = now_s + self._neighbours.last_turn_s + self._patience_s
        out = self._take_turn(now, now_s)
        # Where a command acts from its arrival, the wheel must not wait for the radio.
        if self._setup.acts_on_arrival:
            out.append(own.command(step, Outcome.FALLBACK, now_s))
        self._schedule_work(now, now_s)
        return out

    def hear(self, envelope: Envelope, now_s: float) -> list[Outgoing]:
        name, message = envelope.source, envelope.body
        known = name != self._name and self._neighbours.takes(name)
        if (
            known
            and type(message) is PathMessage
            and fits(message, self._group, self._lanes, now_s)
            and not message.problem
        ):
            self._take(name, message, now_s)
        elif known and type(message) is Offers:
            self._tenders.hear(name, message)
        else:
            self._log.bad_frame(now_s, f"not a path of this group, from {name}")
        return []

    def wake(self, step: AgentStep, now_s: float) -> list[Outgoing]:
        now, timers = self._now, step.timers
        assert now
        if timers.take(_Timer.ASK, now_s):
            self._ask_again(step, now_s)
        if timers.take(_Timer.SEND, now_s):
            return self._broadcast(now, now_s)
        if not timers.take(_Timer.WORK, now_s):
            return []
        out = self._test(now, now_s) if now.stage.has_prices_to_test else self._price(now, now_s)
        self._schedule_work(now, now_s)
        return out

    def give_up(self, step: AgentStep, now_s: float) -> list[Outgoing]:
        """A settled command stands. If a path has overtaken it, the world counts a miss."""
        step.finished = True
        if step.given and step.given.heard:
            return []
        return [self._own.command(step, step.short_of_agreement, now_s)]

    def end_step(self, step: AgentStep) -> Account:
        self._now = None
        return self._own.account(step)

    def _take(self, name: str, path: PathMessage, now_s: float) -> None:
        now = self._now
        if now is None or path.step != now.step.tick.step or now_s >= now.step.cutoff_s:
            self._own.stale += now is not None and path.step < now.step.tick.step
            self._neighbours.hear(name, path, now_s, in_time=False)
            return
        changed = self._neighbours.hear(name, path, now_s, in_time=True)
        # Of a step's paths, all but the last leave a peer gathering, with its timers as they are.
        if changed and not (now.stage is PeerStage.GATHERING and self._neighbours.awaits_anyone):
            now.advance(PeerEvent.HEARD)
            self._schedule_work(now, now_s)
            if not self._neighbours.missing:
                now.step.timers.pop(_Timer.ASK, None)
        # A question that has crossed with the last sending needs no other.
        if self._name in path.missing and now_s > now.sent.time_s + self._patience_s / 2:
            self._repeat(now.step, now_s)

    def _schedule_work(self, now: _Exchange, now_s: float) -> None:
        """Set the timer for the next QP or test.

        Work waits for a turn of its own, to take paths that come together as one.
        """
        step, stage, neighbours = now.step, now.stage, self._neighbours
        if stage is PeerStage.SETTLED or (stage is PeerStage.OVERTAKEN and neighbours.missing):
            step.timers.pop(_Timer.WORK, None)
        elif stage is PeerStage.GATHERING and neighbours.awaits_anyone:
            step.timers[_Timer.WORK] = max(step.began_s + _MAKE_DO_AT * step.period_s, now_s)
        else:
            step.timers[_Timer.WORK] = now_s

    def _price(self, now: _Exchange, now_s: float) -> list[Outgoing]:
        step, neighbours, name = now.step, self._neighbours, self._name
        fresh, stand_ins = neighbours.fresh, neighbours.stand_ins()
        own = self._own.path(step, 1, now_s) if step.solves > 1 else now.path
        paths = {name: own, **fresh, **stand_ins}
        paths = {each: paths[each] for each in sorted(paths, key=self._negotiation.order)}
        # With other vehicles in the picture, the pairs are drawn afresh.
        last, heard = now.priced, {each: path.round for each, path in fresh.items()}
        same = last.heard.keys() == heard.keys() and last.stand_ins == tuple(stand_ins)
        qps, whole = last.qps + 1 if same else 1, not neighbours.missing
        now.priced = _Picture(heard, tuple(stand_ins), whole, qps)
        self._requests.all_heard = whole
        answer = partial(
            self._negotiation.answer, step.tick.step, qps, self._tenders.sort(paths), now_s
        )
        try:
            replies, facts = self._clock.timed(answer, on_board_qp=True)
        except (QpError, HungError) as error:
            self._log.write(now_s, "solve_failed", step=step.tick.step, status=str(error))
            return self.give_up(step, now_s)
        reply = replies[name]
        self._own.take(reply)
        step.rounds = max(*heard.values(), now.path.round) if fresh else 0
        step.basis = reply.step - reply.lag_steps if len(paths) > 1 or whole else None
        facts |= {"solve_ms": self._clock.work_ms, "unheard": sorted(neighbours.missing)}
        self._log.write(now_s, "round", step=reply.step, round=step.rounds, **facts)
        if reply.converged:
            return self._settle(now, now_s)
        now.advance(PeerEvent.PRICED)
        return []

    def _test(self, now: _Exchange, now_s: float) -> list[Outgoing]:
        step, reply = now.step, self._own.reply
        assert reply
        if not (step.has_time_to_solve(now_s) and self._own.plan_again(step, reply, now_s)):
            return self.give_up(step, now_s)
        if self._own.half.agrees():
            return self._settle(now, now_s)
        if now.priced.qps >= self._group.max_rounds:
            return self.give_up(step, now_s)
        now.strayed = True
        now.advance(PeerEvent.STRAYED)
        return []

    def _settle(self, now: _Exchange, now_s: float) -> list[Outgoing]:
        step, priced, out = now.step, now.priced, []
        if now.strayed and priced.whole and priced.heard:
            if step.rounds >= self._group.max_rounds:
                return self.give_up(step, now_s)
            step.rounds += 1
            now.path, now.strayed = self._path(step, step.rounds, now_s), False
            out = self._take_turn(now, now_s)
        outcome = Outcome.CONVERGED if priced.whole else step.short_of_agreement
        now.advance(PeerEvent.AGREED)
        heard = priced.heard | {self._name: now.path.round}
        out.append(self._own.command(step, outcome, now_s, heard=heard))
        if offers := self._tenders.offers(step.tick.step):
            out.append(Outgoing(EVERYONE, offers))
        return out

    def _path(self, step: AgentStep, round_: int, now_s: float) -> PathMessage:
        penalty = self._negotiation.penalty(self._name)
        return self._own.path(step, round_, now_s + self._own.turn_s, penalty=penalty)

    def _take_turn(self, now: _Exchange, now_s: float) -> list[Outgoing]:
        if not self._own.turn_s:
            return self._broadcast(now, now_s)
        send_s = now_s + self._clock.work_ms / 1000 + self._own.turn_s
        now.step.timers.bring_forward(_Timer.SEND, send_s)
        return []

    @property
    def _patience_s(self) -> float:
        return overdue_s(self._neighbours.hop_s)

    def _ask_again(self, step: AgentStep, now_s: float) -> None:
        neighbours = self._neighbours
        if neighbours.awaits_anyone and now_s + 2 * neighbours.hop_s < step.cutoff_s:
            ask_s = now_s + self._patience_s + _REPEAT_TURN * neighbours.last_turn_s
            step.timers[_Timer.ASK] = ask_s
            self._repeat(step, now_s)

    def _repeat(self, step: AgentStep, now_s: float) -> None:
        step.timers.bring_forward(_Timer.SEND, now_s + _REPEAT_TURN * self._own.turn_s)

    def _broadcast(self, now: _Exchange, now_s: float) -> list[Outgoing]:
        path = now.path
        if now.sent.path is path:
            now.step.resends += 1
            path = replace(path, repeated=True, missing=self._neighbours.awaited)
        now.sent = _Sending(now.path, now_s)
        now.step.timers.pop(_Timer.SEND, None)
        return [Outgoing(EVERYONE, path)]

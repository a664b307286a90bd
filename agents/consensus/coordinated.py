"""The policy of a vehicle with a coordinator: tick in, rounds over the radio, command out.

1. At a tick the vehicle plans under the newest prices, and sends its path.
2. A reply that says "converged" ends the step. On any other the vehicle plans again, and tests the
   plan against the reply's copy. If they agree it commands; if not, it sends the new path.
3. A vehicle that has agreed still answers a later round, which another has asked for, and revises
   its command.
4. Just before the deadline it commands from its newest plan, agreed or not. It does so at once if
   no reply has come in time of late. One that comes later gives the prices for the steps after it.

In an open group, a vehicle outside the coordinator's stretch drives alone and sends nothing. Its
first path inside only makes it known, so it does not wait for the reply to that one.
"""

from dataclasses import dataclass
from enum import StrEnum, auto

from colane.agents.consensus.participant import Participant
from colane.agents.consensus.resend import RoundTimer
from colane.agents.step import Account, AgentStep
from colane.agreement.membership import stretch_of
from colane.algorithms import ALGORITHMS
from colane.processes import COORDINATOR
from colane.wire.messages.codec import Envelope
from colane.wire.messages.direct import Outcome, Tick
from colane.wire.messages.radio import Offers, PathMessage, Replies, Reply, Tender
from colane.wire.messages.setup import AgentSetup
from colane.wire.runtime.machine import Clock, Log, Outgoing


class _Timer(StrEnum):
    TURN = auto()
    """The path is held back until the vehicle's turn on the channel."""
    RESEND = auto()
    """The reply is overdue."""


class _Standing(StrEnum):
    """Where the vehicle is in its one passage through the coordinator's stretch."""

    APPROACHING = auto()
    JOINING = auto()
    SERVED = auto()
    GONE = auto()


@dataclass(slots=True)
class _Exchange:
    """What one step has sent."""

    step: AgentStep
    path: PathMessage | None = None
    """The newest path for the air."""
    sent_s: float = 0.0
    waiting: bool = True
    """A command is still owed."""


class Coordinated:
    def __init__(self, setup: AgentSetup, log: Log, clock: Clock) -> None:
        self._setup, self._group, self._log, self._clock = setup, setup.protocol, log, clock
        self._own = Participant(setup, log, clock)
        self.solver_name = self._own.controller.solver_name
        self._timer = RoundTimer(self._group.period_s)
        self._stretch = stretch_of(self._group, setup.road)
        self._standing = _Standing.APPROACHING if self._stretch else _Standing.SERVED
        self._now: _Exchange | None = None
        self._last_tick: int | None = None
        self._agreed_accels: list[float] = []
        self._offered: dict[int, Tender] = {}
        """By its step, the last tender for which the replies' frame had no room."""

    def begin_step(self, step: AgentStep, now_s: float) -> list[Outgoing]:
        now = self._now = _Exchange(step)
        self._last_tick = step.tick.step
        standing = self._standing = self._standing_at(step.tick)
        if standing in (_Standing.APPROACHING, _Standing.GONE):
            return self._drive_alone(now, now_s)
        self._own.begin_step(step)
        self._timer.begin_step()
        recent = self._own.recent(step.tick)
        tender = (recent.tender or self._offered.get(recent.step)) if recent else None
        if not self._own.plan(step, tender, now_s):
            return self.give_up(step, now_s)
        out = self._send_path(now, now_s)
        if self._stretch and now.path and self._stretch.is_left_by(now.path, step.tick.step + 1):
            self._standing = _Standing.GONE
        if standing is _Standing.JOINING:
            self._stop_waiting(now)
            return out + self._command(step, Outcome.CONVERGED, now_s)
        if not self._timer.fits(step.cutoff_s - now.sent_s):
            self._stop_waiting(now)
        # Where a command acts from its arrival, the wheel must not wait for the radio.
        if self._setup.acts_on_arrival or not now.waiting:
            out += self._command(step, Outcome.FALLBACK, now_s)
        return out

    def _standing_at(self, tick: Tick) -> _Standing:
        if self._standing is not _Standing.APPROACHING:
            return _Standing.SERVED if self._standing is _Standing.JOINING else self._standing
        assert self._stretch
        if tick.state.s_m >= self._stretch.to_m:
            return _Standing.GONE
        if tick.state.s_m < self._stretch.from_m:
            return _Standing.APPROACHING
        awaited = tick.step == 0 and self._setup.vehicle.id in self._group.members
        return _Standing.SERVED if awaited else _Standing.JOINING

    def _drive_alone(self, now: _Exchange, now_s: float) -> list[Outgoing]:
        step = now.step
        self._own.begin_step(step, alone=True)
        if not self._own.plan(step, None, now_s):
            return self.give_up(step, now_s)
        step.finished, now.waiting = True, False
        return self._command(step, Outcome.CONVERGED, now_s)

    def hear(self, envelope: Envelope, now_s: float) -> list[Outgoing]:
        message, name = envelope.body, self._setup.vehicle.id
        reply = message.rows.get(name) if isinstance(message, Replies) else None
        if reply and self._fits(reply):
            return self._take(reply, now_s)
        if isinstance(message, Offers) and name in message.tenders:
            self._offered = {message.step: message.tenders[name]}
        else:
            self._log.bad_frame(now_s, "not a reply for this horizon")
        return []

    def wake(self, step: AgentStep, now_s: float) -> list[Outgoing]:
        assert self._now and self._now.path
        if not step.timers.take(_Timer.TURN, now_s):
            if not step.timers.take(_Timer.RESEND, now_s):
                return []
            step.resends += 1
            step.timers[_Timer.RESEND] = self._timer.resend_s(now_s, step.cutoff_s)
        return [Outgoing(COORDINATOR, self._now.path)]

    def give_up(self, step: AgentStep, now_s: float) -> list[Outgoing]:
        assert self._now
        step.finished = True
        return self._command(step, step.short_of_agreement, now_s) if self._now.waiting else []

    def end_step(self, step: AgentStep) -> Account:
        if self._now and self._now.waiting and step.rounds:
            self._own.go = False  # it was judged on paths which then changed
        self._now = None
        return self._own.account(step)

    def _take(self, reply: Reply, now_s: float) -> list[Outgoing]:
        now, last, group = self._now, self._own.reply, self._group
        step = now and now.step
        current = step and reply.round and reply.step == step.tick.step and now_s < step.cutoff_s
        if last and (reply.step, reply.round) <= (last.step, last.round):
            self._own.stale += 1
            # The coordinator repeats a later round's reply until it hears that all is well.
            if now and now.path and now.path.agreed and current and reply.round == now.step.rounds:
                return [Outgoing(COORDINATOR, now.path)]
            return []
        too_old = now_s - reply.step * group.period_s > group.max_agreement_age_s
        # What comes before the first tick was meant for the process that this one replaces.
        if too_old or not (current or group.late_steps) or self._last_tick is None:
            self._own.stale += 1
            return []
        self._own.take(reply)
        return self._finish_round(now, reply, now_s) if now and current else []

    def _finish_round(self, now: _Exchange, reply: Reply, now_s: float) -> list[Outgoing]:
        step, own = now.step, self._own
        self._timer.answered(reply.round, now_s - now.sent_s)
        step.rounds, step.basis, now.waiting = reply.round, reply.step, not reply.converged
        if reply.converged:
            own.half.adopt(reply)
            step.finished = True
            return self._command(step, Outcome.CONVERGED, now_s)
        if not (step.has_time_to_solve(now_s) and own.plan_again(step, reply, now_s)):
            return self.give_up(step, now_s)
        if own.half.agrees():
            self._stop_waiting(now)
            out = self._command(step, Outcome.CONVERGED, now_s)
            # After round one, which is all that most steps have, silence says the same.
            return out + (self._send_path(now, now_s, agreed=True) if step.rounds > 1 else [])
        if step.rounds >= self._group.max_rounds:
            return self.give_up(step, now_s)
        return self._send_path(now, now_s)

    def _send_path(self, now: _Exchange, now_s: float, agreed: bool = False) -> list[Outgoing]:
        step, turn_s = now.step, self._own.turn_s
        now.sent_s = now_s + self._clock.work_ms / 1000 + turn_s
        now.path = self._own.path(step, step.rounds + 1, now.sent_s, agreed=agreed)
        if now.waiting:
            step.timers[_Timer.RESEND] = self._timer.resend_s(now.sent_s, step.cutoff_s)
        if turn_s:
            step.timers[_Timer.TURN] = now.sent_s
            return []
        return [Outgoing(COORDINATOR, now.path)]

    def _stop_waiting(self, now: _Exchange) -> None:
        now.waiting = False
        now.step.timers.pop(_Timer.RESEND, None)

    def _command(self, step: AgentStep, outcome: Outcome, now_s: float) -> list[Outgoing]:
        moved_on = None
        if step.rounds:
            self._agreed_accels = self._own.problem.plan.accel_mps2.tolist()
        elif step.basis is not None and not self._group.late_steps:
            # The paper's prices go stale at once, so the last agreed plan is the better guide.
            moved_on = next(iter(self._agreed_accels[step.tick.step - step.basis :]), None)
        return [self._own.command(step, outcome, now_s, moved_on)]

    def _fits(self, reply: Reply) -> bool:
        problem = self._own.problem
        plans_again = reply.round and not reply.converged
        needs_copy = plans_again or not ALGORITHMS[self._group.algorithm].tests_locally
        return (
            len(reply.prices) == problem.horizon
            and (len(reply.copy_m) == problem.horizon or not (reply.copy_m or needs_copy))
            and (reply.plan is None or len(reply.plan) == problem.plan_table.size)
            and (self._last_tick is None or reply.step <= self._last_tick + self._group.late_steps)
        )

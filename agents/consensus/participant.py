"""A vehicle's own share of a step, whoever sets its prices: plan, tell, test and command."""

from pkgutil import resolve_name
from typing import Any

from colane.agents.consensus.half import VehicleHalf
from colane.agents.controller import MpcController
from colane.agents.step import Account, AgentStep
from colane.algorithms import ALGORITHMS
from colane.wire.messages.direct import Outcome, Tick
from colane.wire.messages.radio import PathMessage, Reply, Tender
from colane.wire.messages.setup import AgentSetup, turn_s
from colane.wire.runtime.machine import Clock, Log, Outgoing

_ROUNDING_S = 1e-9


class Participant:
    """What the policies with a coordinator and among peers have in common."""

    def __init__(self, setup: AgentSetup, log: Log, clock: Clock) -> None:
        group = setup.protocol
        self._group = group
        self.controller = MpcController(setup, log, clock)
        self.problem = self.controller.problem
        half = resolve_name(ALGORITHMS[group.algorithm].vehicle_half)
        self.half: VehicleHalf = half(group, self.problem)
        self.turn_s = turn_s(setup.rank or 0, group.turn_ms)
        """How long it holds a message back, so that the group does not send all at once."""
        self.reply: Reply | None = None
        """The newest reply that still counts."""
        self.go = False
        self.stale = 0
        """Messages that came too late to use, since the last step was logged."""
        self.bookkeeping: dict[str, Any] = {}
        """What this step's paths say besides the plan. Empty until it has a plan."""

    def begin_step(self, step: AgentStep, alone: bool = False) -> None:
        """Pose the step's problem under the newest prices, or `alone` under none."""
        tick, self.bookkeeping = step.tick, {}
        if self.reply and (alone or not self._still_counts(self.reply, tick.step)):
            self.reply = None
        reply, controller = self.reply, self.controller
        go = self.recent(tick) if self.go else None
        controller.begin_step(tick, go, self.half.prices, alone)
        self.half.begin_step(tick.step, reply, controller.tick.state.s_m)
        step.basis = reply.step if reply else None

    def recent(self, tick: Tick) -> Reply | None:
        """The newest reply, if its "go" and its tender can still hold."""
        reply = self.reply
        return reply if reply and tick.step - reply.step <= self._group.late_steps + 1 else None

    def _still_counts(self, reply: Reply, step: int) -> bool:
        """Without late replies, the last agreement is used until its horizon has run out."""
        group, age = self._group, step - reply.step
        if group.late_steps:
            return 0 <= age * group.period_s <= group.max_agreement_age_s + _ROUNDING_S
        return age < group.horizon

    def take(self, reply: Reply) -> None:
        self.reply, self.go = reply, self.controller.hear(reply)

    def plan(self, step: AgentStep, tender: Tender | None, now_s: float) -> bool:
        """The step's first solve, and what its paths will say besides."""
        if usable := self._solve(step, now_s):
            self.bookkeeping = self.controller.bookkeeping(tender)
        return usable

    def plan_again(self, step: AgentStep, reply: Reply, now_s: float) -> bool:
        self.half.begin_round(reply, self.controller.tick.state.s_m)
        return self._solve(step, now_s)

    def _solve(self, step: AgentStep, now_s: float) -> bool:
        result = self.controller.solve(now_s)
        step.count_solve(result.status, result.iterations)
        return result.usable

    def path(self, step: AgentStep, round_: int, sent_s: float, **fields: Any) -> PathMessage:
        return PathMessage(
            step=step.tick.step,
            round=round_,
            path_m=self.controller.path_m(),
            prices=self.half.faced_prices(),
            remaining_ms=(step.cutoff_s - sent_s) * 1000,
            **self.bookkeeping,
            **self.half.disclosure(),
            **fields,
        )

    def command(
        self,
        step: AgentStep,
        outcome: Outcome,
        now_s: float,
        accel_mps2: float | None = None,
        heard: dict[str, int] | None = None,
    ) -> Outgoing:
        """Command the plan's first inputs, or its steering with this acceleration."""
        controller = self.controller
        inputs = controller.inputs(accel_mps2) if self.bookkeeping else None
        step.briefing = controller.briefing()
        return step.command(inputs, controller.course, outcome, now_s, heard)

    def account(self, step: AgentStep) -> Account:
        """What to log of a step that has ended. One without a command is not logged."""
        controller, stale = self.controller, self.stale
        if step.given:
            self.stale = 0
        if not self.bookkeeping:
            return Account(controller.restrained_by, stale=stale)
        offsets_m = self.problem.plan.offset_m.tolist()
        return Account(controller.restrained_by, controller.path_m()[1:], offsets_m, stale)

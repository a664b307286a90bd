"""A vehicle's own share of a step, whoever sets its prices: plan, tell, test, command and log."""

from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Any

from colane.agents.consensus.half import VehicleHalf
from colane.agents.controller import MpcController
from colane.algorithms import ALGORITHMS
from colane.processes import WORLD
from colane.wire.messages.direct import Command, Outcome, Tick
from colane.wire.messages.radio import PathMessage, Reply, Tender
from colane.wire.messages.setup import AgentSetup, turn_s
from colane.wire.runtime.machine import Clock, Log, Outgoing

_ROUNDING_S = 1e-9


@dataclass(slots=True)
class StepState:
    tick: Tick
    began_s: float
    cutoff_s: float
    bookkeeping: dict[str, Any] = field(default_factory=dict)
    rounds: int = 0
    """The last that was answered."""
    planned: bool = False
    basis: int | None = None
    """The step of the reply that lies behind the plan. A late one may have come since."""
    command: Command | None = None
    commanded_s: float = 0.0
    status: str = "not solved"
    solves: int = 0
    solve_ms: float = 0.0
    iterations: int = 0
    resends: int = 0

    def has_time_to_solve(self, now_s: float) -> bool:
        return now_s + self.solve_ms / self.solves / 1000 < self.cutoff_s


class Participant:
    def __init__(self, setup: AgentSetup, log: Log, clock: Clock) -> None:
        group = setup.protocol
        self._setup, self._group, self._log, self._clock = setup, group, log, clock
        self.controller = MpcController(setup, log, clock)
        self.problem = self.controller.problem
        half = resolve_name(ALGORITHMS[group.algorithm].vehicle_half)
        self.half: VehicleHalf = half(group, self.problem)
        self.turn_s = turn_s(group.members.index(setup.vehicle.id), group.turn_ms)
        """How long it holds a message back, so that the group does not send all at once."""
        self.reply: Reply | None = None
        """The newest that still counts."""
        self.go = False
        self.stale = 0
        """Messages that came too late to use, since the last step was logged."""

    def begin_step(self, tick: Tick, now_s: float) -> StepState:
        """Pose the step's problem under the newest prices."""
        cutoff_s = now_s + self._group.period_s - self._setup.command_margin_ms / 1000
        if self.reply and not self._still_counts(self.reply, tick.step):
            self.reply = None
        reply, controller = self.reply, self.controller
        controller.begin_step(tick, self.recent(tick) if self.go else None, self.half.prices)
        self.half.begin_step(tick.step, reply, controller.tick.state.s_m)
        return StepState(tick, now_s, cutoff_s, basis=reply.step if reply else None)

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

    def plan(self, step: StepState, tender: Tender | None, now_s: float) -> bool:
        """The step's first solve, and what its paths will say besides."""
        if usable := self._solve(step, now_s):
            step.bookkeeping = self.controller.bookkeeping(tender)
        return usable

    def plan_again(self, step: StepState, reply: Reply, now_s: float) -> bool:
        self.half.begin_round(reply, self.controller.tick.state.s_m)
        return self._solve(step, now_s)

    def _solve(self, step: StepState, now_s: float) -> bool:
        result = self.controller.solve(now_s)
        step.status = result.status
        step.planned |= result.usable
        step.solves += 1
        step.solve_ms += abs(self._clock.work_ms)
        step.iterations += result.iterations
        return result.usable

    def path(self, step: StepState, round_: int, sent_s: float, **fields: Any) -> PathMessage:
        return PathMessage(
            step=step.tick.step,
            round=round_,
            path_m=self.controller.path_m(),
            prices=self.half.faced_prices(),
            remaining_ms=(step.cutoff_s - sent_s) * 1000,
            **step.bookkeeping,
            **self.half.disclosure(),
            **fields,
        )

    def command(
        self,
        step: StepState,
        outcome: Outcome,
        now_s: float,
        accel_mps2: float | None = None,
        heard: dict[str, int] | None = None,
    ) -> Outgoing:
        """From the plan, or from its steering with this acceleration."""
        controller, basis = self.controller, step.basis
        inputs = controller.inputs(accel_mps2) if step.planned else None
        step.commanded_s = now_s + max(self._clock.work_ms, 0.0) / 1000
        age_ms = None if basis is None else (step.commanded_s - basis * self._group.period_s) * 1000
        step.command = Command(
            step.tick.step, inputs, controller.course, outcome, step.rounds, age_ms, heard or {}
        )
        return Outgoing(WORLD, step.command)

    def end_step(self, step: StepState) -> None:
        tick, command = step.tick, step.command
        if command is None:
            return
        self._log.write(
            step.commanded_s,
            "step",
            step=tick.step,
            state=tick.state,
            phase=command.course.phase,
            lane=command.course.lane,
            seen=tick.detections,
            outcome=command.outcome,
            rounds=command.rounds,
            agreement_age_ms=command.agreement_age_ms,
            status=step.status,
            solves=step.solves,
            iterations=step.iterations,
            solve_ms=step.solve_ms,
            waited_ms=max((step.commanded_s - step.began_s) * 1000 - step.solve_ms, 0.0),
            resends=step.resends,
            stale=self.stale,
            guard=self.controller.restrained_by,
            command=command.inputs,
            plan_s_m=self.controller.path_m()[1:] if step.planned else [],
            plan_offset_m=self.problem.plan.offset_m.tolist() if step.planned else [],
        )
        self.stale = 0

"""One control period of one vehicle: its timers, its commands, and its line in the log."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from math import inf

from msgspec import Struct

from colane.driving.course import Course, Phase
from colane.driving.detection import Detection
from colane.driving.news import Briefing
from colane.motion.vehicle import Inputs, State
from colane.processes import WORLD
from colane.wire.messages.direct import Command, Outcome, Tick
from colane.wire.runtime.machine import Clock, Outgoing


class Timers(dict[Hashable, float]):
    """When each of a policy's timers is due, by its name. They end with the step."""

    def take(self, name: Hashable, now_s: float) -> bool:
        """Whether this timer is due. It is then cleared."""
        due = now_s >= self.get(name, inf)
        if due:
            del self[name]
        return due

    def bring_forward(self, name: Hashable, time_s: float) -> None:
        """Set a timer, unless it is due sooner already."""
        self[name] = min(self.get(name, inf), time_s)


class Account(Struct, frozen=True):
    """What only the policy can say of a step that has ended."""

    guard: str | None = None
    """What the safety filter kept the vehicle's distance from."""
    plan_s_m: list[float] = []
    plan_offset_m: list[float] = []
    stale: int = 0
    """How many messages came too late to use, since the last step ended."""


class StepLine(Struct, frozen=True):
    """The event `step` of a vehicle's log. The fields' names are the released keys."""

    step: int
    state: State
    phase: Phase
    lane: int
    seen: list[Detection]
    outcome: Outcome
    rounds: int
    agreement_age_ms: float | None
    status: str
    solves: int
    iterations: int
    solve_ms: float
    waited_ms: float
    resends: int
    stale: int
    guard: str | None
    command: Inputs | None
    plan_s_m: list[float]
    plan_offset_m: list[float]


@dataclass(slots=True)
class AgentStep:
    """What the shell hands a policy at each tick, to command through and to keep count in."""

    tick: Tick
    began_s: float
    cutoff_s: float
    """The last moment at which a command is sure to be punctual."""
    period_s: float
    clock: Clock
    timers: Timers = field(default_factory=Timers)
    finished: bool = False
    """Set by the policy, once nothing could make it revise its command."""
    rounds: int = 0
    """The last round that was answered."""
    basis: int | None = None
    """The step of the reply that lies behind the plan. A late one may have come since."""
    briefing: Briefing | None = None
    """What goes with the next command, where sensors are late."""
    given: Command | None = None
    """The newest command, which revises any before it."""
    commanded_s: float = 0.0
    status: str = "not solved"
    solves: int = 0
    solve_ms: float = 0.0
    iterations: int = 0
    resends: int = 0

    def count_solve(self, status: str, iterations: int = 0) -> None:
        """Note the timed work of this turn."""
        self.status = status
        self.solves += 1
        self.solve_ms += abs(self.clock.work_ms)
        self.iterations += iterations

    def has_time_to_solve(self, now_s: float) -> bool:
        return now_s + self.solve_ms / self.solves / 1000 < self.cutoff_s

    @property
    def short_of_agreement(self) -> Outcome:
        """The outcome of a command that is given before the step is agreed."""
        return Outcome.CUT_SHORT if self.rounds else Outcome.FALLBACK

    def command(
        self,
        inputs: Inputs | None,
        course: Course,
        outcome: Outcome,
        now_s: float,
        heard: dict[str, int] | None = None,
        revisable: bool = False,
    ) -> Outgoing:
        """Give the step's command, or revise it. `now_s` is when this turn began."""
        basis = self.basis
        self.commanded_s = now_s + max(self.clock.work_ms, 0.0) / 1000
        age_ms = None if basis is None else (self.commanded_s - basis * self.period_s) * 1000
        self.given = Command(
            self.tick.step, inputs, course, outcome, self.rounds, age_ms, heard or {},
            briefing=self.briefing, revisable=revisable,
        )  # fmt: skip
        return Outgoing(WORLD, self.given)

    def finish_alone(self, inputs: Inputs | None, course: Course, now_s: float) -> Outgoing:
        """The only command of a vehicle that has nothing to agree on, and so needs no round."""
        self.finished = True
        outcome = Outcome.CONVERGED if inputs else Outcome.FALLBACK
        return self.command(inputs, course, outcome, now_s)

    def line(self, command: Command, account: Account) -> StepLine:
        tick = self.tick
        return StepLine(
            step=tick.step,
            state=tick.state,
            phase=command.course.phase,
            lane=command.course.lane,
            seen=tick.detections,
            outcome=command.outcome,
            rounds=command.rounds,
            agreement_age_ms=command.agreement_age_ms,
            status=self.status,
            solves=self.solves,
            iterations=self.iterations,
            solve_ms=self.solve_ms,
            waited_ms=max((self.commanded_s - self.began_s) * 1000 - self.solve_ms, 0.0),
            resends=self.resends,
            stale=account.stale,
            guard=account.guard,
            command=command.inputs,
            plan_s_m=account.plan_s_m,
            plan_offset_m=account.plan_offset_m,
        )

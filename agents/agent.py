"""A vehicle's state machine: one shell, round the policy that says how it comes to a command.

1. A tick ends any step that is still open, and begins the next.
2. Every other message goes to the policy, and so does each timer that it has set in the step.
3. The policy commands through the step, and may revise its command until it has finished.
4. At the cut-off, just before the deadline, a policy that has not finished must give up.
5. A step that has ended with a command is logged as one line.
6. A policy may also have an alarm, which rings whether or not a step is open.
"""

from math import inf
from typing import Protocol, cast, runtime_checkable

from msgspec.structs import asdict

from colane.agents.step import Account, AgentStep
from colane.wire.messages.codec import Envelope
from colane.wire.messages.direct import Tick
from colane.wire.messages.setup import AgentSetup
from colane.wire.runtime.machine import Clock, Log, Outgoing


class Policy(Protocol):
    """How a vehicle comes to its commands: with a coordinator, as a peer, alone, or a user's."""

    solver_name: str

    def begin_step(self, step: AgentStep, now_s: float) -> list[Outgoing]:
        """Take the tick. A policy that leaves the step unfinished must be a `WaitingPolicy`."""

    def hear(self, envelope: Envelope, now_s: float) -> list[Outgoing]:
        """Take any message but a tick. It may come between steps."""

    def end_step(self, step: AgentStep) -> Account:
        """Let go of a step that has finished, or that the next tick has overtaken."""


class WaitingPolicy(Policy, Protocol):
    """A policy whose steps outlast their tick, because it waits for the radio."""

    def wake(self, step: AgentStep, now_s: float) -> list[Outgoing]:
        """Act on those of the step's timers that are due."""

    def give_up(self, step: AgentStep, now_s: float) -> list[Outgoing]:
        """Finish the step, with any command that is still owed."""


@runtime_checkable
class AlarmedPolicy(Protocol):
    """A policy with timers that outlast a step."""

    @property
    def alarm_s(self) -> float:
        """When the next is due, or infinity."""

    def ring(self, now_s: float) -> list[Outgoing]:
        """Act on the one that is due."""


class Agent:
    def __init__(self, setup: AgentSetup, log: Log, clock: Clock, policy: Policy) -> None:
        self._log, self._clock, self.policy = log, clock, policy
        self._period_s, self._margin_s = setup.protocol.period_s, setup.command_margin_ms / 1000
        self.solver_name = policy.solver_name
        self._step: AgentStep | None = None
        self._alarmed = policy if isinstance(policy, AlarmedPolicy) else None

    @property
    def next_wake_s(self) -> float | None:
        wake_s = self._alarmed.alarm_s if self._alarmed else inf
        if step := self._step:
            return min(wake_s, step.cutoff_s, *step.timers.values())
        return None if wake_s == inf else wake_s

    def receive(self, envelope: Envelope, now_s: float) -> list[Outgoing]:
        if isinstance(envelope.body, Tick):
            out = self._begin_step(envelope.body, now_s)
        else:
            out = self.policy.hear(envelope, now_s)
        if self._step and self._step.finished:
            self._end_step(self._step)
        return out

    def wake(self, now_s: float) -> list[Outgoing]:
        step, policy = self._step, cast(WaitingPolicy, self.policy)
        if step and now_s >= step.cutoff_s:
            out = policy.give_up(step, now_s)
        elif self._alarmed and now_s >= self._alarmed.alarm_s:
            out = self._alarmed.ring(now_s)
        else:
            out = policy.wake(step, now_s) if step else []
        if step and step.finished:
            self._end_step(step)
        return out

    def _begin_step(self, tick: Tick, now_s: float) -> list[Outgoing]:
        if self._step:
            self._end_step(self._step)
        cutoff_s = now_s + self._period_s - self._margin_s
        self._step = AgentStep(tick, now_s, cutoff_s, self._period_s, self._clock)
        return self.policy.begin_step(self._step, now_s)

    def _end_step(self, step: AgentStep) -> None:
        self._step, account = None, self.policy.end_step(step)
        if step.given:
            self._log.write(step.commanded_s, "step", **asdict(step.line(step.given, account)))

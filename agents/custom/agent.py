"""The policy that calls a user's controller: at each tick, for each packet, and for its timers.

1. What `step` returns is the command. If the controller negotiates, it is only the fallback, which
   is given at the cut-off unless the controller has commanded by then.
2. Until the cut-off, any call may give the step's command or revise it.
3. A controller that has failed once is not called again, since nobody knows what state it is in.
   The vehicle's commands are empty from then on, and its watchdog stops it.
"""

from collections import deque
from collections.abc import Callable
from functools import partial
from math import inf
from typing import Any

from colane.agents.custom import loading
from colane.agents.custom.assistance import Assistance
from colane.agents.custom.content import unpacked
from colane.agents.custom.interface import Drive, Received
from colane.agents.custom.onboard import Effects, Equipment, GivenDrive
from colane.agents.step import Account, AgentStep
from colane.wire.messages.codec import Envelope
from colane.wire.messages.direct import Outcome
from colane.wire.messages.radio import Packet
from colane.wire.messages.setup import AgentSetup
from colane.wire.runtime.clocks import HUNG_AFTER_S
from colane.wire.runtime.machine import Clock, Log, Outgoing

_MOST_EARLY = 1000


class UsersPolicy:
    solver_name = ""

    def __init__(self, setup: AgentSetup, log: Log, clock: Clock) -> None:
        assert setup.custom is not None
        self._name, self._log, self._clock = str(setup.custom.name), log, clock
        self._assistance, self._car = Assistance(setup), Equipment(setup)
        self._controller = loading.build_controller(setup.custom, self._car, clock)
        for text in self._car.take().notes:
            log.write(0.0, "note", text=text)
        if self._controller.negotiates:
            log.write(0.0, "negotiates")
        self._step: AgentStep | None = None
        """The newest, which may have finished."""
        self._returned = Drive(0.0)
        self._early: deque[Received] = deque(maxlen=_MOST_EARLY)
        """Packets that overtook the tick of their step, as they can in real time."""
        self._guard: str | None = None
        self._failed = self._listens = False

    def begin_step(self, step: AgentStep, now_s: float) -> list[Outgoing]:
        self._step, self._guard, tick = step, None, step.tick
        self._car.begin_step(tick.step)
        self._car.meet(other.id for other in tick.detections)
        now, controller = self._assistance.begin_step(tick), self._controller

        def decide() -> None:
            self._returned = self._car.checked(controller.instance.step(now), "step returned")
            self._listens = controller.listens
            while self._early:
                self._call_back("receive", self._early.popleft())

        sent, _, order = self._call(step, decide, now_s)
        if self._failed:
            return [self._stand_down(step, now_s)]
        step.finished = not (controller.negotiates or self._listens)
        if order is None and not controller.negotiates:
            order = GivenDrive(self._returned, 0)
        return [self._command(step, order, Outcome.CONVERGED, now_s), *sent] if order else sent

    def hear(self, envelope: Envelope, now_s: float) -> list[Outgoing]:
        """Before the first tick, the radio of one that does not negotiate is still off."""
        packet, step = envelope.body, self._step
        if not isinstance(packet, Packet):
            self._log.bad_frame(now_s, "not a message of a user's controller")
            return []
        try:
            content = unpacked(packet.content)
        except ValueError as error:
            self._log.bad_frame(now_s, str(error))
            return []
        self._car.meet([envelope.source])
        message = Received(envelope.source, content, envelope.sent_s, now_s, packet.topic)
        if self._controller.negotiates and (step is None or packet.step > step.tick.step):
            self._early.append(message)
        elif step and self._listens:
            return self._react(step, partial(self._call_back, "receive", message), now_s)
        return []

    @property
    def alarm_s(self) -> float:
        timers_s = self._car.timers_s
        return timers_s[0] if timers_s and self._step and not self._failed else inf

    def ring(self, now_s: float) -> list[Outgoing]:
        assert self._step is not None
        wake = partial(self._call_back, "wake", self._car.timers_s.pop(0))
        return self._react(self._step, wake, now_s)

    def wake(self, step: AgentStep, now_s: float) -> list[Outgoing]:
        return []  # its timers outlast a step, so they are alarms

    def give_up(self, step: AgentStep, now_s: float) -> list[Outgoing]:
        step.finished = True
        if step.given:
            return []
        return [self._command(step, GivenDrive(self._returned, 0), Outcome.FALLBACK, now_s)]

    def end_step(self, step: AgentStep) -> Account:
        return Account(self._guard)

    def _call_back(self, name: str, argument: Any) -> None:
        """A `Drive` that it returns is a command."""
        method = getattr(self._controller.instance, name, None)
        if not callable(method) and name == "wake":
            raise TypeError("it called car.wake_at, and has no method wake(time_s)")
        if callable(method) and isinstance(answer := method(argument), Drive):
            self._car.command(self._car.checked(answer, f"{name} returned"))

    def _react(self, step: AgentStep, work: Callable[[], None], now_s: float) -> list[Outgoing]:
        sent, _, order = self._call(step, work, now_s, always_solves=False)
        if step.finished or now_s >= step.cutoff_s:
            return sent
        if self._failed:
            return [] if step.given else [self._stand_down(step, now_s)]
        return [self._command(step, order, Outcome.CONVERGED, now_s), *sent] if order else sent

    def _command(
        self, step: AgentStep, order: GivenDrive, outcome: Outcome, now_s: float
    ) -> Outgoing:
        inputs, course, self._guard = self._assistance.command(order.drive)
        revisable = self._controller.negotiates or self._listens
        step.rounds = order.rounds if revisable else 0
        return step.command(inputs, course, outcome, now_s, revisable=revisable)

    def _stand_down(self, step: AgentStep, now_s: float) -> Outgoing:
        step.status = "the controller has failed"
        return step.finish_alone(None, step.tick.course, now_s)

    def _call(
        self, step: AgentStep, work: Callable[[], None], now_s: float, always_solves: bool = True
    ) -> Effects:
        """Call the controller. If it fails, nothing but its notes comes of it."""
        if self._failed:
            return Effects([], [], None)
        failure = None
        try:
            self._clock.timed(partial(self._clock.guarded, work, HUNG_AFTER_S))
        except BaseException as error:  # sys.exit() in a controller ends only the controller
            failure = {
                "cause": loading.cause_of(error),
                "traceback": loading.traceback_of(error, self._controller.instance),
            }
        effects, number = self._car.take(), step.tick.step
        if always_solves or effects.sent or effects.order or failure:
            step.count_solve(self._name)
        elif self._controller.negotiates:
            self._clock.waive_charge()  # it has only noted a message, and waits for the others
        for text in effects.notes:
            self._log.write(now_s, "note", step=number, text=text)
        if failure is None:
            return effects
        self._failed = True
        self._log.write(now_s, "controller_failed", step=number, controller=self._name, **failure)
        return Effects([], [], None)

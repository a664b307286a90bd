"""The policy of a vehicle that agrees nothing: one solve at each tick, and the command."""

from colane.agents.consensus.half import VehicleHalf
from colane.agents.controller import MpcController
from colane.agents.step import Account, AgentStep
from colane.wire.messages.codec import Envelope
from colane.wire.messages.setup import AgentSetup
from colane.wire.runtime.machine import Clock, Log, Outgoing


class Alone:
    """For the algorithm `none`. It finishes each step at the tick, so it is never woken."""

    def __init__(self, setup: AgentSetup, log: Log, clock: Clock) -> None:
        self._log = log
        self._controller = MpcController(setup, log, clock)
        self.solver_name = self._controller.solver_name
        VehicleHalf(setup.protocol, self._controller.problem).begin_step(0, None, 0.0)  # no prices

    def begin_step(self, step: AgentStep, now_s: float) -> list[Outgoing]:
        controller = self._controller
        controller.begin_step(step.tick, None, [])
        result = controller.solve(now_s)
        step.count_solve(result.status, result.iterations)
        inputs = controller.inputs() if result.usable else None
        return [step.finish_alone(inputs, controller.course, now_s)]

    def hear(self, envelope: Envelope, now_s: float) -> list[Outgoing]:
        self._log.bad_frame(now_s, "this vehicle has no radio")
        return []

    def end_step(self, step: AgentStep) -> Account:
        if not (step.given and step.given.inputs):
            return Account()
        controller = self._controller
        offsets_m = controller.problem.plan.offset_m.tolist()
        return Account(controller.restrained_by, controller.path_m()[1:], offsets_m)

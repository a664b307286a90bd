"""The policy that calls a user's controller: tick in, command out, and its own messages.

A controller that has failed once is not called again, since nobody knows what state it is in.
The vehicle's commands are empty from then on, and its watchdog stops it.
"""

from collections.abc import Callable
from functools import partial

import msgspec

from colane.agents.custom import loading
from colane.agents.custom.assistance import Assistance
from colane.agents.custom.interface import Drive, Received
from colane.agents.custom.onboard import Equipment
from colane.agents.step import Account, AgentStep
from colane.wire.messages.codec import Envelope
from colane.wire.messages.radio import Packet
from colane.wire.messages.setup import AgentSetup
from colane.wire.runtime.clocks import HUNG_AFTER_S
from colane.wire.runtime.machine import Answer, Clock, Log, Outgoing


class UsersPolicy:
    solver_name = ""

    def __init__(self, setup: AgentSetup, log: Log, clock: Clock) -> None:
        assert setup.custom is not None
        self._name, self._lanes = str(setup.custom.name), len(setup.road.lanes)
        self._log, self._clock = log, clock
        self._assistance, self._car = Assistance(setup), Equipment(setup)
        self._controller = loading.build_controller(setup.custom, self._car, clock)
        for text in self._car.take()[1]:
            log.write(0.0, "note", text=text)
        self._step: int | None = None
        self._guard: str | None = None
        self._failed = False

    def begin_step(self, step: AgentStep, now_s: float) -> list[Outgoing]:
        tick = step.tick
        self._step, now = tick.step, self._assistance.observation(tick)
        self._car.begin_step(tick.step)

        def decide() -> Drive:
            return loading.checked(self._controller.step(now), self._lanes)

        drive, sent = self._call(decide, now_s)
        inputs, course, self._guard = (
            self._assistance.command(tick, drive) if drive else (None, tick.course, None)
        )
        step.count_solve(self._name if drive else "the controller has failed")
        return [step.finish_alone(inputs, course, now_s), *sent]

    def hear(self, envelope: Envelope, now_s: float) -> list[Outgoing]:
        if isinstance(envelope.body, Packet):
            return self._hand_over(envelope, envelope.body, now_s)
        self._log.bad_frame(now_s, "not a message of a user's controller")
        return []

    def end_step(self, step: AgentStep) -> Account:
        return Account(self._guard)

    def _hand_over(self, envelope: Envelope, packet: Packet, now_s: float) -> list[Outgoing]:
        """Give the controller a packet. Before the first tick its radio is still off."""
        receive = getattr(type(self._controller), "receive", None)
        if receive is None or self._step is None:
            return []
        try:
            content = msgspec.msgpack.decode(packet.content)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError, TypeError) as error:
            self._log.bad_frame(now_s, str(error))
            return []
        message = Received(envelope.source, content, envelope.sent_s, now_s)
        return self._call(partial(receive, self._controller, message), now_s)[1]

    def _call(
        self, work: Callable[[], Answer], now_s: float
    ) -> tuple[Answer | None, list[Outgoing]]:
        """Call the controller, for its answer and what it has sent; neither, if it fails."""
        if self._failed:
            return None, []
        answer, failure = None, None
        try:
            answer = self._clock.timed(partial(self._clock.guarded, work, HUNG_AFTER_S))
        except BaseException as error:  # sys.exit() in a controller ends only the controller
            failure = {
                "cause": loading.cause_of(error),
                "traceback": loading.traceback_of(error, self._controller),
            }
        sent, notes = self._car.take()
        for text in notes:
            self._log.write(now_s, "note", step=self._step, text=text)
        if failure:
            self._failed, sent = True, []
            self._log.write(
                now_s, "controller_failed", step=self._step, controller=self._name, **failure
            )
        return answer, sent

"""One process in simulated time: when it is free, what waits for it, and when it wakes."""

from collections import deque
from collections.abc import Callable
from enum import Enum, auto

from colane.processes import NETSIM
from colane.wire.messages.codec import MAX_RADIO_BYTES, BadFrameError, Envelope, decode
from colane.wire.messages.direct import Tick
from colane.wire.runtime.clocks import MeasuredClock, VirtualClock
from colane.wire.runtime.runner import Runner
from colane.world.recording.recorder import Author


class _Cue(Enum):
    ALARM = auto()
    INBOX = auto()
    """The process has become free, and messages are waiting."""


SimulatedClock = VirtualClock | MeasuredClock
Delivery = Envelope | bytes
"""A frame, if its receiver is to be charged for decoding it."""
Event = Delivery | _Cue
Schedule = Callable[[float, "SimulatedProcess", Event], None]


class SimulatedProcess:
    def __init__(
        self, runner: Runner, clock: SimulatedClock, author: Author, schedule: Schedule
    ) -> None:
        self.runner, self.clock, self.author, self._schedule = runner, clock, author, schedule
        self.alive, self.busy_until_s = True, 0.0
        self.newest_tick = 0
        """Its `seq`. An older one is not worth answering."""
        self._alarm_s: float | None = None
        self._inbox: deque[Delivery] = deque()

    def handle(self, event: Event, now_s: float) -> None:
        if isinstance(event, _Cue):
            self._take_cue(event, now_s)
        elif self._inbox or now_s < self.busy_until_s:
            self._inbox.append(event)
            if len(self._inbox) == 1:
                self._schedule(self.busy_until_s, self, _Cue.INBOX)
        else:
            self._receive(event, now_s)

    def set_alarm(self) -> None:
        alarm_s = self.runner.machine.next_wake_s
        if alarm_s is not None:
            alarm_s = alarm_s if alarm_s > self.busy_until_s else self.busy_until_s
            if alarm_s != self._alarm_s:
                self._schedule(alarm_s, self, _Cue.ALARM)
        self._alarm_s = alarm_s

    def _take_cue(self, cue: _Cue, now_s: float) -> None:
        if cue is _Cue.INBOX:
            if now_s >= self.busy_until_s:
                self._receive(self._inbox.popleft(), now_s)
            if self._inbox:
                self._schedule(self.busy_until_s, self, cue)
        elif now_s == self._alarm_s:  # else it has been moved since
            self._alarm_s = None
            # As in real time, a measured process reads all that has come before its timers.
            if not (self._inbox and isinstance(self.clock, MeasuredClock)):
                self.clock.start_at(now_s)
                self.runner.wake()
                self.busy_until_s = self.clock.free_s
                self.set_alarm()

    def _receive(self, delivery: Delivery, now_s: float) -> None:
        self.clock.start_at(now_s)
        envelope = self._decode(delivery, now_s) if isinstance(delivery, bytes) else delivery
        if envelope and (type(envelope.body) is not Tick or envelope.seq == self.newest_tick):
            self.runner.receive(envelope)
            self.busy_until_s = self.clock.free_s
        self.set_alarm()

    def _decode(self, frame: bytes, now_s: float) -> Envelope | None:
        name = self.author.name
        try:
            return decode(frame, MAX_RADIO_BYTES if name == NETSIM else None, name)
        except BadFrameError as error:
            self.runner.log.bad_frame(now_s, str(error))
            return None

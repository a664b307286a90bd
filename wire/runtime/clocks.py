"""The clocks that a state machine can run on."""

import contextlib
import os
import signal
from collections.abc import Callable
from pathlib import Path
from time import monotonic, perf_counter, sleep, thread_time

from colane.wire.messages.direct import Turn
from colane.wire.runtime.guard import SideThread
from colane.wire.runtime.last_resort import LAST_RESORT
from colane.wire.runtime.machine import Answer, HungError
from colane.wire.runtime.stopwatch import Stopwatch

HUNG_AFTER_S = 2.0
# Simulated time must not depend on a busy host, so it waits at least this long for a user's code.
LEAST_PATIENCE_S = 10.0
_SECOND_ALARM_S = 0.01


class WallClock:
    """Must live in the main thread: it interrupts hung work with a signal."""

    feels_work = True

    def __init__(self, slowdown: float = 1.0, extra_ms: float = 0.0) -> None:
        self.epoch_s = monotonic()
        self.work_ms = 0.0
        self._slowdown, self._extra_s = slowdown, extra_ms / 1000
        self._idle_at_start_s = 0.0
        self._hung = self._overdue = False
        self._limit_s = HUNG_AFTER_S
        signal.signal(signal.SIGALRM, self._on_alarm)
        signal.signal(signal.SIGCONT, self._on_resuming)
        # Linux rounds sleeps up by 50 µs unless told otherwise.
        with contextlib.suppress(OSError):
            Path(f"/proc/{os.getpid()}/timerslack_ns").write_bytes(b"1000")

    def now_s(self) -> float:
        return monotonic() - self.epoch_s

    def begin_turn(self) -> float:
        now_s = monotonic()
        self.work_ms, self._idle_at_start_s = 0.0, now_s - thread_time()
        return now_s - self.epoch_s

    def end_turn(self) -> tuple[float, float]:
        return max(monotonic() - thread_time() - self._idle_at_start_s, 0.0) * 1000, 0.0

    def timed(self, work: Callable[[], Answer], on_board_qp: bool = False) -> Answer:
        """Work that waits, for another thread or a device, has taken all the time that passed."""
        began_s, cpu_s, stopwatch = monotonic(), thread_time(), Stopwatch()
        self._set_alarm(HUNG_AFTER_S)
        try:
            return work()
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            extra_s = 0.0 if on_board_qp else self._extra_s
            took_s = stopwatch.lap_s()
            self._idle_at_start_s += max(took_s - (thread_time() - cpu_s), 0.0)
            if more_s := took_s * (self._slowdown - 1) + extra_s:
                sleep(more_s)
                self._idle_at_start_s += more_s  # a slow computer is not a stalled host
            self.work_ms = (monotonic() - began_s) * (-1000 if self._hung else 1000)

    def guarded(self, work: Callable[[], Answer], limit_s: float) -> Answer:
        self._set_alarm(limit_s)
        try:
            with LAST_RESORT.within(limit_s):  # native code ignores the alarm
                answer = work()
            if self._hung:  # the code caught the error
                self._give_up()
            return answer
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)

    def waive_charge(self) -> None:
        pass

    def _set_alarm(self, limit_s: float) -> None:
        self._hung = self._overdue = False
        self._limit_s = limit_s
        signal.setitimer(signal.ITIMER_REAL, limit_s)

    def _on_alarm(self, *_: object) -> None:
        """It rings twice: a process that was suspended hears of that only after the first."""
        if self._overdue:
            self._give_up()
        self._overdue = True
        signal.setitimer(signal.ITIMER_REAL, _SECOND_ALARM_S)

    def _on_resuming(self, *_: object) -> None:
        if signal.getitimer(signal.ITIMER_REAL)[0]:
            self._set_alarm(self._limit_s)

    def _give_up(self) -> None:
        self._hung = True
        raise HungError(f"no answer in {self._limit_s:g} s")


class _SimulatedClock:
    """All machines share the process, which may not be Colane's, so no signal is used."""

    work_ms = 0.0
    feels_work = False
    _side: SideThread | None = None

    def waive_charge(self) -> None:
        pass

    def guarded(self, work: Callable[[], Answer], limit_s: float) -> Answer:
        self._side = self._side or SideThread()
        try:
            return self._side.call(work, max(limit_s, LEAST_PATIENCE_S))
        except HungError:
            self.work_ms, self._side = -1000 * limit_s, None  # as real time would have it
            raise


class VirtualClock(_SimulatedClock):
    """Time stands still, but for a stated charge on each piece of timed work."""

    def __init__(self, charge_ms: float, on_board_qp_ms: float = 0.0) -> None:
        self._turn_s = self.work_ms = 0.0
        self._charge_ms, self._on_board_qp_ms = charge_ms, on_board_qp_ms
        self.free_s = 0.0
        """When the last turn ended."""

    def start_at(self, time_s: float) -> None:
        self._turn_s = time_s

    def now_s(self) -> float:
        return self._turn_s + abs(self.work_ms) / 1000

    def begin_turn(self) -> float:
        self.work_ms = 0.0
        return self._turn_s

    def end_turn(self) -> tuple[float, float]:
        self.free_s = self.now_s() if self.work_ms else self._turn_s
        return 0.0, 0.0

    def timed(self, work: Callable[[], Answer], on_board_qp: bool = False) -> Answer:
        self.work_ms += self._on_board_qp_ms if on_board_qp else self._charge_ms
        return work()

    def waive_charge(self) -> None:
        self.work_ms = 0.0


class MeasuredClock(_SimulatedClock):
    """A computer of the process's own: time passes as its code takes it, times `slowdown`."""

    feels_work = True

    def __init__(self, slowdown: float = 1.0, extra_ms: float = 0.0) -> None:
        self._slowdown, self._extra_s = slowdown, extra_ms / 1000
        self._stopwatch, self._turn_s = Stopwatch(), 0.0
        self.free_s = 0.0
        """How far the turn has been charged; after it, when it ended."""

    def start_at(self, time_s: float) -> None:
        """The charge runs from here, so that it takes in the decoding of the turn's message."""
        self._turn_s = self.free_s = time_s
        self._stopwatch.lap_s()

    def now_s(self) -> float:
        self.free_s += self._stopwatch.lap_s() * self._slowdown
        return self.free_s

    def begin_turn(self) -> float:
        self.work_ms = 0.0
        return self._turn_s

    def end_turn(self) -> tuple[float, float]:
        return 0.0, (self.now_s() - self._turn_s) * 1000

    def timed(self, work: Callable[[], Answer], on_board_qp: bool = False) -> Answer:
        began_s = self.now_s()
        try:
            return work()
        finally:
            if self.work_ms < 0:  # it hung, and real time would have given up sooner
                self._stopwatch.lap_s()
                self.free_s = began_s - self.work_ms / 1000
            else:
                self.free_s += 0.0 if on_board_qp else self._extra_s
                self.work_ms = (self.now_s() - began_s) * 1000

    def guarded(self, work: Callable[[], Answer], limit_s: float) -> Answer:
        """A user's code may watch the time, so it is charged all that passes while it runs."""

        def clocked() -> Answer:
            began_s = perf_counter()
            try:
                return work()
            finally:
                took_s.append(perf_counter() - began_s)

        took_s: list[float] = []
        self.now_s()
        try:
            return super().guarded(clocked, limit_s)
        finally:
            self._stopwatch.lap_s()  # the hand-over to another thread is not the vehicle's work
            self.free_s += sum(took_s) * self._slowdown


class ReplayClock(_SimulatedClock):
    """Gives every reading that the real clock gave in the recorded turn."""

    def __init__(self) -> None:
        self.turn = Turn(0.0, "", 0, 0.0, 0.0, [])
        self.work_ms = 0.0
        self._sent_s: list[float] = []

    def now_s(self) -> float:
        return self._sent_s.pop(0) if self._sent_s else self.turn.start_s

    def begin_turn(self) -> float:
        self.work_ms, self._sent_s = 0.0, [sent.sent_s for sent in self.turn.sent]
        return self.turn.start_s

    def end_turn(self) -> tuple[float, float]:
        return self.turn.stalled_ms, self.turn.charged_ms

    def timed(self, work: Callable[[], Answer], on_board_qp: bool = False) -> Answer:
        self.work_ms = self.turn.work_ms
        if self.work_ms < 0:
            raise HungError("hung in the recorded run")
        return work()

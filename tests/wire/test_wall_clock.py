"""Real time's stopwatch and alarm. Only lower bounds are asserted, so a slow host passes."""

import signal
import threading
import time

import pytest

from colane.wire.runtime import clocks
from colane.wire.runtime.clocks import WallClock
from colane.wire.runtime.last_resort import LAST_RESORT


@pytest.fixture(autouse=True)
def own_signals():
    before = {number: signal.getsignal(number) for number in (signal.SIGALRM, signal.SIGCONT)}
    yield
    LAST_RESORT.clear()
    for number, handler in before.items():
        signal.signal(number, handler)


def test_work_in_another_thread_is_the_vehicles_and_is_slowed_with_it(monkeypatch):
    def in_a_thread():
        thread = threading.Thread(target=time.sleep, args=(0.1,))
        thread.start()
        thread.join()

    monkeypatch.setattr(clocks, "HUNG_AFTER_S", 600.0)
    clock = WallClock(slowdown=3.0)
    began_s = clock.begin_turn()
    clock.timed(in_a_thread)
    stalled_ms, _ = clock.end_turn()
    assert clock.work_ms >= 300 and (clock.now_s() - began_s) * 1000 - stalled_ms >= 299


def test_an_alarm_that_fell_due_in_a_suspension_is_set_again():
    def suspended():
        # As the kernel hands them to a process that resumes: both at once.
        signal.pthread_sigmask(signal.SIG_BLOCK, both)
        for number in both:
            signal.pthread_kill(threading.get_ident(), number)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, both)
        time.sleep(0.05)
        return "done"

    both = signal.SIGALRM, signal.SIGCONT
    assert WallClock().guarded(suspended, 600.0) == "done"

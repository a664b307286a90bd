"""Run a user's code where it can be given up on, without a process of its own or a signal."""

import _signal  # type: ignore[import-not-found]
import ctypes
import sys
import threading
import traceback
import weakref
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any, NamedTuple

from colane.wire.runtime.last_resort import LAST_RESORT
from colane.wire.runtime.machine import Answer, HungError

_DEBUGGERS = ("bdb.py", "pydevd")
# A wait is made of this many, so that a process that was suspended has not used it up.
_SLICES = 10

_Outcome = tuple[Any, BaseException | None]
_set_handler = _signal.signal


class _Errand(NamedTuple):
    """Something that only the main thread may do, which the side thread waits for."""

    work: Callable[[], Any]
    done: SimpleQueue[_Outcome]


class SideThread:
    """One thread for all calls, as libraries keep state by thread. The caller waits for each."""

    def __init__(self) -> None:
        self._calls: SimpleQueue[Callable[[], Any] | None] = SimpleQueue()
        self._answers: SimpleQueue[_Outcome | _Errand] = SimpleQueue()
        self._thread = threading.Thread(
            target=_serve, args=(self._calls, self._answers), daemon=True
        )
        self._thread.start()
        self._close = weakref.finalize(self, self._calls.put, None)

    def call(self, work: Callable[[], Answer], limit_s: float) -> Answer:
        """After a `HungError` the thread is of no more use."""
        with LAST_RESORT.within(limit_s):  # for native code that never lets this thread run again
            _signal.signal = self._set_signal
            try:
                self._calls.put(work)
                answer, error = self._wait(limit_s)
            finally:
                _signal.signal = _set_handler
        if error:
            raise error
        return answer

    def _set_signal(self, number: int, handler: Any) -> Any:
        """Stands in for `signal.signal`, which the user's code may call in real time."""
        if threading.current_thread() is not self._thread:
            return _set_handler(number, handler)
        self._answers.put(errand := _Errand(partial(_set_handler, number, handler), SimpleQueue()))
        before, error = errand.done.get()
        if error:
            raise error
        return before

    def _answer(self, timeout_s: float | None) -> _Outcome:
        end_s = None if timeout_s is None else monotonic() + timeout_s
        while isinstance(answer := self._answers.get(timeout=timeout_s), _Errand):
            answer.done.put(_outcome_of(answer.work))
            if end_s is not None and (timeout_s := end_s - monotonic()) <= 0:
                raise Empty
        return answer

    def _wait(self, limit_s: float) -> _Outcome:
        ident = self._thread.ident
        assert ident is not None
        for _ in range(_SLICES):
            with suppress(Empty):
                return self._answer(limit_s / _SLICES)
            stack = traceback.extract_stack(sys._current_frames()[ident])
            if any(name in frame.filename for frame in stack for name in _DEBUGGERS):
                LAST_RESORT.excuse()
                return self._answer(None)
        self._close()
        # Ends a loop in Python. One that waits, or is in native code, is left behind.
        ctypes.pythonapi.PyThreadState_SetAsyncExc(
            ctypes.c_ulong(ident), ctypes.py_object(SystemExit)
        )
        error = HungError(f"no answer in {limit_s:g} s")
        error.stack = [frame for frame in stack if frame.filename != threading.__file__]
        return None, error


def _outcome_of(work: Callable[[], Any]) -> _Outcome:
    try:
        return work(), None
    except BaseException as error:
        return None, error


def _serve(calls: SimpleQueue, answers: SimpleQueue) -> None:
    while work := calls.get():
        answers.put(_outcome_of(work))
        del work  # it would keep its owner, and so this thread, alive

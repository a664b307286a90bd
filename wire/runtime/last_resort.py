"""End the process, with a traceback and status 3, if a user's native code never returns.

Such code may hold the interpreter, so nothing here can run then. A warden in another process
watches the calls, and sends SIGQUIT. Both handlers of that signal are native: faulthandler writes
the traceback, and hands on to the C library's `_exit`, whose status is the signal's number, 3.
"""

import ctypes
import faulthandler
import mmap
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import IO

from colane.wire.runtime import warden

_GRACE_S = 3.0
_STDERR = 2


def _nameless_file() -> IO[bytes]:
    """In memory where that can be, since a container has no folder to write to."""
    if hasattr(os, "memfd_create"):
        return os.fdopen(os.memfd_create("colane-warden"), "r+b")
    return tempfile.TemporaryFile()


class _Warden:
    def __init__(self) -> None:
        with _nameless_file() as file:
            file.truncate(warden.CALL.size)
            self._shared = mmap.mmap(file.fileno(), warden.CALL.size)
            arguments = warden.__file__, str(os.getpid()), str(file.fileno())
            self._process = subprocess.Popen(
                [sys.executable, "-I", "-S", *arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=[file.fileno()],
            )
        self._libc = libc = ctypes.CDLL(None)
        libc.signal.restype, libc.signal.argtypes = ctypes.c_void_p, [ctypes.c_int, ctypes.c_void_p]
        self._handler = libc.signal(signal.SIGQUIT, ctypes.cast(libc._exit, ctypes.c_void_p))
        faulthandler.register(signal.SIGQUIT, _STDERR, chain=True)

    def watch(self, call: int, limit_s: float) -> None:
        warden.CALL.pack_into(self._shared, 0, call, limit_s)

    def dismiss(self) -> None:
        self._process.kill()
        self._process.communicate()
        self._shared.close()
        faulthandler.unregister(signal.SIGQUIT)
        self._libc.signal(signal.SIGQUIT, self._handler)


class _Timer:
    """For Windows, which has neither that signal nor Ctrl-Z. The status is 1."""

    def watch(self, call: int, limit_s: float) -> None:
        faulthandler.cancel_dump_traceback_later()
        if limit_s:
            faulthandler.dump_traceback_later(limit_s, file=_STDERR, exit=True)

    def dismiss(self) -> None:
        faulthandler.cancel_dump_traceback_later()


class _LastResort:
    def __init__(self) -> None:
        self._lock, self._numbers = threading.Lock(), count(1)
        self._limits_s: dict[int, float] = {}
        """Of the calls under way, the oldest first. Runs in several threads each have one."""
        self._watcher: _Warden | _Timer | None = None

    @contextmanager
    def within(self, limit_s: float) -> Iterator[None]:
        """For code that should have been stopped at the limit."""
        with self._lock:
            if self._watcher is None:
                if not faulthandler.is_enabled():
                    faulthandler.enable(_STDERR)
                self._watcher = _Timer() if sys.platform == "win32" else _Warden()
            self._limits_s[call := next(self._numbers)] = limit_s + _GRACE_S
            self._watch_the_oldest()
        try:
            yield
        finally:
            with self._lock:
                self._limits_s.pop(call, None)
                self._watch_the_oldest()

    def excuse(self) -> None:
        """The calls under way may take as long as they like, as under a debugger."""
        with self._lock:
            self._limits_s.clear()
            self._watch_the_oldest()

    def clear(self) -> None:
        """Leave no trace, before the process goes back to work that is not Colane's."""
        with self._lock:
            if self._watcher and not self._limits_s:
                self._watcher.dismiss()
                self._watcher = None

    def _watch_the_oldest(self) -> None:
        if self._watcher:
            self._watcher.watch(*next(iter(self._limits_s.items()), (0, 0.0)))


LAST_RESORT = _LastResort()
if hasattr(os, "register_at_fork"):  # a forked child must not be taken for its parent
    os.register_at_fork(after_in_child=lambda: _LastResort.__init__(LAST_RESORT))

"""Call plants that are not Colane's, in a process apart, which may hang or crash by itself."""

import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any

from colane.threads import ONE_THREAD

# A wait is made of this many, so that a process that was suspended has not used it up.
_SLICES = 10


class HostedError(Exception):
    """A call has no answer; the text is the cause."""


class HostProcess:
    def __init__(self, module: str = "colane.world.plants.host") -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD,
        )
        assert self._process.stdin and self._process.stdout
        self._calls = self._process.stdin
        self._answers: SimpleQueue[tuple[Any, str | None] | None] = SimpleQueue()
        # In a thread, since Windows cannot wait on a pipe for a limited time.
        threading.Thread(target=self._listen, args=(self._process.stdout,), daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, limit_s: float, method: str, *arguments: Any) -> Any:
        call = pickle.dumps((method, arguments))
        with suppress(OSError):  # its end is heard below
            self._calls.write(call)
            self._calls.flush()
        for _ in range(_SLICES):
            with suppress(Empty):
                answer, cause = self._answers.get(timeout=limit_s / _SLICES) or (None, self._end())
                if cause is None:
                    return answer
                raise HostedError(cause)
        self.close()
        raise HostedError(f"it hung: no answer in {limit_s:g} s")

    def close(self, grace_s: float = 0.0) -> None:
        with suppress(OSError):
            self._calls.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(grace_s)
        self._process.kill()
        self._process.wait()

    def _end(self) -> str:
        self.close(grace_s=1.0)
        if (status := self._process.returncode) < 0:
            return f"it crashed: {signal.strsignal(-status)}"
        return f"it ended its process, with status {status}"

    def _listen(self, answers: IO[bytes]) -> None:
        with answers, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._answers.put(pickle.load(answers))
        self._answers.put(None)

"""The far end of a `HostProcess`: calls in on stdin, answers out on stdout."""

import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable
from time import sleep
from typing import Any


def serve(host: object, cause_of: Callable[[BaseException], str]) -> None:
    """Call the host's methods, until the caller has gone."""
    # What foreign code prints or reads must not mix with the calls.
    calls, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    for number in (signal.SIGINT, signal.SIGTERM):  # the world ends a run, in good order
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    while calls.peek(1):
        answer: tuple[Any, str | None]
        try:
            method, arguments = pickle.load(calls)
            answer = getattr(host, method)(*arguments), None
        except BaseException as error:
            answer = None, " ".join(cause_of(error).split())
        pickle.dump(answer, answers)
        answers.flush()


def _end_with(parent: int) -> None:
    """Code that hangs never reads that its caller has gone."""
    while os.getppid() == parent:
        sleep(1)
    os._exit(1)

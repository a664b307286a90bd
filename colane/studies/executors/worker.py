"""A worker process: jobs in on stdin, outcomes out on stdout. It ends when stdin closes."""

import faulthandler
import os
import pickle
import shutil
import sys
import threading
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import BinaryIO

from colane import api
from colane.errors import RunError
from colane.runners.groups import kill_group
from colane.runners.watch import Progress, Watch
from colane.scenarios.errors import InputError
from colane.studies.executors.pool import HUNG_AFTER_S
from colane.studies.job import Job, JobResult


def main(scratch: Path, callers_path: list[str]) -> None:
    # Last, so that the caller's own solver is found, but no file of theirs hides a library.
    sys.path += callers_path
    # A solver that prints must not write into the outcomes.
    outcomes = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    # Nor may it read the jobs. On Windows, no library even loads while a thread waits on stdin.
    orders = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())
    jobs: SimpleQueue[Job] = SimpleQueue()
    threading.Thread(target=_listen, args=(orders, jobs, scratch), daemon=True).start()
    while True:
        pickle.dump(_perform(jobs.get(), scratch / "run"), outcomes)
        outcomes.flush()


def _listen(orders: BinaryIO, jobs: SimpleQueue[Job], scratch: Path) -> None:
    """In a thread, so that a parent that is killed is noticed in the middle of a run."""
    try:
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                jobs.put(pickle.load(orders))
        shutil.rmtree(scratch, ignore_errors=True)
    finally:
        kill_group(os.getpid())


def _perform(job: Job, spare: Path) -> JobResult:
    folder, watch = job.out or spare, Watch(on_step=_put_off_the_alarm)
    _put_off_the_alarm()
    try:
        run = api.run(
            job.scenario,
            out=folder,
            clock=job.clock,
            report=bool(job.out),
            watch=watch,
            allow_fmu=job.allow_fmu,
        )
        return JobResult.of(run)
    except Exception as error:
        kind = "" if isinstance(error, InputError | RunError) else f"{type(error).__name__}: "
        # Without the scratch folder's name, which would make equal sweeps differ.
        return JobResult(error=kind + " ".join(str(error).replace(str(spare), "run").split())[:500])
    finally:
        faulthandler.cancel_dump_traceback_later()
        shutil.rmtree(spare, ignore_errors=True)


def _put_off_the_alarm(_: Progress | None = None) -> None:
    """This timer needs no interpreter, so it ends even a process that hangs in native code.

    A user's controller has a watchdog of its own, which acts within seconds.
    """
    faulthandler.dump_traceback_later(HUNG_AFTER_S, exit=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])

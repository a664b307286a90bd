"""Run jobs in worker processes on this host.

Not `ProcessPoolExecutor` or loky: there one dead worker breaks every job in flight, and workers
outlive a killed parent. These are fresh interpreters that never import the caller's script.
"""

import os
import pickle
import re
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NoReturn

from filelock import lock_descriptor

from colane.runners.groups import OWN_GROUP, kill_group
from colane.runners.watch import on_signals
from colane.scenarios.errors import InputError
from colane.studies.job import Job, JobResult
from colane.threads import ONE_THREAD
from colane.wire.runtime.warden import HUNG

HUNG_AFTER_S = 900
"""Without a step. Long enough for a solver that is compiled on first use."""

_WATCHDOG = re.compile(r"Timeout \([\d:.]+\)!$")  # as faulthandler writes it
# On Windows, Ctrl-C does not end a wait.
_WAIT_S = 0.25

# Not under TMPDIR, which batch systems set apart for each job.
_HOST_LOCK = Path("/tmp/colane-realtime.lock")


class Worker:
    """One process that takes one job at a time."""

    def __init__(self) -> None:
        self._held = ExitStack()
        scratch = self._held.enter_context(
            tempfile.TemporaryDirectory(prefix="colane-", ignore_cleanup_errors=True)
        )
        self._errors = self._held.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._process = self._held.enter_context(
            subprocess.Popen(
                [sys.executable, "-P", "-m", "colane.studies.executors.worker", scratch, *sys.path],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._errors,
                env=os.environ | ONE_THREAD,
                **OWN_GROUP,  # Ctrl-C is the parent's business
            )
        )
        assert self._process.stdin and self._process.stdout
        self._jobs, self._outcomes = self._process.stdin, self._process.stdout

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def give(self, job: Job) -> None:
        with suppress(OSError):  # `outcome` says how it died
            pickle.dump(job, self._jobs)
            self._jobs.flush()

    def outcome(self) -> JobResult:
        try:
            return pickle.load(self._outcomes)
        except (EOFError, pickle.UnpicklingError):
            return JobResult(error=self._cause_of_death())

    def kill(self) -> None:
        if self.alive:
            kill_group(self._process.pid)

    def close(self) -> None:
        self.kill()
        with suppress(OSError):  # a job that it never read
            self._held.close()

    def _cause_of_death(self) -> str:
        status = self._process.wait()
        if status < 0:
            return f"its process was killed by {signal.Signals(-status).name}"
        self._errors.seek(0)
        said = self._errors.read().decode(errors="replace").strip().splitlines()
        if hung := next((line for line in said if HUNG in line), None):
            return hung[hung.index(HUNG) :]
        if any(_WATCHDOG.search(line) for line in said):
            return f"the run made no progress for {HUNG_AFTER_S} s"
        return ": ".join([f"its process ended with status {status}", *said[-1:]])


class Pool:
    """Starts workers as they are needed, and keeps them warm until it is closed."""

    def __init__(self, size: int | None = None) -> None:
        if size is not None and size < 1:
            raise InputError(f"--jobs: must be at least 1, not {size}")
        self._size = size or _cores()
        self._idle: list[Worker] = []
        self._busy: dict[Future[JobResult], tuple[int, Worker]] = {}
        self._readers = ThreadPoolExecutor(self._size)  # Windows cannot select on pipes

    def run(self, jobs: Iterable[tuple[int, Job]]) -> Iterator[tuple[int, JobResult]]:
        """Each numbered job's outcome, as it comes. A real-time job has the host to itself."""
        for number, job in jobs:
            alone = job.clock == "realtime"
            yield from self._collect(leaving=0 if alone else self._size - 1)
            with turn_on_host(job):
                worker = self._free_worker()
                self._busy[self._readers.submit(worker.outcome)] = number, worker
                worker.give(job)
                if alone:
                    yield from self._collect(leaving=0)
        yield from self._collect(leaving=0)

    def close(self) -> None:
        workers = [*(worker for _, worker in self._busy.values()), *self._idle]
        for worker in workers:
            worker.kill()
        self._readers.shutdown()
        for worker in workers:
            worker.close()

    def _free_worker(self) -> Worker:
        while self._idle and not self._idle[-1].alive:
            self._idle.pop().close()
        return self._idle.pop() if self._idle else Worker()

    def _collect(self, leaving: int) -> Iterator[tuple[int, JobResult]]:
        while len(self._busy) > leaving:
            for reading in wait(self._busy, _WAIT_S, FIRST_COMPLETED).done:
                number, worker = self._busy.pop(reading)
                self._idle.append(worker)
                yield number, reading.result()


@contextmanager
def local_pool(size: int | None) -> Iterator[Pool]:
    """A pool that is closed however the caller ends: SIGTERM counts as Ctrl-C."""
    pool = Pool(size)
    try:
        with on_signals(interrupt):
            yield pool
    finally:
        pool.close()


def interrupt() -> NoReturn:
    raise KeyboardInterrupt


@contextmanager
def turn_on_host(job: Job) -> Iterator[None]:
    """A real-time job waits here for that of any other study on the host, whoever started it."""
    if job.clock != "realtime":
        yield
        return
    # The file may be another user's. `FileLock` refuses that in /tmp, as Linux does O_CREAT.
    try:
        lock = os.open(_HOST_LOCK, os.O_RDONLY | os.O_CREAT | os.O_EXCL)
        os.fchmod(lock, 0o444)  # whatever the umask, or other users could never take their turn
    except FileExistsError:
        lock = os.open(_HOST_LOCK, os.O_RDONLY)
    try:
        lock_descriptor(lock)
        yield
    finally:
        os.close(lock)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1

"""Run jobs on a Dask cluster, whose workers need not see the client's files.

Each task hands its job to a worker process of ours. So a run that crashes costs one row and no
Dask worker, and a Dask worker with eight threads uses eight cores.
"""

import tempfile
import threading
import zlib
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from itertools import islice
from pathlib import Path
from typing import Any

from colane.errors import RunError
from colane.runners.watch import on_signals
from colane.scenarios.errors import InputError
from colane.scenarios.files import paths_of, with_copies
from colane.studies.build import build_name
from colane.studies.executors.pool import Worker, interrupt, turn_on_host
from colane.studies.job import Job, JobResult
from colane.wire.runtime.hosts import host_identity

_CONNECT_S = 10
_FIRST_WORKER_S = 600  # a batch queue may take a while to start one
_IN_FLIGHT = 2000
_KEPT_WARM_S = 5.0

# On a Dask worker: processes between two jobs, each with the timer that will retire it.
_warm: dict[Worker, threading.Timer] = {}


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._files: dict[str, Any] = {}

    def run(self, jobs: Iterable[tuple[int, Job]]) -> Iterator[tuple[int, JobResult]]:
        from distributed import as_completed

        waiting = iter(jobs)
        numbers = {self._submit(job): number for number, job in islice(waiting, _IN_FLIGHT)}
        finishing = as_completed(numbers, loop=self._client.loop)
        for future in finishing:
            if future.cancelled():
                raise RunError("the Dask scheduler went away; run the same command to resume")
            error = future.exception()
            failed = JobResult(error=f"on Dask: {type(error).__name__}: {error}"[:500])
            yield numbers.pop(future), failed if error else future.result()
            for number, job in islice(waiting, 1):
                numbers[submitted := self._submit(job)] = number
                finishing.add(submitted)

    def _submit(self, job: Job) -> Any:
        files = map(self._uploaded, paths_of(job.scenario))
        return self._client.submit(_perform, build_name(), job, *files, pure=False)

    def _uploaded(self, path: str) -> Any:
        """A task and not a scatter, so that the file survives the worker that holds it."""
        if path not in self._files:
            packed = zlib.compress(Path(path).read_bytes())
            self._files[path] = self._client.submit(zlib.decompress, packed)
        return self._files[path]


@contextmanager
def dask_cluster(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'colane[dask]'") from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler answers: {error}") from None
    with client, on_signals(interrupt):
        _check_workers(client, address)
        yield Cluster(client)


def _check_workers(client: Any, address: str) -> None:
    def version() -> str:  # nested, so that it is sent whole to a worker that lacks Colane
        try:
            from colane.studies.build import build_name
        except ImportError as error:
            return "no Colane" if error.name == "colane" else "an earlier Colane, or a broken one"
        return build_name()

    try:
        client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
    except TimeoutError:
        raise RunError(f"--scheduler {address}: no worker came in {_FIRST_WORKER_S} s") from None
    for worker, found in client.run(version).items():
        if found != build_name():
            raise InputError(f"--scheduler {address}: {worker} has {found}; install {build_name()}")


def _perform(build: str, job: Job, *contents: bytes) -> JobResult:
    """The task. `contents` are the files that its scenario names, in their order."""
    if build != build_name():  # a worker may join after the others were checked
        return JobResult(error=f"a worker has {build_name()}; install {build}")
    files = dict(zip(paths_of(job.scenario), contents, strict=True))
    with (
        tempfile.TemporaryDirectory(prefix="colane-") as inputs,
        _turn_in_cluster(job),
        turn_on_host(job),
    ):
        scenario = with_copies(
            job.scenario, Path(inputs), lambda path, copy: copy.write_bytes(files[path])
        )
        with _borrowed_worker() as worker:
            worker.give(Job(scenario, job.clock, allow_fmu=job.allow_fmu))
            return worker.outcome()


def _turn_in_cluster(job: Job) -> AbstractContextManager[object]:
    """Containers on one host share no lock file, so the scheduler keeps a lock for each host.

    It is taken where the task runs, since Dask may move a task. A dead worker's lease runs out.
    """
    from distributed import Semaphore

    if job.clock != "realtime":
        return nullcontext()
    return Semaphore(max_leases=1, name=f"colane-realtime-{host_identity().strip()}")


@contextmanager
def _borrowed_worker() -> Iterator[Worker]:
    """Whoever takes a worker out of `_warm`, a task or its timer, owns it."""
    try:
        worker, timer = _warm.popitem()
        timer.cancel()
    except KeyError:
        worker = Worker()
    if not worker.alive:
        worker.close()
        worker = Worker()
    try:
        yield worker
    finally:
        timer = threading.Timer(_KEPT_WARM_S, _retire, [worker])
        timer.daemon = True
        _warm[worker] = timer
        timer.start()


def _retire(worker: Worker) -> None:
    with suppress(KeyError):
        del _warm[worker]
        worker.close()

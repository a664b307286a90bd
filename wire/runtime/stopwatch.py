"""What a piece of code took, as nearly as can be without what else the host was doing.

Code that only computed took its thread's CPU time. Code that waited, for a timer, a device or
another thread, took all the time that passed.
"""

from time import perf_counter, thread_time

try:
    from resource import RUSAGE_THREAD, getrusage

    def _waits() -> int | None:
        """How often this thread has given up its core of its own accord."""
        return getrusage(RUSAGE_THREAD).ru_nvcsw

except ImportError:

    def _waits() -> int | None:
        """Only Linux counts them for a thread."""
        return None


class Stopwatch:
    """For one thread."""

    def __init__(self) -> None:
        self._wall_s, self._cpu_s, self._waits = perf_counter(), thread_time(), _waits()

    def lap_s(self) -> float:
        """What has been taken since the last lap."""
        wall_s, cpu_s, waits = self._wall_s, self._cpu_s, self._waits
        self._wall_s, self._cpu_s, self._waits = perf_counter(), thread_time(), _waits()
        only_computed = waits is not None and waits == self._waits
        return self._cpu_s - cpu_s if only_computed else self._wall_s - wall_s

"""Which of the flows' vehicles gets a process next, and which processes are free again.

Each entry has processes for its next few vehicles, so they are ready before they are due. A long
line at one entry therefore cannot take the processes that another needs.
"""

from collections import deque
from collections.abc import Iterator

from colane.scenarios.schema.pool import LINGER_S, READY_PER_ENTRY
from colane.scenarios.schema.scenario import Scenario


class Waitlist:
    def __init__(self, scenario: Scenario) -> None:
        self._newcomers = {n: e for n, e in scenario.newcomers.items() if e.vehicle.cooperative}
        self._lines: dict[tuple[int, float], deque[str]] = {}
        for name, newcomer in self._newcomers.items():
            self._lines.setdefault(newcomer.entry, deque()).append(name)
        self._ahead = dict.fromkeys(self._lines, 0)
        """How many at each entry have a process, and have not entered."""
        self._leaving: deque[tuple[float, str]] = deque()

    def take(self) -> str | None:
        """The vehicle that needs a process most, if any needs one."""
        needs = [
            (ahead, self._newcomers[line[0]].arrives_s, entry)
            for entry, ahead in self._ahead.items()
            if ahead < READY_PER_ENTRY and (line := self._lines[entry])
        ]
        if not needs:
            return None
        entry = min(needs)[-1]
        self._ahead[entry] += 1
        return self._lines[entry].popleft()

    def follow(self, moves: list[tuple[str, bool]], now_s: float) -> None:
        """Take up `World.moves`, and empty that list."""
        for name, entered in moves:
            if entered:
                self._ahead[self._newcomers[name].entry] -= 1
            else:
                self._leaving.append((now_s + LINGER_S, name))
        moves.clear()

    def done(self, now_s: float) -> Iterator[str]:
        """The vehicles that have been gone for long enough to let their processes go."""
        while self._leaving and self._leaving[0][0] <= now_s:
            yield self._leaving.popleft()[1]

"""When each process was out of reach, and why, as the lines of the world's log tell it."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from math import inf
from typing import Any

from colane.processes import COORDINATOR, NETSIM, WORLD

EVENTS = ("died", "silent", "rejoined", "disconnected", "reconnected")


@dataclass(slots=True)
class _Absence:
    name: str
    peer: str | None
    """To which it lost its connection. None: it was dead or frozen."""
    from_s: float
    to_s: float = inf


class Absences:
    def __init__(self, world_log: Iterable[dict[str, Any]] = ()) -> None:
        self._all: list[_Absence] = []
        self._open: dict[tuple[str, str | None], _Absence] = {}
        for line in world_log:
            if line["event"] in EVENTS:
                self.note(line)
            elif line["event"] == "left":
                self.end(line["vehicle"], line["time_s"])

    @property
    def still_down(self) -> set[str]:
        return {name for name, peer in self._open if peer != NETSIM}

    def note(self, line: dict[str, Any]) -> bool:
        """False if the line is no news."""
        name, peer, time_s = line["process"], line.get("peer"), line["time_s"]
        if line["event"] in ("rejoined", "reconnected"):
            over = [NETSIM] if peer == NETSIM else [WORLD, None]
            ended = [self._open.pop((name, each)) for each in over if (name, each) in self._open]
            for absence in ended:
                absence.to_s = time_s
            return bool(ended)
        if (name, peer) in self._open:
            return line["event"] == "died"
        self._open[name, peer] = _Absence(name, peer, line.get("last_heard_s", time_s))
        self._all.append(self._open[name, peer])
        return True

    def end(self, name: str, time_s: float) -> None:
        """The process of a vehicle that has left the road is no longer missed."""
        for peer in (None, WORLD, NETSIM):
            if absence := self._open.pop((name, peer), None):
                absence.to_s = time_s

    def between(self, from_s: float, to_s: float) -> str:
        """Who was out of reach in this time, in words. Empty if nobody was."""
        absences = self._during(from_s, to_s)
        cuts = sorted({(each.name, each.peer) for each in absences if each.peer})
        down = sorted({a.name for a in absences if not a.peer and (a.name, WORLD) not in cuts})
        clauses = [f"{spoken(name)} had lost its connection to {spoken(to)}" for name, to in cuts]
        if down:
            verb = "was" if len(down) == 1 else "were"
            clauses.insert(0, f"{' and '.join(map(spoken, down))} {verb} not responding")
        return "; ".join(clauses)

    def off_the_radio(self, names: Collection[str], from_s: float, to_s: float) -> bool:
        """Whether one of these had lost its connection to netsim in this time."""
        return any(a.peer == NETSIM and a.name in names for a in self._during(from_s, to_s))

    def _during(self, from_s: float, to_s: float) -> list[_Absence]:
        return [each for each in self._all if each.from_s < to_s and each.to_s > from_s]


def spoken(name: str) -> str:
    return f"the {name}" if name in (COORDINATOR, WORLD) else name

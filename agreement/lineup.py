"""Who is paired with whom, as rows of the traffic's arrays.

It changes only when somebody changes places, so one lineup serves for many steps, and so does
whatever has been worked out from it.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from colane.agreement.gaps.queues import Edge
from colane.agreement.traffic import Traffic
from colane.motion.road import Array

Ends = tuple[int | None, int | None]
"""A pair's leader and follower as indices; None for one that cannot be moved."""

_MOST_REMEMBERED = 64


class Knot(NamedTuple):
    """Vehicles that are joined by pressing pairs. Each knot is a QP of its own."""

    rows: list[int]
    """Its vehicles, in the traffic."""
    chosen: np.ndarray
    """Its pairs, in the lineup."""
    ends: tuple[Ends, ...]
    """Of each pair, in `rows`."""
    leads: Array
    """A row for each vehicle, with 1 for each pair that it leads. `follows` is alike."""
    follows: Array


class Lineup:
    """For a peer it holds only the pairs that a chain joins to it: no other can move its price."""

    def __init__(self, edges: list[Edge], traffic: Traffic) -> None:
        self.edges, self._roster = edges, traffic.roster
        self.kept = range(len(edges)) if traffic.own is None else _joined_to(traffic.own, edges)
        """The pairs that it holds, in `edges`."""
        tracks = [[traffic.tracks[name] for name in edges[index]] for index in self.kept]
        self.leaders = np.array([leader.row for leader, _ in tracks], int)
        self.followers = np.array([follower.row for _, follower in tracks], int)
        self._ends: list[Ends] = [
            (ahead.row if ahead.movable else None, behind.row if behind.movable else None)
            for ahead, behind in tracks
        ]
        self._knots: dict[bytes, list[Knot]] = {}

    def fits(self, traffic: Traffic) -> bool:
        return traffic.roster == self._roster

    def knots(self, pressing: np.ndarray) -> list[Knot]:
        """`pressing` is a flag for each pair."""
        key = pressing.tobytes()
        if key not in self._knots:
            if len(self._knots) == _MOST_REMEMBERED:
                self._knots.clear()
            joined = _joined(self._ends, pressing.nonzero()[0].tolist())
            self._knots[key] = [self._knot(sorted(rows), sorted(chosen)) for rows, chosen in joined]
        return self._knots[key]

    def _knot(self, rows: list[int], chosen: list[int]) -> Knot:
        place: dict[int | None, int] = {row: index for index, row in enumerate(rows)}
        ends = tuple((place.get(self._ends[i][0]), place.get(self._ends[i][1])) for i in chosen)
        roles = np.zeros((2, len(rows), len(chosen)))
        for index, pair in enumerate(ends):
            for role, end in enumerate(pair):
                if end is not None:
                    roles[role, end, index] = 1.0
        return Knot(rows, np.array(chosen), ends, roles[0], roles[1])


def _joined_to(name: str, edges: list[Edge]) -> Sequence[int]:
    partners = defaultdict(list)
    for leader, follower in edges:
        partners[leader].append(follower)
        partners[follower].append(leader)
    reached, frontier = {name}, [name]
    while frontier:
        for partner in partners[frontier.pop()]:
            if partner not in reached:
                reached.add(partner)
                frontier.append(partner)
    return [index for index, (leader, _) in enumerate(edges) if leader in reached]


def _joined(ends: list[Ends], pressing: list[int]) -> list[tuple[list[int], list[int]]]:
    """The vehicles and the pairs of each set that is joined by these pairs."""
    set_of: dict[int, tuple[list[int], list[int]]] = {}
    for index in pressing:
        touched = [set_of.setdefault(row, ([row], [])) for row in ends[index] if row is not None]
        if touched:
            smaller, larger = sorted((touched[0], touched[-1]), key=lambda each: len(each[0]))
            if smaller is not larger:
                larger[0].extend(smaller[0])
                larger[1].extend(smaller[1])
                set_of.update(dict.fromkeys(smaller[0], larger))
            larger[1].append(index)
    return list({id(each): each for each in set_of.values()}.values())

"""Who must stay behind whom.

Each lane has a queue of the vehicles in it, by position. A vehicle that wants to enter is given a
place in that queue too. Neighbours in a queue, before and after such insertions, are the pairs.
A place is refused if it would put vehicles behind one another in a circle, so some order always
satisfies every pair at once and no set of requests can deadlock.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple

from colane.agreement.traffic import Traffic

Edge = tuple[str, str]
"""(leader, follower)"""


class Gap(NamedTuple):
    """With no leader it is the head of the queue, and with no follower the tail."""

    leader: str | None
    follower: str | None


class Queues:
    def __init__(self, traffic: Traffic) -> None:
        tracks = self._tracks = traffic.tracks
        self._in_lane: dict[int, list[str]] = defaultdict(list)
        places_m = {name: -track.s_m for name, track in tracks.items()}
        for name in sorted(places_m, key=places_m.__getitem__):
            for lane in tracks[name].lanes:
                self._in_lane[lane].append(name)
        self._planned: dict[int, list[str]] = {}
        self.edges: dict[Edge, None] = dict.fromkeys(
            chain.from_iterable(map(pairwise, self._in_lane.values()))
        )
        """A set that keeps its order, so that runs repeat exactly."""
        if passing := {name for name, path in traffic.heard.items() if path.passing}:
            for leader, follower in [edge for edge in self.edges if edge[1] in passing]:
                if traffic.has_left_behind(follower, leader):
                    del self.edges[leader, follower]

    @cached_property
    def _followers(self) -> dict[str, list[str]]:
        followers = defaultdict(list)
        for leader, follower in self.edges:
            followers[leader].append(follower)
        return followers

    def queue(self, lane: int) -> list[str]:
        if lane not in self._planned:
            self._planned[lane] = list(self._in_lane[lane])
        return self._planned[lane]

    def gaps(self, lane: int) -> list[Gap]:
        names: list[str | None] = [None, *self.queue(lane), None]
        return [Gap(leader, follower) for leader, follower in pairwise(names)]

    def find(self, subject: str, lane: int, wanted: Gap) -> Gap | None:
        """Where the wanted gap is now. Of those who share it, the one in front goes in front."""
        queue, in_lane = self.queue(lane), self._in_lane[lane]
        if wanted.leader in queue:
            index = queue.index(wanted.leader) + 1
        elif wanted.follower in queue and wanted.leader is None:
            index = queue.index(wanted.follower)
            while index > 0 and queue[index - 1] not in in_lane:
                index -= 1
        elif wanted.follower in queue:
            index = queue.index(wanted.follower)
        elif wanted == Gap(None, None) and not queue:
            index = 0
        else:
            return None
        s_m = self._tracks[subject].s_m
        while (
            index < len(queue)
            and queue[index] not in in_lane
            and queue[index] != wanted.follower
            and self._tracks[queue[index]].s_m > s_m
        ):
            index += 1
        return Gap(queue[index - 1] if index else None, queue[index] if queue[index:] else None)

    def place(self, subject: str, lane: int, wanted: Gap | None) -> Gap | None:
        """The wanted gap as it is now, if it is still there and the subject may have it."""
        gap = wanted and self.find(subject, lane, wanted)
        return gap if gap and self.allows(subject, gap) else None

    def allows(self, subject: str, gap: Gap) -> bool:
        return not (
            (gap.leader and self._leads(subject, gap.leader))
            or (gap.follower and self._leads(gap.follower, subject))
        )

    def insert(self, subject: str, lane: int, gap: Gap) -> None:
        queue = self.queue(lane)
        queue.insert(queue.index(gap.leader) + 1 if gap.leader else 0, subject)
        for leader, follower in edges_of(subject, gap):
            self._followers[leader].append(follower)
            self.edges[leader, follower] = None

    def neighbours(self, subject: str, lane: int) -> Gap:
        """The vehicles that are really in the lane on each side of the subject's place."""
        queue, in_lane = self.queue(lane), self._in_lane[lane]
        index = queue.index(subject)
        leader = next((name for name in reversed(queue[:index]) if name in in_lane), None)
        return Gap(leader, next((name for name in queue[index:] if name in in_lane), None))

    def _leads(self, first: str, second: str) -> bool:
        followers, reached, frontier = self._followers, {first}, [first]
        while frontier:
            for follower in followers[frontier.pop()]:
                if follower not in reached:
                    reached.add(follower)
                    frontier.append(follower)
        return second in reached


def edges_of(subject: str, gap: Gap) -> Iterator[Edge]:
    if gap.leader:
        yield gap.leader, subject
    if gap.follower:
        yield subject, gap.follower

"""Who belongs to the group.

A group of listed vehicles is closed: all of them belong, for the whole run. With flows, or with a
coordinator that serves only a stretch of the road, it is open. A vehicle then joins by being
heard. It is forgotten once it has left the stretch, or has been neither heard nor seen for a while.
"""

from math import inf
from typing import NamedTuple

from colane.agreement.traffic import Traffic
from colane.driving.lanes import road_exit_m
from colane.motion.road import RoadMap
from colane.wire.messages.radio import PathMessage
from colane.wire.messages.setup import GroupSettings

MEMORY_S = 2.0


class ServedStretch(NamedTuple):
    """The part of the road on which an open group agrees."""

    from_m: float
    to_m: float

    def is_left_by(self, path: PathMessage, step: int) -> bool:
        """Whether this path has taken its vehicle past the end, by that step."""
        stage = min(step - path.step, len(path.path_m) - 1)
        return stage > 0 and path.path_m[stage] >= self.to_m


def stretch_of(group: GroupSettings, road: RoadMap) -> ServedStretch | None:
    """None for a closed group."""
    if not (group.takes_newcomers or group.stretch_m):
        return None
    from_m, to_m = group.stretch_m or (-inf, inf)
    leaves_m = road_exit_m(road, group.period_s)
    return ServedStretch(from_m, min(to_m, leaves_m) if group.takes_newcomers else to_m)


class Membership:
    def __init__(self, group: GroupSettings, road: RoadMap) -> None:
        self._listed = {name: index for index, name in enumerate(group.members)}
        self._stretch, self._memory_steps = stretch_of(group, road), MEMORY_S / group.period_s
        self._noticed = {} if self._stretch else dict.fromkeys(group.members, 0)
        """For each member, the last step in which it was heard or seen."""
        self._leaving: set[str] = set()

    def __contains__(self, name: object) -> bool:
        return name in self._noticed and name not in self._leaving

    def order(self, name: str) -> tuple[int, int, str]:
        """The listed first, then each flow's by their numbers. It is the same for everyone."""
        return self._listed.get(name, len(self._listed)), len(name), name

    def note(self, step: int, traffic: Traffic) -> None:
        if not (stretch := self._stretch):
            return
        noticed, tracks = self._noticed, traffic.tracks
        for name in noticed.keys() - traffic.heard.keys():
            if name in tracks and tracks[name].s_m >= stretch.to_m:
                self._leaving.add(name)
            if name in tracks and name not in self._leaving:
                noticed[name] = step
            elif step - noticed[name] > self._memory_steps:
                del noticed[name]
        for name, path in traffic.heard.items():
            noticed[name] = step
            if stretch.is_left_by(path, step + 1):
                self._leaving.add(name)
        self._leaving &= noticed.keys()

    def silent(self, traffic: Traffic) -> tuple[str, ...]:
        """The members that are not on the air."""
        absent = self._noticed.keys() - traffic.heard.keys() - self._leaving
        return tuple(sorted(absent, key=self.order))

    def off_air(self, traffic: Traffic) -> tuple[str, ...]:
        """Whom vehicles must report if they see them.

        In an open group a vehicle cannot tell who has a radio. It reports all that it sees, and
        leaves out from then on those that are not named here.
        """
        if not self._stretch:
            return self.silent(traffic)
        absent = (self._noticed.keys() | traffic.tracks.keys()) - traffic.heard.keys()
        return tuple(sorted(absent, key=self.order))

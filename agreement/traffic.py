"""The picture of the road in one round: paths and lanes, and nothing else."""

from itertools import starmap
from struct import Struct as Packing

import numpy as np
from msgspec import Struct

from colane.motion.road import Array
from colane.wire.messages.radio import PathMessage, Sighting
from colane.wire.messages.setup import GroupSettings

# No honest path is for a step that has not begun; two clocks may differ by this much.
_CLOCK_SLACK_S = 2.0


def fits(path: PathMessage, group: GroupSettings, lanes: int, now_s: float) -> bool:
    """Whether a path can be of this group, on a road with so many lanes."""
    course = path.course
    return (
        len(path.path_m) - 1 == len(path.prices) == group.horizon
        and len(path.at_limit) in (0, (2 * group.horizon + 7) // 8)
        and path.round > path.agreed
        and 0 <= course.lane < lanes
        and (course.other_lane is None or 0 <= course.other_lane < lanes)
        and course.other_lane != course.lane
        and path.step * group.period_s < now_s + _CLOCK_SLACK_S
    )


class Track(Struct, frozen=True, gc=False):
    row: int
    """In `Traffic.paths_m`."""
    s_m: float
    lanes: tuple[int, ...]
    movable: bool
    """False for a vehicle that prices do not reach: it is planned around."""


class Traffic:
    """The vehicles that were heard come first, in the order of `heard`; then those only seen."""

    def __init__(self, heard: dict[str, PathMessage], horizon: int, own: str | None = None) -> None:
        self.heard, self.own, self._horizon = heard, own, horizon
        self.judged = slice(None) if own is None else slice(at := list(heard).index(own), at + 1)
        """The rows that are answered and tested here. A peer answers only for its `own`."""
        self.fixed: list[int] = []
        """The rows of the heard that no price moves."""
        tracks: dict[str, Track] = {}
        rows: list[list[float]] = []
        sightings: list[Sighting] = []
        for row, (name, path) in enumerate(heard.items()):
            tracks[name] = Track(row, path.path_m[0], path.course.lanes, not path.fixed)
            rows.append(path.path_m)
            sightings += path.sightings
            if path.fixed:
                self.fixed.append(row)
        for seen in sightings:
            if seen.id not in tracks:
                now_m, next_m = seen.path_m
                tracks[seen.id] = Track(len(rows), now_m, seen.lanes, False)
                rows.append([now_m + (next_m - now_m) * k for k in range(horizon + 1)])
        self.tracks = tracks
        self.roster = list(tracks), len(heard), self.fixed
        """Equal for two rounds in which the same vehicles have the same rows, and move alike."""
        self.paths_m = _table(rows, horizon + 1)
        """One row for each vehicle, from now to the end of the horizon."""

    @property
    def prices(self) -> Array:
        """Those that each heard path was planned under."""
        return _table([path.prices for path in self.heard.values()], self._horizon)

    def has_left_behind(self, follower: str, leader: str) -> bool:
        """Whether the follower is on its way into a lane that the leader is not in, and free to."""
        path = self.heard.get(follower)
        return bool(path and path.passing and path.course.lane not in self.tracks[leader].lanes)

    def path_m(self, name: str) -> Array:
        return self.paths_m[self.tracks[name].row]


def _table(rows: list[list[float]], width: int) -> Array:
    """As `np.array(rows)`, in a third of the time: that inspects every number twice."""
    packed = bytearray().join(starmap(Packing(f"{width}d").pack, rows))
    return np.ndarray((len(rows), width), float, packed)

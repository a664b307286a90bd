"""The picture of the road in one round: paths and lanes, and nothing else."""

from typing import NamedTuple

import numpy as np

from colane.motion.road import Array
from colane.wire.messages.radio import PathMessage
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


class Track(NamedTuple):
    row: int
    """In `Traffic.paths_m`."""
    s_m: float
    lanes: tuple[int, ...]
    movable: bool
    """False for a vehicle that prices do not reach: it is planned around."""


class Traffic:
    """The vehicles that were heard come first, in the order of `heard`; then those only seen."""

    def __init__(self, heard: dict[str, PathMessage], horizon: int, own: str | None = None) -> None:
        self.heard = heard
        self.judged = slice(None) if own is None else slice(at := list(heard).index(own), at + 1)
        """The rows whose convergence is tested here. A peer answers only for its `own`."""
        self.tracks: dict[str, Track] = {}
        rows: list[list[float]] = []
        for name, path in heard.items():
            self.tracks[name] = Track(len(rows), path.path_m[0], path.course.lanes, not path.fixed)
            rows.append(path.path_m)
        for path in heard.values():
            for seen in path.sightings:
                if seen.id not in self.tracks:
                    now_m, next_m = seen.path_m
                    self.tracks[seen.id] = Track(len(rows), now_m, seen.lanes, False)
                    rows.append([now_m + (next_m - now_m) * k for k in range(horizon + 1)])
        self.paths_m: Array = np.array(rows)
        """One row for each vehicle, from now to the end of the horizon."""

    @property
    def prices(self) -> Array:
        """Those that each heard path was planned under."""
        return np.array([path.prices for path in self.heard.values()])

    def has_left_behind(self, follower: str, leader: str) -> bool:
        """Whether the follower is on its way into a lane that the leader is not in, and free to."""
        path = self.heard.get(follower)
        return bool(path and path.passing and path.course.lane not in self.tracks[leader].lanes)

    def path_m(self, name: str) -> Array:
        return self.paths_m[self.tracks[name].row]

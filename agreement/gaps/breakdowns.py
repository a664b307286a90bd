"""Members that have gone silent and are coming to a stop. They may never drive on.

A change into the queue behind one would end across two lanes. So nobody enters there while it
slows, and once it has been slowing or standing for a while, the gaps behind it are given up.
"""

from collections.abc import Collection
from math import inf
from typing import NamedTuple

from colane.agreement.traffic import Traffic
from colane.driving.obstacles import STANDING_MPS

# Braking is averaged over this time, against noise. A watchdog's is well above the threshold, and
# the opening of a gap mostly below it.
_AVERAGED_S = 0.5
_SLOWING_MPS2 = 1.0
_FOR_GOOD_S = 2.0


class _Silent(NamedTuple):
    recent_mps: float
    stopping_s: float | None
    """For how long it has been slowing or standing."""


class Breakdowns:
    def __init__(self, members: Collection[str], period_s: float) -> None:
        self._members, self._period_s = members, period_s
        self._silent: dict[str, _Silent] = {}
        self.stopping: set[str] = set()
        self.for_good: set[str] = set()

    def note(self, traffic: Traffic, passed_s: float) -> None:
        if not self._silent and len(traffic.tracks) == len(traffic.heard):
            return
        silent = {}
        for name in traffic.tracks.keys() - traffic.heard.keys():
            if name in self._members:
                now_m, next_m = traffic.path_m(name)[:2].tolist()
                speed_mps = (next_m - now_m) / self._period_s
                recent_mps, stopping_s = self._silent.get(name, (speed_mps, None))
                lost_mps = recent_mps - speed_mps
                stops = speed_mps < STANDING_MPS or lost_mps > _SLOWING_MPS2 * _AVERAGED_S
                silent[name] = _Silent(
                    recent_mps - lost_mps * passed_s / (passed_s + _AVERAGED_S),
                    (stopping_s or 0.0) + passed_s if stops else None,
                )
        self._silent = silent
        times_s = {n: each.stopping_s for n, each in silent.items() if each.stopping_s is not None}
        self.stopping = set(times_s)
        # Where most are silent, the radio is the likelier fault, and they are merely in a jam.
        few = len(silent) <= len(traffic.heard)
        self.for_good = {name for name in times_s if few and times_s[name] >= _FOR_GOOD_S}


def foremost_m(names: set[str], lane: int, before_m: float, traffic: Traffic) -> float:
    """Where the foremost of these is, of those in this lane and short of `before_m`."""
    tracks = (traffic.tracks[name] for name in names if name in traffic.tracks)
    return max((t.s_m for t in tracks if lane in t.lanes and t.s_m < before_m), default=-inf)

"""Who, in continuous traffic, stood for a minute though it had a way on.

A vehicle has no way on while another stands close ahead, in its lane or in the one that it must
merge into. So a queue is judged by its head: one behind a parked car is nobody's fault, and a
gridlock always has a vehicle in front.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from colane.motion.road import Road
from colane.verdicts.exits import exit_from
from colane.verdicts.standing import PULL_OUT_M, STANDING_MPS, is_idle
from colane.verdicts.tracks import SAME_TIME_S, TrueTrack

STUCK_S = 60.0


class Stand(NamedTuple):
    """A stretch of time in which a vehicle stood, and where it was at the end of it."""

    from_s: float
    to_s: float
    s_m: float
    offset_m: float
    length_m: float
    width_m: float


def stands(track: TrueTrack) -> list[Stand]:
    """All of them, wanted or not."""
    return [stand for stand, _ in _stands(track, track.speed_mps < STANDING_MPS)]


def long_waits(track: TrueTrack, lanes: np.ndarray) -> list[tuple[Stand, int]]:
    """Those of a minute in which it wanted to drive, each with the lane that it held."""
    return [
        (stand, int(lanes[last]))
        for stand, last in _stands(track, is_idle(track))
        if stand.to_s - stand.from_s >= STUCK_S - SAME_TIME_S
    ]


def had_a_way_on(wait: Stand, lane: int, others: np.ndarray, road: Road, headway_m: float) -> bool:
    """Whether it had for a minute of that wait. `others` has a row for everybody's stands."""
    others = others[(others[:, 0] < wait.to_s) & (wait.from_s < others[:, 1])]
    from_s, to_s, s_m, offset_m, length_m, width_m = others[others[:, 0].argsort()].T
    gap_m = s_m - wait.s_m - (length_m + wait.length_m) / 2
    way = exit_from(road, lane, wait.s_m)
    in_the_way = np.zeros(len(s_m), dtype=bool)
    for each in (lane, way.to_lane) if way else (lane,):
        in_the_way |= (
            np.abs(offset_m - road.centre(each, s_m)) < (road.width(each, s_m) + width_m) / 2
        )
    in_the_way &= (s_m > wait.s_m) & (gap_m < headway_m + PULL_OUT_M)
    free_from_s = np.maximum.accumulate(np.append(wait.from_s, to_s[in_the_way]))
    free_s = (np.append(from_s[in_the_way], wait.to_s) - free_from_s).clip(min=0).sum()
    return bool(free_s >= STUCK_S - SAME_TIME_S)


def _stands(track: TrueTrack, standing: np.ndarray) -> Iterator[tuple[Stand, int]]:
    """Each with its last pose."""
    size_m = track.vehicle.length_m, track.vehicle.width_m
    edges = np.flatnonzero(np.diff(standing, prepend=False, append=False)).tolist()
    for first, end in zip(edges[::2], edges[1::2], strict=True):
        cells = (
            track.time_s[first],
            track.time_s[end - 1],
            track.s_m[end - 1],
            track.offset_m[end - 1],
        )
        from_s, to_s, s_m, offset_m = map(float, cells)
        yield Stand(from_s, to_s, s_m, offset_m, *size_m), end - 1

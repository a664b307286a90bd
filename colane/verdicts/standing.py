"""Who is left standing at the end of a run, though nothing is in the way."""

from collections.abc import Mapping

import numpy as np

from colane.runs.trips import target_speeds_mps
from colane.verdicts.exits import exit_from
from colane.verdicts.tracks import SAME_TIME_S, TrueTrack

STANDING_MPS = 0.3
# Long enough for any vehicle to drive off once the road is free.
_STANDING_S = 3.0
# Beyond the headway, a vehicle may keep room to pull out behind one that stands or crawls, and
# short of where its way is shut. Behind one that drives, it may keep only a little.
PULL_OUT_M = 50.0
_CRAWLING_MPS = 1.0
_FOLLOWING_M = 5.0


def last_seconds(track: TrueTrack) -> TrueTrack:
    """As much of a track as tells whether it is, or keeps another, standing."""
    from_s = track.time_s[-1] - _STANDING_S - SAME_TIME_S
    return track.part(slice(int(np.searchsorted(track.time_s, from_s)), None))


def is_idle(track: TrueTrack) -> np.ndarray:
    """For each pose: whether it stood, and wanted to drive."""
    targets_mps = target_speeds_mps(track.vehicle, track.time_s)
    wanted_mps = np.minimum(targets_mps, track.vehicle.speed_max_mps)
    return track.speed_mps < np.minimum(STANDING_MPS, wanted_mps / 2)


def idle_since_s(track: TrueTrack) -> float | None:
    """None unless it stood for the run's last seconds, and wanted to drive."""
    times_s = track.time_s
    since = int(np.flatnonzero(~is_idle(track)).max(initial=-1)) + 1
    from_s = times_s[-1] - _STANDING_S
    if since == len(times_s) or times_s[since] > from_s + SAME_TIME_S:
        return None
    return float(times_s[since])


def has_room(
    track: TrueTrack,
    lane: int,
    tracks: list[TrueTrack],
    merging: Mapping[str, int | None],
    headway_m: float,
) -> bool:
    """Whether its road was free throughout those seconds. Each track is of its `last_seconds`.

    `merging` has the lane that each vehicle still has to merge into.
    """
    road, nose_m = track.road, track.outline[0][-1].max()
    way = exit_from(road, lane, track.s_m[-1])
    end_m = way.shut_m if way else min(road.lanes[lane].end_m, road.map.end_m)
    if end_m - nose_m < headway_m + PULL_OUT_M:
        return False
    others = [other for other in tracks if other is not track]
    if track.vehicle.cooperative and any(
        other.s_m[-1] > track.s_m[-1]
        and other.outline[0][-1].min() - nose_m < headway_m + _FOLLOWING_M
        for other in others
        if merging.get(other.vehicle.id) == lane
    ):
        return False  # it holds back to let that one in
    from_s = track.time_s[-1] - _STANDING_S
    return not any(_in_the_way(other, track, lane, from_s, headway_m) for other in others)


def _in_the_way(
    other: TrueTrack, track: TrueTrack, lane: int, from_s: float, headway_m: float
) -> bool:
    """Whether the other was close ahead at any time since, in the lane or in front of the nose."""
    own_s_m, own_offset_m = (each[-1] for each in track.outline)
    s_m, offset_m = other.outline
    in_lane = (other.beyond_lane_m(lane) < 0).any(axis=1)
    in_front = (offset_m.min(axis=1) < own_offset_m.max()) & (
        offset_m.max(axis=1) > own_offset_m.min()
    )
    room_m = headway_m + np.where(other.speed_mps < _CRAWLING_MPS, PULL_OUT_M, _FOLLOWING_M)
    close = (other.s_m > track.s_m[-1]) & (s_m.min(axis=1) - own_s_m.max() < room_m)
    return bool((close & (in_lane | in_front) & (other.time_s >= from_s)).any())

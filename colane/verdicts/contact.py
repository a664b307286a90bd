"""How near vehicles' outlines come, between poses too.

From one pose to the next, each outline of a pair is swept in a frame that moves with one of the
two. So no speed is high enough to jump through another vehicle.
"""

from typing import NamedTuple

import numpy as np
import shapely

from colane.runs.nearness import Nearness, Way
from colane.scenarios.schema.scenario import VehicleTable
from colane.verdicts.tracks import SAME_TIME_S, Tracks, TrueTrack

# A vehicle that is hit from behind this soon after changing lanes has cut the other up.
_CUT_IN_S = 1.5
# At a steeper angle than this, one vehicle crosses the other's path and does not follow it.
_IN_LINE_RAD = np.radians(30)
# The closest approach is looked for among those that come this near, and then ever further out.
_FIRST_REACH_M = 4.0
# So many sweeps are held at a time. Each takes over a kilobyte.
_SWEEPS = 512
_ROUNDING_M = 1e-9
_CORNERS = np.array([1 + 1j, 1 - 1j, -1 - 1j, -1 + 1j]) / 2


class Contact(NamedTuple):
    time_s: float
    leader: str
    follower: str
    excused: bool
    """A recording, which cannot react, ran into the back of a vehicle that kept to their lane."""


class Approach(NamedTuple):
    distance_m: float
    time_s: float
    vehicles: tuple[str, str]


class _Body(NamedTuple):
    """A vehicle's outline at some times. Points are complex numbers."""

    vehicle: VehicleTable
    time_s: np.ndarray
    centres: np.ndarray
    yaw_rad: np.ndarray

    def at(self, times_s: np.ndarray) -> "_Body":
        centres = np.interp(times_s, self.time_s, self.centres)
        return _Body(self.vehicle, times_s, centres, np.interp(times_s, self.time_s, self.yaw_rad))

    def corners(self, at: np.ndarray) -> np.ndarray:
        """From the centre."""
        outline = _CORNERS.real * self.vehicle.length_m + 1j * _CORNERS.imag * self.vehicle.width_m
        return np.exp(1j * self.yaw_rad[at])[:, None] * outline

    @property
    def radius_m(self) -> float:
        return abs(self.vehicle.length_m + 1j * self.vehicle.width_m) / 2


def find_contacts(tracks: Tracks) -> tuple[list[Contact], Approach | None]:
    bodies: list[_Body] = []
    for track in tracks:
        # Most have the same times, which need be held only once.
        same = bodies and np.array_equal(track.time_s, bodies[-1].time_s)
        times_s = bodies[-1].time_s if same else track.time_s.copy()
        bodies.append(_Body(track.vehicle, times_s, track.centres, track.yaw_rad))
    nearness = Nearness(Way(body.time_s, body.centres, body.radius_m) for body in bodies)
    reach_m = _FIRST_REACH_M
    while True:
        contacts, closest = _among(nearness.pairs(reach_m), bodies, tracks)
        if reach_m >= (closest.distance_m if closest else nearness.extent_m):
            return sorted(contacts), closest
        reach_m = closest.distance_m if closest else 4 * reach_m


def _among(
    pairs: dict[tuple[int, int], tuple[float, float]], bodies: list[_Body], tracks: Tracks
) -> tuple[list[Contact], Approach | None]:
    """The contacts and the closest approach of these pairs, each between two times."""
    contacts: list[Contact] = []
    closest = None
    for pair, (from_s, to_s) in pairs.items():
        one, other = (bodies[index] for index in pair)
        if one.vehicle.recording and other.vehicle.recording:
            continue  # their spacing is a fact of the data
        times_s = _shared_times_s(one, other, from_s, to_s)
        if not len(times_s):
            continue
        one, other = one.at(times_s), other.at(times_s)
        beat_m = closest.distance_m if closest else np.inf
        distances_m = _distances_m(one, other, beat_m)
        at = int(distances_m.argmin())
        if distances_m[at] < beat_m:
            names = one.vehicle.id, other.vehicle.id
            closest = Approach(float(distances_m[at]), float(times_s[at]), names)
        touching = distances_m <= 0
        for at in np.flatnonzero(touching & ~np.append(False, touching[:-1])).tolist():
            contacts.append(_contact([(one, tracks[pair[0]]), (other, tracks[pair[1]])], at))
    return contacts, closest


def _shared_times_s(one: _Body, other: _Body, from_s: float, to_s: float) -> np.ndarray:
    """Those of either's poses while both are on the road, from one before `from_s` to one after."""
    times_s = np.union1d(one.time_s, other.time_s)
    first_s, last_s = max(one.time_s[0], other.time_s[0]), min(one.time_s[-1], other.time_s[-1])
    times_s = times_s[(first_s <= times_s) & (times_s <= last_s)]
    first, last = np.searchsorted(times_s, (from_s, to_s))
    return times_s[max(first - 1, 0) : last + 1]


def _distances_m(one: _Body, other: _Body, beat_m: float) -> np.ndarray:
    """From each time to the next. Infinite where it is plainly more than `beat_m`."""
    apart = other.centres - one.centres
    onward = np.minimum(np.arange(len(apart)) + 1, len(apart) - 1)
    reach_m = one.radius_m + other.radius_m + np.abs(apart[onward] - apart)
    beat_m = min(beat_m, np.abs(apart).min())
    near = np.flatnonzero(np.abs(apart) - reach_m <= beat_m)
    distances_m = np.full(len(apart), np.inf)
    for first in range(0, len(near), _SWEEPS):
        starts = near[first : first + _SWEEPS]
        ends = starts, onward[starts]
        sweeps = (
            np.hstack([one.corners(at) for at in ends]),
            np.hstack([other.corners(at) + apart[at, None] for at in ends]),
        )
        unclear = ~(_clearance_m(*sweeps, one.yaw_rad[starts]) > beat_m + _ROUNDING_M)
        if unclear.any():
            one_hull, other_hull = (
                shapely.convex_hull(shapely.linestrings(swept.real, swept.imag))
                for swept in (each[unclear] for each in sweeps)
            )
            distances_m[starts[unclear]] = shapely.distance(one_hull, other_hull)
    return distances_m


def _clearance_m(one: np.ndarray, other: np.ndarray, yaw_rad: np.ndarray) -> np.ndarray:
    """The distance between boxes round two sweeps, square to that heading. Theirs is no less."""
    one, other = (points * np.exp(-1j * yaw_rad)[:, None] for points in (one, other))
    along_m, across_m = (
        np.maximum(own.min(axis=1) - its.max(axis=1), its.min(axis=1) - own.max(axis=1)).clip(min=0)
        for own, its in ((one.real, other.real), (one.imag, other.imag))
    )
    return np.hypot(along_m, across_m)


def _contact(pair: list[tuple[_Body, TrueTrack]], at: int) -> Contact:
    times_s = pair[0][0].time_s
    time_s = float(times_s[at])
    (follower, followers), (leader, leaders) = sorted(
        pair, key=lambda each: float(np.interp(time_s, each[1].time_s, each[1].s_m))
    )
    excused = (
        bool(follower.vehicle.recording)
        and _nose_to_tail(follower, leader, np.array([at, min(at + 1, len(times_s) - 1)]))
        and _kept_to_their_lane(leaders, followers, time_s)
    )
    return Contact(time_s, leader.vehicle.id, follower.vehicle.id, excused)


def _nose_to_tail(follower: _Body, leader: _Body, ends: np.ndarray) -> bool:
    """Whether the follower came from wholly behind, and was in line as it reached the tail."""
    corners = follower.corners(ends) + (follower.centres - leader.centres)[ends, None]
    corners *= np.exp(-1j * leader.yaw_rad[ends, None])
    before_m, after_m = -leader.vehicle.length_m / 2 - corners.real.max(axis=1)
    if before_m <= 0 or after_m >= before_m:
        return False
    share = min(before_m / (before_m - after_m), 1.0)
    aside_m, half_m = (
        corners.imag[0] * (1 - share) + corners.imag[1] * share,
        leader.vehicle.width_m / 2,
    )
    in_line = np.cos(follower.yaw_rad[ends[0]] - leader.yaw_rad[ends[0]]) > np.cos(_IN_LINE_RAD)
    return bool(in_line and aside_m.min() < half_m and aside_m.max() > -half_m)


def _kept_to_their_lane(leader: TrueTrack, follower: TrueTrack, time_s: float) -> bool:
    """Whether the leader had lately been in the lane in which the follower struck it."""
    rows, road = leader.rows, leader.road
    since_s = min(time_s - _CUT_IN_S, rows.time_s[-1]) - SAME_TIME_S
    lately = rows[(since_s <= rows.time_s) & (rows.time_s <= time_s)]
    struck_at = (
        float(np.interp(time_s, follower.time_s, each))
        for each in (follower.s_m, follower.offset_m)
    )
    lanes = set(map(road.lane_at, lately["s_m"].tolist(), lately["offset_m"].tolist()))
    crossing = np.isin(lately["phase"], ("changing", "returning")).any()
    return lanes == {road.lane_at(*struck_at)} and not crossing

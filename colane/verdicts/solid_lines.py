"""When a vehicle's outline lay across a line, where that line is solid."""

from collections.abc import Iterator

import numpy as np

from colane.verdicts.limits import TOLERANCE
from colane.verdicts.tracks import TrueTrack


def crossings(track: TrueTrack) -> Iterator[tuple[float, str]]:
    """The first time on each solid line, in order of time."""
    found, reach_m = [], track.vehicle.length_m + track.vehicle.width_m
    for right, from_m, to_m in track.road.map.solid_lines:
        if from_m - reach_m < track.s_m.max() and track.s_m.min() < to_m + reach_m:
            across = _is_across(track, right, from_m, to_m)
            if across.any():
                what = f"crossed the solid line between lanes {right} and {right + 1}"
                found.append((float(track.time_s[across.argmax()]), f"{track.vehicle.id} {what}"))
    yield from sorted(found)


def _is_across(track: TrueTrack, right: int, from_m: float, to_m: float) -> np.ndarray:
    """For each pose: whether the part of the outline that is beside the line is on both sides."""
    road, (s_m, offset_m) = track.road, map(_in_a_ring, track.outline)
    right_m = road.centre(right, s_m) + road.width(right, s_m) / 2
    left_m = road.centre(right + 1, s_m) - road.width(right + 1, s_m) / 2
    aside_m = offset_m - (right_m + left_m) / 2
    # Each edge is cut to the line's length, since the line may begin or end between two corners.
    next_s_m, next_aside_m = np.roll(s_m, -1, axis=1), np.roll(aside_m, -1, axis=1)
    beside = (np.maximum(s_m, next_s_m) >= from_m) & (np.minimum(s_m, next_s_m) <= to_m)
    slope = (next_aside_m - aside_m) / np.where(next_s_m == s_m, np.inf, next_s_m - s_m)
    ends_m = np.array(
        [
            at_aside_m + slope * (np.clip(at_s_m, from_m, to_m) - at_s_m)
            for at_s_m, at_aside_m in ((s_m, aside_m), (next_s_m, next_aside_m))
        ]
    )
    on_the_left = (beside & (ends_m.max(axis=0) > TOLERANCE)).any(axis=1)
    on_the_right = (beside & (ends_m.min(axis=0) < -TOLERANCE)).any(axis=1)
    return on_the_left & on_the_right


def _in_a_ring(points: np.ndarray) -> np.ndarray:
    """Up the left side, and back down the right."""
    left, right = np.hsplit(points, 2)
    return np.hstack([left, right[:, ::-1]])

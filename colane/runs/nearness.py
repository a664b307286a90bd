"""Which vehicles come near each other, and when, without trying every pair.

Time is cut into windows. A vehicle has a box round where it was in each, and only vehicles whose
boxes are near each other in one window can have been near each other then.
"""

from collections.abc import Iterable
from math import floor
from typing import NamedTuple

import numpy as np
import shapely

_WINDOW_S = 1.0


class Way(NamedTuple):
    """Where a vehicle's centre went, in straight lines from each point to the next."""

    time_s: np.ndarray
    points_m: np.ndarray
    """As complex numbers."""
    radius_m: float
    """How far its body reaches from there."""


class Nearness:
    def __init__(self, ways: Iterable[Way]) -> None:
        parts = [_boxes(index, way) for index, way in enumerate(ways) if len(way.time_s)]
        boxes = np.concatenate([np.empty((0, 6)), *parts])
        boxes = boxes[np.argsort(boxes[:, 0], kind="stable")]
        self._windows = np.split(boxes, np.flatnonzero(np.diff(boxes[:, 0])) + 1) if parts else []
        corners_m = boxes[:, 2:].reshape(-1, 2)
        self.extent_m = float(np.hypot(*np.ptp(corners_m, axis=0))) if len(boxes) else 0.0
        """No two are ever further apart than this."""

    def pairs(self, within_m: float) -> dict[tuple[int, int], tuple[float, float]]:
        """All whose bodies may have come this near, in order, and between which two times."""
        first_s: dict[tuple[int, int], float] = {}
        last_s: dict[tuple[int, int], float] = {}
        margins_m = np.array([-1, -1, 1, 1]) * within_m / 2
        for window in self._windows:
            boxes, from_s = shapely.box(*(window[:, 2:] + margins_m).T), window[0, 0] * _WINDOW_S
            ones, others = window[:, 1].astype(int)[shapely.STRtree(boxes).query(boxes)]
            once = ones < others
            for pair in zip(ones[once].tolist(), others[once].tolist(), strict=True):
                first_s.setdefault(pair, from_s)
                last_s[pair] = from_s + _WINDOW_S
        return {pair: (first_s[pair], last_s[pair]) for pair in sorted(first_s)}


def _boxes(index: int, way: Way) -> np.ndarray:
    """Rows of the window, the vehicle, and the box's least and greatest corner.

    A box takes in the whole of any line that begins or ends in its window.
    """
    time_s, points_m, radius_m = way
    windows = np.arange(floor(time_s[0] / _WINDOW_S), floor(time_s[-1] / _WINDOW_S) + 1)
    firsts = (np.searchsorted(time_s, windows * _WINDOW_S, side="right") - 1).clip(min=0)
    lasts = np.searchsorted(time_s, (windows + 1) * _WINDOW_S).clip(max=len(time_s) - 1)
    stretches = np.column_stack([firsts, lasts + 1]).ravel()
    points_m = np.append(points_m, points_m[-1])
    places_m = np.column_stack([points_m.real, points_m.imag])
    least_m = np.fmin.reduceat(places_m, stretches)[::2] - radius_m
    most_m = np.fmax.reduceat(places_m, stretches)[::2] + radius_m
    boxes = np.column_stack([windows, np.full(len(windows), index), least_m, most_m])
    return boxes[np.isfinite(boxes).all(axis=1)]

"""A road in the Frenet frame: s runs along the reference line, offset to its left.

`RoadMap` is plain data that can be sent to a process; `Road` answers questions about it.
Every table is linear between its points and constant beyond its ends.
"""

from bisect import bisect_right
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from math import inf
from typing import TypeVar

import numpy as np
from msgspec import Struct
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Number = TypeVar("Number", float, Array)

_POSE_STEP_M = 1.0
_MAX_POSES = 200_000


class Lane(Struct, frozen=True):
    s_m: tuple[float, ...]
    centre_m: tuple[float, ...]
    width_m: tuple[float, ...]
    start_m: float = -inf
    end_m: float = inf

    def centre_at(self, s_m: float) -> float:
        return self.centre_m[0] if len(self.s_m) == 1 else _look_up(s_m, self.s_m, self.centre_m)

    def width_at(self, s_m: float) -> float:
        return self.width_m[0] if len(self.s_m) == 1 else _look_up(s_m, self.s_m, self.width_m)

    def exists_at(self, s_m: float) -> bool:
        return self.start_m <= s_m <= self.end_m


class RoadMap(Struct, frozen=True):
    lanes: tuple[Lane, ...]
    """From right to left."""
    s_m: tuple[float, ...] = (0.0,)
    curvature: tuple[float, ...] = (0.0,)
    anchors: tuple[tuple[float, float, float, float], ...] = ((0.0, 0.0, 0.0, 0.0),)
    """(s, x, y, yaw). Curvature is integrated onward from each, so errors do not pile up."""
    start_m: float = -inf
    end_m: float = inf
    solid_lines: tuple[tuple[int, float, float], ...] = ()
    """(the lane on its right, from s, to s). Nobody crosses one."""


class Road:
    def __init__(self, road_map: RoadMap) -> None:
        self.map = road_map
        self.lanes = road_map.lanes
        self.is_straight = not any(road_map.curvature)
        self._ranges: dict[tuple[float, float], tuple[float, float]] = {}
        self._solid: dict[int, list[tuple[float, float]]] = {}
        for lane, from_m, to_m in sorted(road_map.solid_lines):
            self._solid.setdefault(lane, []).append((from_m, to_m))
        self._s_m = np.array(road_map.s_m)
        self._curvature = np.array(road_map.curvature)
        self._lanes = [np.array([lane.s_m, lane.centre_m, lane.width_m]) for lane in self.lanes]

    def curvature(self, s_m: ArrayLike) -> Array:
        return np.interp(np.asarray(s_m), self._s_m, self._curvature)

    def curvature_at(self, s_m: float) -> float:
        return 0.0 if self.is_straight else _look_up(s_m, self.map.s_m, self.map.curvature)

    def sharpest_curvature(self, from_m: float, to_m: float) -> float:
        return 0.0 if self.is_straight else max(map(abs, self._curvatures(from_m, to_m)))

    def mean_curvature(self, from_m: float, to_m: float) -> float:
        first, last = bisect_right(self.map.s_m, from_m), bisect_right(self.map.s_m, to_m)
        if first == last:
            return self.curvature_at((from_m + to_m) / 2)
        points = zip(
            (from_m, *self.map.s_m[first:last], to_m), self._curvatures(from_m, to_m), strict=True
        )
        turn_rad = sum((s1 - s0) * (k0 + k1) / 2 for (s0, k0), (s1, k1) in pairwise(points))
        return turn_rad / (to_m - from_m)

    def curvature_range(self, from_m: float, to_m: float) -> tuple[float, float]:
        """The least and the most. It is remembered, so ask only for stretches that recur."""
        if (known := self._ranges.get((from_m, to_m))) is None:
            curvatures = self._curvatures(from_m, to_m)
            known = self._ranges[from_m, to_m] = min(curvatures), max(curvatures)
        return known

    def _curvatures(self, from_m: float, to_m: float) -> tuple[float, ...]:
        first, last = bisect_right(self.map.s_m, from_m), bisect_right(self.map.s_m, to_m)
        return self.curvature_at(from_m), *self.map.curvature[first:last], self.curvature_at(to_m)

    def solid_between(self, lane: int, neighbour: int) -> list[tuple[float, float]]:
        """From where to where the line between these two is solid, in order of the starts."""
        return self._solid.get(min(lane, neighbour), [])

    def centre(self, lane: int, s_m: ArrayLike) -> Array:
        table = self._lanes[lane]
        return np.interp(np.asarray(s_m), table[0], table[1])

    def width(self, lane: int, s_m: ArrayLike) -> Array:
        table = self._lanes[lane]
        return np.interp(np.asarray(s_m), table[0], table[2])

    def edges(self, s_m: ArrayLike) -> tuple[Array, Array]:
        """The offsets of the right and left edge of the lanes that exist at each s."""
        s_m = np.asarray(s_m, dtype=float)
        right, left = np.full(s_m.shape, inf), np.full(s_m.shape, -inf)
        for index, lane in enumerate(self.lanes):
            exists = (lane.start_m <= s_m) & (s_m <= lane.end_m)
            centre, half = self.centre(index, s_m), self.width(index, s_m) / 2
            right = np.where(exists, np.minimum(right, centre - half), right)
            left = np.where(exists, np.maximum(left, centre + half), left)
        return right, left

    def lane_at(self, s_m: float, offset_m: float) -> int:
        """The nearest lane, preferring those that exist at s."""
        misses = [
            (not lane.exists_at(s_m), abs(lane.centre_at(s_m) - offset_m)) for lane in self.lanes
        ]
        return misses.index(min(misses))

    def pose(self, s_m: ArrayLike, offset_m: ArrayLike = 0.0) -> tuple[Array, Array, Array]:
        """Map x and y of road points, and the road's direction there."""
        s_m, offset_m = np.asarray(s_m, dtype=float), np.asarray(offset_m, dtype=float)
        known_s, known_x, known_y, known_yaw = self._poses
        row = np.maximum(np.searchsorted(known_s, s_m, side="right") - 1, 0)
        along_m = s_m - known_s[row]
        turn = self.curvature(known_s[row] + along_m / 2) * along_m
        dx, dy = _chord(along_m, known_yaw[row], turn)
        yaw = known_yaw[row] + turn
        x = known_x[row] + dx - offset_m * np.sin(yaw)
        y = known_y[row] + dy + offset_m * np.cos(yaw)
        return x, y, yaw

    def locate(self, x_m: ArrayLike, y_m: ArrayLike) -> tuple[Array, Array]:
        """The s and offset of map points: the inverse of `pose`."""
        from scipy.spatial import KDTree  # slow to load, and no agent needs it

        x_m, y_m = np.asarray(x_m, dtype=float), np.asarray(y_m, dtype=float)
        known_s, known_x, known_y, _ = self._poses
        _, nearest = KDTree(np.column_stack([known_x, known_y])).query(np.stack([x_m, y_m], -1))
        s_m = known_s[nearest]
        for _ in range(12):
            x, y, yaw = self.pose(s_m)
            along_m = (x_m - x) * np.cos(yaw) + (y_m - y) * np.sin(yaw)
            offset_m = (y_m - y) * np.cos(yaw) - (x_m - x) * np.sin(yaw)
            s_m = s_m + along_m / np.maximum(1 - offset_m * self.curvature(s_m), 0.2)
        return s_m, offset_m

    @cached_property
    def _poses(self) -> Array:
        """Rows of s, x, y and yaw, close enough that an arc joins each column to the next."""
        anchors = np.array(self.map.anchors)
        knots = np.union1d(self._s_m, anchors[:, 0])
        step_m = max(_POSE_STEP_M, (knots[-1] - knots[0]) / _MAX_POSES)
        s_m = np.union1d(knots, np.arange(knots[0], knots[-1], step_m))
        along_m = np.diff(s_m)
        turn = self.curvature(s_m[:-1] + along_m / 2) * along_m
        yaw = np.concatenate([[0.0], np.cumsum(turn)])
        dx, dy = _chord(along_m, yaw[:-1], turn)
        point = np.concatenate([[0.0], np.cumsum(dx + 1j * dy)])
        # Move each stretch rigidly onto the anchor that it starts from.
        anchor = anchors[np.maximum(np.searchsorted(anchors[:, 0], s_m, side="right") - 1, 0)]
        at = np.searchsorted(s_m, anchor[:, 0])
        twist = anchor[:, 3] - yaw[at]
        point = anchor[:, 1] + 1j * anchor[:, 2] + (point - point[at]) * np.exp(1j * twist)
        return np.array([s_m, point.real, point.imag, np.unwrap(yaw + twist)])


def _chord(length_m: Array, yaw_rad: Array, turn_rad: Array) -> tuple[Array, Array]:
    chord_m = length_m * np.sinc(turn_rad / (2 * np.pi))
    return chord_m * np.cos(yaw_rad + turn_rad / 2), chord_m * np.sin(yaw_rad + turn_rad / 2)


def _look_up(at: float, points: Sequence[float], values: Sequence[float]) -> float:
    """`numpy.interp` for one number, several times faster."""
    after = bisect_right(points, at)
    if after == 0:
        return values[0]
    if after == len(points):
        return values[-1]
    share = (at - points[after - 1]) / (points[after] - points[after - 1])
    return values[after - 1] + share * (values[after] - values[after - 1])

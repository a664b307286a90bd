"""The road's surface and markings, along the stretch that a run drove."""

from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from colane.report.scene import Ground, RunView

TONES = {"verge": "#edf3ea", "surface": "#cfd4db", "edge": "#7d8794", "dash": "#ffffff"}

_BEYOND_M = 250.0
_STEP_M = 1.0
_EXACT_M = 0.01
# Lanes that lie this near each other are one surface.
_SEAM_M = 0.1
_DASH_M, _DASH_EVERY_M = 3.0, 9.0


class Roadway(NamedTuple):
    """Points are x + iy, in the scene's frame."""

    outlines_m: list[np.ndarray]
    dashes_m: np.ndarray
    """Rows of two ends."""
    solid_m: list[np.ndarray]
    s_m: np.ndarray
    middle_m: np.ndarray
    """The middle of the carriageway at each `s_m`."""
    yaw_rad: np.ndarray
    half_width_m: float


def roadway(scene: RunView) -> Roadway:
    return roadway_round(scene.ground, scene.rows["s_m"].min(), scene.rows["s_m"].max())


def roadway_round(ground: Ground, first_m: float, last_m: float) -> Roadway:
    """As far as can be seen from anywhere on this stretch."""
    road, from_m, to_m = ground.road, first_m - _BEYOND_M, last_m + _BEYOND_M
    strips = [_strip(ground, lane, from_m, to_m) for lane in range(len(road.lanes))]
    # Joined in road coordinates, where a road that loops or crosses itself cannot overlap.
    surface = shapely.union_all(shapely.buffer(strips, _SEAM_M, join_style="mitre"))
    surface = surface.buffer(-_SEAM_M, join_style="mitre")
    rings = shapely.get_rings([orient(part) for part in shapely.get_parts(surface)])
    _, right_m, _, left_m = surface.bounds
    s_m = np.arange(from_m, to_m, 5 * _STEP_M)
    return Roadway(
        [_on_map(ground, ring) for ring in rings],
        _dashes(ground, surface, from_m, to_m),
        _solid_lines(ground, from_m, to_m),
        s_m,
        ground.place(s_m, (right_m + left_m) / 2),
        np.unwrap(road.pose(s_m)[2]),
        (left_m - right_m) / 2,
    )


def _strip(ground: Ground, index: int, from_m: float, to_m: float) -> shapely.Geometry:
    """A lane where it can be driven, and the tapers by which it opens and closes."""
    road, lane = ground.road, ground.road.lanes[index]
    closed_m = [s for s, width in zip(lane.s_m, lane.width_m, strict=True) if width < _SEAM_M]
    start_m = max((s for s in closed_m if s <= lane.start_m), default=lane.start_m)
    end_m = min((s for s in closed_m if s >= lane.end_m), default=lane.end_m)
    start_m, end_m = max(start_m, road.map.start_m, from_m), min(end_m, road.map.end_m, to_m)
    if start_m >= end_m:
        return shapely.Polygon()
    s_m = np.unique(np.clip([start_m, *lane.s_m, end_m], start_m, end_m))
    centre_m, half_m = road.centre(index, s_m), np.maximum(road.width(index, s_m), _EXACT_M) / 2
    right, left = (np.column_stack([s_m, centre_m + side * half_m]) for side in (-1, 1))
    return shapely.Polygon([*right, *left[::-1]])


def _on_map(ground: Ground, path: shapely.Geometry) -> np.ndarray:
    points = ground.place(*shapely.get_coordinates(path.segmentize(_STEP_M)).T)
    line = shapely.linestrings(points.real, points.imag).simplify(_EXACT_M, preserve_topology=False)
    return shapely.get_coordinates(line) @ np.array([1, 1j])


def _dashes(ground: Ground, surface: shapely.Geometry, from_m: float, to_m: float) -> np.ndarray:
    """Along each lane's left border, wherever there is road on both sides of it."""
    road, inner = ground.road, surface.buffer(-3 * _SEAM_M)
    starts_m = np.arange(from_m // _DASH_EVERY_M, to_m // _DASH_EVERY_M) * _DASH_EVERY_M
    s_m = starts_m[:, None] + [0, _DASH_M]
    dashes = []
    for lane in range(len(road.lanes)):
        width_m = road.width(lane, s_m)
        border_m = road.centre(lane, s_m) + width_m / 2
        painted = (shapely.contains_xy(inner, s_m, border_m) & (width_m > _SEAM_M)).all(axis=1)
        for begins_m, ends_m in road.solid_between(lane, lane + 1):
            painted &= (s_m[:, 1] < begins_m) | (ends_m < s_m[:, 0])
        dashes.append(ground.place(s_m[painted], border_m[painted]))
    return np.concatenate(dashes)


def _solid_lines(ground: Ground, from_m: float, to_m: float) -> list[np.ndarray]:
    """Each as far as there is a lane on both sides of it."""
    road, lines = ground.road, []
    for right, begins_m, ends_m in road.map.solid_lines:
        extents = (road.map, road.lanes[right], road.lanes[right + 1])
        first_m = max(from_m, begins_m, *(each.start_m for each in extents))
        last_m = min(to_m, ends_m, *(each.end_m for each in extents))
        if first_m < last_m:
            s_m = np.append(np.arange(first_m, last_m, _STEP_M), last_m)
            border_m = road.centre(right, s_m) + road.width(right, s_m) / 2
            lines.append(_on_map(ground, shapely.LineString(np.column_stack([s_m, border_m]))))
    return lines

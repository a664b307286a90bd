"""Turn a scenario's `[road]` table into a road."""

from functools import lru_cache
from math import inf
from pathlib import Path

from colane.motion.road import Lane, Road, RoadMap
from colane.scenarios.schema.road import RoadTable


def spell_out(table: RoadTable) -> tuple[RoadTable, tuple[str, ...]]:
    """The table with its `file` read into plain keys, and what the reader has to tell the user."""
    if table.file is None:
        return table, ()
    path = Path(table.file)
    try:
        version = path.stat().st_mtime_ns
    except (OSError, ValueError):
        version = 0  # the reader says what is wrong with the path
    return _read_once(path, table.road_id, version)


@lru_cache(maxsize=4)
def _read_once(path: Path, road_id: str | None, _version: int) -> tuple[RoadTable, tuple[str, ...]]:
    from colane.scenarios.maps.opendrive import read_road  # most scenarios need no XML or scipy

    return read_road(path, road_id)


def build_road(table: RoadTable) -> Road:
    """The road of a checked table."""
    lane_ends = {end.lane: end.at_m for end in table.lane_ends}
    written = table.solid_lines
    table, _ = spell_out(table)
    assert table.lanes is not None and table.lane_width_m is not None
    lane_ends = {end.lane: end.at_m for end in table.lane_ends} | lane_ends
    shapes = {shape.lane: shape for shape in table.lane_shapes}
    lanes = []
    for index in range(table.lanes):
        centre_m = (index - (table.lanes - 1) / 2) * table.lane_width_m
        shape = shapes.get(index)
        points = shape.points if shape else ((0.0, centre_m, table.lane_width_m),)
        start_m = _or(shape.start_m if shape else None, -inf)
        end_m = min(_or(shape.end_m if shape else None, inf), lane_ends.get(index, inf))
        s_m, centres_m, widths_m = zip(*points, strict=True)
        lanes.append(Lane(s_m, centres_m, widths_m, start_m, end_m))
    s_m, curvature = zip(*(table.curvature or ((0.0, 0.0),)), strict=True)
    anchors = table.anchors or ((0.0, 0.0, 0.0, 0.0),)
    extent_m = _or(table.start_m, -inf), _or(table.end_m, inf)
    lines = () if written == () else (*(written or ()), *(table.solid_lines or ()))
    solid = {(min(line.between), _or(line.from_m, -inf), _or(line.to_m, inf)) for line in lines}
    return Road(RoadMap(tuple(lanes), s_m, curvature, anchors, *extent_m, tuple(sorted(solid))))


def _or(value: float | None, default: float) -> float:
    return default if value is None else value

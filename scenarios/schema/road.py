"""The keys of `[road]`."""

from typing import Annotated

from pydantic import Field

from colane.scenarios.schema.table import Count, NotNegative, Number, Positive, Table

MAX_LANES = 16


class LaneEnd(Table):
    lane: Count
    at_m: Number
    """The s at which the lane stops."""


class SolidLine(Table):
    between: tuple[Count, Count]
    """Two neighbouring lanes."""
    from_m: Number | None = None
    """The s at which it begins; none: it has no beginning."""
    to_m: Number | None = None
    """The s at which it ends; none: it has no end."""


class LaneShape(Table):
    lane: Count
    points: tuple[tuple[Number, Number, NotNegative], ...] = Field(min_length=1)
    """[s, centre offset, width] in m; linear between points, constant beyond the ends."""
    start_m: Number | None = None
    """The s from which the lane can be driven."""
    end_m: Number | None = None
    """The s up to which the lane can be driven."""


class RoadTable(Table):
    lanes: Annotated[Count, Field(ge=1, le=MAX_LANES)] | None = None
    """Lane 0 is rightmost."""
    lane_width_m: Annotated[Positive, Field(le=20)] | None = None
    curvature: tuple[tuple[Number, Number], ...] = ()
    """[s in m, curvature in 1/m]; linear between points; positive turns left."""
    lane_ends: tuple[LaneEnd, ...] = ()
    """Lanes that stop. Their vehicles merge before the end, or wait short of it."""
    solid_lines: tuple[SolidLine, ...] | None = None
    """Lines between lanes that nobody crosses. With a lane's end, one makes an on-ramp.
    In format 2 those of `file` are added, unless this is an empty list."""
    lane_shapes: tuple[LaneShape, ...] = ()
    """Lanes whose centre or width varies along the road."""
    anchors: tuple[tuple[Number, Number, Number, Number], ...] = ()
    """[s, x, y, yaw] poses that pin the reference line to a map; none: s = 0 is the origin."""
    start_m: Number | None = None
    """The s at which the road begins; none: it has no beginning."""
    end_m: Number | None = None
    """The s at which the road stops; none: it has no end."""
    file: str | None = None
    """An OpenDRIVE file, relative to the scenario file, in place of the keys above."""
    road_id: str | None = None
    """The OpenDRIVE road to drive on; none: the longest stretch with two lanes one way."""
    friction: Annotated[Positive, Field(ge=0.01, le=2)] = 1.0
    """For plants with tyres: about 1 when dry, 0.2 on snow. Controllers are not told it."""


ROAD_FILE_GIVES = (
    "lanes",
    "lane_width_m",
    "curvature",
    "lane_shapes",
    "anchors",
    "start_m",
    "end_m",
)

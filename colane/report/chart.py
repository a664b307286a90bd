"""A plot as plain data, which plotly draws in the page and matplotlib draws for a paper."""

from typing import Literal

import numpy as np
from msgspec import Struct

# More names than this make a legend that nobody can read.
MOST_NAMED = 12

Style = Literal["line", "points", "dashed", "stairs", "stacked", "crosses", "ups", "downs"]
Role = Literal["main", "backdrop", "overview", "detail"]


class Curve(Struct, frozen=True):
    name: str
    colour: str
    y: np.ndarray
    """At equal spacing along x. NaN breaks the line."""
    style: Style = "line"
    first: float = 0
    """How many spacings from zero `y` begins."""
    vehicles: tuple[str, ...] = ()
    role: Role = "main"
    """A backdrop is faint and does not set the scale, unless its vehicle is chosen. An overview is
    drawn while no vehicle is chosen, and a detail only when one of its own is."""


class Trail(Struct, frozen=True):
    """All that was driven in a lane at about one speed, as one line. NaN breaks it."""

    speed_mps: float
    colour: str
    time_s: np.ndarray
    s_m: np.ndarray
    vehicles: np.ndarray
    """Whose each point is, by place in the fleet."""


class TimeSpan(Struct, frozen=True):
    name: str
    colour: str
    from_s: float
    to_s: float
    vehicles: tuple[str, ...] = ()
    strip: bool = False
    """Along the time axis, and not over the whole height."""


class Bound(Struct, frozen=True):
    value: float
    label: str
    vehicles: tuple[str, ...] = ()
    """Whose it is; none: everybody's."""
    crowded: bool = False
    """Drawn only when one of its vehicles is chosen."""
    floor: bool = False
    """The values belong above it, so its label goes below."""
    label_at: float = 1.0
    """Where the label ends, as a share of the plot's width."""


class Chart(Struct, frozen=True):
    name: str
    title: str
    y_label: str
    series: list[Curve]
    spacing: float
    bounds: tuple[Bound, ...] = ()
    x_label: str = "time (s)"
    scale: Literal["linear", "from zero", "log"] = "linear"
    over_time: bool = True
    shaded: bool = False
    """With the phases."""
    spans: tuple[TimeSpan, ...] = ()
    note: str = ""
    """What a reader must know so as not to misread it."""
    wide: bool = False
    reach: tuple[float, ...] = ()
    """Values that the scale must include."""
    x_max: float = 100.0
    """Where the axis of a chart that is not over time ends."""
    trails: tuple[Trail, ...] = ()
    """Of a time-space diagram, in place of `series`. They rise evenly in speed."""

"""A time-space diagram for each lane: where each vehicle was along the road, coloured by speed.

A line has one colour, so speeds are sorted into a few shades, and all that was driven at one shade
is one broken line. A diagram then has as many lines for a thousand vehicles as for three.
"""

import numpy as np

from colane.motion.road import Road
from colane.report.chart import Bound, Chart, Trail
from colane.report.scene import RunView
from colane.runs.queueing import nearest_lanes

# From slow to fast, in red, green and blue. Each is dark enough for a thin line on white.
_RAMP = np.array([(165, 0, 38), (240, 100, 50), (222, 178, 20), (50, 165, 170), (37, 52, 148)])
_MOST_SHADES = 16
_SHADE_WIDTHS_MPS = (0.5, 1.0, 2.0, 5.0, 10.0, 100.0)
# On a finer scale, a ripple would look like a jam.
_LEAST_SPAN_MPS = 5.0
_MOST_SAMPLES = 150_000
# Within one shade a path is all but straight, and this many samples are drawn as one stroke.
_STROKE_SAMPLES = 10
_NOTE = (
    "Each line is a vehicle. It begins or ends where the vehicle's middle enters or leaves the "
    "lane."
)


def time_space_charts(scene: RunView) -> list[Chart]:
    road, stride = scene.run.road, scene.stride(_MOST_SAMPLES)
    ends = [end for own in scene.places if own.stop for end in (own.start, own.stop - 1)]
    # One sample after another: all of one vehicle's, then all of the next one's.
    rows = np.union1d(np.flatnonzero(scene.step % stride == 0), ends)
    s_m, offset_m, speed_mps = (scene.rows[name][rows] for name in ("s_m", "offset_m", "speed_mps"))
    vehicles, steps = scene.owner[rows], scene.step[rows]
    lanes, times_s = nearest_lanes(road, s_m, offset_m), steps * scene.period_s
    shades_mps, shades = _shades(speed_mps)
    firsts, lasts = _strokes(vehicles, steps // stride, lanes * len(shades_mps) + shades)
    driven_m = float(s_m.min()), float(s_m.max())
    marks = [_marks(road, lane, *driven_m) for lane in range(len(road.lanes))]
    reach = driven_m[0], max([driven_m[1], *(mark.value for each in marks for mark in each)])

    def trail(lane: int, shade: int) -> Trail:
        chosen = (lanes[firsts] == lane) & (shades[firsts] == shade)
        at = _joined(firsts[chosen], lasts[chosen])
        time_s, place_m = (np.where(at < 0, np.nan, each[at]) for each in (times_s, s_m))
        colour = _colour(shade / (len(shades_mps) - 1))
        return Trail(shades_mps[shade], colour, time_s.round(3), place_m.round(1), vehicles[at])

    return [
        Chart(
            f"time-space-{lane}", f"Lane {lane}, in time and space", "along the road (m)", [],
            scene.period_s, marks[lane], note=_NOTE * (lane == 0), reach=reach,
            trails=tuple(trail(lane, shade) for shade in range(len(shades_mps))),
        )
        for lane in range(len(road.lanes))
    ]  # fmt: skip


def _shades(speed_mps: np.ndarray) -> tuple[list[float], np.ndarray]:
    """The speed in the middle of each shade, and each sample's shade.

    The middles are round numbers, so that a vehicle which cruises at one does not flicker.
    """
    low_mps = max(min(speed_mps.min(), speed_mps.max() - _LEAST_SPAN_MPS), 0.0)
    high_mps = max(speed_mps.max(), _LEAST_SPAN_MPS)
    fitting = (each for each in _SHADE_WIDTHS_MPS if high_mps - low_mps < (_MOST_SHADES - 1) * each)
    width_mps = next(fitting, (high_mps - low_mps) / (_MOST_SHADES - 1))
    first, last = round(low_mps / width_mps), round(high_mps / width_mps)
    shades = np.rint(speed_mps / width_mps).astype(int).clip(first, last) - first
    return [float(shade * width_mps) for shade in range(first, last + 1)], shades


def _strokes(
    vehicles: np.ndarray, rows: np.ndarray, kinds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last sample of each straight stroke. A new kind begins a new stroke."""
    begins = np.diff(vehicles, prepend=-1) != 0
    ends = np.roll(begins, -1)
    changes = np.diff(kinds, prepend=-1) != 0
    knots = np.flatnonzero(begins | ends | changes | (rows % _STROKE_SAMPLES == 0))
    goes_on = ~ends[knots[:-1]]
    return knots[:-1][goes_on], knots[1:][goes_on]


def _joined(firsts: np.ndarray, lasts: np.ndarray) -> np.ndarray:
    """The samples of these strokes as one line, with -1 where it breaks."""
    breaks = np.roll(firsts, -1) != lasts
    points = np.column_stack([firsts, lasts, np.full(len(firsts), -1)])
    return points[np.column_stack([np.ones_like(breaks), breaks, breaks])]


def _colour(share: float) -> str:
    stops = np.linspace(0, 1, len(_RAMP))
    return "#" + "".join(f"{round(np.interp(share, stops, part)):02x}" for part in _RAMP.T)


def _marks(road: Road, lane: int, from_m: float, to_m: float) -> tuple[Bound, ...]:
    """Where the lane and the solid lines beside it begin and end, on or near the driven stretch."""
    marks = {road.lanes[lane].start_m: "lane begins", road.lanes[lane].end_m: "lane ends"}
    for right, begins_m, ends_m in road.map.solid_lines:
        if lane in (right, right + 1):
            marks = {begins_m: "solid line begins", ends_m: "solid line ends"} | marks
    return tuple(
        Bound(at_m, label, label_at=0.3)
        for at_m, label in marks.items()
        if from_m < at_m < to_m + (to_m - from_m) / 4
    )

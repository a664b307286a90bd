"""The motion of a flow: the least, the mean and the most of all who are on the road.

A line for each of a thousand vehicles would fill the plot. Each has its own for when it is chosen.
"""

from collections.abc import Callable
from math import ceil

import numpy as np

from colane.report.chart import Bound, Chart, Curve
from colane.report.page import COLOURS
from colane.report.scene import NO_RADIO_COLOUR, RunView
from colane.runs.queueing import queued
from colane.scenarios.schema.scenario import VehicleTable

_STEADY_LANE_M = 0.1
_MOST_SAMPLES = 300_000
_COLOURS = {"least": COLOURS[5], "mean": COLOURS[0], "most": NO_RADIO_COLOUR}
_NOTE = "Over all vehicles on the road. Choose a vehicle to see its own, in each of these plots."


def crowd_charts(scene: RunView) -> list[Chart]:
    stride, rows = scene.stride(_MOST_SAMPLES), scene.rows
    # Each point of the overview sums up all the steps of a stride, so that no extreme is lost.
    bins, count = scene.step // stride, ceil(scene.steps / stride)

    def chart(name: str, title: str, label: str, values: np.ndarray, *bounds: Bound) -> Chart:
        overview = _overview(values, bins, count)
        if name == "gaps":
            del overview["most"]  # that of an empty road would flatten the rest
        series = [
            Curve(key, _COLOURS[key], y.round(3), role="overview") for key, y in overview.items()
        ]
        for index, own in enumerate(scene.places):
            kept = np.flatnonzero(scene.step[own] % stride == 0) + own.start
            if len(kept):
                who, first = scene.ids[index], int(scene.step[kept[0]]) // stride
                y = values[kept].round(3)
                series.append(Curve(who, scene.colours[index], y, "line", first, (who,), "detail"))
        note, wide = _NOTE * (name == "gaps"), name == "gaps"
        spacing_s = stride * scene.period_s
        return Chart(name, title, label, series, spacing_s, bounds, note=note, wide=wide)

    return [
        chart("gaps", "Gap to the next in the lane, nose to tail", "gap (m)", gaps_m(scene)),
        chart("offset", "Offset, positive to the left", "offset (m)", rows["offset_m"],
              *lane_centres(scene)),
        chart("speed", "Speed", "speed (m/s)", rows["speed_mps"]),
        chart("acceleration", "Acceleration", "acceleration (m/s²)", rows["accel_mps2"],
              *_limit(scene, lambda v: v.accel_max_mps2),
              *_limit(scene, lambda v: -v.brake_max_mps2)),
        chart("steering", "Steering", "steering (°)", np.degrees(rows["steer_rad"])),
    ]  # fmt: skip


def gaps_m(scene: RunView) -> np.ndarray:
    """For each row, to the one ahead in its lane. NaN unless they are in line."""
    gap_m = np.full(len(scene.step), np.nan)
    for pairs in queued(scene.run):
        gap_m[pairs.follower_row[pairs.in_line]] = pairs.gap_m[pairs.in_line]
    return gap_m


def lane_centres(scene: RunView) -> list[Bound]:
    """A lane that shifts along the road has no one place on a plot over time."""
    s_m, road = scene.rows["s_m"][:: scene.stride(_MOST_SAMPLES)], scene.run.road
    centres_m = [road.centre(lane, s_m) for lane in range(len(road.lanes))]
    return [
        Bound(float(centre_m.mean()), f"lane {lane}")
        for lane, centre_m in enumerate(centres_m)
        if np.ptp(centre_m) < _STEADY_LANE_M
    ]


def _overview(values: np.ndarray, bins: np.ndarray, count: int) -> dict[str, np.ndarray]:
    least, most = np.full((2, count), np.nan)
    np.fmin.at(least, bins, values)
    np.fmax.at(most, bins, values)
    known = np.bincount(bins, np.isfinite(values), count)
    mean = np.bincount(bins, np.nan_to_num(values), count) / np.where(known, known, np.nan)
    return {"least": least, "mean": mean, "most": most}


def _limit(scene: RunView, limit: Callable[[VehicleTable], float]) -> list[Bound]:
    """Only one that all share."""
    values = set(map(limit, scene.run.scenario.kinds))
    return [Bound(value, "limit", floor=value < 0) for value in values if len(values) == 1]

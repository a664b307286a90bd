"""The paper's plots: gaps, offset, speed, acceleration and steering."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise
from math import isfinite

import numpy as np
from msgspec.structs import replace

from colane.driving.spacing import time_gap_m
from colane.report.chart import MOST_NAMED, Bound, Chart, Curve, Role, Style
from colane.report.crowd_charts import crowd_charts, lane_centres
from colane.report.following_charts import following_charts
from colane.report.scene import NO_RADIO_COLOUR, RunView
from colane.report.trouble import trouble
from colane.runs.queueing import nearest_lanes
from colane.scenarios.schema.scenario import VehicleTable

_MOST_LIMITS = 3
_JUMP_M = 1.0
_PIECE_STEPS = 200
# On a finer scale than a lane, a drift of centimetres looks like a lane change.
_LEAST_SPANS = {"offset": 4.0, "speed": 2.0}
# Vehicles without a radio share one colour, and pairs share their follower's.
_MOST_GREY, _MOST_PAIRS = 2, 6


def motion_charts(scene: RunView) -> list[Chart]:
    charts = crowd_charts(scene) if scene.flowing else _of_a_fixed_fleet(scene)
    spans = trouble(scene)
    return following_charts(scene) + [replace(each, shaded=True, spans=spans) for each in charts]


def _of_a_fixed_fleet(scene: RunView) -> list[Chart]:
    subjects = _subjects(scene)
    crowd = len(scene.vehicles) - len(subjects) > _MOST_GREY

    def curve(vehicle: VehicleTable, colour: str, y: np.ndarray) -> Curve:
        whose = (vehicle.id,)
        if vehicle.id in subjects:
            return Curve(vehicle.id, colour, y, "line", 0, whose)
        role: Role = "backdrop" if crowd or vehicle.recording else "main"
        return Curve(vehicle.id, colour, y, "dashed", 0, whose, role)

    def chart(name: str, title: str, unit: str, values: np.ndarray, *bounds: Bound) -> Chart:
        series = list(map(curve, scene.vehicles, scene.colours, values.T.round(3)))
        series.sort(key=lambda each: each.style == "line")  # the agents are drawn last, on top
        label, least = f"{name} ({unit})", _LEAST_SPANS.get(name, 0.0)
        front = np.concatenate([each.y for each in series if each.role == "main"])
        middle = float(np.fmin.reduce(front) + np.fmax.reduce(front)) / 2
        reach = (middle - least / 2, middle + least / 2) if least and isfinite(middle) else ()
        return Chart(name, title, label, series, scene.period_s, bounds, reach=reach)

    return [
        _gaps(scene),
        chart("offset", "Offset, positive to the left", "m", scene.column("offset_m"),
              *lane_centres(scene)),
        chart("speed", "Speed", "m/s", scene.column("speed_mps"),
              *_limits(scene, lambda v: v.speed_max_mps)),
        chart("acceleration", "Acceleration", "m/s²", scene.column("accel_mps2"),
              *_limits(scene, lambda v: v.accel_max_mps2),
              *_limits(scene, lambda v: -v.brake_max_mps2)),
        chart("steering", "Steering", "°", np.degrees(scene.column("steer_rad")),
              *_limits(scene, lambda v: v.steer_max_deg),
              *_limits(scene, lambda v: -v.steer_max_deg)),
    ]  # fmt: skip


def _subjects(scene: RunView) -> set[str]:
    """Those whom the plots are about: the agents, or without any, whoever drives."""
    drivers = {vehicle.id for vehicle in scene.vehicles if not vehicle.recording}
    return {vehicle.id for vehicle in scene.run.scenario.agents} or drivers or set(scene.ids)


def _gaps(scene: RunView) -> Chart:
    control = scene.run.scenario.control
    s_m = scene.column("s_m")
    kept_m = s_m + time_gap_m(control, scene.column("speed_mps"))
    series, pairs = [], _pairs(scene)
    last_leader = {b: a for a, b in sorted(pairs, key=lambda pair: pairs[pair][-1])}
    for (leader, follower), listed in pairs.items():
        steps = np.asarray(listed)
        gap_m = np.full(steps[-1] - steps[0] + 1, np.nan)
        gap_m[steps - steps[0]] = s_m[steps, leader] - kept_m[steps, follower]
        ids = (scene.ids[follower], scene.ids[leader])
        style: Style = "line" if last_leader[follower] == leader else "dashed"
        colour = scene.colours[follower]
        series.append(Curve(" to ".join(ids), colour, gap_m.round(3), style, listed[0], ids))
    title = "Gaps, centre to centre"
    if control.time_gap_s:
        title += f", less the {control.time_gap_s:g} s time gap"
    headway = Bound(control.headway_m, "headway", floor=True)
    note = "Within a lane, and between those that a lane change pairs, who may be side by side."
    agents = _subjects(scene)
    shown = [each for each in series if agents.intersection(each.vehicles)]
    if len(shown) > _MOST_PAIRS:
        shown = _least_gaps(scene, shown)
        note = (
            "Each one's least gap, in its lane or in the one that it changes to: a curve jumps "
            "when its neighbours change. Choose a vehicle to see each of its gaps."
        )
    names = {each.name for each in shown}
    series = shown + [replace(each, role="detail") for each in series if each.name not in names]
    return Chart("gaps", title, "gap (m)", series, scene.period_s, (headway,), note=note, wide=True)


def _least_gaps(scene: RunView, pairs: list[Curve]) -> list[Curve]:
    """A curve for each vehicle that changes lanes, and one for the other agents together."""

    def least(name: str, colour: str, style: Style, some: list[Curve]) -> Curve:
        gap_m = np.full(scene.steps, np.nan)
        for pair in some:
            stretch = gap_m[int(pair.first) :][: len(pair.y)]
            np.fmin(stretch, pair.y, out=stretch)
        ends = {int(end) for pair in some for end in (pair.first, pair.first + len(pair.y))}
        for step in ends.intersection(range(1, scene.steps)):
            if abs(gap_m[step] - gap_m[step - 1]) > _JUMP_M:
                gap_m[step - 1] = np.nan  # joined up, it would look like a sudden approach
        return Curve(name, colour, gap_m, style, role="overview")

    agents = _subjects(scene)
    changing = [name for at, name in enumerate(scene.ids) if name in agents and scene.bands(at)]
    named = changing if len(changing) < MOST_NAMED else []
    curves = [
        least(name, scene.colours[scene.ids.index(name)], "line", own)
        for name in named
        if (own := [pair for pair in pairs if name in pair.vehicles])
    ]
    rest = [pair for pair in pairs if set(named).isdisjoint(pair.vehicles)]
    others = least("the others" if named else "any agent", NO_RADIO_COLOUR, "dashed", rest)
    return [*[others] * bool(rest), *curves]


def _pairs(scene: RunView) -> dict[tuple[int, int], "array[int]"]:
    """For a leader and a follower: the steps in which they queue, or the agreement pairs them."""
    index = {name: at for at, name in enumerate(scene.ids)}
    steps: dict[tuple[int, int], array[int]] = defaultdict(lambda: array("i"))
    agreed: set[tuple[int, int]] = set()
    for step, queued in enumerate(_queued(scene)):
        if (pairs := scene.logs.pairs.get(step)) is not None:
            agreed = {(index[a], index[b]) for a, b in pairs if a in index and b in index}
        for pair in sorted(agreed | queued):
            steps[pair].append(step)
    return steps


def _queued(scene: RunView) -> Iterator[set[tuple[int, int]]]:
    """At each step, the vehicles that are next to each other in a lane, the leader first."""
    road = scene.run.road
    for first in range(0, scene.steps, _PIECE_STEPS):
        piece = scene.whole._replace(rows=scene.whole.rows[first : first + _PIECE_STEPS])
        s_m, offset_m = piece.of(scene.rows["s_m"]), piece.of(scene.rows["offset_m"])
        lanes = nearest_lanes(road, s_m, offset_m)
        for order, lane in zip(np.lexsort((-s_m, lanes)).tolist(), lanes.tolist(), strict=True):
            yield {(a, b) for a, b in pairwise(order) if lane[a] == lane[b] >= 0}


def _limits(scene: RunView, limit: Callable[[VehicleTable], float]) -> list[Bound]:
    owners = defaultdict(list)
    for vehicle in scene.run.scenario.agents:
        owners[limit(vehicle)].append(vehicle.id)
    return [
        Bound(
            value,
            "limit" if len(owners) == 1 else f"limit of {_some(ids)}",
            tuple(ids),
            crowded=len(owners) > _MOST_LIMITS,
            floor=value < 0,
            label_at=1 - index % _MOST_LIMITS / _MOST_LIMITS,
        )
        for index, (value, ids) in enumerate(owners.items())
    ]


def _some(ids: list[str]) -> str:
    return " and ".join(ids) if len(ids) <= 2 else f"{len(ids)} vehicles"

"""How near the vehicles came by their own driving, apart from how the scenario placed them."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import shapely

from colane.runs.files import RunFiles
from colane.runs.nearness import Nearness, Way
from colane.scenarios.schema.scenario import VehicleTable

# Less than this is no approach: a bend alone moves two outlines by a few centimetres.
_NEARER_M = 0.1
# The least gap is looked for among the vehicles that come this near, and then ever further out.
_FIRST_REACH_M = 8.0
_CORNERS = np.array([1 + 1j, 1 - 1j, -1 - 1j, -1 + 1j]) / 2


class _Course(NamedTuple):
    """A vehicle at each tick from its first to its last."""

    vehicle: VehicleTable
    first_step: int
    s_m: np.ndarray
    offset_m: np.ndarray


class _Gap(NamedTuple):
    gap_m: float
    step: int
    follower: int
    leader: int


def gap_and_in_line(
    one: VehicleTable, other: VehicleTable, ahead_m: np.ndarray, aside_m: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """From where one centre is to the other: the gap from nose to tail, and if they are in line."""
    gap_m = np.abs(ahead_m) - (one.length_m + other.length_m) / 2
    return gap_m, np.abs(aside_m) < (one.width_m + other.width_m) / 2


def least_gap(run: RunFiles) -> dict[str, Any] | None:
    """From nose to tail, where one vehicle is in line behind another and one of them is an agent.

    Two that start in line count from when the gap first shrinks. None if no gap counts.
    """
    vehicles, period_s = run.scenario.fleet, run.scenario.control.period_s
    courses = [_course(run, vehicle) for vehicle in vehicles]
    nearness = Nearness(_way(course, period_s) for course in courses)
    gaps: dict[tuple[int, int], _Gap | None] = {}
    reach_m = _FIRST_REACH_M
    while True:
        for one, other in nearness.pairs(reach_m).keys() - gaps.keys():
            if vehicles[one].cooperative or vehicles[other].cooperative:
                gaps[one, other] = _least_between(courses, one, other)
        found = list(filter(None, gaps.values()))
        if reach_m >= min(found, default=(nearness.extent_m,))[0]:
            break
        reach_m = min(found, default=(4 * reach_m,))[0]
    if not found:
        return None
    least_m, step, follower, leader = min(found)
    return {
        "gap_m": round(max(float(least_m), 0.0), 3),
        "follower": vehicles[follower].id,
        "leader": vehicles[leader].id,
        "time_s": round(float(step * period_s), 6),
    }


def _course(run: RunFiles, vehicle: VehicleTable) -> _Course:
    column = partial(run.motion.column, vehicle.id)
    steps = np.rint(column("time_s") / run.scenario.control.period_s).astype(int)
    first = int(steps.min()) if len(steps) else 0
    places_m = np.full((2, steps.max(initial=-1) + 1 - first), np.nan)
    places_m[:, steps - first] = column("s_m"), column("offset_m")
    return _Course(vehicle, first, *places_m)


def _way(course: _Course, period_s: float) -> Way:
    """Along the road alone, as a gap is."""
    times_s = (course.first_step + np.arange(len(course.s_m))) * period_s
    return Way(times_s, course.s_m, course.vehicle.length_m / 2)


def _least_between(courses: list[_Course], one: int, other: int) -> _Gap | None:
    pair = courses[one], courses[other]
    first = max(course.first_step for course in pair)
    end = min(course.first_step + len(course.s_m) for course in pair)
    if end <= first:
        return None
    own, others = (slice(first - each.first_step, end - each.first_step) for each in pair)
    ahead_m = pair[1].s_m[others] - pair[0].s_m[own]
    aside_m = pair[1].offset_m[others] - pair[0].offset_m[own]
    gap_m, counts = gap_and_in_line(pair[0].vehicle, pair[1].vehicle, ahead_m, aside_m)
    if first == 0:  # or else one of them has come onto the road since
        shrunk = gap_m < np.fmax.accumulate(gap_m) - _NEARER_M
        counts = counts & np.logical_or.accumulate(shrunk | ~counts)
    if not counts.any():
        return None
    at = int(np.where(counts, gap_m, np.inf).argmin())
    follower, leader = (one, other) if ahead_m[at] > 0 else (other, one)
    return _Gap(float(gap_m[at]), first + at, follower, leader)


def closest_at_start(run: RunFiles, figures: dict[str, Any]) -> bool:
    """Whether the closest pair never came nearer than they were placed."""
    outlines = []
    for vehicle in run.scenario.fleet:
        if vehicle.id in (figures.get("closest_pair") or ()):
            first = run.motion.of(vehicle.id)[0]
            body = _CORNERS.real * vehicle.length_m + 1j * _CORNERS.imag * vehicle.width_m
            corners = first.x_m + 1j * first.y_m + np.exp(1j * first.yaw_rad) * body
            if first.time_s == 0:
                outlines.append(shapely.Polygon(np.column_stack([corners.real, corners.imag])))
    closest_m = figures.get("closest_approach_m")
    if len(outlines) < 2 or not closest_m:
        return False
    return bool(shapely.distance(*outlines) < closest_m + _NEARER_M)


def closest_alongside(run: RunFiles, figures: dict[str, Any]) -> bool:
    """Whether the closest pair were then in lanes of their own, which makes it no near miss."""
    lanes = []
    for name in figures.get("closest_pair") or ():
        rows = run.motion.of(name)
        row = rows[np.abs(rows.time_s - figures["closest_at_s"]).argmin()]
        lanes.append(None if row.phase in ("changing", "returning") else int(row.lane))
    return bool(figures.get("closest_approach_m")) and None not in lanes and len(set(lanes)) == 2

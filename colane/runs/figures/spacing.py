"""How near the vehicles came by their own driving, apart from how the scenario placed them."""

from typing import Any

import numpy as np
import shapely

from colane.runs.files import RunFiles

# Less than this is no approach: a bend alone moves two outlines by a few centimetres.
_NEARER_M = 0.1
_CORNERS = np.array([1 + 1j, 1 - 1j, -1 - 1j, -1 + 1j]) / 2


class Separations:
    """Arrays are by step and vehicle."""

    def __init__(self, run: RunFiles) -> None:
        vehicles, rows = run.scenario.vehicles, run.trajectories
        steps = np.rint(rows.time_s / run.scenario.control.period_s).astype(int)
        self._s_m, self._offset_m = np.full((2, steps.max(initial=0) + 1, len(vehicles)), np.nan)
        for index, vehicle in enumerate(vehicles):
            own = rows.vehicle == vehicle.id
            self._s_m[steps[own], index] = rows.s_m[own]
            self._offset_m[steps[own], index] = rows.offset_m[own]
        self._length_m, self._width_m = np.array([(v.length_m, v.width_m) for v in vehicles]).T

    def around(self, one: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each vehicle's gap to this one from nose to tail; whether it is in line; and ahead."""
        ahead_m = self._s_m - self._s_m[:, [one]]
        aside_m = np.abs(self._offset_m - self._offset_m[:, [one]])
        in_line = aside_m < (self._width_m + self._width_m[one]) / 2
        in_line[:, one] = False
        return np.abs(ahead_m) - (self._length_m + self._length_m[one]) / 2, in_line, ahead_m > 0


def least_gap(run: RunFiles) -> dict[str, Any] | None:
    """From nose to tail, where one vehicle is in line behind another and one of them is an agent.

    Two that start in line count from when the gap first shrinks. None if no gap counts.
    """
    vehicles, period_s = run.scenario.vehicles, run.scenario.control.period_s
    spacing, found = Separations(run), []
    for one in map(vehicles.index, run.scenario.agents):
        gap_m, in_line, ahead = spacing.around(one)
        shrunk = gap_m < np.fmax.accumulate(gap_m) - _NEARER_M
        counts = in_line & np.logical_or.accumulate(shrunk | ~in_line)
        if counts.any():
            step, other = np.unravel_index(np.where(counts, gap_m, np.inf).argmin(), gap_m.shape)
            pair = (one, other) if ahead[step, other] else (other, one)
            found.append((gap_m[step, other], step, *pair))
    if not found:
        return None
    least_m, step, follower, leader = min(found)
    return {
        "gap_m": round(max(float(least_m), 0.0), 3),
        "follower": vehicles[follower].id,
        "leader": vehicles[leader].id,
        "time_s": round(float(step * period_s), 6),
    }


def closest_at_start(run: RunFiles, figures: dict[str, Any]) -> bool:
    """Whether the closest pair never came nearer than they were placed."""
    outlines = []
    for vehicle in run.scenario.vehicles:
        if vehicle.id in (figures.get("closest_pair") or ()):
            first = run.trajectory(vehicle.id)[0]
            body = _CORNERS.real * vehicle.length_m + 1j * _CORNERS.imag * vehicle.width_m
            corners = first.x_m + 1j * first.y_m + np.exp(1j * first.yaw_rad) * body
            if first.time_s == 0:
                outlines.append(shapely.Polygon(np.column_stack([corners.real, corners.imag])))
    closest_m = figures.get("closest_approach_m")
    if len(outlines) < 2 or not closest_m:
        return False
    return bool(shapely.distance(*outlines) < closest_m + _NEARER_M)

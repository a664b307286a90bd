"""The newest frame of a run, and the stretch of road under it, as the report's `road.js` draws."""

from typing import Any

import numpy as np

from colane.motion.road import Road
from colane.netsim.faults.windows import Calendar, off_air
from colane.report.payload import NO_PLAN, point_pairs, road_data
from colane.report.roadway import roadway_round
from colane.report.scene import PHASES, Ground, plan_points
from colane.scenarios.schema.scenario import Scenario, VehicleTable

_LAID_AHEAD_M = 300.0
# A plan is logged a moment after its step is driven. An older one is a silent process's.
_PLAN_STEPS = 5


class Picture:
    def __init__(self, scenario: Scenario, road: Road, calendar: Calendar) -> None:
        self._ground, self._calendar = Ground(road, scenario), calendar
        self._period_s, self._horizon = scenario.control.period_s, scenario.control.horizon
        self._points = plan_points(self._horizon)
        self.rows = {v.id: _at_start(v, road) for v in scenario.vehicles if not v.recording}
        self._plans: dict[str, dict[str, Any]] = {}
        self._laid_m = (np.inf, -np.inf)
        self._stretch: dict[str, Any] = {"number": 0}
        self.step = 0

    def note_rows(self, rows: list[dict[str, Any]]) -> None:
        """Of `trajectories.csv`. A read may end within a step, so a row counts for the next too."""
        if rows:
            newest_s = float(rows[-1]["time_s"])
            self.step = round(newest_s / self._period_s)
            self.rows = {
                name: row
                for name, row in (self.rows | {row["vehicle"]: row for row in rows}).items()
                if float(row["time_s"]) > newest_s - 1.5 * self._period_s
            }

    def note_plan(self, name: str, line: dict[str, Any]) -> None:
        if line.get("plan_s_m"):
            self._plans[name] = line

    def stretch(self) -> dict[str, Any]:
        """Its `number` changes when the vehicles have driven off the last one."""
        s_m = [float(row["s_m"]) for row in self.rows.values()]
        if min(s_m) < self._laid_m[0] or max(s_m) > self._laid_m[1]:
            self._laid_m = (min(s_m) - 1, max(s_m) + _LAID_AHEAD_M)
            way = roadway_round(self._ground, *self._laid_m)
            self._stretch = road_data(way) | {"number": self._stretch["number"] + 1}
        return self._stretch

    def frame(self, scenario: Scenario) -> dict[str, Any]:
        rows = [self.rows.get(vehicle.id) for vehicle in scenario.vehicles]
        return {
            "step": self.step,
            "poses": [row and self._pose(row) for row in rows],
            "phases": [PHASES.index(row["phase"]) if row else 0 for row in rows],
            "plans": [self._plan(row) if row else NO_PLAN for row in rows],
            "off_air": off_air(scenario, self._calendar, (self.step + 0.5) * self._period_s),
            "speeds_mps": [row and float(row["speed_mps"]) for row in rows],
            "lanes": [row and int(row["lane"]) for row in rows],
        }

    def _position_m(self, row: dict[str, Any]) -> complex:
        return complex(float(row["x_m"]), float(row["y_m"])) - self._ground.origin_m

    def _pose(self, row: dict[str, Any]) -> list[float]:
        at_m = self._position_m(row)
        return [at_m.real, at_m.imag, float(row["yaw_rad"]), float(row["s_m"])]

    def _plan(self, row: dict[str, Any]) -> list[Any]:
        line = self._plans.get(row["vehicle"])
        if line is None or line["step"] < self.step - _PLAN_STEPS:
            return NO_PLAN
        s_m, offset_m = (
            np.array(line[key][-self._horizon :])[self._points]
            for key in ("plan_s_m", "plan_offset_m")
        )
        ahead = s_m >= min(float(row["s_m"]), s_m.max())
        return point_pairs(self._ground.place(s_m[ahead], offset_m[ahead]) - self._position_m(row))


def _at_start(vehicle: VehicleTable, road: Road) -> dict[str, Any]:
    offset_m = vehicle.offset_m
    if offset_m is None:
        offset_m = road.lanes[vehicle.lane].centre_at(vehicle.s_m)
    x_m, y_m, yaw_rad = road.pose(vehicle.s_m, offset_m)
    pose = {"x_m": x_m, "y_m": y_m, "yaw_rad": yaw_rad + vehicle.heading_error_rad}
    keys = vehicle.model_dump(include={"s_m", "speed_mps", "lane"})
    return {"time_s": 0.0, "vehicle": vehicle.id, "phase": PHASES[0]} | keys | pose

"""The newest frame of a run, and the stretch of road under it, as the report's `road.js` draws."""

from typing import Any

import numpy as np

from colane.motion.road import Road
from colane.netsim.faults.windows import Calendar, cut_off, is_off_air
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
        self._numbers = {vehicle.id: number for number, vehicle in enumerate(scenario.fleet)}
        # A flow passes a camera that stands, so all of its road is laid at once.
        entries_m = [each.s_m for each in scenario.kinds]
        self._flowing_m = [min(entries_m), road.map.end_m] if scenario.flows else []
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

    def forget(self, name: str) -> None:
        self.rows.pop(name, None)
        self._plans.pop(name, None)

    def note_step(self, step: int) -> None:
        """A step has no rows while the road is empty."""
        if not self.rows:
            self.step = max(self.step, step)

    def stretch(self) -> dict[str, Any]:
        """Its `number` changes when the vehicles have driven off the last one."""
        s_m = self._flowing_m or [float(row["s_m"]) for row in self.rows.values()]
        if min(s_m) < self._laid_m[0] or max(s_m) > self._laid_m[1]:
            self._laid_m = (min(s_m) - 1, max(s_m) + _LAID_AHEAD_M)
            way = roadway_round(self._ground, *self._laid_m)
            self._stretch = road_data(way) | {"number": self._stretch["number"] + 1}
        return self._stretch

    def frame(self, scenario: Scenario) -> dict[str, Any]:
        """Its lists have an entry for each of `vehicles`, which are places in the fleet."""
        names = sorted(self.rows, key=self._numbers.__getitem__)
        rows = [self.rows[name] for name in names]
        cut = cut_off(scenario, self._calendar, (self.step + 0.5) * self._period_s)
        return {
            "step": self.step,
            "vehicles": [self._numbers[name] for name in names],
            "poses": list(map(self._pose, rows)),
            "phases": [PHASES.index(row["phase"]) for row in rows],
            "plans": list(map(self._plan, rows)),
            "off_air": [is_off_air(scenario.vehicle(name), cut) for name in names],
            "speeds_mps": [float(row["speed_mps"]) for row in rows],
            "lanes": [int(row["lane"]) for row in rows],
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

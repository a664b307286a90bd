"""Run folders whose motion is drawn by the test, so that no controller has a say in a verdict."""

import csv
import json

import numpy as np

from colane.processes import processes_of
from colane.results import Run
from colane.scenarios.load import to_toml
from colane.scenarios.maps.road_table import build_road
from colane.scenarios.schema.scenario import Scenario

PEAKS = ("accel_mps2", "braking_mps2", "lateral_accel_mps2", "total_accel_mps2", "steer_rad")
STATE = ("s_m", "offset_m", "heading_error_rad", "speed_mps")
POSE = ("time_s", "vehicle", *STATE, "x_m", "y_m", "yaw_rad")
PARTS = ("solve", "uplink", "coordinator", "downlink", "resends", "stall")


def ramp(*points):
    """Straight from each (time, value) to the next."""
    return lambda times_s: np.interp(times_s, *zip(*points, strict=True))


def during(from_s, to_s, value, otherwise=0.0):
    return lambda times_s: np.where((from_s <= times_s) & (times_s < to_s), value, otherwise)


def draw(folder, tables, steps=None, released=False, **vehicles):
    """Each vehicle holds its lane and speed, but for the columns given: values, or of the time.

    `steps` stops the run early. `released` leaves out what the first release did not write.
    """
    scenario = Scenario.model_validate(tables)
    road, period_s = build_road(scenario.road), scenario.control.period_s
    steps = scenario.steps if steps is None else steps
    times_s = (np.arange(steps + 1) * period_s).round(6)
    ticks, ends = [], []
    for vehicle in scenario.vehicles:
        columns = _columns(vehicle, road, times_s, vehicles.get(vehicle.id, {}))
        if not (released or vehicle.recording):
            columns = {f"peak_{name}": 0.0 * times_s for name in PEAKS} | columns
        rows = [
            dict(zip(columns, row, strict=True))
            for row in zip(*(column.tolist() for column in columns.values()), strict=True)
        ]
        if vehicle.recording:
            from_s, to_s = vehicle.recording[0][0], vehicle.recording[-1][0]
            rows = [row for row in rows if from_s <= row["time_s"] <= to_s]
        ticks += [row for row in rows if row["time_s"] < times_s[-1]]
        ends += [row for row in rows if steps and row["time_s"] == times_s[-1]]
    (folder / "logs").mkdir(parents=True)
    (folder / "scenario.toml").write_text(to_toml(scenario, folder, defaults=False))
    summary = {"format": 1, "clock": "virtual", "complete": False, "passed": False, "verdicts": {}}
    (folder / "summary.json").write_text(json.dumps(summary))
    for name in processes_of(vehicle.id for vehicle in scenario.agents):
        (folder / "logs" / f"{name}.jsonl").touch()
    finished = {"time_s": times_s[-1], "event": "finished", "complete": steps == scenario.steps}
    (folder / "logs" / "world.jsonl").write_text(json.dumps(finished) + "\n")
    (folder / "messages.csv").touch()
    header = [*POSE, "accel_mps2", "steer_rad", "phase", "lane"]
    header += [f"peak_{name}" for name in PEAKS if not released]
    write_table(folder / "trajectories.csv", sorted(ticks, key=lambda row: row["time_s"]), header)
    if not released:
        write_table(folder / "poses.csv", ends, POSE)
    if steps:
        radios = {} if scenario.agents else {"vehicles": 0, "on_time": 0}
        rows = [step_row(step, period_s, **radios) for step in range(steps)]
        write_table(folder / "steps.csv", rows)
    return Run(folder)


def step_row(step, period_s=0.1, **cells):
    row = {"step": step, "time_s": step * period_s, "rounds": 1, "outcome": "converged"}
    row |= {"elapsed_ms": 6.0, "deadline_met": True, "cause": "", "reason": ""}
    return row | {f"{part}_ms": 1.0 for part in PARTS} | cells


def write_table(path, rows, header=None):
    with path.open("w") as file:
        writer = csv.DictWriter(file, header or rows[0], extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def _columns(vehicle, road, times_s, given):
    def values(entry):
        return np.broadcast_to(entry(times_s) if callable(entry) else entry, times_s.shape)

    speed_mps = values(given.get("speed_mps", vehicle.speed_mps))
    ways_m = np.diff(times_s) * (speed_mps[1:] + speed_mps[:-1]) / 2
    s_m = vehicle.s_m + np.append(0.0, np.cumsum(ways_m))
    columns = {"time_s": times_s, "vehicle": vehicle.id, "s_m": s_m, "speed_mps": speed_mps}
    columns |= {"offset_m": road.centre(vehicle.lane, s_m), "heading_error_rad": 0.0}
    columns |= {"accel_mps2": 0.0, "steer_rad": 0.0, "phase": "keeping", "lane": vehicle.lane}
    for index, name in enumerate(STATE if vehicle.recording else (), 1):
        columns[name] = ramp(*((row[0], row[index]) for row in vehicle.recording))
    columns = {name: values(entry) for name, entry in (columns | given).items()}
    x_m, y_m, yaw_rad = road.pose(columns["s_m"], columns["offset_m"])
    return columns | {"x_m": x_m, "y_m": y_m, "yaw_rad": yaw_rad + columns["heading_error_rad"]}

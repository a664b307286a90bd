"""Run folders with flows, whose motion is drawn by the test as the world would record it."""

import json
from math import ceil

import numpy as np

from colane.results import Run
from colane.scenarios.load import to_toml
from colane.scenarios.maps.road_table import build_road
from colane.scenarios.schema.scenario import Scenario
from tests.colane.drawn import PEAKS, POSE, step_row, write_table

_COLUMNS = (*POSE, "accel_mps2", "steer_rad", "phase", "lane", *(f"peak_{name}" for name in PEAKS))
_ROW = "%.6f,%s,%.6f,%.6f,0,%.6f,%.6f,%.6f,%.8f,%.6f,0,%s,%d,0,0,0,0,0\n"


def flowing(duration_s=60.0, road=None, flow=None, **tables):
    """One lane of 200 m, and a car without a radio every 4 s at 20 m/s."""
    keys = {"id": "main", "lanes": [0], "per_hour": 900, "speed_mps": 20.0, "arrivals": "even"}
    return {
        "duration_s": duration_s,
        "road": {"lanes": 1, "lane_width_m": 3.75, "start_m": 0.0, "end_m": 200.0} | (road or {}),
        "flows": [keys | {"connected_share": 0.0} | (flow or {})],
        **tables,
    }


def draw_flows(folder, tables, enters_s=None, steps=None, misses=(), **columns):
    """Each vehicle enters as it arrives, or at `enters_s(number, arrives_s)`, and holds its speed.

    A column is a function of the vehicle's number in the fleet and of the times since it entered.
    In each step of `misses`, one vehicle is late.
    """
    scenario = Scenario.model_validate(tables)
    road, period_s = build_road(scenario.road), scenario.control.period_s
    steps = scenario.steps if steps is None else steps
    log, parts, connected = [], [], np.zeros(steps, dtype=int)
    for number, vehicle in enumerate(scenario.fleet):
        first, newcomer = 0, scenario.newcomers.get(vehicle.id)
        if newcomer:
            arrives = ceil(newcomer.arrives_s / period_s - 1e-9)
            at_s = enters_s(number, newcomer.arrives_s) if enters_s else newcomer.arrives_s
            first = ceil(at_s / period_s - 1e-9)
            log += [(arrives, "arrived", vehicle.id)] * (arrives < steps)
            log += [(first, "entered", vehicle.id)] * (first < steps)
        if first < steps:
            rows = _rows(vehicle, number, road, np.arange(steps - first) * period_s, columns)
            rows[:, 0] += first * period_s
            parts.append(rows)
            connected[first : first + len(rows)] += vehicle.cooperative
            log += [(first + len(rows), "left", vehicle.id)] * (first + len(rows) < steps)
    (folder / "logs").mkdir(parents=True)
    (folder / "scenario.toml").write_text(to_toml(scenario, folder, defaults=False))
    summary = {"format": 1, "clock": "virtual", "complete": False, "passed": False, "verdicts": {}}
    (folder / "summary.json").write_text(json.dumps(summary))
    for name in {*scenario.processes} - {*scenario.newcomers}:
        (folder / "logs" / f"{name}.jsonl").touch()
    lines = [
        {"time_s": round(step * period_s, 6), "event": event, "vehicle": name, "step": step}
        for step, event, name in sorted(log)
    ]
    lines += [
        {"time_s": steps * period_s, "event": "finished", "complete": steps == scenario.steps}
    ]
    (folder / "logs" / "world.jsonl").write_text("".join(json.dumps(x) + "\n" for x in lines))
    (folder / "messages.csv").touch()
    _write_rows(folder / "trajectories.csv", parts, [each.id for each in scenario.fleet])
    late = {
        "outcome": "fallback",
        "deadline_met": False,
        "cause": "uplink",
        "reason": "it was late",
    }
    rows = [
        step_row(step, period_s, vehicles=count, on_time=count - (step in misses))
        | (late if step in misses else {})
        for step, count in enumerate(connected.tolist())
    ]
    write_table(folder / "steps.csv", rows)
    return Run(folder)


def _rows(vehicle, number, road, times_s, columns):
    def column(name, default):
        value = columns[name](number, times_s) if name in columns else default
        return np.broadcast_to(default if value is None else value, times_s.shape)

    period_s = times_s[1] if len(times_s) > 1 else 1.0
    speed_mps = column("speed_mps", vehicle.speed_mps)
    s_m = vehicle.s_m + np.append(0.0, np.cumsum(speed_mps[1:] + speed_mps[:-1]) / 2 * period_s)
    on = slice(int(np.searchsorted(s_m + vehicle.length_m / 2, road.map.end_m, side="right")))
    accel_mps2 = np.diff(speed_mps, append=speed_mps[-1])[on] / period_s
    offset_m = column("offset_m", road.centre(vehicle.lane, vehicle.s_m))[on]
    return np.column_stack(
        [
            times_s[on], np.full(len(offset_m), number), s_m[on], offset_m, speed_mps[on],
            *road.pose(s_m[on], offset_m), accel_mps2, column("changing", 0)[on],
            column("lane", vehicle.lane)[on],
        ]
    )  # fmt: skip


def _write_rows(path, parts, ids):
    rows = np.concatenate([np.empty((0, 11)), *parts])
    order = np.argsort(rows[:, 0].round(6), kind="stable")
    with path.open("w") as file:
        file.write(",".join(_COLUMNS) + "\n")
        for first in range(0, len(order), 10_000):
            for time_s, number, *cells, changing, lane in rows[order[first:][:10_000]].tolist():
                phase = "changing" if changing else "keeping"
                file.write(_ROW % (time_s, ids[int(number)], *cells, phase, lane))

"""SUMO's own drivers and Colane's connected cars, each alone, on the same arrivals."""

from statistics import mean

import numpy as np

from benchmarks import flow_roads
from benchmarks.generate import Tables
from benchmarks.running import Figures, on_every_core, scratch_run
from benchmarks.tables import markdown

FIRST_SEED = 100
COLANE = "Colane, all connected"
# SUMO's own braking, which Colane would otherwise hold to the assumed 4 m/s^2.
_BRAKES = {"decel": 4.5, "emergencyDecel": 9.0}
_LIMITS = {"brake_max_mps2": 9.0, "total_accel_max_mps2": 9.0, "speed_max_mps": 50.0}
DRIVERS: dict[str, Tables] = {
    "Default": {"speedDev": 0.1},
    "IDM, 1.2 s": {"carFollowModel": "IDM", "tau": 1.2, "speedDev": 0.1},
    "CACC, 0.6 s": {"carFollowModel": "CACC", "tau": 0.6},
    "Krauss, 0.6 s, no dawdling": {"tau": 0.6, "sigma": 0.0},
}
_ORDINARY = ("Default", "IDM, 1.2 s", "CACC, 0.6 s", COLANE)
_BEST = ("Krauss, 0.6 s, no dawdling", COLANE)
CASES = {
    ("drop", 2400): _ORDINARY,
    ("drop", 3000): _ORDINARY,
    ("drop", 3600): _BEST,
    ("ramp", 5400): _ORDINARY,
    ("ramp", 6000): _BEST,
}


def scenario(road: str, per_hour: float, driver: str, seed: int, duration_s: float) -> Tables:
    build = {"drop": flow_roads.drop, "ramp": flow_roads.ramp}[road]
    if driver == COLANE:
        return build(per_hour, 1.0, seed, duration_s)
    tables = build(per_hour, 0.0, seed, duration_s)
    keys = {"driver": "sumo", "vehicle": _LIMITS | {"sumo": _BRAKES | DRIVERS[driver]}}
    return tables | {"flows": [flow | keys for flow in tables["flows"]]}


def one(job: tuple[str, float, str, int, float]) -> Figures:
    with scratch_run(scenario(*job)) as run:
        traffic = run.figures["traffic"]
        return dict(zip(("road", "demand", "driver", "seed"), job, strict=False)) | {
            "per_hour": traffic["flow_per_hour"],
            "delay_s": float(np.nanmean(run.vehicles.delay_s)),
            "braking_mps2": traffic["hardest_braking_mps2"],
            "contacts": len(run.figures["collisions"]),
        }


def measure(seeds: int = 3, duration_s: float = 600.0, with_colane: bool = True) -> Figures:
    jobs = [
        (*case, driver, FIRST_SEED + at, duration_s)
        for case, drivers in CASES.items()
        for driver in drivers
        for at in range(seeds)
        if with_colane or driver != COLANE
    ]
    return {"runs": on_every_core(one, jobs)}


def table(figures: Figures) -> str:
    cases: dict[str, list[Figures]] = {}
    for run in figures["runs"]:
        cases.setdefault(f"{run['road']}, {run['demand']:,} | {run['driver']}", []).append(run)

    def row(case: str) -> str:
        each = {key: [run[key] for run in cases[case]] for key in cases[case][0]}
        return (
            f"{case} | {mean(each['per_hour']):,.0f} | {mean(each['delay_s']):.1f} "
            f"({min(each['delay_s']):.1f} to {max(each['delay_s']):.1f}) | "
            f"{max(each['braking_mps2']):.1f} | {sum(each['contacts'])}"
        )

    return markdown(
        "Road, demand an hour | Driver | Through, an hour | Mean delay, s (range over seeds) | "
        "Hardest braking, m/s² | Contacts",
        map(row, cases),
    )

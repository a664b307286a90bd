"""SUMO's own drivers, on the roads and the arrivals on which `flows` has Colane's cars."""

from benchmarks.flow_roads import ROADS
from benchmarks.flows import DEMANDS_PER_HOUR, FIRST_SEED
from benchmarks.generate import Tables
from benchmarks.running import Figures, on_every_core, scratch_run
from benchmarks.tables import markdown

# SUMO's own braking, which Colane would otherwise hold to the assumed 4 m/s^2.
_BRAKES = {"decel": 4.5, "emergencyDecel": 9.0}
_LIMITS = {"brake_max_mps2": 9.0, "total_accel_max_mps2": 9.0, "speed_max_mps": 50.0}
DRIVERS: dict[str, Tables] = {
    "Default": {"speedDev": 0.1},
    "IDM, 1.2 s": {"carFollowModel": "IDM", "tau": 1.2, "speedDev": 0.1},
    "CACC, 0.6 s": {"carFollowModel": "CACC", "tau": 0.6},
    "Krauss, 0.6 s, no dawdling": {"tau": 0.6, "sigma": 0.0},
}


def scenario(road: str, driver: str, seed: int, duration_s: float) -> Tables:
    tables = ROADS[road](DEMANDS_PER_HOUR[road], 0.0, seed, duration_s)
    keys = {"driver": "sumo", "vehicle": _LIMITS | {"sumo": _BRAKES | DRIVERS[driver]}}
    return tables | {"flows": [flow | keys for flow in tables["flows"]]}


def one(job: tuple[str, str, int, float]) -> Figures:
    with scratch_run(scenario(*job)) as run:
        contacts = len(run.figures["collisions"])
        return run.figures["traffic"] | {"road": job[0], "driver": job[1], "contacts": contacts}


def measure(seed: int = FIRST_SEED, duration_s: float = 600.0) -> Figures:
    jobs = [(road, driver, seed, duration_s) for road in ROADS for driver in DRIVERS]
    return {"runs": on_every_core(one, jobs)}


def table(figures: Figures) -> str:
    row = (
        "{road}, {demand:,.0f} | {driver} | {flow_per_hour:,.0f} | {served_share:.1%} | "
        "{mean_delay_s:.1f} | {hardest_braking_mps2:.1f} | {contacts}"
    )
    return markdown(
        "Road, and demand an hour | SUMO's driver | Through, an hour | Served | Mean delay, s | "
        "Hardest braking, m/s² | Contacts",
        (row.format(demand=DEMANDS_PER_HOUR[run["road"]], **run) for run in figures["runs"]),
    )

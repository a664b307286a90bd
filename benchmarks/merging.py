"""What a lane drop costs 50 cars, by the share that is connected, on the virtual clock."""

from random import Random

import numpy as np

import colane
from benchmarks.generate import Tables
from benchmarks.running import Figures, on_every_core, scratch_run
from benchmarks.tables import markdown
from benchmarks.until_settled import failed

# The controller was tuned on lower seeds.
FIRST_SEED = 100
SPEED_MPS = 25.0
_LEAST_HEADWAY_S = 0.9
# From the first car to the lane's end, and from there to where cars are counted.
_RUN_UP_M, _COUNTED_M = 800.0, 100.0
_SPACING = {"headway_m": 7.5, "time_gap_s": 0.6, "coordinator": "roadside"}
PEERS = {"control.topology": "peers"}
FLEETS: dict[str, tuple[float, Tables]] = {
    **{f"{share:.0%} connected": (share, {}) for share in (0.0, 0.25, 0.5, 0.75, 1.0)},
    **{f"{share:.0%}, as peers": (share, PEERS) for share in (0.25, 0.5, 0.75, 1.0)},
    "100%, at 200 ms": (1.0, {"network.latency_ms": 200.0}),
    "100%, as peers at 200 ms": (1.0, PEERS | {"network.latency_ms": 200.0}),
    "100%, algorithm `none`": (1.0, {"control.algorithm": "none"}),
}


def lane_drop(seed: int, share: float, cars: int = 50, per_hour: float = 3400.0) -> Tables:
    """Two lanes into one. The seed alone sets the arrivals; a higher share connects more cars."""
    random, arrivals = Random(f"lane drop {seed}"), []
    for lane in (0, 1):
        extra_s = np.array([random.expovariate(1) for _ in range(cars // 2)])
        extra_s *= (2 * 3600 / per_hour - _LEAST_HEADWAY_S) / extra_s.mean()
        arrivals += [(time_s, lane) for time_s in np.cumsum(_LEAST_HEADWAY_S + extra_s) - lane / 2]
    first_s, connected = min(arrivals)[0], random.sample(range(cars), cars)[: round(share * cars)]
    vehicles = [
        {"id": f"v{at}", "lane": lane, "s_m": round((first_s - time_s) * SPEED_MPS, 1)}
        | {"speed_mps": SPEED_MPS, "cooperative": at in connected}
        for at, (time_s, lane) in enumerate(sorted(arrivals))
    ]
    road = {"lanes": 2, "lane_width_m": 3.75, "lane_ends": [{"lane": 0, "at_m": _RUN_UP_M}]}
    duration_s = round(_RUN_UP_M / SPEED_MPS + cars * (2.2 - 1.1 * share**2) + 10)
    tables = {"format": 2, "record": "brief", "duration_s": duration_s, "seed": seed}
    return tables | {"road": road, "control": _SPACING, "vehicles": vehicles}


def passage(run: colane.Run) -> Figures:
    """Counted past the first lane end. A car that never gets there is delayed until the end."""
    line_m = min(lane.end_m for lane in run.road.lanes) + _COUNTED_M
    times_s, delays_s, slowest_mps, braking_mps2, left = [], [], np.inf, 0.0, 0
    for vehicle in run.scenario.vehicles:
        rows = run.trajectory(vehicle.id)
        times_s.append(float(np.interp(line_m, rows.s_m, rows.time_s)))
        delays_s.append(times_s[-1] - (line_m - vehicle.s_m) / vehicle.target_speed_mps)
        slowest_mps = min(slowest_mps, float(rows.speed_mps.min()))
        braking_mps2 = max(braking_mps2, -float(rows.accel_mps2.min()))
        left += rows.s_m[-1] < line_m
    return {
        "per_hour": 3600 * (len(times_s) - 1) / np.ptp(times_s) if len(times_s) > 1 else 0.0,
        "delay_s": float(np.mean(delays_s)),
        "slowest_mps": slowest_mps,
        "braking_mps2": braking_mps2,
        "left": int(left),
        "unsafe": bool(failed(run, "safety")),
    }


def _one(job: tuple[str, int]) -> Figures:
    share, overrides = FLEETS[job[0]]
    with scratch_run(lane_drop(job[1], share), overrides) as run:
        return passage(run) | {"fleet": job[0], "seed": job[1]}


def measure(seeds: int = 5, first_seed: int = FIRST_SEED) -> Figures:
    jobs = [(fleet, first_seed + at) for fleet in FLEETS for at in range(seeds)]
    return {"runs": on_every_core(_one, jobs)}


def table(figures: Figures) -> str:
    def row(fleet: str) -> str:
        runs = [run for run in figures["runs"] if run["fleet"] == fleet]
        each = {key: [run[key] for run in runs] for key in runs[0]}
        return (
            f"{fleet} | {np.mean(each['per_hour']):,.0f} | {np.mean(each['delay_s']):.1f} "
            f"({min(each['delay_s']):.1f} to {max(each['delay_s']):.1f}) | "
            f"{min(each['slowest_mps']):.1f} | {max(each['braking_mps2']):.1f} | "
            f"{sum(each['left'])} | {sum(each['unsafe'])}"
        )

    return markdown(
        "Fleet | Through, an hour | Mean delay, s (range over seeds) | Slowest, m/s | "
        "Hardest braking, m/s² | Cars not through | Unsafe runs",
        map(row, FLEETS),
    )

"""The lane drop and the on-ramp in continuous traffic, against SUMO's drivers."""

from benchmarks.flow_roads import ROADS, traffic_of
from benchmarks.running import Figures, on_every_core
from benchmarks.tables import markdown

# The controller was tuned on lower seeds.
FIRST_SEED = 100
DEMANDS_PER_HOUR = {"drop": 3600.0, "ramp": 6000.0}
# SUMO 1.28 on the same roads and arrival process: demand, driver, flow, delay, hardest braking.
# The last of each road is its best driver, and follows at the same 7.5 m + 0.6 s.
_SUMO = {
    "drop": [
        (3000, "default driver", 2661, 45.0, None),
        (3000, "IDM, 1.2 s", 1767, 123.0, None),
        (3000, "CACC, 0.6 s", 1440, 155.0, None),
        (3600, "Krauss, 0.6 s, no dawdling", 3552, 1.0, 5.4),
    ],
    "ramp": [
        (5400, "default driver", 5139, 27.0, None),
        (5400, "IDM, 1.2 s", 3702, 101.0, None),
        (5400, "CACC, 0.6 s", 4278, 79.0, None),
        (6000, "Krauss, 0.6 s, no dawdling", 5949, 0.5, 5.4),
    ],
}


def _one(job: tuple[str, int, float]) -> Figures:
    road, seed, duration_s = job
    tables = ROADS[road](DEMANDS_PER_HOUR[road], 1.0, seed, duration_s)
    return traffic_of(tables) | {"road": road}


def measure(seeds: int = 1, first_seed: int = FIRST_SEED, duration_s: float = 600.0) -> Figures:
    numbers = range(first_seed, first_seed + seeds)
    jobs = [(road, seed, duration_s) for road in ROADS for seed in numbers]
    return {"runs": on_every_core(_one, jobs)}


def table(figures: Figures) -> str:
    rows = []
    for road in ROADS:
        for demand, driver, flow, delay_s, braking_mps2 in _SUMO[road]:
            cells = f"{flow:,} | | {delay_s:g} | {braking_mps2 or ''} |"
            rows.append(f"{road}, {demand:,} | SUMO: {driver} | {cells}")
        runs = [run for run in figures["runs"] if run["road"] == road]
        rows.append(
            f"{road}, {DEMANDS_PER_HOUR[road]:,.0f} | **Colane** | "
            f"{_span(runs, 'flow_per_hour', ',.0f')} | {_span(runs, 'served_share', '.1%')} | "
            f"{_span(runs, 'mean_delay_s', '.1f')} | "
            f"{_span(runs, 'hardest_braking_mps2', '.1f')} | "
            f"{sum(bool(run['unsafe']) for run in runs)}"
        )
    return markdown(
        "Road, and demand an hour | Drivers | Through, an hour | Served | Mean delay, s | "
        "Hardest braking, m/s² | Unsafe runs",
        rows,
    )


def _span(runs: list[Figures], key: str, form: str) -> str:
    ends = (format(end(run[key] for run in runs), form) for end in (min, max))
    return " to ".join(dict.fromkeys(ends))

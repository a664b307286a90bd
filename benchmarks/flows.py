"""The lane drop and the on-ramp in continuous traffic, against SUMO's drivers."""

from benchmarks.flow_roads import PEERS, ROADS, traffic_of
from benchmarks.generate import Tables
from benchmarks.running import Figures, on_every_core
from benchmarks.tables import markdown

# The controller was tuned on lower seeds.
FIRST_SEED = 100
DEMANDS_PER_HOUR = {"drop": 3600.0, "ramp": 6000.0}
FLEETS: dict[str, Tables] = {"Colane": {}, "Colane, as peers": PEERS}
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


def _one(job: tuple[str, str, int, float]) -> Figures:
    road, fleet, seed, duration_s = job
    tables = ROADS[road](DEMANDS_PER_HOUR[road], 1.0, seed, duration_s)
    return traffic_of(tables, FLEETS[fleet]) | {"road": road, "fleet": fleet}


def measure(seeds: int = 1, first_seed: int = FIRST_SEED, duration_s: float = 600.0) -> Figures:
    numbers = range(first_seed, first_seed + seeds)
    jobs = [(r, fleet, seed, duration_s) for r in ROADS for fleet in FLEETS for seed in numbers]
    return {"runs": on_every_core(_one, jobs)}


def table(figures: Figures) -> str:
    rows = []
    for road in ROADS:
        for demand, driver, flow, delay_s, braking_mps2 in _SUMO[road]:
            cells = f"{flow:,} | | {delay_s:g} | {braking_mps2 or ''} |"
            rows.append(f"{road}, {demand:,} | SUMO: {driver} | {cells}")
        for fleet in dict.fromkeys(run["fleet"] for run in figures["runs"]):
            runs = [run for run in figures["runs"] if (run["road"], run["fleet"]) == (road, fleet)]
            rows.append(
                f"{road}, {DEMANDS_PER_HOUR[road]:,.0f} | **{fleet}** | "
                f"{_span(runs, 'flow_per_hour', ',.0f')} | {_span(runs, 'served_share', '.1%')} | "
                f"{_span(runs, 'mean_delay_s', '.1f')} | "
                f"{max(run['hardest_braking_mps2'] for run in runs):.1f} | "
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

"""Safety and progress in continuous traffic, with bad networks, lorries and mixed shares."""

from random import Random

from benchmarks.flow_roads import ROADS, traffic_of
from benchmarks.flows import FIRST_SEED
from benchmarks.generate import Tables, network_faults
from benchmarks.ordinary import LORRY
from benchmarks.running import Figures, on_every_core
from benchmarks.tables import markdown, seeds_with

_DEMANDS_PER_HOUR = {"drop": (1200.0, 2600.0), "ramp": (2000.0, 4200.0)}
_LORRY_MPS = 22.0


def adverse_flow(seed: int, duration_s: float = 180.0) -> Tables:
    """A poor network throughout, and a spell of up to 30 s that may be far worse."""
    random, road = Random(f"adverse flow {seed}"), ("drop", "ramp")[seed % 2]
    per_hour, share = random.uniform(*_DEMANDS_PER_HOUR[road]), random.choice([0.2, 0.5, 0.8, 1.0])
    tables, lorries = ROADS[road](per_hour, share, seed, duration_s), random.uniform(0.05, 0.2)
    for flow in list(tables["flows"]):
        heavy = {"id": f"{flow['id']}lorry", "speed_mps": _LORRY_MPS, "vehicle": LORRY}
        tables["flows"].append(flow | heavy | {"per_hour": lorries * flow["per_hour"]})
        flow |= {"per_hour": (1 - lorries) * flow["per_hour"], "speed_spread": 0.1}
    from_s = random.uniform(20, 50)
    network = network_faults(random, from_s + random.uniform(5, 30), [])
    network["links"][0]["from_s"] = from_s
    network |= {"latency_ms": random.uniform(3, 200), "loss": random.uniform(0, 0.3)}
    control = tables["control"] | {"topology": ("coordinator", "peers")[seed // 2 % 2]}
    control["headway_m"] = LORRY["length_m"] + 2.5  # it counts from centre to centre
    return tables | {"network": network, "control": control}


def outcome_of(seed: int) -> Figures:
    outcome = traffic_of(adverse_flow(seed)) | {"seed": seed}
    there = outcome["left"] + outcome["on_road"] + outcome["waiting_to_enter"]
    return outcome | {"miscounted": there != outcome["arrived"]}


def measure(runs: int = 20, first_seed: int = FIRST_SEED) -> Figures:
    return {"runs": on_every_core(outcome_of, range(first_seed, first_seed + runs))}


def table(figures: Figures) -> str:
    runs = figures["runs"]

    return markdown(
        f"Of {len(runs)} runs, with {sum(run['arrived'] for run in runs):,} vehicles | Count",
        [
            f"A contact, a vehicle off the road, or a limit broken | {seeds_with(runs, 'unsafe')}",
            f"A vehicle that stood for a minute with a way on | {seeds_with(runs, 'stuck')}",
            f"Vehicles that do not add up | {seeds_with(runs, 'miscounted')}",
            f"Least share served in any | {min(run['served_share'] for run in runs):.0%}",
        ],
    )

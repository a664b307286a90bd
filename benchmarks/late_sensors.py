"""Safety where sensors are late: leaders brake as hard as is assumed, on a network that fails.

A scene is a queue of three, and up to three more that may change into it from either side. They
start about as near as their sensors allow, and want to go faster, so good news draws them closer.
Under the paper's coupling nothing but the safe distance holds them back.
"""

from random import Random

import numpy as np

from benchmarks import interactions
from benchmarks.dials import Dials
from benchmarks.generate import Tables
from benchmarks.ordinary import LORRY
from benchmarks.running import Figures, on_every_core, scratch_run
from benchmarks.tables import markdown, seeds_with

DIMENSIONS = 96
# The driving was tuned on lower seeds.
FIRST_SEED = 50_000
_GREEDY = "benchmarks.reckless:Greedy"
_MOST_DRAWS = 1000


def scene_from(dials: Dials) -> Tables:
    """Reads `DIMENSIONS` dials at the most."""
    pace_mps, brake_mps2 = dials.between(4, 30), dials.one_of(4.0, 4.0, 6.0, 8.0)
    delay_s, lag_s = dials.between(0.1, 1.2, power=2), max(dials.between(-0.1, 0.4), 0.0)
    period_s, noise = dials.one_of(0.1, 0.1, 0.1, 0.2), max(dials.between(-0.15, 0.15), 0.0)
    actuation, brakes_s = dials.one_of("ideal", "ideal", "on-arrival"), dials.between(0.5, 8)
    reaction_s = delay_s + lag_s + period_s * (2 + (actuation == "on-arrival"))
    apart_m = 7 + pace_mps * reaction_s + pace_mps**2 * dials.between(0.002, 0.02)
    # A lane change needs more room, and is often given it from the start.
    subject_m, changing = -apart_m * dials.between(0.8, 1.6), dials.chance(0.6)
    opened_m = apart_m * dials.between(0.8, 3)
    second_m = subject_m - opened_m if changing else -apart_m
    places = {
        "head": (1, 0.0, True),
        "second": (1, second_m, True),
        "third": (1, second_m - apart_m, dials.chance(0.3) or not changing),
        "subject": (0, subject_m, changing),
        "chaser": (0, subject_m - apart_m, dials.chance(0.3) and changing),
        "rival": (2, subject_m + dials.around(0, 20), dials.chance(0.3) and changing),
    }
    alike = {"speed_mps": pace_mps, "plant": {"actuator_lag_s": lag_s}}
    grip = {"brake_max_mps2": brake_mps2, "total_accel_max_mps2": brake_mps2}
    cast = {
        name: {"id": name, "lane": lane, "s_m": round(s_m, 3)} | alike | grip | _driver(dials)
        for name, (lane, s_m, _) in places.items()
    }
    asks_s = dials.between(0, 2)
    for name, vehicle in cast.items():
        vehicle["target_speed_mps"] = pace_mps + dials.between(0, 8) * (name != "head")
        if vehicle["lane"] != 1:
            vehicle["lane_change"] = {"to_lane": 1, "at_s": max(dials.around(asks_s, 2), 0.0)}
    for name in {"head", dials.one_of("head", "second", "subject", "subject")}:
        cast[name]["speed_changes"] = [
            {"at_s": brakes_s, "speed_mps": 0.0, "accel_mps2": brake_mps2}
        ]
    cast["second"] |= {"cooperative": True}
    vehicles = [cast[name] for name, (_, _, present) in places.items() if present]
    control = {
        "period_s": period_s,
        "actuation": actuation,
        "headway_m": 7.5,
        "leader_brake_mps2": brake_mps2,
        "coupling": dials.one_of("paper", "smooth"),
    } | dials.one_of({"topology": "peers"}, {"coordinator": "roadside"})
    bend = dials.one_of(0, 0, -1, 1) * min(1.0 / (pace_mps + 8) ** 2, 0.005)
    return {
        "format": 2,
        "name": "late-sensors",
        "duration_s": round(brakes_s + pace_mps / brake_mps2 + 2 * reaction_s + 1, 1),
        "record": "brief",
        "road": {"lanes": 3, "lane_width_m": 3.75, "curvature": [[0.0, 0.0], [60.0, bend]]},
        "control": control,
        "sensors": {"delay_s": delay_s, "position_noise_m": noise, "speed_noise_mps": noise},
        "network": _network(dials, brakes_s),
        "virtual": {"deaths": _deaths(dials, brakes_s, vehicles, control)},
        "vehicles": vehicles,
    }


def _driver(dials: Dials) -> Tables:
    drivers: list[Tables] = [*[{}] * 7, {"cooperative": False}, {"controller": _GREEDY}]
    return dials.one_of(*drivers) | (LORRY if dials.chance(0.04) else {})


def _network(dials: Dials, brakes_s: float) -> Tables:
    """It is often good until just about when the leader brakes."""
    from_s, worse_s = (max(dials.around(brakes_s, 4), 0.0) for _ in range(2))
    outage = {"from_s": from_s, "to_s": from_s + dials.between(0.1, 8)}
    outage["direction"] = dials.one_of("up", "down", "both")
    spell = {
        "from_s": worse_s * dials.chance(0.6),
        "latency_ms": dials.between(0, 800, power=3),
        "jitter_ms": dials.between(0, 200, power=4),
        "loss": dials.between(0, 0.9, power=3),
        "reorder": dials.one_of(0.0, 0.3),
        "duplicate": dials.one_of(0.0, 0.2),
    }
    return {"links": [spell], "outages": [outage] * dials.chance(0.4)}


def _deaths(dials: Dials, brakes_s: float, vehicles: list[Tables], control: Tables) -> list[Tables]:
    names = [each["id"] for each in vehicles if each.get("cooperative", True)]
    at_s = max(dials.around(brakes_s, 4), 0.1)
    process = dials.one_of(*names, *["coordinator"] * ("coordinator" in control))
    back = dials.one_of({}, {"back_s": at_s + dials.between(0.2, 2)})
    return [{"process": process, "at_s": at_s} | back] * dials.chance(0.3)


def interaction_from(dials: Dials) -> Tables:
    """One of the scenes in which several rules meet, with late sensors."""
    delay_s = dials.between(0.1, 1.2, power=2)
    return interactions.scene_from(dials, delay_s) | {"record": "brief"}


def late_sensors(seed: int) -> Tables:
    """The seed's first scene that `colane check` accepts without a warning."""
    random = Random(f"late sensors {seed}")
    for _ in range(_MOST_DRAWS):
        tables = scene_from(Dials([random.random() for _ in range(DIMENSIONS)])) | {"seed": seed}
        if interactions.is_accepted(tables):
            return tables
    raise RuntimeError(f"seed {seed}: colane check accepts none of {_MOST_DRAWS} scenes")


def outcome_of(seed: int) -> Figures:
    with scratch_run(late_sensors(seed)) as run:
        ages_ms, scenario = run.trajectories.news_age_ms, run.scenario
        outcome = {
            "seed": seed,
            "death": bool(scenario.virtual.deaths),
            "by_radio": bool(np.mean(ages_ms < 1000 * scenario.sensors.delay_s - 1) > 0.1),
            "changes": sum(change.started_s is not None for change in run.lane_changes),
            "closest_m": run.closest_approach_m,
            "contact": bool(run.figures["collisions"]),
            "unsafe": not run.verdicts["safety"],
        }
        if outcome["unsafe"]:
            print(seed, run.summary["reasons"]["safety"], flush=True)
    return outcome


def measure(runs: int = 1000, first_seed: int = FIRST_SEED) -> Figures:
    return {"runs": on_every_core(outcome_of, range(first_seed, first_seed + runs))}


def table(figures: Figures) -> str:
    runs = figures["runs"]

    return markdown(
        f"Of {len(runs):,} runs, with {sum(run['changes'] for run in runs):,} lane changes | Count",
        [
            f"In which followers went by the radio | {sum(run['by_radio'] for run in runs)}",
            f"With a process that dies | {sum(run['death'] for run in runs)}",
            f"A contact | {seeds_with(runs, 'contact')}",
            f"A contact, a vehicle off the road, or a limit broken | {seeds_with(runs, 'unsafe')}",
            f"Closest approach in any | {min(run['closest_m'] for run in runs):.2f} m",
        ],
    )

"""A search for a collision or a departure from the road, by differential evolution.

A point of the unit cube is a scene: five vehicles round one lane change, or one of `interactions`
or of `late_sensors`. For each kind of scene, one search makes the closest approach as small as it
can, and another the room to the road's edge.
It may choose any start that `colane check` does not warn of.
"""

from collections.abc import Callable
from itertools import product
from math import inf
from time import process_time

import numpy as np
from scipy.optimize import differential_evolution

import colane
from benchmarks import interactions, late_sensors
from benchmarks.dials import Dials
from benchmarks.generate import Tables
from benchmarks.ordinary import LORRY
from benchmarks.running import Figures, on_every_core, scratch_run
from benchmarks.tables import listed, markdown
from colane.verdicts.tracks import tracks_of

GOALS = ("another vehicle", "the road's edge")
_POPULATION = 24
_DURATION_S = 12.0
_REFUSED_M = 10.0


def _one_change(dials: Dials) -> Tables:
    pace_mps, lanes = dials.between(2, 33), dials.one_of(2, 3, 3)
    bend = dials.between(-1, 1) * min(1.5 / (pace_mps + 6) ** 2, 0.005)
    noise, lag_s = max(dials.between(-0.2, 0.2), 0.0), max(dials.between(-0.1, 0.4), 0.0)
    reach_m = 25 + 3 * pace_mps
    places = {
        "subject": (0, 0.0),
        "leader": (0, dials.between(6, reach_m)),
        "ahead": (1, dials.between(0, reach_m)),
        "behind": (1, -dials.between(0, reach_m)),
        "beside": (2, dials.between(-25, 25)),
    }
    vehicles = {
        name: _vehicle(dials, name, lane, s_m, pace_mps) | {"plant": {"actuator_lag_s": lag_s}}
        for name, (lane, s_m) in places.items()
    }
    vehicles["subject"] |= {"cooperative": True, "lane_change": {"to_lane": 1}}
    if (at_s := dials.between(-4, 6)) > 0:
        vehicles["beside"]["lane_change"] = {"to_lane": 1, "at_s": at_s}
    for name in ("leader", "ahead", "subject"):
        if (at_s := dials.between(0, 14)) < 9:
            rate_mps2 = vehicles[name].get("brake_max_mps2", 4.0)
            stop = {"at_s": at_s, "speed_mps": 0.0, "accel_mps2": rate_mps2}
            vehicles[name]["speed_changes"] = [stop]
    outage_s, dies_s = dials.between(0, 2), dials.between(0, 16)
    outage = {"after": dials.one_of("opening", "changing"), "from_s": outage_s}
    death = {"process": dials.one_of("subject", "coordinator"), "at_s": dies_s}
    return {
        "format": dials.one_of(1, 2),
        "name": "hunt",
        "duration_s": _DURATION_S,
        "road": {
            "lanes": lanes,
            "lane_width_m": dials.between(3.25, 4.0),
            "curvature": [[0.0, 0.0], [20 + 3 * pace_mps, bend]],
        },
        "control": {
            "period_s": dials.one_of(0.1, 0.1, 0.15, 0.2),
            "horizon": dials.one_of(8, 15, 15, 25),
            "actuation": dials.one_of("ideal", "on-arrival"),
            "headway_m": dials.between(13, 18),
            "lane_change_s": dials.one_of(None, None, 2.5),
        },
        "sensors": {"position_noise_m": noise, "speed_noise_mps": noise},
        "network": {
            "latency_ms": 500 * dials.between(0, 1) ** 4,
            "loss": max(dials.between(-0.5, 0.5), 0.0),
            "outages": [outage | {"to_s": outage_s + dials.between(0.1, 4)}],
        },
        "virtual": {"deaths": [death | {"back_s": dies_s + 1.0}] * (dies_s < 8)},
        "vehicles": [vehicle for vehicle in vehicles.values() if vehicle["lane"] < lanes],
    }


def _vehicle(dials: Dials, name: str, lane: int, s_m: float, pace_mps: float) -> Tables:
    speed_mps = max(pace_mps + dials.between(-3, 3), 0.5)
    vehicle: Tables = {"id": name, "lane": lane, "s_m": s_m, "speed_mps": speed_mps}
    vehicle["target_speed_mps"] = speed_mps + dials.between(0, 5)
    vehicle["cooperative"] = dials.one_of(True, True, False)
    kinds: tuple[Tables, ...] = ({}, {"steer_max_deg": 30.0}, LORRY)
    return vehicle | dials.one_of(*kinds)


# Each kind of scene, and how many dials it reads at most.
SCENES: dict[str, tuple[Callable[[Dials], Tables], int]] = {
    "one change": (_one_change, 64),
    "interactions": (interactions.scene_from, interactions.DIMENSIONS),
    "late sensors": (late_sensors.scene_from, late_sensors.DIMENSIONS),
    "interactions with late sensors": (late_sensors.interaction_from, interactions.DIMENSIONS + 1),
}


def edge_room_m(run: colane.Run) -> float:
    """The least room that any corner had to the edge of the road."""
    rooms_m = []
    for track in tracks_of(run):
        s_m, offset_m = track.outline
        right_m, left_m = track.road.edges(s_m)
        rooms_m.append(float(np.minimum(offset_m - right_m, left_m - offset_m).min()))
    return min(rooms_m)


def hunt(scenes: str, goal: str, cpu_s: float, seed: int = 0) -> Figures:
    scene_from, dimensions = SCENES[scenes]
    found: Figures = {"runs": 0, "least_m": inf, "failures": []}
    until_s = process_time() + cpu_s

    def room_m(point: np.ndarray) -> float:
        tables = scene_from(Dials(point.tolist()))
        if not interactions.is_accepted(tables):
            return _REFUSED_M
        with scratch_run(tables) as run:
            left_m = (run.closest_approach_m or 0.0) if goal == GOALS[0] else edge_room_m(run)
            found["runs"] += 1
            found["least_m"] = min(found["least_m"], left_m)
            if not run.verdicts["safety"]:
                found["failures"].append(run.summary["reasons"]["safety"])
                print(found["failures"][-1], tables, flush=True)
        return left_m

    random = np.random.default_rng([seed, GOALS.index(goal)])
    differential_evolution(
        room_m,
        [(0.0, 1.0)] * dimensions,
        init=random.random((_POPULATION, dimensions)),
        strategy="currenttobest1bin",
        recombination=0.4,
        maxiter=10**6,
        tol=0.0,
        polish=False,
        callback=lambda *_, **__: process_time() > until_s,
        seed=random,
    )
    return found | {"cpu_s": process_time() - until_s + cpu_s}


def measure(minutes: float = 8.0, seed: int = 100) -> Figures:
    kinds = list(product(SCENES, GOALS))
    searches = [(*kind, 60 * minutes / len(kinds), seed) for kind in kinds]
    return {"searches": on_every_core(_search, searches)}


def _search(search: tuple[str, str, float, int]) -> Figures:
    return {"scenes": search[0], "goal": search[1]} | hunt(*search)


def table(figures: Figures) -> str:
    return markdown(
        "Scenes | Least distance to | CPU minutes | Runs | Least found | Runs that fail `safety`",
        (
            f"{found['scenes']} | {found['goal']} | {found['cpu_s'] / 60:.0f} | {found['runs']} | "
            f"{found['least_m']:.2f} m | {listed(found['failures'])}"
            for found in figures["searches"]
        ),
    )

"""The single-track plant: against CommonRoad's, under our controller, and on slippery roads."""

from collections.abc import Callable
from math import pi, sin
from random import Random

import numpy as np
from scipy.integrate import solve_ivp

import colane
from benchmarks.generate import Tables
from benchmarks.ordinary import ordinary_traffic
from benchmarks.running import Figures, on_every_core, scratch_run
from benchmarks.tables import listed, markdown
from benchmarks.until_settled import PATIENCE_S, failed, settled_run, unfinished
from colane.scenarios.schema.plant import SINGLE_TRACK, PlantTable
from colane.world.plants.single_track import SingleTrack

CARS: dict[str, Figures] = {
    "neutral": {"model": SINGLE_TRACK},
    "understeering": {"model": SINGLE_TRACK, "front_cornering_per_rad": 12.0},
}
WHEELS: dict[str, Callable[[float], float]] = {
    "step": lambda time_s: 0.1 * min(time_s, 0.1),
    "sine": lambda time_s: 0.01 * sin(pi * time_s),
}
FIRST_SEED = 1000
_STEP_S, _STEPS = 0.01, 300
_FRICTIONS = [round(0.01 * each, 2) for each in range(45, 2, -1)]


def with_plant(scenario: colane.Scenario, plant: Figures) -> Figures:
    """The overrides that give every vehicle these keys."""
    tables = ["vehicles.*"] * bool(scenario.vehicles) + ["flows.*.vehicle"] * bool(scenario.flows)
    return {f"{table}.plant.{key}": value for table in tables for key, value in plant.items()}


def misfits(wheel: str, accel_mps2: float, speed_mps: float = 25.0) -> dict[str, float]:
    """Over 3 s, the largest difference from CommonRoad's vehicle 2, as a share of its own peak."""
    from vehiclemodels.parameters_vehicle2 import parameters_vehicle2
    from vehiclemodels.vehicle_dynamics_st import vehicle_dynamics_st

    car, angle_rad = parameters_vehicle2(), WHEELS[wheel]
    times_s = _STEP_S * np.arange(1, _STEPS + 1)

    def rates(time_s: float, state: np.ndarray) -> list[float]:
        turning = (angle_rad(time_s + 1e-7) - angle_rad(time_s)) / 1e-7
        return vehicle_dynamics_st(state, [turning, accel_mps2], car)

    start = [0, 0, 0, speed_mps, 0, 0, 0]
    theirs = solve_ivp(rates, (0, times_s[-1]), start, t_eval=times_s, rtol=1e-8, atol=1e-10).y
    turning = [rates(time_s, state)[6] for time_s, state in zip(times_s, theirs.T, strict=True)]
    plant = SingleTrack(
        colane.PlantStart("car", speed_mps, car.a, car.b, car.m, 0.0, car.tire.p_dy1),
        PlantTable(cg_height_m=car.h_s, yaw_inertia_kgm2=car.I_z),
    )
    ours = np.array([plant.advance(accel_mps2, angle_rad(at_s), _STEP_S) for at_s in times_s]).T
    pairs = {
        "offset": (ours[1], theirs[1]),
        "yaw": (ours[2], theirs[4]),
        "yaw rate": (np.diff(ours[2]), np.diff(theirs[4])),
        "lateral acceleration": (ours[5], theirs[3] * (theirs[5] + turning)),
        "distance": (ours[0], theirs[0]),
    }
    return {name: float(abs(a - b).max() / abs(b).max()) for name, (a, b) in pairs.items()}


def random_tyres(seed: int) -> Tables:
    """Ordinary traffic, in which each vehicle has tyres of its own."""
    tables, random = ordinary_traffic(seed, PATIENCE_S), Random(f"tyres {seed}")
    for vehicle in tables["vehicles"]:
        rear = random.uniform(12, 25)
        vehicle["plant"] = vehicle.get("plant", {}) | {
            "model": SINGLE_TRACK,
            "rear_cornering_per_rad": rear,
            "front_cornering_per_rad": rear * random.uniform(0.5, 1.0),
            "cg_height_m": random.uniform(0.4, 0.7) * vehicle.get("length_m", 5.0) / 5,
        }
    return tables


def outcome_of(case: tuple[str, str] | int) -> Figures:
    """Of a built-in and a car, or of a seed."""
    if isinstance(case, int):
        running = settled_run(random_tyres(case), at_least_s=20.0)
    else:
        running = scratch_run(case[0], with_plant(colane.load_scenario(case[0]), CARS[case[1]]))
    with running as run:
        name, unsafe = run.scenario.name, failed(run, "safety")
        return {"name": name, "unsafe": unsafe, "unfinished": unfinished(run)}


def friction_limit(car: str, name: str = "highway") -> Figures:
    """The first friction on the way down at which the scenario is not safe."""
    changes = with_plant(colane.load_scenario(name), CARS[car])
    for friction in _FRICTIONS:
        with scratch_run(name, changes | {"road.friction": friction}) as run:
            if not run.verdicts["safety"]:
                return {"friction": friction, "reason": run.summary["reasons"]["safety"]}
    raise AssertionError(f"{name} is safe at any friction")


def measure(runs: int = 100) -> Figures:
    names = colane.scenario_names()
    return {
        "misfits": {
            (wheel, accel_mps2): misfits(wheel, accel_mps2)
            for wheel in WHEELS
            for accel_mps2 in (0.0, -3.0)
        },
        "sets": {
            **{
                f"The built-ins, {car}": on_every_core(outcome_of, [(n, car) for n in names])
                for car in CARS
            },
            "Random": on_every_core(outcome_of, range(FIRST_SEED, FIRST_SEED + runs)),
        },
        "limits": dict(zip(CARS, on_every_core(friction_limit, CARS), strict=True)),
    }


def table(figures: Figures) -> str:
    match = markdown(
        "Wheel | Braking, m/s² | Offset | Yaw | Yaw rate | Lateral acceleration | Distance",
        (
            " | ".join([wheel, f"{abs(accel):g}", *(f"{each:.2%}" for each in shares.values())])
            for (wheel, accel), shares in figures["misfits"].items()
        ),
    )
    driving = markdown(
        "Scenarios | Runs | Not safe | Not done",
        (
            f"{name} | {len(runs)} | {listed([run['name'] for run in runs if run['unsafe']])} | "
            + listed([run["name"] for run in runs if run["unfinished"]])
            for name, runs in figures["sets"].items()
        ),
    )
    limits = markdown(
        "Car | `highway` is first unsafe at a friction of | Why",
        (f"{car} | {at['friction']:.2f} | {at['reason']}" for car, at in figures["limits"].items()),
    )
    return "\n\n".join([match, driving, limits])

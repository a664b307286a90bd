"""Whether each vehicle's plant can be built, and whether the road has the grip that is assumed."""

import re
from collections.abc import Iterator
from math import hypot

from colane.motion.friction import GRAVITY_MPS2, pedal_limit_mps2
from colane.scenarios.errors import InputError
from colane.scenarios.fmu import wiring_of
from colane.scenarios.schema.plant import KINEMATIC, SINGLE_TRACK, TYRE_KEYS, PlantTable
from colane.scenarios.schema.road import RoadTable
from colane.scenarios.schema.scenario import Scenario, VehicleTable
from colane.scenarios.validation import Fault

_CLASS = re.compile(r"[^\W\d][\w.]*:[^\W\d][\w.]*")


def plants_of(scenario: Scenario) -> Iterator[tuple[str, PlantTable]]:
    """Each `plant` table, with its key. A recording is played, so its table is never used."""
    for vehicle in scenario.vehicles:
        if not vehicle.recording:
            yield f"vehicles.{vehicle.id}.plant", vehicle.plant
    for flow in scenario.flows:
        yield f"flows.{flow.id}.vehicle.plant", flow.vehicle.plant  # type: ignore[attr-defined]


def refuse_fmus(scenario: Scenario, allow_fmu: bool) -> None:
    """A file may come from anyone, so only whoever runs it can allow an FMU."""
    for key, table in plants_of(scenario):
        if table.is_fmu and allow_fmu is not True:
            raise InputError(
                f"{scenario.name}: {key}.model: {table.model} is a program, and would run with "
                "your rights; if you trust it, give --allow-fmu, or allow_fmu=True in Python"
            )


def faults(scenario: Scenario) -> Iterator[Fault]:
    for key, table in plants_of(scenario):
        if table.is_fmu:
            try:
                wiring_of(table)
            except InputError as error:
                for inner, _, cause in (fault.partition(": ") for fault in error.faults):
                    yield f"{key}.{inner}", cause
        elif table.is_foreign and not _CLASS.fullmatch(table.model):
            yield (
                f"{key}.model",
                f"must be {KINEMATIC}, {SINGLE_TRACK}, module:Class or the path of an .fmu, "
                f"not {table.model!r:.80}",
            )


def warnings(scenario: Scenario) -> Iterator[Fault]:
    for key, table in plants_of(scenario):
        read = {"step_s": table.model != KINEMATIC, "parameters": table.is_foreign}
        read |= {"variables": table.is_fmu} | dict.fromkeys(TYRE_KEYS, table.model == SINGLE_TRACK)
        for name, is_read in read.items():
            if not is_read and getattr(table, name) != PlantTable.model_fields[name].default:
                yield f"{key}.{name}", f"has no effect with the model {str(table.model)!r}"
    gripping = [each for each in scenario.kinds if _feels_friction(each)]
    if gripping:
        yield from _too_little_grip(scenario.road.friction, gripping)
    elif scenario.road.friction != RoadTable.model_fields["friction"].default:
        yield (
            "road.friction",
            f'has no effect, as no plant is told it; set plant.model = "{SINGLE_TRACK}"',
        )


def _feels_friction(vehicle: VehicleTable) -> bool:
    table = vehicle.plant
    is_told = bool(table.variables and table.variables.friction) if table.is_fmu else True
    return is_told and table.model != KINEMATIC and not vehicle.recording


def _too_little_grip(friction: float, vehicles: list[VehicleTable]) -> Iterator[Fault]:
    """Controllers are not told the friction: they count on their limits."""
    allowed_mps2, grip_mps2 = pedal_limit_mps2(friction), friction * GRAVITY_MPS2
    braker = max(vehicles, key=lambda each: each.braking_limit_mps2)
    needs_mps2, name = max((_most_mps2(each), each.id) for each in vehicles)
    if allowed_mps2 < braker.braking_limit_mps2:
        yield (
            "road.friction",
            f"allows braking at {allowed_mps2:.3g} m/s^2, and {braker.id!r} counts on "
            f"{braker.braking_limit_mps2:g}; lower its brake_max_mps2 and total_accel_max_mps2, "
            "or a collision is possible",
        )
    elif grip_mps2 < needs_mps2:
        yield (
            "road.friction",
            f"allows {grip_mps2:.3g} m/s^2, and {name!r} counts on {needs_mps2:.3g} to brake and "
            "steer at once; lower its total_accel_max_mps2, or it can slide",
        )


def _most_mps2(vehicle: VehicleTable) -> float:
    both_mps2 = hypot(vehicle.brake_max_mps2, vehicle.lateral_accel_max_mps2)
    return min(both_mps2, vehicle.total_accel_max_mps2)

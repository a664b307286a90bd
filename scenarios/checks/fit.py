"""Whether each vehicle fits the road that it will drive, and its controller's model of it."""

from collections.abc import Iterator
from math import copysign, cos, radians, sin

import numpy as np
from msgspec.structs import replace

from colane.motion.road import Road
from colane.motion.steering import BRISK_CHANGE_S, Steering
from colane.scenarios.caution import parameters_of
from colane.scenarios.checks.reach import lanes_used, reach_m, start_of, top_mps
from colane.scenarios.schema.scenario import Scenario, VehicleTable
from colane.scenarios.validation import Fault

# The steering law plans to straighten with 80% of the lock, so a wheelbase can be this much longer.
_LONGEST = 1.25
_SAME = 1e-4


def warnings(scenario: Scenario, road: Road) -> Iterator[Fault]:
    reaches_m = {}
    for vehicle in scenario.vehicles:
        if vehicle.recording:
            continue
        steering = Steering(parameters_of(vehicle), road, 0.1, 0.0, BRISK_CHANGE_S)
        last_m = reach_m(vehicle, top_mps(vehicle, scenario), scenario.duration_s)
        reaches_m[vehicle.id] = last_m
        for lane in lanes_used(vehicle, scenario, road):
            if fault := _misfit(vehicle, steering, road, lane, last_m):
                yield fault
                break
        else:
            yield from _askew(vehicle, steering, road)
        yield from _axles(vehicle)
    name = max(reaches_m, key=reaches_m.__getitem__, default=None)
    if name and reaches_m[name] > road.map.end_m:
        yield (
            "duration_s",
            f"the road ends at s = {road.map.end_m:.0f} m, and {name!r} gets to "
            f"{reaches_m[name]:.0f} m if it is pushed to its speed_max_mps; shorten the run",
        )


def _misfit(
    vehicle: VehicleTable, steering: Steering, road: Road, lane: int, last_m: float
) -> Fault | None:
    """The first place at which that lane is narrower than what the vehicle sweeps."""
    shape, key = road.lanes[lane], f"vehicles.{vehicle.id}"
    from_m, to_m = max(vehicle.s_m, shape.start_m), min(last_m, shape.end_m)
    if from_m > to_m:
        return None
    s_m = np.unique(np.clip([from_m, to_m, *shape.s_m, *road.map.s_m], from_m, to_m))
    width_m, curvature = road.width(lane, s_m), road.curvature(s_m)
    if (narrow := width_m <= vehicle.width_m).any():
        at = int(narrow.argmax())
        return (
            f"{key}.width_m",
            f"does not fit lane {lane}, which is {width_m[at]:.3g} m wide at s = {s_m[at]:.0f} m",
        )
    bend = np.abs(curvature) / np.maximum(1 - road.centre(lane, s_m) * curvature, 0.2)
    if (wide := steering.swept_half_m(bend) > width_m / 2).any():
        return (
            f"{key}.length_m",
            f"does not fit lane {lane} in a bend of radius {1 / bend[wide].max():.3g} m, "
            "and will sweep the next",
        )
    return None


def _askew(vehicle: VehicleTable, steering: Steering, road: Road) -> Iterator[Fault]:
    key, lane, start = f"vehicles.{vehicle.id}", road.lanes[vehicle.lane], start_of(vehicle, road)
    play_m = (lane.width_at(start.s_m) - vehicle.width_m) / 2
    heading_rad, off_m = abs(start.heading_error_rad), start.offset_m - lane.centre_at(start.s_m)
    side = copysign(1, start.heading_error_rad or off_m)
    radius_m = max(1 / steering.lock, start.speed_mps**2 / vehicle.lateral_accel_max_mps2)
    onward_m = radius_m * (1 - cos(max(heading_rad - steering.nose_m / radius_m, 0.0)))
    onward_m += start.speed_mps * vehicle.plant.actuator_lag_s * sin(heading_rad)
    if side * off_m + vehicle.length_m / 2 * sin(heading_rad) + onward_m > play_m:
        yield (
            f"{key}.heading_error_rad" if heading_rad else f"{key}.offset_m",
            "takes a corner out of its lane before the vehicle can straighten",
        )


def _axles(vehicle: VehicleTable) -> Iterator[Fault]:
    model, plant = parameters_of(vehicle), vehicle.plant
    real = replace(
        model,
        front_axle_m=plant.front_axle_m or model.front_axle_m,
        rear_axle_m=plant.rear_axle_m or model.rear_axle_m,
    )
    ratios = [
        real.lateral_accel_mps2(1.0, angle_rad) / model.lateral_accel_mps2(1.0, angle_rad)
        for angle_rad in (_SAME, radians(vehicle.steer_max_deg))
    ]
    key = f"vehicles.{vehicle.id}.plant.{'rear' if plant.rear_axle_m else 'front'}_axle_m"
    if max(ratios) > 1 + _SAME:
        yield (
            key,
            f"makes the vehicle turn {max(ratios) - 1:.1%} more sharply than its controller "
            "expects, so it can break its lateral limit",
        )
    elif min(ratios) < 1 / _LONGEST:
        yield (
            key,
            f"makes the vehicle turn {1 - min(ratios):.0%} less than its controller expects, "
            "so it may not hold its lane",
        )

"""Starts and requests that no controller could make good."""

from collections.abc import Iterator
from itertools import combinations
from math import atan, radians, sin, tan

import numpy as np

from colane.motion.road import Road
from colane.scenarios.checks.names import keyed_changes
from colane.scenarios.checks.reach import reach_m, start_of, wanted_mps
from colane.scenarios.checks.road import no_such_lane, rising
from colane.scenarios.schema.scenario import Scenario, VehicleTable
from colane.scenarios.validation import Fault


def faults_anywhere(scenario: Scenario) -> Iterator[Fault]:
    control = scenario.control
    if control.command_margin_ms >= control.period_s * 1000:
        yield "control.command_margin_ms", "must be shorter than the period"
    kinds = scenario.kinds
    twins = [(each, each) for each in kinds[len(scenario.vehicles) :]]
    pairs = [p for p in (*combinations(kinds, 2), *twins) if p[0].cooperative or p[1].cooperative]
    if pairs:
        one, other = max(pairs, key=lambda pair: pair[0].length_m + pair[1].length_m)
        if control.headway_m <= (touching_m := (one.length_m + other.length_m) / 2):
            yield (
                "control.headway_m",
                f"{control.headway_m:g} m is shorter than the vehicles: it counts from centre to "
                f"centre, and {one.id!r} and {other.id!r} touch at {touching_m:g} m",
            )
    for vehicle in kinds:
        key = f"vehicles.{vehicle.id}"
        for speed in ("speed_mps", "target_speed_mps"):
            if getattr(vehicle, speed) > vehicle.speed_max_mps:
                yield f"{key}.{speed}", f"is above speed_max_mps, {vehicle.speed_max_mps:g}"
                break
        for index, change in enumerate(vehicle.speed_changes):
            if change.accel_mps2 == 0:
                yield f"{key}.speed_changes.{index}.accel_mps2", "must not be zero"
        yield from rising(f"{key}.recording", vehicle.recording, "time")
        if vehicle.recording and vehicle.cooperative:
            yield f"{key}.recording", "needs cooperative = false"
        if vehicle.recording and (vehicle.lane_changes or vehicle.speed_changes):
            yield f"{key}.recording", "is played as it is; remove the lane and speed changes"


def faults_on(road: Road, scenario: Scenario) -> Iterator[Fault]:
    lanes = len(road.lanes)
    for index, end in enumerate(scenario.road.lane_ends):
        if end.lane >= lanes:
            yield f"road.lane_ends.{index}.lane", no_such_lane(end.lane, lanes)
    for index, line in enumerate(scenario.road.solid_lines or ()):
        key, (right, left) = f"road.solid_lines.{index}", sorted(line.between)
        if left >= lanes:
            yield f"{key}.between", no_such_lane(left, lanes)
        elif left - right != 1:
            yield f"{key}.between", f"lanes {right} and {left} are not neighbours"
        if line.from_m is not None and line.to_m is not None and line.to_m <= line.from_m:
            yield f"{key}.to_m", f"must lie beyond from_m, {line.from_m:g}"
    placed = []
    bends: dict[str, str] = {}
    for vehicle in scenario.vehicles:
        if vehicle.lane >= lanes:
            yield f"vehicles.{vehicle.id}.lane", no_such_lane(vehicle.lane, lanes)
        else:
            placed.append(vehicle)
        yield from _lane_changes(vehicle, lanes)
    driven = [vehicle for vehicle in placed if not vehicle.recording]
    for vehicle in driven:
        yield from _start(vehicle, road)
        bends |= dict(_bends(vehicle, road, scenario.duration_s))
    yield from bends.items()
    yield from _overlaps(placed, road)


def road_too_short(road: Road, scenario: Scenario) -> Iterator[Fault]:
    lanes = len(road.lanes)
    if driven := [v for v in scenario.vehicles if v.lane < lanes and not v.recording]:
        vehicle = max(driven, key=lambda each: _reach_m(each, scenario.duration_s))
        if (last_m := _reach_m(vehicle, scenario.duration_s)) > road.map.end_m:
            yield (
                "duration_s",
                f"the road is too short: it ends at s = {road.map.end_m:.0f} m, and in "
                f"{scenario.duration_s:g} s {vehicle.id!r} gets to {last_m:.0f} m",
            )


def _lane_changes(vehicle: VehicleTable, lanes: int) -> Iterator[Fault]:
    lane = vehicle.lane
    for key, change in keyed_changes(vehicle):
        if change.to_lane >= lanes:
            yield f"{key}.to_lane", no_such_lane(change.to_lane, lanes)
        elif change.to_lane == lane:
            yield f"{key}.to_lane", f"the vehicle is already in lane {lane}"
        lane = change.to_lane


def _start(vehicle: VehicleTable, road: Road) -> Iterator[Fault]:
    key, lane, s_m = f"vehicles.{vehicle.id}", road.lanes[vehicle.lane], vehicle.s_m
    first_m, last_m = max(lane.start_m, road.map.start_m), min(lane.end_m, road.map.end_m)
    if not first_m <= s_m - vehicle.length_m / 2 < s_m + vehicle.length_m / 2 <= last_m:
        yield (
            f"{key}.s_m",
            f"is off the road: lane {vehicle.lane} runs from {first_m:g} to {last_m:g} m",
        )
    elif vehicle.width_m >= lane.width_at(s_m):
        yield f"{key}.width_m", f"does not fit its lane, which is {lane.width_at(s_m):g} m wide"
    elif abs(start_of(vehicle, road).offset_m - lane.centre_at(s_m)) > lane.width_at(s_m) / 2:
        yield (
            f"{key}.offset_m",
            f"is outside lane {vehicle.lane}, centred at {lane.centre_at(s_m):g} m",
        )


def _bends(vehicle: VehicleTable, road: Road, duration_s: float) -> Iterator[Fault]:
    """Steering rules out a bend at any speed; grip, one that is too near to slow for."""
    knots_m, last_m = np.array(road.map.s_m), _reach_m(vehicle, duration_s)
    s_m = np.union1d([vehicle.s_m, last_m], knots_m[(vehicle.s_m < knots_m) & (knots_m < last_m)])
    bend = np.maximum(np.abs(road.curvature(s_m)), 1e-12)
    share = vehicle.rear_axle_m / (vehicle.front_axle_m + vehicle.rear_axle_m)
    tightest_m = vehicle.rear_axle_m / sin(atan(tan(radians(vehicle.steer_max_deg)) * share))
    lateral_mps2 = min(vehicle.lateral_accel_max_mps2, vehicle.total_accel_max_mps2)
    brake_mps2 = min(vehicle.brake_max_mps2, vehicle.total_accel_max_mps2)
    too_fast = vehicle.speed_mps**2 - 2 * brake_mps2 * (s_m - vehicle.s_m) > lateral_mps2 / bend
    at = int(bend.argmax() if 1 / bend.max() < tightest_m else too_fast.argmax())
    where = f"the bend at s = {s_m[at]:.0f} m, of radius {1 / bend[at]:.3g} m, is too tight"
    if 1 / bend.max() < tightest_m:
        hint = "; curvature is 1/radius" if bend.max() >= 1 else ""
        yield (
            "road.curvature",
            f"{where}: {vehicle.id!r} cannot steer below {tightest_m:.0f} m{hint}",
        )
    elif too_fast.any():
        yield f"vehicles.{vehicle.id}.speed_mps", f"{where} to slow for from this speed"


def _overlaps(vehicles: list[VehicleTable], road: Road) -> Iterator[Fault]:
    at_start = [
        vehicle for vehicle in vehicles if not vehicle.recording or vehicle.recording[0][0] <= 0
    ]
    for one, other in combinations(at_start, 2):
        along_m = (one.length_m + other.length_m) / 2 - abs(one.s_m - other.s_m)
        if along_m < 0 or (one.recording and other.recording):
            continue
        aside_m = start_of(one, road).offset_m - start_of(other, road).offset_m
        if abs(aside_m) <= (one.width_m + other.width_m) / 2:
            yield f"vehicles.{other.id}.s_m", f"{other.id!r} overlaps {one.id!r} at the start"


def _reach_m(vehicle: VehicleTable, duration_s: float) -> float:
    """How far its front gets at the speeds that it wants."""
    return reach_m(vehicle, wanted_mps(vehicle), duration_s)

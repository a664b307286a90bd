"""Where a scenario breaks an assumption of the promise that nobody collides or leaves the road.

`docs/method.md` lists the assumptions.
"""

from collections.abc import Iterator

from colane.driving.lanes import lane_end_m
from colane.driving.spacing import RIM_M, headway_at_m
from colane.motion.road import Road
from colane.scenarios.checks import fit, stopping
from colane.scenarios.checks.reach import (
    is_pushable,
    keeps_distance,
    lanes_used,
    reach_m,
    top_mps,
    wanted_mps,
)
from colane.scenarios.schema.scenario import Scenario, VehicleTable
from colane.scenarios.validation import Fault

# A recording's speeds are noisy, so its braking is measured over this long.
_RECORDED_OVER_S = 1.0


def warnings(scenario: Scenario, road: Road) -> Iterator[Fault]:
    yield from stopping.warnings(scenario, road)
    yield from _hard_braking(scenario)
    yield from _blind_drivers(scenario, road)
    yield from fit.warnings(scenario, road)
    yield from _deaf_peers(scenario)


def _hard_braking(scenario: Scenario) -> Iterator[Fault]:
    expected_mps2 = scenario.control.leader_brake_mps2
    assert expected_mps2 is not None
    if len(scenario.vehicles) == 1 and not scenario.flows:
        return
    brakings = [each for vehicle in scenario.kinds for each in _brakings(vehicle, scenario)]
    rate_mps2, key = max(brakings, default=(0.0, ""))
    if rate_mps2 > expected_mps2:
        yield (
            key,
            f"brakes at {rate_mps2:.3g} m/s^2, and followers allow for {expected_mps2:g}; "
            "raise control.leader_brake_mps2, or a collision is possible",
        )


def _brakings(vehicle: VehicleTable, scenario: Scenario) -> Iterator[tuple[float, str]]:
    key, fastest_mps = f"vehicles.{vehicle.id}", max(vehicle.speed_mps, vehicle.target_speed_mps)
    if is_pushable(vehicle, scenario):
        fastest_mps = vehicle.speed_max_mps
    if not vehicle.recording:
        yield vehicle.braking_limit_mps2, f"{key}.brake_max_mps2"
    changes = sorted(enumerate(vehicle.speed_changes), key=lambda each: each[1].at_s)
    for at, (index, change) in enumerate(changes):
        rate_mps2 = abs(change.accel_mps2)
        if change.speed_mps < fastest_mps:
            yield rate_mps2, f"{key}.speed_changes.{index}.accel_mps2"
        # The next change can come before this one has got there.
        lasts_s = changes[min(at + 1, len(changes) - 1)][1].at_s - change.at_s
        fastest_mps = max(change.speed_mps, fastest_mps - rate_mps2 * lasts_s)
    rows, first = vehicle.recording, 0
    for time_s, *_, now_mps in rows:
        while time_s - rows[first][0] >= _RECORDED_OVER_S:
            yield (rows[first][-1] - now_mps) / (time_s - rows[first][0]), f"{key}.recording"
            first += 1


def _blind_drivers(scenario: Scenario, road: Road) -> Iterator[Fault]:
    for index, vehicle in enumerate(scenario.kinds):
        if keeps_distance(vehicle) or vehicle.recording or not wanted_mps(vehicle):
            continue
        key, last_m = f"vehicles.{vehicle.id}.driver", _reach_m(vehicle, scenario)
        lateral_mps2 = wanted_mps(vehicle) ** 2 * road.sharpest_curvature(vehicle.s_m, last_m)
        grip_mps2 = min(vehicle.lateral_accel_max_mps2, vehicle.total_accel_max_mps2)
        if (
            len(lanes_used(vehicle, scenario, road)) > 1
            or vehicle.lane_changes
            or (index >= len(scenario.vehicles) and len(scenario.fleet) > 1)
            or any(_can_lead(other, vehicle, scenario, road) for other in scenario.kinds)
        ):
            yield (
                key,
                "a script looks out for nobody, and can run into a vehicle from behind or beside",
            )
        elif (
            last_m > lane_end_m(road, (vehicle.lane,))
            or lateral_mps2 > stopping.HELD_SHARE * grip_mps2
        ):
            yield key, "a script slows for no bend and for no lane's end, and can leave the road"


def _can_lead(other: VehicleTable, script: VehicleTable, scenario: Scenario, road: Road) -> bool:
    """Whether it can come to be in the way of a script that holds its lane."""
    if other is script or other.recording:
        return False
    if other.s_m > script.s_m and other.cooperative:
        return True
    if script.lane not in lanes_used(other, scenario, road):
        return False
    if other.s_m > script.s_m:
        return keeps_distance(other) or _slowest_mps(other) < wanted_mps(script)
    passes = _reach_m(other, scenario) > reach_m(script, _slowest_mps(script), scenario.duration_s)
    return passes and len(lanes_used(other, scenario, road)) > 1


def _slowest_mps(script: VehicleTable) -> float:
    changes_mps = (change.speed_mps for change in script.speed_changes)
    return min(script.speed_mps, script.target_speed_mps, *changes_mps)


def _reach_m(vehicle: VehicleTable, scenario: Scenario) -> float:
    return reach_m(vehicle, top_mps(vehicle, scenario), scenario.duration_s)


def _deaf_peers(scenario: Scenario) -> Iterator[Fault]:
    """Only the vehicles well inside a neighbourhood must be heard, so only those are judged."""
    if scenario.neighbourhood_m and len(scenario.group) > 1:
        headway_m = headway_at_m(scenario.control, max(map(wanted_mps, scenario.group)))
        if scenario.neighbourhood_m < headway_m + RIM_M:
            yield (
                "control.neighbourhood_m",
                f"is too short for the headway of {headway_m:.0f} m: peers would agree with "
                f"nobody, and be on time with no radio; give at least {headway_m + RIM_M:.0f}",
            )

"""Whether each vehicle can stop: from where it starts, and within what its sensors reach.

The vehicle's own onboard stack is asked, with its margins taken away. So a warning means that the
vehicle could not cope even at its limits.
"""

from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from colane.driving.course import Course, Phase
from colane.driving.detection import detection_of, reckoned
from colane.driving.envelope import Braking, overlap_m
from colane.driving.onboard import OnboardStack
from colane.driving.view import View
from colane.motion.road import Road
from colane.motion.steering import BRISK_CHANGE_S
from colane.motion.vehicle import State
from colane.scenarios.caution import caution_of, parameters_of
from colane.scenarios.checks.reach import keeps_distance, reach_m, start_of, top_mps
from colane.scenarios.schema.scenario import Scenario, VehicleTable
from colane.scenarios.validation import Fault

# The steering law uses 95% of the lateral limit, and needs some of that for corrections.
HELD_SHARE = 0.9
_STEP_M = 1.0
_MOST_PLACES = 200


def warnings(scenario: Scenario, road: Road) -> Iterator[Fault]:
    present = [v for v in scenario.vehicles if not v.recording or v.recording[0][0] <= 0]
    seen = [detection_of(parameters_of(v), road, _first_state(v, road)) for v in present]
    late_s, sights_m = scenario.sensors.delay_s, []
    # Nobody has heard anybody yet.
    seen = [reckoned(d, d.s_m - d.speed_mps * late_s, d.speed_mps, late_s) for d in seen]
    for vehicle in filter(keeps_distance, scenario.vehicles):
        stack, course = _bare_stack(vehicle, scenario, road), Course(Phase.KEEPING, vehicle.lane)
        others = [each for each in seen if each.id != vehicle.id]
        view = View(0, start_of(vehicle, road), course, vehicle.target_speed_mps, others)
        yield from _too_near(stack, view)
        yield from _too_fast_for_a_bend(stack, view.state)
        sights_m.append((_sight_m(stack, vehicle, scenario), vehicle.id))
    needs_m, name = max(sights_m, default=(0.0, ""))
    if needs_m > scenario.sensors.range_m:
        yield "sensors.range_m", f"is shorter than the {needs_m:.0f} m in which {name!r} can stop"


def _first_state(vehicle: VehicleTable, road: Road) -> State:
    if not vehicle.recording:
        return start_of(vehicle, road)
    times_s, *columns = np.array(vehicle.recording).T
    return State(*(float(np.interp(0.0, times_s, column)) for column in columns))


def _bare_stack(vehicle: VehicleTable, scenario: Scenario, road: Road) -> OnboardStack:
    caution = caution_of(vehicle, scenario)
    caution = replace(caution, margin_m=0.0, position_error_m=0.0, speed_error_mps=0.0)
    change_s = scenario.control.lane_change_s or BRISK_CHANGE_S
    return OnboardStack(parameters_of(vehicle), road, caution, scenario.control.period_s, change_s)


def _too_near(stack: OnboardStack, view: View) -> Iterator[Fault]:
    outlook, state = stack.filter.look(view, view.course), view.state
    key = f"vehicles.{stack.vehicle.id}"
    braking = replace(outlook.braking, delay_s=outlook.braking.delay_s - stack.period_s / 2)
    stops_in_m = braking.distance_m(state.speed_mps)
    first = min(outlook.obstacles, key=lambda each: each.last_stop_m, default=None)
    if first is None or state.s_m + stops_in_m <= first.last_stop_m:
        return
    if first.seen is None:
        yield (
            f"{key}.s_m",
            f"starts {first.last_stop_m - state.s_m:.1f} m before its lane's end, and needs "
            f"{stops_in_m:.1f} m to stop; it leaves the road unless it gets a gap at once",
        )
        return
    room_m = -overlap_m(stack.acceptance.me(view), first.seen)
    closing_mps = max(state.speed_mps - first.speed_mps, 0.0)
    late_s = stack.caution.sensor_delay_s
    if Braking(braking.mps2, 0.0).distance_m(closing_mps) > room_m:
        yield (
            f"{key}.speed_mps",
            f"is too fast to brake for {first.name!r}, {room_m:.1f} m ahead; expect a collision",
        )
    else:
        yield (
            f"{key}.s_m",
            f"starts {room_m:.1f} m behind {first.name!r}, too near to stop if that one brakes at "
            f"{stack.caution.leader_brake_mps2:g} m/s^2 before it has dropped back"
            + f"; its sensors are {late_s:g} s late"
            * bool(late_s),
        )


def _too_fast_for_a_bend(stack: OnboardStack, state: State) -> Iterator[Fault]:
    """It brakes from the start with all that steering leaves."""
    road, grip, squared = stack.road, stack.envelope.grip, state.speed_mps**2
    held_mps2 = HELD_SHARE * min(grip.lateral_mps2, grip.total_mps2)
    s_m, brakes_from_m = state.s_m, state.s_m + state.speed_mps * stack.caution.reaction_s
    while squared > 0 and not road.is_straight:
        curvature = road.curvature_at(s_m)
        bend = abs(curvature) / max(1 - state.offset_m * curvature, 0.2)
        if squared * bend > held_mps2:
            yield (
                f"vehicles.{stack.vehicle.id}.speed_mps",
                f"is too fast for the bend at s = {s_m:.0f} m, of radius {1 / bend:.3g} m; "
                "the vehicle may not hold its lane",
            )
            return
        squared -= 2 * grip.braking_beside(squared * bend) * _STEP_M * (s_m >= brakes_from_m)
        s_m += _STEP_M


def _sight_m(stack: OnboardStack, vehicle: VehicleTable, scenario: Scenario) -> float:
    """How far it must see, from centre to centre. What comes into range is seen only later."""
    road, fastest_mps = stack.road, top_mps(vehicle, scenario)
    places_m, speeds_mps = [vehicle.s_m], [fastest_mps]
    if not road.is_straight:
        last_m = reach_m(vehicle, fastest_mps, scenario.duration_s)
        count = min(int((last_m - vehicle.s_m) / 25) + 2, _MOST_PLACES)
        places_m = np.linspace(vehicle.s_m, last_m, count).tolist()
        speeds_mps = np.minimum(stack.filter.bends.at(places_m), fastest_mps).tolist()
    lane = road.lanes[vehicle.lane]
    stops_in_m = max(
        stack.envelope.braking(State(s_m, lane.centre_at(s_m), 0.0, mps)).distance_m(mps)
        + mps * (stack.period_s + scenario.sensors.delay_s)
        for s_m, mps in zip(places_m, speeds_mps, strict=True)
    )
    return stops_in_m + (vehicle.length_m + max(v.length_m for v in scenario.kinds)) / 2

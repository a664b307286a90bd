"""How fast and how far a vehicle of a scenario can get, and which lanes it can come to use."""

from colane.driving.lanes import Lanes
from colane.motion.road import Road
from colane.motion.vehicle import State
from colane.scenarios.schema.scenario import Scenario, VehicleTable


def keeps_distance(vehicle: VehicleTable) -> bool:
    return vehicle.cooperative or (vehicle.driver != "script" and not vehicle.recording)


def wanted_mps(vehicle: VehicleTable) -> float:
    """The highest speed that it starts at, or that its driver asks for."""
    changes_mps = (change.speed_mps for change in vehicle.speed_changes)
    return max(vehicle.speed_mps, vehicle.target_speed_mps, *changes_mps)


def is_pushable(vehicle: VehicleTable, scenario: Scenario) -> bool:
    """Whether prices, the search for a gap or a user's controller can take it above that."""
    road, custom = scenario.road, vehicle.controller or scenario.control.controller
    may_change = vehicle.lane_changes or road.lane_ends or road.lane_shapes or road.file
    seeks_a_gap = may_change and len(scenario.vehicles) > 1
    return vehicle.cooperative and bool(custom or seeks_a_gap or len(scenario.agents) > 1)


def top_mps(vehicle: VehicleTable, scenario: Scenario) -> float:
    return max(wanted_mps(vehicle), vehicle.speed_max_mps * is_pushable(vehicle, scenario))


def reach_m(vehicle: VehicleTable, speed_mps: float, duration_s: float) -> float:
    """How far its front gets at this speed."""
    return vehicle.s_m + vehicle.length_m / 2 + speed_mps * duration_s


def start_of(vehicle: VehicleTable, road: Road) -> State:
    centre_m = road.lanes[vehicle.lane].centre_at(vehicle.s_m)
    offset_m = centre_m if vehicle.offset_m is None else vehicle.offset_m
    return State(vehicle.s_m, offset_m, vehicle.heading_error_rad, vehicle.speed_mps)


def lanes_used(vehicle: VehicleTable, scenario: Scenario, road: Road) -> range:
    """Its own, those it asks for, those between, and any that a lane's end leads it into."""
    if vehicle.id in scenario.controllers or vehicle.driven_by_sumo:
        return range(len(road.lanes))
    speed_mps = top_mps(vehicle, scenario)
    last_m = reach_m(vehicle, speed_mps, scenario.duration_s)
    lanes = [vehicle.lane, *(change.to_lane for change in vehicle.lane_changes)]
    ways = Lanes(road, scenario.control.merge_ahead_s)
    for lane in lanes:
        exit_m, onward = ways.way_on(lane, vehicle.s_m)
        due = ways.must_leave(lane, min(exit_m - 1, last_m), speed_mps, speed_mps)
        if due and onward is not None and onward not in lanes:
            lanes.append(onward)
    if scenario.moves_over(vehicle):
        lanes += [sides[1] for lane in lanes if (sides := ways.sides(lane))]
    return range(min(lanes), max(lanes) + 1)

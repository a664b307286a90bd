"""What a solid line rules out: a start, a request, or the way out of a lane that ends."""

from collections.abc import Iterator
from math import inf

from msgspec.structs import replace

from colane.driving.lanes import PULL_OUT_M, Lanes, towards
from colane.motion.road import Road
from colane.motion.vehicle import State
from colane.scenarios.checks.names import keyed_changes
from colane.scenarios.checks.reach import lanes_used, reach_m, start_of, wanted_mps
from colane.scenarios.schema.scenario import Scenario, VehicleTable
from colane.scenarios.validation import Fault


def warnings(scenario: Scenario, road: Road) -> Iterator[Fault]:
    if not road.map.solid_lines:
        return
    lanes = Lanes(road, scenario.control.merge_ahead_s)
    unmarked = Lanes(Road(replace(road.map, solid_lines=())))
    hint = "; road.solid_lines = [] leaves out the marks of road.file" * bool(scenario.road.file)
    shut_in: dict[int, str] = {}
    for vehicle in (each for each in scenario.vehicles if not each.recording):
        yield from _start(vehicle, road)
        for key, cause in _requests(vehicle, scenario, road, lanes, unmarked):
            yield key, cause + hint
        for lane in lanes_used(vehicle, scenario, road) if wanted_mps(vehicle) else ():
            marked, bare = (each.way_on(lane, vehicle.s_m)[1] for each in (lanes, unmarked))
            if marked is None and bare is not None:
                shut_in.setdefault(lane, vehicle.id)
    for lane, name in shut_in.items():
        yield (
            "road.solid_lines",
            f"lane {lane} ends at s = {lanes.ends_m[lane]:g} m, and a solid line leaves {name!r} "
            f"no way out of it{hint}",
        )


def _start(vehicle: VehicleTable, road: Road) -> Iterator[Fault]:
    s_m, offset_m = vehicle.s_m, start_of(vehicle, road).offset_m
    for right, from_m, to_m in road.map.solid_lines:
        line_m = road.lanes[right].centre_at(s_m) + road.lanes[right].width_at(s_m) / 2
        beside = from_m < s_m + vehicle.length_m / 2 and s_m - vehicle.length_m / 2 < to_m
        if beside and abs(offset_m - line_m) < vehicle.width_m / 2:
            yield (
                f"vehicles.{vehicle.id}.offset_m",
                f"starts across the solid line between lanes {right} and {right + 1}, which "
                "fails the safety verdict",
            )
            return


def _requests(
    vehicle: VehicleTable, scenario: Scenario, road: Road, lanes: Lanes, unmarked: Lanes
) -> Iterator[Fault]:
    """The first that cannot begin in the run, if the vehicle drives as slowly as it ever wants."""
    changes_mps = (change.speed_mps for change in vehicle.speed_changes)
    speed_mps = min(vehicle.speed_mps, vehicle.target_speed_mps, *changes_mps)
    last_m = reach_m(vehicle, wanted_mps(vehicle), scenario.duration_s)
    lane, s_m = vehicle.lane, vehicle.s_m
    for key, request in keyed_changes(vehicle):
        s_m = max(s_m, vehicle.s_m + speed_mps * request.at_s)
        while (neighbour := towards(lane, request.to_lane)) is not None:
            asked = State(s_m, 0.0, 0.0, speed_mps)
            s_m = _first_chance_m(asked, lane, neighbour, road, lanes, unmarked)
            end_m = min(lanes.ends_m[lane], lanes.ends_m[neighbour]) - PULL_OUT_M
            if s_m > max(asked.s_m, min(last_m, end_m)):
                until = "has no end" if s_m == inf else f"goes on to s = {s_m:.0f} m"
                yield (
                    f"{key}.to_lane",
                    f"cannot be reached in this run: the solid line between lanes {lane} and "
                    f"{neighbour} {until}",
                )
                return
            lane = neighbour


def _first_chance_m(
    asked: State, lane: int, neighbour: int, road: Road, lanes: Lanes, unmarked: Lanes
) -> float:
    """The first s at which no solid line is beside the vehicle, or too near ahead."""
    s_m = asked.s_m
    for from_m, to_m in road.solid_between(lane, neighbour):
        if to_m <= s_m:
            continue
        state = State(s_m, 0.0, 0.0, asked.speed_mps)
        goes = lanes.next_lane(state, asked.speed_mps, lane, neighbour) == neighbour
        if from_m > s_m and (goes or not unmarked.may_choose(state, lane, neighbour)):
            break
        s_m = to_m
    return s_m

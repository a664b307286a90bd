"""From a CommonRoad file to a scenario: planning problems as agents, obstacles as recordings."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from math import ceil
from xml.etree.ElementTree import Element

import numpy as np

from colane.motion.road import Road
from colane.scenarios.maps.commonroad.agents import (
    GRIP_MPS2,
    chassis,
    ego_of,
    planning_agent,
    recorded_agent,
)
from colane.scenarios.maps.commonroad.bare_map import bare_map_keys
from colane.scenarios.maps.commonroad.lanes import endless, fit_road
from colane.scenarios.maps.commonroad.route import RouteFinder
from colane.scenarios.maps.commonroad.source import CommonRoadFile, read_source
from colane.scenarios.maps.commonroad.traffic import (
    Keys,
    Recorded,
    UnfitError,
    could_be_agent,
    record,
    to_rows,
)
from colane.scenarios.maps.fitting import resample
from colane.scenarios.maps.markings import bans_on, describe_bans, with_solid_lines
from colane.scenarios.maps.road_table import build_road
from colane.scenarios.parsing.xml import ContentError
from colane.scenarios.schema.road import RoadTable
from colane.scenarios.schema.scenario import MAX_DURATION_S, MAX_VEHICLES
from colane.scenarios.wording import listed

_LANE_CHANGE_S = 10.0
_SHORTEST_S = 3.0
_BUMPER_GAP_M = 2.0
_PAPER_HEADWAY_M = 15.0

LeftOut = defaultdict[str, list[str]]
"""The vehicles that each cause keeps out of the scenario."""


def scenario_keys(root: Element, cooperative: int) -> tuple[Keys, list[str]]:
    source = read_source(root)
    fitted = _road(source)
    keys, notes = (
        _with_traffic(source, *fitted, cooperative) if fitted else _without_traffic(source)
    )
    if source.map.faults:
        notes.append(f"Left out, as unreadable: {listed(source.map.faults, 3)}.")
    goals = ["a goal's time, heading and place along the road"] * bool(source.problems)
    if ignored := source.ignored + goals:
        notes.append(f"Ignored: {'; '.join(ignored)}.")
    return keys | {"description": f"CommonRoad scenario {source.benchmark}."}, notes


def _without_traffic(source: CommonRoadFile) -> tuple[Keys, list[str]]:
    keys, notes = bare_map_keys(source.map)
    notes.insert(0, "The file has no planning problem, and no vehicle that could be an agent.")
    if names := [obstacle.name for obstacle in source.obstacles]:
        notes.append(
            f"Left out, as the three cars are placed on an empty road: {', '.join(names)}."
        )
    return keys, notes


def _with_traffic(
    source: CommonRoadFile, table: RoadTable, notes: list[str], cooperative: int
) -> tuple[Keys, list[str]]:
    bans = bans_on(build_road(table), source.map.markings)
    notes += describe_bans(bans)
    notes += _reserved(build_road(table), source)
    if not source.problems and not cooperative:
        cooperative = 1
        notes.append("The file has no planning problem, so one vehicle is made an agent.")
    table = endless(with_solid_lines(table, bans))
    road, left_out = build_road(table), LeftOut(list)
    agents, traffic = _vehicles(road, source, notes, left_out)
    chosen = [vehicle for vehicle in traffic if vehicle.can_be_driven(road)][:cooperative]
    agents += [recorded_agent(road, vehicle) for vehicle in chosen]
    if not agents:
        causes = "".join(f"; {names[0]}: {cause}" for cause, names in left_out.items())
        raise ContentError(f"no vehicle can be an agent{causes}")
    if cooperative:
        names = ", ".join(vehicle.name for vehicle in chosen) or "none"
        fewer = " No more start in a lane." * (len(chosen) < cooperative)
        notes.append(f"Cooperative in place of their recordings: {names}.{fewer}")
    notes += _moved(road, chosen)
    duration_s = _duration_s(road, source, traffic, agents, notes)
    traffic = [vehicle for vehicle in traffic if vehicle not in chosen]
    room = max(MAX_VEHICLES - len(agents), 0)
    for vehicle in traffic[room:]:
        left_out[f"a scenario holds {MAX_VEHICLES} vehicles at most"].append(vehicle.name)
    others = [vehicle.replay_keys(road, duration_s) for vehicle in traffic[:room]]
    notes += [f"Left out, as {cause}: {', '.join(names)}." for cause, names in left_out.items()]
    headway_m = _headway_m(agents, others)
    notes += _assumptions(source, traffic[:room], headway_m)
    keys = {
        "duration_s": duration_s,
        "road": table,
        "control": {"headway_m": headway_m},
        "vehicles": [agent | chassis(road, agent, duration_s) for agent in agents] + others,
    }
    return keys, notes


def _assumptions(
    source: CommonRoadFile, traffic: list[Recorded], headway_m: float
) -> Iterator[str]:
    if clipped := [vehicle.name for vehicle in traffic if vehicle.clipped]:
        yield f"Kept only while going along this road: {', '.join(clipped)}."
    if boxed := [vehicle.name for vehicle in traffic if vehicle.boxed]:
        yield f"Standing askew, so replaced by a box along the road: {', '.join(boxed)}."
    if source.uncertain:
        yield "States that are shapes or intervals are replaced by their middles."
    yield (
        f"The file gives no limits or headway; agents brake at up to {GRIP_MPS2:g} m/s^2 and "
        f"keep {headway_m:g} m."
    )


def _reserved(road: Road, source: CommonRoadFile) -> Iterator[str]:
    """They stay in the road, since the file's own vehicles may drive there."""
    names = []
    for lanelet in (each for each in source.map.lanelets.values() if each.reserved):
        middle = resample(lanelet.centre)
        s_m, offset_m = road.locate(middle.real, middle.imag)
        right_m, left_m = road.edges(s_m)
        inside = (right_m < offset_m) & (offset_m < left_m)
        if np.mean(inside & (road.map.start_m <= s_m) & (s_m <= road.map.end_m)) > 0.5:
            names.append(str(lanelet.id))
    if names:
        yield f"Reserved for buses or others, but open to all here: lanelet {listed(names)}."


def _moved(road: Road, agents: list[Recorded]) -> Iterator[str]:
    for agent in agents:
        keys, (_, _, offset_m, heading_rad, _) = agent.agent_keys(road), agent.rows[0]
        moved_m = round(abs(keys["offset_m"] - offset_m), 2)
        turned_deg = round(np.degrees(abs(keys["heading_error_rad"] - heading_rad)), 1)
        changes = [f"{moved_m:g} m further in"] * bool(moved_m)
        changes += [f"{turned_deg:g} degrees straighter"] * bool(turned_deg)
        if changes:
            yield f"{agent.name} starts {' and '.join(changes)}, to be in a lane and on the road."


def _road(source: CommonRoadFile) -> tuple[RoadTable, list[str]] | None:
    """The road of the first planning problem that is on one, or else of the first such vehicle."""
    starts = [(problem.start, problem.goal) for problem in source.problems]
    drivers = [each for each in source.obstacles if could_be_agent(each, source.start_s)]
    traffic = np.concatenate([[], *(obstacle.track.points for obstacle in source.obstacles)])
    agents = np.array([problem.start.points[0] for problem in source.problems])
    for start, goal in starts or [(each.track, None) for each in drivers]:
        chains = RouteFinder(source.map.lanelets, goal).chains_from(start)
        for chain in chains:
            last_hope = bool(source.problems) and chain is chains[-1]
            with nullcontext() if last_hope else suppress(ContentError):
                table, notes = fit_road(source.map, chain, agents, traffic)
                road = build_road(endless(table))
                rows = to_rows(road, start, start.time_s[0])
                if last_hope or Recorded("", 0, 0, rows).can_be_driven(road):
                    return table, notes
    if not source.problems:
        return None
    faults = "".join(f"; {fault}" for fault in source.map.faults[:3])
    raise ContentError(
        f"no planning problem starts on a lanelet for cars that runs its way{faults}"
    )


def _vehicles(
    road: Road, source: CommonRoadFile, notes: list[str], left_out: LeftOut
) -> tuple[list[Keys], list[Recorded]]:
    """The planning problems' agents, and the traffic from the nearest to the farthest."""
    agents, egos, traffic = [], [], []
    for obstacle in source.obstacles:
        try:
            traffic.append(record(road, obstacle, source.start_s))
        except UnfitError as cause:
            left_out[str(cause)].append(obstacle.name)
    for problem in source.problems:
        try:
            ego = ego_of(road, problem, source.start_s, traffic)
        except UnfitError as cause:
            left_out[str(cause)].append(problem.name)
            continue
        keys, note = planning_agent(road, problem, ego, traffic)
        egos.append(ego)
        agents.append(keys)
        notes.append(note)
        for other in [other for other in traffic if other.starts_on(ego)]:
            traffic.remove(other)
            left_out["a planning problem starts in its place"].append(other.name)
    notes += _moved(road, egos)
    traffic.sort(key=lambda other: min(map(other.distance_m, egos), default=0.0))
    return agents, traffic


def _duration_s(
    road: Road,
    source: CommonRoadFile,
    traffic: list[Recorded],
    agents: list[Keys],
    notes: list[str],
) -> float:
    recorded_s = max((float(vehicle.rows[-1, 0]) for vehicle in traffic), default=0.0)
    goal_s = max((each.goal_time_s - source.start_s for each in source.problems), default=0.0)
    duration_s = max(recorded_s or goal_s, _SHORTEST_S)
    duration_s = max(_finished_s(road, agent, duration_s) for agent in agents)
    duration_s = min(round(duration_s, 1), MAX_DURATION_S)
    if 0 < recorded_s < duration_s - 0.1:
        notes.append(
            f"The recording ends at {recorded_s:g} s and its vehicles then vanish; the run goes on "
            f"to {duration_s:g} s so that the agents can finish."
        )
    return duration_s


def _finished_s(road: Road, agent: Keys, free_s: float) -> float:
    """When its lane changes are done, even if no gap comes before the road is free of traffic."""
    lane, s_m, speed_mps = agent["lane"], agent["s_m"], max(agent["target_speed_mps"], 1.0)
    if "lane_change" not in agent:
        must_merge = road.lanes[lane].end_m < s_m + speed_mps * free_s
        return free_s + _LANE_CHANGE_S * must_merge
    to_lane = agent["lane_change"]["to_lane"]
    opens_s = (road.lanes[to_lane].start_m - s_m) / speed_mps
    return max(free_s, opens_s) + _LANE_CHANGE_S * abs(to_lane - lane)


def _headway_m(agents: list[Keys], others: list[Keys]) -> float:
    """The paper's, or less where the traffic is closer than that, but never bumper to bumper."""
    present = agents + [other for other in others if other["recording"][0][0] == 0]

    def nearest_m(vehicle: Keys) -> float:
        in_lane = [o for o in present if o is not vehicle and o["lane"] == vehicle["lane"]]
        return min((abs(other["s_m"] - vehicle["s_m"]) for other in in_lane), default=np.inf)

    # Half the usual spacing lets an agent into a usual gap.
    usual_m = float(np.median([nearest_m(vehicle) for vehicle in present]))
    wanted_m = min(_PAPER_HEADWAY_M, usual_m / 2, *map(nearest_m, agents))
    longest_m = (max(each["length_m"] for each in group) for group in (agents, agents + others))
    return ceil(2 * max(wanted_m, sum(longest_m) / 2 + _BUMPER_GAP_M)) / 2

"""From a CommonRoad file to a scenario: planning problems as agents, obstacles as recordings."""

from collections import defaultdict
from math import ceil
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from scenarios.commonroad.lanes import fit_road
from scenarios.commonroad.route import lanelet_under, through_lane
from scenarios.commonroad.source import Problem, Source, read_source
from scenarios.commonroad.traffic import Recorded, UnfitError, record, to_rows
from scenarios.opendrive.lane_change import lane_curvature, steering_for
from scenarios.road import Road
from scenarios.road_table import build_road
from scenarios.schema import MAX_DURATION_S, MAX_VEHICLES, SPEED_MARGIN_MPS, RoadTable
from scenarios.xml import ContentError

Keys = dict[str, Any]

# A planning problem names no vehicle; this is CommonRoad's usual one, type 2 (a BMW 320i).
EGO_LENGTH_M, EGO_WIDTH_M = 4.51, 1.61
_AXLE_SHARE = 0.28  # of the length, as for Colane's default car
_LANE_CHANGE_S = 10.0
_SHORTEST_S = 3.0
_CRAWL_MPS, _TOWN_MPS = 1.0, 8.0
_BUMPER_GAP_M = 2.0
_PAPER_HEADWAY_M = 15.0


def scenario_keys(root: Element, cooperative: int) -> tuple[Keys, list[str]]:
    source = read_source(root)
    if not source.problems and not cooperative:
        raise ContentError("it has no <planningProblem>; make vehicles agents with --cooperative")
    table, notes = _road(source)
    road = build_road(table)
    start_s = float(source.problems[0].start.time_s[0]) if source.problems else 0.0
    traffic = _traffic(road, source, start_s, notes)
    agents = _planning_agents(road, source, start_s, traffic, notes)
    traffic.sort(key=lambda vehicle: _distance_m(vehicle, agents))
    chosen = [vehicle for vehicle in traffic if vehicle.can_be_driven(road)][:cooperative]
    agents += [vehicle.start_keys(road) for vehicle in chosen]
    if not agents:
        raise ContentError("no vehicle starts in a lane of the road, so none can be an agent")
    if cooperative:
        names = ", ".join(vehicle.name for vehicle in chosen) or "none"
        fewer = f" Only {len(chosen)} start in a lane." if len(chosen) < cooperative else ""
        notes.append(f"Cooperative in place of their recordings: {names}.{fewer}")
    duration_s = _duration_s(road, source, start_s, traffic, agents, notes)
    taken = {vehicle.name for vehicle in chosen}
    traffic = [vehicle for vehicle in traffic if vehicle.name not in taken]
    room = max(MAX_VEHICLES - len(agents), 0)
    if beyond := [vehicle.name for vehicle in traffic[room:]]:
        notes.append(f"Left out, past the limit of {MAX_VEHICLES} vehicles: {', '.join(beyond)}.")
    others = [_replayed(road, vehicle, duration_s) for vehicle in traffic[:room]]
    if source.ignored:
        notes.append(f"Ignored: {', '.join(source.ignored)}.")
    keys = {
        "description": f"CommonRoad scenario {source.benchmark}.",
        "duration_s": duration_s,
        "road": table,
        "control": {"headway_m": _headway_m(agents, others)},
        "vehicles": [agent | _chassis(road, agent, duration_s) for agent in agents] + others,
    }
    return keys, notes


def _road(source: Source) -> tuple[RoadTable, list[str]]:
    """The road of the first planning problem, or else of the first vehicle that is on one."""
    starts = [(problem.start, problem.goal) for problem in source.problems[:1]]
    moving = [(obstacle.track, None) for obstacle in source.obstacles if not obstacle.static]
    for start, goal in starts or moving:
        if seed := lanelet_under(source.lanelets, start):
            spine = through_lane(source.lanelets, seed, goal)
            agents = np.array([problem.start.points[0] for problem in source.problems])
            tracks = [obstacle.track.points for obstacle in source.obstacles]
            return fit_road(source.lanelets, spine, agents, np.concatenate([[], *tracks]))
    who = (
        f"planning problem {source.problems[0].name} starts on no" if starts else "nothing is on a"
    )
    raise ContentError(f"{who} lanelet that runs its way")


def _traffic(road: Road, source: Source, start_s: float, notes: list[str]) -> list[Recorded]:
    traffic, unfit = [], defaultdict(list)
    for obstacle in source.obstacles:
        try:
            traffic.append(record(road, obstacle, start_s))
        except UnfitError as cause:
            unfit[str(cause)].append(obstacle.name)
    notes += [f"Left out, as {cause}: {', '.join(names)}." for cause, names in unfit.items()]
    if clipped := [vehicle.name for vehicle in traffic if vehicle.clipped]:
        notes.append(f"Kept only while going along this road: {', '.join(clipped)}.")
    return traffic


def _planning_agents(
    road: Road, source: Source, start_s: float, traffic: list[Recorded], notes: list[str]
) -> list[Keys]:
    agents = []
    for problem in source.problems:
        rows = to_rows(road, problem.start, start_s)
        vehicle = Recorded(problem.name, EGO_LENGTH_M, EGO_WIDTH_M, rows)
        if not vehicle.can_be_driven(road):
            notes.append(
                f"Left out, as it does not start in a lane of this road at time 0: {problem.name}."
            )
            continue
        keys = vehicle.start_keys(road)
        keys["target_speed_mps"] = _target_speed_mps(problem, keys["speed_mps"], traffic)
        aim = "keeps its lane"
        if problem.goal is not None:
            lanes = _goal_lanes(road, problem.goal)
            if not lanes:
                aim += ", as its goal is off this road"
            elif keys["lane"] not in lanes:
                to_lane = min(lanes, key=lambda lane: abs(lane - keys["lane"]))
                keys["lane_change"] = {"to_lane": to_lane}
                aim = f"changes to lane {to_lane}"
        notes.append(
            f"{problem.name} starts in lane {keys['lane']}, aims for "
            f"{keys['target_speed_mps']:g} m/s and {aim}. Its goal's time is not enforced."
        )
        agents.append(keys)
    return agents


def _target_speed_mps(problem: Problem, speed_mps: float, traffic: list[Recorded]) -> float:
    """Its own speed, or the traffic's if it starts from rest, brought within the goal's range."""
    if speed_mps < _CRAWL_MPS:
        speeds = [top for vehicle in traffic if (top := vehicle.rows[:, 4].max()) >= _CRAWL_MPS]
        speed_mps = float(np.median(speeds)) if speeds else _TOWN_MPS
    low, high = problem.goal_speed_mps or (0.0, np.inf)
    # A goal of standing still is meant for a place; aimed for at once, nothing would happen.
    return round(min(max(speed_mps, low), high) if high >= _CRAWL_MPS else speed_mps, 2)


def _goal_lanes(road: Road, goal: Any) -> list[int]:
    """The lanes that hold a good part of the goal."""
    areas = []
    for index, lane in enumerate(road.lanes):
        s_m = np.linspace(lane.s_m[0], lane.s_m[-1], int(lane.s_m[-1] - lane.s_m[0]) + 2)
        x_m, y_m, _ = road.pose(s_m, road.centre(index, s_m))
        half_m = float(np.median(road.width(index, s_m))) / 2
        strip = shapely.linestrings(x_m, y_m).buffer(half_m, cap_style="flat")
        areas.append(strip.intersection(goal).area)
    if max(areas) < min(0.1 * goal.area, 20.0):
        return []
    return [index for index, area in enumerate(areas) if area >= max(areas) / 2]


def _distance_m(vehicle: Recorded, agents: list[Keys]) -> float:
    _, s_m, offset_m, _, _ = vehicle.rows[0]
    gaps_m = [np.hypot(s_m - agent["s_m"], offset_m - agent["offset_m"]) for agent in agents]
    return float(min(gaps_m, default=0.0))


def _duration_s(
    road: Road,
    source: Source,
    start_s: float,
    traffic: list[Recorded],
    agents: list[Keys],
    notes: list[str],
) -> float:
    recorded_s = max((float(vehicle.rows[-1, 0]) for vehicle in traffic), default=0.0)
    goal_s = max((problem.goal_time_s - start_s for problem in source.problems), default=0.0)
    duration_s = max(recorded_s or goal_s, _SHORTEST_S)
    crossings = [
        abs(agent["lane_change"]["to_lane"] - agent["lane"])
        if "lane_change" in agent
        else road.lanes[agent["lane"]].end_m < agent["s_m"] + agent["speed_mps"] * duration_s
        for agent in agents
    ]
    duration_s = min(round(duration_s + _LANE_CHANGE_S * max(crossings), 3), MAX_DURATION_S)
    if 0 < recorded_s < duration_s:
        notes.append(
            f"The recording ends at {recorded_s:g} s and its vehicles then vanish; the run goes on "
            f"to {duration_s:g} s so that the agents can finish."
        )
    return duration_s


def _replayed(road: Road, vehicle: Recorded, duration_s: float) -> Keys:
    rows = vehicle.rows.tolist()
    if vehicle.static:
        rows[-1][0] = duration_s
    return vehicle.start_keys(road) | {"cooperative": False, "recording": rows}


def _chassis(road: Road, agent: Keys, duration_s: float) -> Keys:
    axle_m = max(round(_AXLE_SHARE * agent["length_m"], 2), 0.5)
    top_mps = max(agent["speed_mps"], agent.get("target_speed_mps", 0.0)) + SPEED_MARGIN_MPS
    reach_m = agent["s_m"] + top_mps * duration_s
    curvature = lane_curvature(road, agent["lane"], agent["s_m"], reach_m)
    steer_deg = steering_for(curvature, 2 * axle_m)
    return {"front_axle_m": axle_m, "rear_axle_m": axle_m, "steer_max_deg": steer_deg}


def _headway_m(agents: list[Keys], others: list[Keys]) -> float:
    """The paper's, or less where the traffic is closer than that, but never bumper to bumper."""
    present = agents + [other for other in others if other["recording"][0][0] == 0]

    def nearest_m(vehicle: Keys) -> float:
        in_lane = [o for o in present if o is not vehicle and o["lane"] == vehicle["lane"]]
        return min((abs(other["s_m"] - vehicle["s_m"]) for other in in_lane), default=np.inf)

    # Half the usual spacing lets an agent into a usual gap.
    usual_m = float(np.median([nearest_m(vehicle) for vehicle in present]))
    wanted_m = min(_PAPER_HEADWAY_M, usual_m / 2, *map(nearest_m, agents))
    least_m = max(agent["length_m"] for agent in agents) + _BUMPER_GAP_M
    return ceil(2 * max(wanted_m, least_m)) / 2

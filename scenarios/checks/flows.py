"""Flows that cannot be driven. Their vehicles also pass the checks of a listed one, each alone."""

import re
from collections.abc import Iterator
from math import inf

from colane.algorithms import ALGORITHMS
from colane.driving.envelope import MARGIN_M
from colane.motion.road import Road
from colane.scenarios.checks.road import no_such_lane
from colane.scenarios.schema.arrivals import (
    LEAST_HEADWAY_S,
    MAX_ARRIVALS,
    entry_m,
    expected_count,
    unplaced,
)
from colane.scenarios.schema.control import ROADSIDE
from colane.scenarios.schema.flows import SET_BY_THE_FLOW, Flow
from colane.scenarios.schema.scenario import Scenario
from colane.scenarios.validation import Fault

_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,25}")
_RENAMED = {"lane": "lanes", "cooperative": "connected_share"}


def faults(scenario: Scenario, road: Road) -> Iterator[Fault]:
    """None of these draws any arrivals, which a faulty flow may not allow."""
    yield from _ids(scenario)
    if road.map.end_m == inf:
        yield "road.end_m", "is required with flows: their vehicles leave there"
    if scenario.carrier:
        yield "control.coordinator", f'must be "{ROADSIDE}" with flows, as every vehicle leaves'
    if not ALGORITHMS[scenario.control.algorithm].private:
        yield (
            "control.algorithm",
            f"{scenario.control.algorithm!r} solves for a fixed fleet, and so takes no flows",
        )
    placed = []
    for flow in scenario.flows:
        misplaced = list(_place(flow, road))
        placed += [flow] * (not misplaced)
        yield from misplaced
        if flow.to_s is not None and flow.to_s <= flow.from_s:
            yield f"flows.{flow.id}.to_s", f"must be later than from_s, {flow.from_s:g}"
    yield from _demand(placed, road)
    count = sum(expected_count(flow, scenario.duration_s) for flow in scenario.flows)
    if count > MAX_ARRIVALS:
        yield (
            "duration_s",
            f"the flows would bring {count:,.0f} vehicles; {MAX_ARRIVALS:,} may come",
        )
    at_m = scenario.measure.at_m
    first_m = min((entry_m(f, road, lane) for f in placed for lane in f.lanes), default=-inf)
    if at_m is not None and not first_m < at_m <= road.map.end_m:
        yield (
            "measure.at_m",
            f"nobody passes {at_m:g} m: vehicles drive from {first_m:g} to {road.map.end_m:g} m",
        )


def warnings(scenario: Scenario) -> Iterator[Fault]:
    ends = f"the run ends at {scenario.duration_s:g} s"
    if scenario.measure.from_s >= scenario.duration_s:
        yield "measure.from_s", f"leaves nothing to measure: {ends}"
    for flow in scenario.flows:
        if flow.from_s >= scenario.duration_s:
            yield f"flows.{flow.id}.from_s", f"brings no vehicle: {ends}"
    if scenario.pool and not scenario.flows:
        yield "pool", "has no effect without [[flows]]"
    elif scenario.pool and scenario.pool < (needed := scenario.processes_needed):
        yield "pool", f"in real time vehicles may have to wait for a process; {needed} are enough"


def alone(scenario: Scenario, road: Road) -> Iterator[Scenario]:
    """For each kind of the flows' vehicles: a scenario in which it is the only one listed."""
    for vehicle in scenario.kinds[len(scenario.vehicles) :]:
        crossing_s = max(road.map.end_m - vehicle.s_m - vehicle.length_m, 0.0) / vehicle.speed_mps
        keys = {"vehicles": (vehicle,), "duration_s": crossing_s, "flows": (), "pool": None}
        yield scenario.model_copy(update=keys)


def under_its_flow(scenario: Scenario, fault: Fault) -> Fault:
    """A fault that was found in a flow's vehicle, with the key that its user wrote."""
    table, name, key, *rest = *fault[0].split("."), "", ""
    if table != "vehicles" or name not in [flow.id for flow in scenario.flows]:
        return fault
    place = [_RENAMED.get(key, key)] if key in SET_BY_THE_FLOW else ["vehicle", key]
    return ".".join(filter(None, ["flows", name, *place, *rest])), fault[1]


def _ids(scenario: Scenario) -> Iterator[Fault]:
    seen = [vehicle.id.lower() for vehicle in scenario.vehicles]
    for index, flow in enumerate(scenario.flows):
        key, name = f"flows.{index}.id", flow.id.lower()
        if not _ID.fullmatch(flow.id):
            rule = "up to 26 of A-Z, a-z, 0-9, - and _, beginning with a letter or digit"
            yield key, f"{flow.id[:60]!r} cannot name its vehicles' files; use {rule}"
        elif name in seen:
            yield key, f"{flow.id!r} is already the id of a vehicle or a flow"
        elif name == "pool":
            yield key, f"{flow.id!r} is reserved for a part of Colane"
        for vehicle in scenario.vehicles:
            if re.fullmatch(rf"({re.escape(name)}|pool)-\d+", vehicle.id.lower()):
                yield f"vehicles.{vehicle.id}.id", "is the name of a flow's vehicle or process"
        seen.append(name)


def _place(flow: Flow, road: Road) -> Iterator[Fault]:
    key = f"flows.{flow.id}.lanes"
    for lane in sorted(set(flow.lanes)):
        if lane >= len(road.lanes):
            yield key, no_such_lane(lane, len(road.lanes))
        elif flow.lanes.count(lane) > 1:
            yield key, f"has lane {lane} twice"


def _demand(flows: list[Flow], road: Road) -> Iterator[Fault]:
    """What no lane could take in. A demand that is merely too high makes a line at the entry."""
    overfull = set()
    for flow in flows:
        key, per_lane = f"flows.{flow.id}.per_hour", flow.per_hour / len(flow.lanes)
        if flow.arrivals == "random" and per_lane > 3600 / LEAST_HEADWAY_S:
            yield (
                key,
                f"is {per_lane:,.0f} an hour in a lane; random arrivals are at least "
                f"{LEAST_HEADWAY_S:g} s apart, which is {3600 / LEAST_HEADWAY_S:,.0f}",
            )
            continue
        for lane in flow.lanes:
            entry = lane, entry_m(flow, road, lane)
            alongside = [
                each
                for each in flows
                if lane in each.lanes
                and (lane, entry_m(each, road, lane)) == entry
                and each.from_s <= flow.from_s < (each.to_s or inf)
            ]
            if entry not in overfull and sum(map(_occupancy, alongside)) > 1:
                overfull.add(entry)
                yield key, f"lane {lane} could not take in its flows even bumper to bumper"


def _occupancy(flow: Flow) -> float:
    """The share of each of its lanes that its vehicles fill."""
    per_s = flow.per_hour / len(flow.lanes) / 3600
    return per_s * (unplaced(flow).length_m + MARGIN_M) / flow.speed_mps

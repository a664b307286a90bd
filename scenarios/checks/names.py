"""Vehicle ids, which become file and service names, and the keys that refer to things by name."""

import re
from collections.abc import Iterator

from colane.algorithms import ALGORITHMS
from colane.processes import processes_of
from colane.scenarios.given_class import GivenClass
from colane.scenarios.schema.code import COLANE
from colane.scenarios.schema.scenario import (
    ROADSIDE,
    SOLVERS,
    Control,
    LaneChangeRequest,
    Scenario,
    VehicleTable,
)
from colane.scenarios.validation import Fault

_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,31}")
_RESERVED = (*processes_of(()), ROADSIDE)


def faults(scenario: Scenario) -> Iterator[Fault]:
    yield from _ids(scenario)
    control, radios = scenario.control, [vehicle.id for vehicle in scenario.agents]
    if not (scenario.vehicles or scenario.flows):
        yield "vehicles", "is required, or else [[flows]]"
    if control.coordinator not in (*radios, ROADSIDE):
        known = ", ".join((*radios, ROADSIDE))
        yield "control.coordinator", f"no vehicle {control.coordinator!r} has a radio; use {known}"
    algorithm = ALGORITHMS[control.algorithm]
    if scenario.among_peers and algorithm.uses_radio and not algorithm.tests_locally:
        yield (
            "control.algorithm",
            f'{control.algorithm!r} needs a coordinator; use "fast", or leave out control.topology',
        )
    if control.stretch_m:
        yield from _stretch(scenario, *control.stretch_m)
    yield from _code("control", control)
    for vehicle in scenario.kinds:
        yield from _code(f"vehicles.{vehicle.id}", vehicle)
        if vehicle.controller and not vehicle.cooperative and vehicle in scenario.vehicles:
            yield f"vehicles.{vehicle.id}.controller", "needs a process; set cooperative = true"
        for key, change in keyed_changes(vehicle):
            yield from _neighbours(scenario, vehicle, key, change)


def _stretch(scenario: Scenario, from_m: float, to_m: float) -> Iterator[Fault]:
    key, algorithm = "control.stretch_m", scenario.control.algorithm
    if to_m <= from_m:
        yield key, f"must be [from, to], and {to_m:g} m does not lie beyond {from_m:g} m"
    elif scenario.carrier:
        yield key, f'is that of a roadside coordinator; set control.coordinator = "{ROADSIDE}"'
    elif not ALGORITHMS[algorithm].private:
        yield key, f"{algorithm!r} solves for a fixed fleet, which nobody joins or leaves"


def _code(where: str, table: Control | VehicleTable) -> Iterator[Fault]:
    for key, built_in in (("solver", SOLVERS), ("controller", (COLANE,))):
        name = getattr(table, key)
        if name not in (None, *built_in) and not (
            isinstance(name, GivenClass) or re.fullmatch(r"[\w.-]+:[\w.]+", name)
        ):
            yield f"{where}.{key}", f"must be {', '.join(built_in)} or module:Class, not {name!r}"


def keyed_changes(vehicle: VehicleTable) -> Iterator[tuple[str, LaneChangeRequest]]:
    if vehicle.lane_change:
        yield f"vehicles.{vehicle.id}.lane_change", vehicle.lane_change
    for index, change in enumerate(vehicle.later_lane_changes):
        yield f"vehicles.{vehicle.id}.later_lane_changes.{index}", change


def _ids(scenario: Scenario) -> Iterator[Fault]:
    seen: dict[str, str] = {}
    for index, vehicle in enumerate(scenario.vehicles):
        key, name = f"vehicles.{index}.id", vehicle.id
        twin = seen.get(name.lower())
        if not _ID.fullmatch(name):
            rule = "up to 32 of A-Z, a-z, 0-9, - and _, beginning with a letter or digit"
            yield key, f"{name[:60]!r} cannot name a file and a service; use {rule}"
        elif name.lower() in _RESERVED:
            yield key, f"{name!r} is reserved for a part of Colane"
        elif twin == name:
            yield key, f"{name!r} is repeated"
        elif twin:
            yield key, f"{name!r} differs from {twin!r} only by case, so their files would clash"
        seen.setdefault(name.lower(), name)


def _neighbours(
    scenario: Scenario, vehicle: VehicleTable, key: str, change: LaneChangeRequest
) -> Iterator[Fault]:
    others = {other.id: other for other in scenario.vehicles if other.id != vehicle.id}
    for side, name in (("behind", change.behind), ("ahead_of", change.ahead_of)):
        other = others.get(name or "")
        if name is None:
            continue
        if other is None:
            yield f"{key}.{side}", f"there is no other vehicle {name!r}; use {', '.join(others)}"
        elif not other.recording and not _is_ever_in(other, change.to_lane, scenario):
            yield f"{key}.{side}", f"{name!r} is never in lane {change.to_lane}"
    leader, follower = others.get(change.behind or ""), others.get(change.ahead_of or "")
    if not (leader and follower):
        return
    settled = leader.lane == follower.lane and not (leader.lane_changes or follower.lane_changes)
    if leader is follower:
        yield key, f"cannot be both behind and ahead of {leader.id!r}"
    elif settled and leader.s_m < follower.s_m:
        yield key, f"{leader.id!r} is behind {follower.id!r}; swap `behind` and `ahead_of`"


def _is_ever_in(vehicle: VehicleTable, lane: int, scenario: Scenario) -> bool:
    lanes = [vehicle.lane, *(change.to_lane for change in vehicle.lane_changes)]
    may_merge = any(end.lane in lanes for end in scenario.road.lane_ends)
    return may_merge or min(lanes) <= lane <= max(lanes)

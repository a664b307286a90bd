"""Cut a scenario into each process's own part."""

import msgspec
from msgspec.structs import replace

from colane.driving.spacing import Spacing
from colane.motion.road import Road
from colane.netsim.roadside import roadside_places
from colane.netsim.traces.trace import load_trace
from colane.processes import COORDINATOR, NETSIM
from colane.scenarios.caution import caution_of, parameters_of
from colane.scenarios.checks.reach import start_of
from colane.scenarios.schema.scenario import Scenario, VehicleTable
from colane.wire.messages.setup import (
    AgentSetup,
    CoordinatorSetup,
    CustomController,
    GroupSettings,
    NetsimSetup,
    Setup,
)
from colane.world.places import places_at


def process_setups(scenario: Scenario, road: Road) -> dict[str, Setup]:
    """Those of all the flows' vehicles too, which processes take up one after another."""
    control, custom = scenario.control, scenario.controllers
    ranks = {vehicle.id: rank for rank, vehicle in enumerate(scenario.group)}
    listed = [vehicle.id for vehicle in scenario.vehicles]
    members = tuple(name for name in listed if name in ranks)
    peers = [name for name in listed if name in custom]
    protocol = GroupSettings(
        control.period_s,
        control.horizon,
        control.algorithm,
        control.max_rounds,
        members,
        msgspec.convert(control, Spacing, from_attributes=True),
        control.max_agreement_age_s or control.period_s,
        scenario.neighbourhood_m,
        scenario.turn_ms,
        len(ranks) > len(members),
        control.stretch_m,
    )
    agreement = CoordinatorSetup(protocol, road.map, control.qp_solver, control.tolerance_m)
    parts: dict[str, Setup] = {
        vehicle.id: AgentSetup(
            _with_its_own_gap(protocol, vehicle),
            road.map,
            parameters_of(vehicle),
            caution_of(vehicle, scenario),
            vehicle.solver or control.solver,
            control.command_margin_ms,
            vehicle.computer.slowdown,
            vehicle.computer.extra_ms,
            control.actuation == "on-arrival",
            _custom_controller(vehicle, scenario, peers),
            f"vehicles.{vehicle.id}.solver" if vehicle.solver else "control.solver",
            agreement if scenario.among_peers and vehicle.id in ranks else None,
            ranks.get(vehicle.id),
            scenario.moves_over(vehicle),
        )
        for vehicle in scenario.agents
    }
    if not scenario.among_peers:
        parts[COORDINATOR] = agreement
    parts[NETSIM] = NetsimSetup(
        scenario.network.model_dump(mode="json", exclude_none=True),
        msgspec.to_builtins(load_trace(scenario.network)),
        scenario.seed,
        scenario.carrier,
        tuple(ranks),
        tuple(custom),
        scenario.neighbourhood_m,
        places_at(road, {each.id: start_of(each, road) for each in scenario.agents})
        | roadside_places(scenario, road),
        bool(scenario.flows),
        scenario.turn_ms,
    )
    return parts


def _with_its_own_gap(protocol: GroupSettings, vehicle: VehicleTable) -> GroupSettings:
    if vehicle.time_gap_s is None:
        return protocol
    return replace(protocol, spacing=replace(protocol.spacing, time_gap_s=vehicle.time_gap_s))


def _custom_controller(
    vehicle: VehicleTable, scenario: Scenario, listed: list[str]
) -> CustomController | None:
    control = scenario.control
    if (name := scenario.controller_of(vehicle)) is None:
        return None
    shared = control.parameters if name == control.controller else None
    return CustomController(
        name,
        (shared or {}) | (vehicle.parameters or {}),
        next((on for on in (vehicle.safety_filter, control.safety_filter) if on is not None), True),
        tuple(other for other in listed if other != vehicle.id),
        scenario.seed,
    )

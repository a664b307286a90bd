"""What is wrong with a scenario although each of its keys is in range."""

from collections.abc import Iterator

from colane.scenarios.checks import (
    assumptions,
    deaths,
    flows,
    names,
    physics,
    plants,
    road,
    slips,
    solid_lines,
    sumo,
)
from colane.scenarios.errors import InputError
from colane.scenarios.maps.road_table import build_road
from colane.scenarios.schema import network
from colane.scenarios.schema.scenario import Scenario
from colane.scenarios.validation import Fault


def faults(scenario: Scenario) -> Iterator[Fault]:
    return _as_written(scenario, _faults(scenario))


def warnings(scenario: Scenario) -> Iterator[Fault]:
    """What is allowed, but probably not meant."""
    return _as_written(scenario, _warnings(scenario))


def _as_written(scenario: Scenario, found: Iterator[Fault]) -> Iterator[Fault]:
    return iter(dict.fromkeys(flows.under_its_flow(scenario, fault) for fault in found))


def _faults(scenario: Scenario) -> Iterator[Fault]:
    built, unusable = None, list(road.faults(scenario.road))
    try:
        built = None if unusable else build_road(scenario.road)
    except InputError as error:
        unusable = [("road.file", fault) for fault in error.faults]
    if scenario.flows and (stoppers := list(flows.faults(scenario, built)) if built else unusable):
        yield from stoppers  # every other check asks who arrives
        return
    yield from names.faults(scenario)
    yield from deaths.faults(scenario)
    radios = [vehicle.id for vehicle in scenario.agents]
    for key, cause in network.faults(scenario.network, radios):
        yield f"network.{key}", cause
    yield from physics.faults_anywhere(scenario)
    yield from plants.faults(scenario)
    yield from sumo.faults(scenario)
    yield from unusable
    if built:
        for each in (scenario, *flows.alone(scenario, built)):
            yield from physics.faults_on(built, each)
        if not scenario.flows:
            yield from physics.road_too_short(built, scenario)


def _warnings(scenario: Scenario) -> Iterator[Fault]:
    yield from slips.warnings(scenario)
    yield from flows.warnings(scenario)
    built = build_road(scenario.road)
    for each in (scenario, *flows.alone(scenario, built)):
        yield from assumptions.warnings(each, built)
        yield from solid_lines.warnings(each, built)
    yield from plants.warnings(scenario)
    yield from sumo.warnings(scenario)
    yield from deaths.warnings(scenario)
    for key, cause in network.warnings(scenario.network):
        yield f"network.{key}", cause

"""What is wrong with a scenario although each of its keys is in range."""

from collections.abc import Iterator

from colane.scenarios.checks import assumptions, deaths, names, physics, road, slips, solid_lines
from colane.scenarios.errors import InputError
from colane.scenarios.maps.road_table import build_road
from colane.scenarios.schema import network
from colane.scenarios.schema.scenario import Scenario
from colane.scenarios.validation import Fault


def faults(scenario: Scenario) -> Iterator[Fault]:
    yield from names.faults(scenario)
    yield from deaths.faults(scenario)
    radios = [vehicle.id for vehicle in scenario.agents]
    for key, cause in network.faults(scenario.network, radios):
        yield f"network.{key}", cause
    yield from physics.faults_anywhere(scenario)
    if unusable := list(road.faults(scenario.road)):
        yield from unusable
        return
    try:
        built = build_road(scenario.road)
    except InputError as error:
        yield from (("road.file", fault) for fault in error.faults)
    else:
        yield from physics.faults_on(built, scenario)


def warnings(scenario: Scenario) -> Iterator[Fault]:
    """What is allowed, but probably not meant."""
    yield from slips.warnings(scenario)
    built = build_road(scenario.road)
    yield from assumptions.warnings(scenario, built)
    yield from solid_lines.warnings(scenario, built)
    yield from deaths.warnings(scenario)
    for key, cause in network.warnings(scenario.network):
        yield f"network.{key}", cause

"""The vehicle type that SUMO is given for a vehicle, and the attributes that SUMO knows."""

from functools import cache
from importlib.util import find_spec
from math import inf
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, parse

from colane.motion.road import Road
from colane.scenarios.caution import parameters_of
from colane.scenarios.checks.reach import wanted_mps
from colane.scenarios.schema.scenario import Scenario, VehicleTable

NOT_INSTALLED = "needs SUMO: pip install 'colane[sumo]'"
# SUMO's drivers feel no bends, so a bend has a speed limit: where it takes this share of the
# lateral acceleration that a vehicle is allowed.
_BEND_SHARE = 0.5
_XSD = "{http://www.w3.org/2001/XMLSchema}"


def is_installed() -> bool:
    return bool(find_spec("libsumo") and find_spec("sumo_data"))


def driven_kinds(scenario: Scenario) -> list[VehicleTable]:
    return [each for each in scenario.kinds if each.driven_by_sumo]


def in_bends_mps2(scenario: Scenario) -> float:
    """The lateral acceleration at a bend's speed limit."""
    return _BEND_SHARE * min(
        min(each.lateral_accel_max_mps2, each.total_accel_max_mps2)
        for each in driven_kinds(scenario)
    )


def pedal_limits_mps2(spec: VehicleTable, scenario: Scenario, road: Road) -> tuple[float, float]:
    """The most acceleration and braking, unless its attributes say otherwise.

    They are the vehicle's own beside the sharpest bend, and no more braking than is assumed.
    """
    assert scenario.control.leader_brake_mps2 is not None
    lateral_mps2 = wanted_mps(spec) ** 2 * road.sharpest_curvature(-inf, inf)
    grip_mps2 = parameters_of(spec).grip_left_mps2(min(lateral_mps2, in_bends_mps2(scenario)))
    return (
        min(spec.accel_max_mps2, grip_mps2),
        min(spec.brake_max_mps2, grip_mps2, scenario.control.leader_brake_mps2),
    )


def given_attributes(spec: VehicleTable) -> dict[str, Any]:
    """In SUMO's spelling: a scenario's keys are read in lower case."""
    spellings = {name.lower(): name for name in known_attributes()}
    return {spellings.get(name.lower(), name): v for name, v in (spec.sumo or {}).items()}


def attributes_of(spec: VehicleTable) -> dict[str, str]:
    """Its driver wants the vehicle's target speed, unless a spread is asked for."""
    given = given_attributes(spec)
    attributes = ({} if "speedFactor" in given else {"speedDev": 0}) | given
    attributes |= {"length": spec.length_m, "width": spec.width_m}
    return {key: str(v).lower() if type(v) is bool else str(v) for key, v in attributes.items()}


@cache
def known_attributes() -> dict[str, str]:
    """Each with the name of its type in SUMO's schema. SUMO passes over any other in silence."""
    return {
        each.attrib["name"]: each.get("type", "")
        for each in _type_schema().iter(f"{_XSD}attribute")
    }


@cache
def following_models() -> list[str]:
    names = (each.attrib["name"] for each in _type_schema().iter(f"{_XSD}element"))
    return [name.partition("-")[2] for name in names if name.startswith("carFollowing-")]


def _type_schema() -> Element:
    import sumo_data

    schema = parse(Path(sumo_data.__path__[0], "data", "xsd", "types", "route.xsd"))
    found = schema.find(f"{_XSD}complexType[@name='vTypeBaseType']")
    assert found is not None
    return found

"""What SUMO cannot drive, and where its drivers would break what the others assume of them."""

from collections.abc import Iterator
from math import isclose
from typing import Any

from colane.driving.envelope import polite_braking
from colane.scenarios import sumo
from colane.scenarios.caution import caution_of
from colane.scenarios.schema.scenario import Scenario, VehicleTable
from colane.scenarios.validation import Fault
from colane.scenarios.wording import nearest

_OWN_KEYS = {
    "length": "length_m",
    "width": "width_m",
    "maxSpeed": "speed_max_mps",
    "desiredMaxSpeed": "target_speed_mps",
}
_NOT_TAKEN = (
    "id", "refId", "probability", "scale", "laneChangeModel", "timeToTeleport",
    "timeToTeleportBidi", "maxSpeedLat", "lcMaxSpeedLatStanding", "lcMaxSpeedLatFactor", "lcSigma",
)  # fmt: skip
_CLASSES = ("passenger", "taxi", "delivery", "truck", "trailer", "bus", "coach", "motorcycle")
# It needs Plexe, a program around SUMO.
_NO_MODEL = "CC"
_SHARES = ("sigma", "ccoolness")


def faults(scenario: Scenario) -> Iterator[Fault]:
    driven, period_ms = sumo.driven_kinds(scenario), scenario.control.period_s * 1000
    if driven and not sumo.is_installed():
        yield f"vehicles.{driven[0].id}.driver", sumo.NOT_INSTALLED
        return
    if driven and not isclose(period_ms, round(period_ms)):
        yield "control.period_s", "must be a whole number of milliseconds, as SUMO's steps are"
    for vehicle in driven:
        key = f"vehicles.{vehicle.id}"
        for name in ("offset_m", "heading_error_rad"):
            if getattr(vehicle, name) != VehicleTable.model_fields[name].default:
                yield f"{key}.{name}", "SUMO's drivers start along their lane's centre; remove it"
        for name, value in sumo.given_attributes(vehicle).items():
            if cause := _bad_name(name) or _bad_value(name, value):
                yield f"{key}.sumo.{name[:60]}", cause


def warnings(scenario: Scenario) -> Iterator[Fault]:
    for vehicle in scenario.kinds:
        key = f"vehicles.{vehicle.id}.sumo"
        if vehicle.sumo and vehicle.driver != "sumo":
            yield key, 'has no effect without driver = "sumo"'
        elif vehicle.driven_by_sumo:
            yield from ((f"{key}.{name}", cause) for name, cause in _unsafe(vehicle, scenario))
    for vehicle in scenario.vehicles:
        if vehicle.driver == "sumo" and vehicle.cooperative:
            yield f"vehicles.{vehicle.id}.driver", "has no effect without cooperative = false"


def _bad_name(name: str) -> str | None:
    if name in _OWN_KEYS:
        return f"comes from the vehicle's own key; set {_OWN_KEYS[name]}"
    if name in _NOT_TAKEN:
        return "is for Colane to set; remove it"
    if name in (known := sumo.known_attributes()):
        return None
    hint = f"; did you mean {meant}?" if (meant := nearest(name, known)) else ""
    return f"is no attribute of a SUMO vehicle type{hint}"


def _bad_value(name: str, value: Any) -> str | None:
    kind, shown = sumo.known_attributes()[name], f"not {value!r:.60}"
    models = tuple(each for each in sumo.following_models() if each != _NO_MODEL)
    if choices := {"carFollowModel": models, "vClass": _CLASSES}.get(name):
        return None if value in choices else f"must be one of {', '.join(choices)}, {shown}"
    if kind == "boolType":
        return None if type(value) is bool else f"must be true or false, {shown}"
    is_number = type(value) in (int, float)
    if name not in _SHARES and not any(word in kind.lower() for word in ("float", "int")):
        is_text = type(value) is str and value.isprintable()
        return None if is_number or is_text else f"must be a number or a line of text, {shown}"
    if not is_number:
        return f"must be a number, {shown}"
    if name in _SHARES and not 0 <= value <= 1:
        return f"must be from 0 to 1, {shown}"
    if (kind.startswith("positive") or name == "tau") and value <= 0:
        return f"must be above 0, {shown}"
    if kind == "nonNegativeFloatType" and value < 0:
        return f"must not be negative, {shown}"
    return None


def _unsafe(vehicle: VehicleTable, scenario: Scenario) -> Iterator[Fault]:
    given, control = sumo.given_attributes(vehicle), scenario.control
    assert control.leader_brake_mps2 is not None
    name = max(("emergencyDecel", "decel"), key=lambda each: given.get(each, 0.0))
    rate_mps2, limits = given.get(name, 0.0), "brake_max_mps2 and total_accel_max_mps2"
    if rate_mps2 > control.leader_brake_mps2:
        yield (
            name,
            f"lets it brake at {rate_mps2:g} m/s^2, and followers allow for "
            f"{control.leader_brake_mps2:g}, so a collision is possible; remove it, or raise "
            f"control.leader_brake_mps2, {limits}",
        )
    elif rate_mps2 > vehicle.braking_limit_mps2:
        yield name, f"is beyond the vehicle's limits, which the verdict holds; raise {limits}"
    counted_mps2 = polite_braking(caution_of(vehicle, scenario), control.period_s).mps2
    if "emergencyDecel" in given and rate_mps2 < counted_mps2:
        yield (
            "emergencyDecel",
            f"is less than the {counted_mps2:.3g} m/s^2 that those who pull in ahead count on, "
            "so a collision is possible; lower brake_max_mps2 instead",
        )
    if given.get("accel", 0.0) > min(vehicle.accel_max_mps2, vehicle.total_accel_max_mps2):
        yield (
            "accel",
            "is beyond the vehicle's limits, which the verdict holds; "
            "raise accel_max_mps2 and total_accel_max_mps2",
        )
    if given.get("tau", control.period_s) < control.period_s:
        yield "tau", "is shorter than control.period_s, so it can run into the vehicle ahead"

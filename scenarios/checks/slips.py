"""Values that are possible, but more likely in the wrong unit, of no effect, or fatal."""

from collections.abc import Iterator

from colane.scenarios.checks.names import keyed_changes
from colane.scenarios.schema.scenario import Scenario, VehicleTable
from colane.scenarios.validation import Fault

_FASTEST_LIKELY_MPS = 49.0


def warnings(scenario: Scenario) -> Iterator[Fault]:
    width_m, carrier = scenario.road.lane_width_m, scenario.needs_no_radio
    if width_m and width_m > 8:
        yield "road.lane_width_m", f"is very wide; for {width_m:g} ft, write {width_m * 0.3048:.2f}"
    for table in ("outages", "links"):
        for index, window in enumerate(getattr(scenario.network, table)):
            if window.others and not (scenario.among_peers or scenario.controllers):
                yield (
                    f"network.{table}.{index}.others",
                    "has no effect, as vehicles talk only to the coordinator; see control.topology",
                )
            elif carrier and window.vehicle == carrier:
                yield (
                    f"network.{table}.{index}.vehicle",
                    f"has no effect: {carrier!r} carries the coordinator and needs no radio to "
                    'reach it; set control.coordinator = "roadside"',
                )
    for vehicle in scenario.kinds:
        yield from _vehicle(vehicle, scenario.duration_s)
    yield from _unused_keys(scenario)


def _unused_keys(scenario: Scenario) -> Iterator[Fault]:
    control, custom = scenario.control, scenario.controllers
    no_controller = "has no effect without a `controller` of your own"
    if control.parameters and control.controller not in custom.values():
        yield "control.parameters", f"{no_controller} in [control]"
    if control.neighbourhood_m and not scenario.among_peers:
        yield "control.neighbourhood_m", 'has no effect without control.topology = "peers"'
    if control.stretch_m and scenario.among_peers:
        yield "control.stretch_m", "has no effect among peers, which need no coordinator"
    if control.safety_filter is False and not custom:
        yield "control.safety_filter", no_controller
    # A flow's keys for a controller are meant for those of its vehicles that have a radio.
    connected = (each for each in scenario.kinds[len(scenario.vehicles) :] if each.cooperative)
    for vehicle in (*scenario.vehicles, *connected):
        where, is_custom = f"vehicles.{vehicle.id}", bool(scenario.controller_of(vehicle))
        if vehicle.parameters and not is_custom:
            yield f"{where}.parameters", no_controller
        if vehicle.safety_filter is False and not is_custom:
            yield f"{where}.safety_filter", no_controller
        if (own_s := vehicle.time_gap_s) is not None and not vehicle.cooperative:
            yield f"{where}.time_gap_s", "has no effect without a radio; set idm.time_gap_s"
        elif own_s is not None and scenario.agrees(vehicle):
            if control.coupling != "smooth":
                yield f"{where}.time_gap_s", 'has no effect without control.coupling = "smooth"'
            elif own_s < control.time_gap_s:
                yield (
                    f"{where}.time_gap_s",
                    "is shorter than control.time_gap_s, which the group keeps",
                )
        if vehicle.solver and (is_custom or not vehicle.cooperative):
            yield f"{where}.solver", "has no effect, as Colane's controller does not drive it"


def _vehicle(vehicle: VehicleTable, duration_s: float) -> Iterator[Fault]:
    where = f"vehicles.{vehicle.id}"
    speeds: dict[str, float] = {
        key: getattr(vehicle, key)
        for key in ("speed_mps", "target_speed_mps", "speed_max_mps")
        if key in vehicle.model_fields_set
    }
    speeds |= {
        f"speed_changes.{i}.speed_mps": c.speed_mps for i, c in enumerate(vehicle.speed_changes)
    }
    for key, speed in speeds.items():
        if speed > _FASTEST_LIKELY_MPS:
            yield (
                f"{where}.{key}",
                f"{speed:g} m/s is {speed * 3.6:.0f} km/h; "
                f"for {speed:g} km/h, write {speed / 3.6:.1f}",
            )
    if vehicle.steer_max_deg < 1:
        yield f"{where}.steer_max_deg", "is under one degree; is it in radians?"
    for key, change in keyed_changes(vehicle):
        if change.at_s >= duration_s:
            yield f"{key}.at_s", f"is a time in seconds, and the run ends at {duration_s:g} s"
    for index, braking in enumerate(vehicle.speed_changes):
        if braking.at_s >= duration_s:
            yield (
                f"{where}.speed_changes.{index}.at_s",
                f"is after the run's end at {duration_s:g} s",
            )

"""What each vehicle of a scenario is, and what it must allow for in the others."""

import msgspec

from colane.driving.detection import NOISE_CUT
from colane.driving.envelope import MARGIN_M, Caution, Grip, Stranger, blind_steps
from colane.motion.vehicle import Vehicle
from colane.scenarios.schema.scenario import Scenario, VehicleTable

_last: list[tuple[Scenario, Stranger]] = []


def parameters_of(spec: VehicleTable) -> Vehicle:
    return msgspec.convert(spec, Vehicle, from_attributes=True)


def caution_of(spec: VehicleTable, scenario: Scenario) -> Caution:
    control, sensors, lag_s = scenario.control, scenario.sensors, spec.plant.actuator_lag_s
    assert control.leader_brake_mps2 is not None
    return Caution(
        leader_brake_mps2=control.leader_brake_mps2,
        stranger=_stranger_in(scenario),
        accel_mps2=_hardest_accel_mps2(spec),
        reaction_s=_periods(scenario) * control.period_s + lag_s,
        margin_m=MARGIN_M + 2 * NOISE_CUT * sensors.position_noise_m,
        position_error_m=NOISE_CUT * sensors.position_noise_m,
        speed_error_mps=NOISE_CUT * sensors.speed_noise_mps,
        lag_s=lag_s + (_periods(scenario) - 1) * control.period_s,
        actuator_lag_s=lag_s,
        sensor_delay_s=sensors.delay_s,
    )


def _stranger_in(scenario: Scenario) -> Stranger:
    """Worked out once for all of a scenario's vehicles. A scenario has no hash to cache it by."""
    for known, stranger in _last:
        if known is scenario:
            return stranger
    _last[:] = [(scenario, stranger := _worst_kind(scenario))]
    return stranger


def _worst_kind(scenario: Scenario) -> Stranger:
    """The worst of every declared kind of vehicle, in each respect."""
    vehicles = scenario.kinds
    grip = Grip(
        min(each.brake_max_mps2 for each in vehicles),
        max(each.lateral_accel_max_mps2 for each in vehicles),
        min(each.total_accel_max_mps2 for each in vehicles),
    )
    lag_s = max(each.plant.actuator_lag_s for each in vehicles)
    period_s = scenario.control.period_s
    blind_s = (
        _periods(scenario) + blind_steps(scenario.sensors.delay_s, period_s)
    ) * period_s + lag_s
    best_mps2 = max(each.braking_limit_mps2 for each in vehicles)
    return Stranger(grip, max(map(_hardest_accel_mps2, vehicles)), blind_s, best_mps2)


def _periods(scenario: Scenario) -> int:
    """A command that acts from its arrival can come a whole period after its tick."""
    return 2 if scenario.control.actuation == "on-arrival" else 1


def _hardest_accel_mps2(spec: VehicleTable) -> float:
    drivers_mps2 = (abs(each.accel_mps2) for each in spec.speed_changes if each.speed_mps)
    return max([min(spec.accel_max_mps2, spec.total_accel_max_mps2), *drivers_mps2])

"""The most that a vehicle's plant did in each period, for its limits and for its comfort."""

from typing import NamedTuple

import numpy as np

from colane.scenarios.schema.plant import KINEMATIC
from colane.scenarios.schema.scenario import VehicleTable


class RealPeaks(NamedTuple):
    """The most of each within each period."""

    accel_mps2: np.ndarray
    braking_mps2: np.ndarray
    lateral_accel_mps2: np.ndarray
    total_accel_mps2: np.ndarray
    steer_rad: np.ndarray


def real_peaks(vehicle: VehicleTable, rows: np.recarray) -> RealPeaks:
    """As recorded, or else what the inputs do to the real vehicle at each tick.

    The record is believed. Only the kinematic bicycle without lag does exactly what its inputs
    say, so its record cannot be below that.
    """
    recorded = [rows[f"peak_{name}"] for name in RealPeaks._fields]
    pairs = zip(recorded, _of_inputs(vehicle, rows), strict=True)
    if vehicle.plant.model == KINEMATIC and not vehicle.plant.actuator_lag_s:
        return RealPeaks(*(np.fmax(peak, at_tick) for peak, at_tick in pairs))
    return RealPeaks(*(np.where(np.isnan(peak), at_tick, peak) for peak, at_tick in pairs))


def _of_inputs(vehicle: VehicleTable, rows: np.recarray) -> RealPeaks:
    rear_m, wheelbase_m = real_axles_m(vehicle)
    slip_rad = np.arctan(np.tan(rows.steer_rad) * rear_m / wheelbase_m)
    lateral_mps2 = np.abs(rows.speed_mps**2 * np.cos(slip_rad) * np.sin(slip_rad) / rear_m)
    braking_mps2 = np.where(rows.speed_mps > 0, np.maximum(-rows.accel_mps2, 0.0), 0.0)
    accel_mps2 = np.maximum(rows.accel_mps2, 0.0)
    total_mps2 = np.hypot(accel_mps2 + braking_mps2, lateral_mps2)
    return RealPeaks(accel_mps2, braking_mps2, lateral_mps2, total_mps2, np.abs(rows.steer_rad))


def real_axles_m(vehicle: VehicleTable) -> tuple[float, float]:
    """The rear axle's distance from the centre, and the wheelbase."""
    rear_m = vehicle.plant.rear_axle_m or vehicle.rear_axle_m
    return rear_m, rear_m + (vehicle.plant.front_axle_m or vehicle.front_axle_m)

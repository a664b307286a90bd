"""The work done at a vehicle's wheels, by a road-load model.

    force = mass * acceleration + mass * g * rolling + air density * drag area * speed^2 / 2

The road is level, braking wins nothing back, and no vehicle shelters another from the air.
"""

import numpy as np

from colane.scenarios.schema.scenario import VehicleTable

_GRAVITY_MPS2 = 9.81
_AIR_KG_M3 = 1.2
_JOULES_PER_KWH = 3.6e6
# Round figures for a small car, a car, a van, a rigid lorry and an articulated one. Other lengths
# lie between these.
_LENGTHS_M = (3.5, 5.0, 7.0, 12.0, 16.5)
_MASSES_KG = (1000.0, 1500.0, 3500.0, 18_000.0, 30_000.0)
_DRAG_AREAS_M2 = (0.6, 0.7, 2.0, 5.0, 6.0)
_ROLLING = (0.010, 0.010, 0.009, 0.006, 0.006)


def work_kwh(vehicle: VehicleTable, speeds_mps: np.ndarray, period_s: float) -> np.ndarray:
    """In each period, from the speeds at its two ends."""
    mass_kg, drag_area_m2, rolling = (
        np.interp(vehicle.length_m, _LENGTHS_M, each)
        for each in (_MASSES_KG, _DRAG_AREAS_M2, _ROLLING)
    )
    mean_mps = (speeds_mps[1:] + speeds_mps[:-1]) / 2
    per_kg_n = np.diff(speeds_mps) / period_s + _GRAVITY_MPS2 * rolling
    force_n = (vehicle.plant.mass_kg or mass_kg) * per_kg_n
    force_n += _AIR_KG_M3 * drag_area_m2 * mean_mps**2 / 2
    return np.maximum(force_n, 0.0) * mean_mps * period_s / _JOULES_PER_KWH

"""The work done at a vehicle's wheels, by a road-load model.

    force = mass * acceleration + mass * g * rolling + air density * drag area * speed^2 / 2

The road is level, braking wins nothing back, and no vehicle shelters another from the air.
"""

import numpy as np

from colane.scenarios.schema.plant import TYPICAL_LENGTHS_M
from colane.scenarios.schema.scenario import VehicleTable

_GRAVITY_MPS2 = 9.81
_AIR_KG_M3 = 1.2
_JOULES_PER_KWH = 3.6e6
# Round figures, for each of the typical lengths.
_DRAG_AREAS_M2 = (0.6, 0.7, 2.0, 5.0, 6.0)
_ROLLING = (0.010, 0.010, 0.009, 0.006, 0.006)


def work_kwh(vehicle: VehicleTable, speeds_mps: np.ndarray, period_s: float) -> np.ndarray:
    """In each period, from the speeds at its two ends."""
    drag_area_m2, rolling = (
        np.interp(vehicle.length_m, TYPICAL_LENGTHS_M, each) for each in (_DRAG_AREAS_M2, _ROLLING)
    )
    mean_mps = (speeds_mps[1:] + speeds_mps[:-1]) / 2
    per_kg_n = np.diff(speeds_mps) / period_s + _GRAVITY_MPS2 * rolling
    force_n = vehicle.plant.mass_at_kg(vehicle.length_m) * per_kg_n
    force_n += _AIR_KG_M3 * drag_area_m2 * mean_mps**2 / 2
    return np.maximum(force_n, 0.0) * mean_mps * period_s / _JOULES_PER_KWH

"""A vehicle's limits, held against what it really did."""

from collections.abc import Iterator

import numpy as np

from colane.runs.peaks import real_peaks
from colane.scenarios.schema.scenario import Control, VehicleTable

TOLERANCE = 1e-3
"""For a solver's tolerance and the six decimals in the file, in each limit's own unit."""


def over_limits(
    vehicle: VehicleTable,
    rows: np.recarray,
    speeds: tuple[np.ndarray, np.ndarray],
    control: Control,
) -> Iterator[tuple[float, str]]:
    """The first breach of each limit. `speeds` are the times and the speeds of every pose."""
    real, ticks_s = real_peaks(vehicle, rows), rows.time_s
    ordered_mps2, lingering_mps2 = _ordered_mps2(vehicle, rows, control.period_s)

    def own(values_mps2: np.ndarray) -> np.ndarray:
        """What `speed_changes` order a driver to do is not the controller's breach."""
        return np.where(values_mps2 <= ordered_mps2 + TOLERANCE, 0.0, values_mps2 - lingering_mps2)

    # An input beyond an actuator's limit is a breach, even if lag keeps it from taking effect.
    accel_mps2 = own(np.maximum(real.accel_mps2, rows.accel_mps2))
    braking_mps2 = own(np.maximum(real.braking_mps2, -rows.accel_mps2))
    steer_deg = np.degrees(np.maximum(real.steer_rad, np.abs(rows.steer_rad)))
    lateral_mps2 = real.lateral_accel_mps2
    along_mps2 = np.sqrt(np.maximum(real.total_accel_mps2**2 - real.lateral_accel_mps2**2, 0.0))
    total_mps2 = np.hypot(np.maximum(own(along_mps2), 0.0), lateral_mps2)
    times_s, speed_mps = speeds
    top_mps = np.full(len(times_s), vehicle.speed_max_mps)
    for change in vehicle.speed_changes:
        since = times_s >= change.at_s - 1e-9
        top_mps[since] = np.maximum(top_mps[since], change.speed_mps)
    limits: dict[str, tuple[np.ndarray, np.ndarray, np.ndarray | float]] = {
        "speed_max_mps": (times_s, speed_mps, top_mps),
        "accel_max_mps2": (ticks_s, accel_mps2, vehicle.accel_max_mps2),
        "brake_max_mps2": (ticks_s, braking_mps2, vehicle.brake_max_mps2),
        "steer_max_deg": (ticks_s, steer_deg, vehicle.steer_max_deg),
        "lateral_accel_max_mps2": (ticks_s, lateral_mps2, vehicle.lateral_accel_max_mps2),
        "total_accel_max_mps2": (ticks_s, total_mps2, vehicle.total_accel_max_mps2),
    }
    for key, (at_s, values, limit) in limits.items():
        over = ~(values <= limit + TOLERANCE)
        if over.any():
            at = over.argmax()
            yield float(at_s[at]), f"{vehicle.id} exceeded {key} with {values[at]:.3f}"


def _ordered_mps2(
    vehicle: VehicleTable, rows: np.recarray, period_s: float
) -> tuple[np.ndarray, np.ndarray]:
    """In each period, the rate that is ordered, and what actuator lag has left of earlier ones."""
    ordered_mps2, lingering_mps2 = np.zeros((2, len(rows)))
    ticks_s, lag_s = rows.time_s, vehicle.plant.actuator_lag_s
    for change in vehicle.speed_changes:
        since = ticks_s >= change.at_s - 1e-9
        if since.any():
            rate_mps2, began = abs(change.accel_mps2), rows[since.argmax()]
            until_s = began.time_s + abs(change.speed_mps - began.speed_mps) / rate_mps2 + period_s
            during, after = since & (ticks_s < until_s), ticks_s >= until_s
            ordered_mps2[during] = np.maximum(ordered_mps2[during], rate_mps2)
            if lag_s:
                own_mps2 = min(
                    vehicle.total_accel_max_mps2,
                    vehicle.brake_max_mps2
                    if change.speed_mps < began.speed_mps
                    else vehicle.accel_max_mps2,
                )
                fading = np.exp((until_s - ticks_s[after]) / lag_s)
                lingering_mps2[after] += max(rate_mps2 - own_mps2, 0.0) * fading
    return ordered_mps2, lingering_mps2

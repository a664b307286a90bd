"""How well the vehicles with a radio drove: their comfort, and their own costs."""

import numpy as np

from colane.runs.files import RunFiles
from colane.runs.peaks import real_peaks
from colane.runs.trips import target_speeds_mps


def comfort(run: RunFiles) -> dict[str, float] | None:
    """The jerk, braking and lateral acceleration of the cooperative vehicles."""
    if not any(vehicle.id in run.motion.places for vehicle in run.scenario.agents):
        return None
    jerks_mps3, braking_mps2, lateral_mps2 = [], [], []
    for vehicle in run.scenario.agents:
        rows = run.motion.of(vehicle.id)
        peaks = real_peaks(vehicle, rows)
        jerks_mps3.append(np.abs(np.diff(rows.accel_mps2)) / run.scenario.control.period_s)
        braking_mps2.append(peaks.braking_mps2.max(initial=0.0))
        lateral_mps2.append(peaks.lateral_accel_mps2.max(initial=0.0))
    all_mps3 = np.concatenate(jerks_mps3)
    jerk_mps3 = np.percentile(all_mps3, 99, overwrite_input=True) if len(all_mps3) else 0.0
    return {
        "jerk_p99_mps3": round(float(jerk_mps3), 3),
        "hardest_braking_mps2": round(float(max(braking_mps2)), 3),
        "peak_lateral_accel_mps2": round(float(max(lateral_mps2)), 3),
    }


def closed_loop_cost(run: RunFiles) -> float:
    """The paper's stage cost, summed over the cooperative vehicles and the steps."""
    cost = 0.0
    for vehicle in run.scenario.agents:
        rows, weights = run.motion.of(vehicle.id), vehicle.weights
        centre_m, target_mps = np.zeros(len(rows)), target_speeds_mps(vehicle, rows.time_s)
        for lane in np.unique(rows.lane).tolist():
            centre_m[rows.lane == lane] = run.road.centre(lane, rows.s_m[rows.lane == lane])
        cost += np.sum(
            weights.offset * (rows.offset_m - centre_m) ** 2
            + weights.heading * rows.heading_error_rad**2
            + weights.speed * (rows.speed_mps - target_mps) ** 2
            + weights.accel * rows.accel_mps2**2
            + vehicle.steer_weight * rows.steer_rad**2
        )
    return round(float(cost), 3)

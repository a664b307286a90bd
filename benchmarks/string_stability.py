"""The example CACC against its transfer function from one car's speed to the next one's."""

import sys
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.generate import Tables
from benchmarks.running import Figures, scratch_run
from benchmarks.tables import markdown

DELAYS_MS = (50, 150, 300)
RADIANS_PER_S = np.linspace(0.2, 3.0, 141)
_LAG_S, _KP, _KD = 0.1, 0.2, 0.7
_PERIOD_S, _SPEED_MPS = 0.01, 20.0
# The two cars that are measured have these shares of the least stable time gap.
_SHARES = (0.9, 1.1)
_EXAMPLES = str(Path(__file__).parent.parent / "examples")


def predicted_gains(time_gap_s: float, delay_s: float) -> np.ndarray:
    s = 1j * RADIANS_PER_S
    loop = (_KP + _KD * s) / (s**2 * (_LAG_S * s + 1))
    return np.abs((loop + np.exp(-delay_s * s)) / ((1 + loop) * (1 + time_gap_s * s)))


def least_stable_s(gains: np.ndarray, time_gap_s: float) -> float:
    """The time gap is only in the factor 1 / (1 + hs), so the gains at one tell of all others."""
    unfiltered = gains**2 * (1 + (time_gap_s * RADIANS_PER_S) ** 2)
    return float((np.sqrt(np.maximum(unfiltered - 1, 0.0)) / RADIANS_PER_S).max())


def string_of(time_gaps_s: list[float], delay_ms: float) -> Tables:
    """A first car that slows by 1 m/s, and a car for each time gap."""
    slowing = {"at_s": 0.5, "speed_mps": _SPEED_MPS - 1, "accel_mps2": 1.0}
    cars: list[Tables] = [{"s_m": 0.0, "speed_changes": [slowing]}]
    for time_gap_s in time_gaps_s:
        s_m = cars[-1]["s_m"] - 7.0 - time_gap_s * _SPEED_MPS
        cars.append({"s_m": s_m, "parameters": {"time_gap_s": time_gap_s}})
    alike = {"lane": 0, "speed_mps": _SPEED_MPS, "plant": {"actuator_lag_s": _LAG_S}}
    control = {"controller": "ploeg_cacc:PloegCacc", "safety_filter": False}
    return {
        "format": 2,
        "duration_s": 22.0,
        "record": "brief",
        "road": {"lanes": 1, "lane_width_m": 3.75},
        "control": control | {"period_s": _PERIOD_S},
        "network": {"latency_ms": delay_ms},
        "vehicles": [{"id": f"v{index}"} | alike | car for index, car in enumerate(cars)],
    }


def measured(delay_ms: float) -> Figures:
    """The gains are the ratios of the cars' spectra. The first follower only smooths the pulse."""
    least_s = least_stable_s(predicted_gains(0.0, delay_ms / 1000), 0.0)
    time_gaps_s = [share * least_s for share in _SHARES]
    with (
        patch.object(sys, "path", [_EXAMPLES, *sys.path]),
        scratch_run(string_of([0.5, *time_gaps_s], delay_ms)) as run,
    ):
        gains_mps = np.diff([run.trajectory(f"v{index}").speed_mps for index in (1, 2, 3)])
    times_s = _PERIOD_S * np.arange(gains_mps.shape[1])
    spectra = np.abs(gains_mps @ np.exp(-1j * np.outer(times_s, RADIANS_PER_S)))
    cars = list(zip(spectra[1:] / spectra[:-1], time_gaps_s, strict=True))
    return {
        "delay_ms": delay_ms,
        "predicted_s": least_s,
        "least_s": [least_stable_s(*car) for car in cars],
        "peaks": [float(gains.max()) for gains, _ in cars],
        "error": max(
            float(np.abs(gains / predicted_gains(time_gap_s, delay_ms / 1000) - 1).max())
            for gains, time_gap_s in cars
        ),
    }


def measure() -> Figures:
    return {"delays": list(map(measured, DELAYS_MS))}


def table(figures: Figures) -> str:
    return markdown(
        "Latency ms | Largest error of the gain | Least stable time gap, predicted | Measured",
        (
            f"{each['delay_ms']} | {each['error']:.2%} | {each['predicted_s']:.2f} s | "
            f"{max(each['least_s']):.2f} s"
            for each in figures["delays"]
        ),
    )

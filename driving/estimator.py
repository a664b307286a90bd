"""Kalman filters between the sensors and the controller, so that noise does not reach the pedals.

The vehicle's own motion is predicted from the inputs that it gave. Each other vehicle is taken to
keep its acceleration. Noise is cut at `NOISE_CUT` deviations, so an estimate is also kept that near
its reading: however wrong the prediction, the estimate cannot run away from the truth.
"""

from dataclasses import dataclass
from math import exp, sin

import numpy as np
from msgspec.structs import replace

from colane.driving.detection import NOISE_CUT, Detection, Strip
from colane.driving.envelope import Caution
from colane.driving.view import View
from colane.motion.road import Array
from colane.motion.vehicle import Inputs, State, Vehicle

# What the predictions leave out, as white noise over one second.
_OWN_ACCEL_MPS2 = 0.1
_OWN_DRIFT_MPS = 0.03
_OTHERS_JERK_MPS3 = 0.5
_OTHERS_DRIFT_MPS = 0.2
_UNKNOWN_ACCEL_MPS2 = 1.0
_SETTLED_S = 5.0


class _Filter:
    """For a chain of integrators: a place, perhaps its speed, perhaps its acceleration."""

    def __init__(self, deviations: list[float], states: int, drive: float, period_s: float) -> None:
        """`deviations` are those of the states that are read. `drive` disturbs the last state."""
        read, self._cut = len(deviations), NOISE_CUT * np.array(deviations)
        rates = [1.0, period_s, period_s**2 / 2]
        self.onward = np.sum([rates[k] * np.eye(states, k=k) for k in range(states)], axis=0)
        noise = np.diag(np.square(deviations) + 1e-12)
        covariance = np.diag([*noise.diagonal(), _UNKNOWN_ACCEL_MPS2**2][:states])
        self._gains: list[Array] = []
        for _ in range(round(_SETTLED_S / period_s)):
            covariance = self.onward @ covariance @ self.onward.T
            covariance[-1, -1] += drive**2 * period_s
            gain = covariance[:, :read] @ np.linalg.inv(covariance[:read, :read] + noise)
            covariance = covariance - gain @ covariance[:read]
            self._gains.append(gain)

    def correct(self, predicted: Array, reading: Array, age: int) -> Array:
        read = len(reading)
        gain = self._gains[min(age, len(self._gains) - 1)]
        estimate = predicted + gain @ (reading - predicted[:read])
        estimate[:read] = np.minimum(
            np.maximum(estimate[:read], reading - self._cut), reading + self._cut
        )
        return estimate


@dataclass(slots=True)
class _Estimate:
    along: Array
    across: Array
    """A row of offsets."""
    age: int = 0


class Estimator:
    def __init__(self, vehicle: Vehicle, caution: Caution, period_s: float) -> None:
        self._vehicle, self._lag_s, self._period_s = vehicle, caution.lag_s, period_s
        both = [caution.position_error_m / NOISE_CUT, caution.speed_error_mps / NOISE_CUT]
        self._noisy = any(both)
        if self._noisy:
            self._own_filters = (
                _Filter(both, 2, _OWN_ACCEL_MPS2, period_s),
                _Filter(both[:1], 1, _OWN_DRIFT_MPS, period_s),
            )
            self._other_filters = (
                _Filter(both, 3, _OTHERS_JERK_MPS3, period_s),
                _Filter(both[:1], 1, _OTHERS_DRIFT_MPS, period_s),
            )
        self._estimates: dict[str, _Estimate] = {}
        self._step, self._accel_mps2 = -2, 0.0
        self._last: tuple[State, float | None] | None = None

    def estimate(self, view: View, given: Inputs | None, curvature: float) -> View:
        """The view with estimates in place of readings. `given` was the last step's command."""
        if not self._noisy:
            return view
        before = self._estimates if view.step == self._step + 1 else {}
        self._step, self._estimates = view.step, {}
        state = self._own(view.state, before.get(""), given, curvature)
        driver = view.override
        self._last = state, driver.accel_mps2(state.speed_mps, self._period_s) if driver else None
        others = [self._other(other, before.get(other.id)) for other in view.detections]
        return replace(view, state=state, detections=others)

    def _own(
        self, read: State, last: _Estimate | None, given: Inputs | None, curvature: float
    ) -> State:
        if last and self._last and given:
            (state, driver_mps2), period_s = self._last, self._period_s
            wanted_mps2 = given.accel_mps2 if driver_mps2 is None else driver_mps2
            remains = exp(-period_s / self._lag_s) if self._lag_s else 0.0
            self._accel_mps2 = wanted_mps2 + remains * (self._accel_mps2 - wanted_mps2)
            gained_mps = max(self._accel_mps2 * period_s, -state.speed_mps)
            driven_m = (state.speed_mps + gained_mps / 2) * period_s
            heading_rad = (state.heading_error_rad + read.heading_error_rad) / 2
            aside = sin(heading_rad + self._vehicle.slip_rad(given.steer_rad))
            stretch = (1 - aside**2) ** 0.5 / (1 - state.offset_m * curvature)
            last.along += (driven_m * stretch, gained_mps)
            last.across += driven_m * aside
        else:
            last = None
        s_m, speed_mps, (offset_m,) = self._update("", last, read, [read.offset_m])
        return State(s_m, offset_m, read.heading_error_rad, speed_mps)

    def _other(self, read: Detection, last: _Estimate | None) -> Detection:
        if last:
            last.along = self._other_filters[0].onward @ last.along
        edges_m = [read.strip.right_m, read.strip.left_m]
        s_m, speed_mps, edges_m = self._update(read.id, last, read, edges_m)
        return replace(read, s_m=s_m, speed_mps=speed_mps, strip=Strip(*edges_m))

    def _update(
        self,
        name: str,
        predicted: _Estimate | None,
        read: State | Detection,
        offsets_m: list[float],
    ) -> tuple[float, float, list[float]]:
        """The vehicle's own estimate goes by the empty name."""
        along, across = np.array([read.s_m, read.speed_mps]), np.array([offsets_m])
        if predicted is None:
            estimate = _Estimate(np.append(along, [0.0] * bool(name)), across)
        else:
            lengthwise, sideways = self._other_filters if name else self._own_filters
            estimate = _Estimate(
                lengthwise.correct(predicted.along, along, predicted.age),
                sideways.correct(predicted.across, across, predicted.age),
                predicted.age + 1,
            )
        self._estimates[name] = estimate
        s_m, speed_mps = estimate.along[:2].tolist()
        return s_m, max(speed_mps, 0.0), estimate.across[0].tolist()

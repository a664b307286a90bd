"""Makes a vehicle with tyres answer the wheel like the kinematic bicycle that is planned with.

It is told nothing about the tyres. It learns them from the inertial sensors, by fitting

    wheel angle = wheelbase * yaw rate / speed + understeer * lateral acceleration
                  + transfer * lateral acceleration * acceleration + inertia * yaw acceleration

At each tick `felt` gives the planner the state of a kinematic bicycle that moves as the vehicle
does, and `actuated` turns that bicycle's inputs into the vehicle's. Without such sensors, as for a
kinematic plant, neither changes anything.
"""

from math import atan, exp, inf, log, radians, tan

import numpy as np
from msgspec.structs import replace

from colane.motion.steering import Steering
from colane.motion.vehicle import Inputs, State, Sway, Vehicle, clamp

# Below this speed tyres hardly slip, and a slip angle cannot be read.
_SLIPS_FROM_MPS = 3.0
# The three coefficients before anything is known, for a neutral car, and how far they may be out.
_FIRST_GUESS = np.array([0.0, 0.0004, 0.013])
_DOUBT = np.array([0.003, 0.0003, 0.01])
# What the fit leaves out: a little, and a share of the wheel angle for errors in the speed.
_MISFIT_RAD, _MISFIT_SHARE = 0.0003, 0.05
_FORGETS_IN_S = 20.0
# Of the feedback that would bring the yaw rate to the wanted one within the vehicle's reaction.
_FEEDBACK_SHARE = 0.5
_LONGEST_LAG_S = 0.6
# Tyres overshoot, so only this share of the lateral limit is aimed for.
_AIMED_SHARE = 0.85
_RESERVE_MPS2 = 0.5
# About as fast as a power steering turns the wheels.
_WHEEL_RAD_S = 0.45


class Handling:
    def __init__(self, vehicle: Vehicle, steering: Steering, period_s: float, lag_s: float) -> None:
        self._vehicle, self._steering, self._reaction_s = vehicle, steering, period_s + 2 * lag_s
        self._kept = exp(-period_s / _FORGETS_IN_S)
        self._sway: Sway | None = None
        """The newest readings, while the tyres slip enough to be steered by them."""
        self._lateral_mps2: float | None = None
        self._speed_mps = self._accel_mps2 = 0.0
        self._fit, self._doubt = _FIRST_GUESS, np.diag(_DOUBT**2)

    def felt(self, state: State, accel_mps2: float, sway: Sway | None) -> State:
        """Its heading is the direction in which the rear axle really moves."""
        steering, speed_mps = self._steering, state.speed_mps
        if sway is None:
            return state
        self._lateral_mps2 = sway.lateral_accel_mps2
        if speed_mps < _SLIPS_FROM_MPS:
            self._sway, steering.wheel_rad = None, sway.steer_rad
            steering.allow_for_tyres(0.0)
            return state
        self._speed_mps, self._accel_mps2 = speed_mps, accel_mps2
        curvature = sway.yaw_rate_rad_s / speed_mps
        if sway is not self._sway:
            self._sway = sway
            self._learn(sway, sway.steer_rad - steering.steer_rad(curvature), accel_mps2)
        lag_s = self._inertia * speed_mps / steering.wheelbase_m
        steering.allow_for_tyres(min(lag_s, _LONGEST_LAG_S))
        rear_mps2 = sway.lateral_accel_mps2 - self._vehicle.rear_axle_m * sway.yaw_accel_rad_s2
        # The yaw rate leads the rear axle's path. Steering by either alone weaves at high speed.
        steering.wheel_rad = steering.steer_rad((curvature + rear_mps2 / speed_mps**2) / 2)
        drift_rad = sway.slip_rad - self._vehicle.rear_axle_m * curvature
        return replace(state, heading_error_rad=state.heading_error_rad + drift_rad)

    def actuated(self, inputs: Inputs) -> Inputs:
        vehicle, sway, speed_mps = self._vehicle, self._sway, self._speed_mps
        if (real_mps2 := self._lateral_mps2) is None:
            return inputs
        limit_mps2 = min(vehicle.lateral_accel_max_mps2, vehicle.total_accel_max_mps2)
        most_mps2, wanted_mps2 = _AIMED_SHARE * limit_mps2, 0.0
        if sway:
            wanted_mps2 = speed_mps**2 * tan(inputs.steer_rad) / self._steering.wheelbase_m
            wanted_mps2 = clamp(wanted_mps2, -most_mps2, most_mps2)
        peak_mps2 = max(abs(wanted_mps2), abs(real_mps2))
        pedal_mps2 = vehicle.grip_left_mps2(min(peak_mps2 + _RESERVE_MPS2, limit_mps2))
        accel_mps2 = clamp(inputs.accel_mps2, -pedal_mps2, pedal_mps2)
        # At a crawl the wheel needs no correction, but turning it still takes grip.
        if sway is None:
            return Inputs(accel_mps2, inputs.steer_rad)
        per_curvature_m, damping_rad = self._law(sway)
        steer_rad = atan(per_curvature_m * wanted_mps2 / speed_mps**2) + damping_rad
        room_mps2 = min(most_mps2, _AIMED_SHARE * vehicle.grip_left_mps2(accel_mps2))
        steer_rad = clamp(
            steer_rad,
            sway.steer_rad - self._turn_rad(room_mps2 + real_mps2),
            sway.steer_rad + self._turn_rad(room_mps2 - real_mps2),
        )
        lock_rad = radians(vehicle.steer_max_deg)
        return Inputs(accel_mps2, clamp(steer_rad, -lock_rad, lock_rad))

    def meant_rad(self, steer_rad: float) -> float:
        """The bicycle's angle for which the real wheels get this one."""
        if self._sway is None:
            return steer_rad
        per_curvature_m, damping_rad = self._law(self._sway)
        turned_rad = clamp(steer_rad - damping_rad, -1.5, 1.5)
        return self._steering.steer_rad(tan(turned_rad) / per_curvature_m)

    def _law(self, sway: Sway) -> tuple[float, float]:
        """The wheel angle is the first times the wanted curvature, plus the second."""
        speed_mps, wheelbase_m = self._speed_mps, self._steering.wheelbase_m
        feedback_s = _FEEDBACK_SHARE * self._inertia / self._reaction_s
        per_curvature_m = wheelbase_m + self._understeer(self._accel_mps2) * speed_mps**2
        per_curvature_m = max(per_curvature_m + feedback_s * speed_mps, wheelbase_m / 5)
        return per_curvature_m, -feedback_s * sway.yaw_rate_rad_s

    def _turn_rad(self, room_mps2: float) -> float:
        """The turn of the wheel that adds this much lateral acceleration before the vehicle yaws.

        The tyres relax while the wheel turns, so at a low speed no turn adds much.
        """
        wheelbase_m = self._steering.wheelbase_m
        most_mps2 = _WHEEL_RAD_S * self._speed_mps * self._vehicle.rear_axle_m / wheelbase_m
        if room_mps2 >= most_mps2:
            return inf
        give = 2 * self._inertia / wheelbase_m + max(self._understeer(0.0), 0.0)
        return -give * most_mps2 * log(1 - room_mps2 / most_mps2)

    @property
    def _inertia(self) -> float:
        return max(float(self._fit[2]), 0.001)

    def _understeer(self, accel_mps2: float) -> float:
        return float(self._fit[0] + self._fit[1] * accel_mps2)

    def _learn(self, sway: Sway, slipped_rad: float, accel_mps2: float) -> None:
        """One step of a Kalman filter. Doubt grows back to what it was at first, and no further."""
        lateral_mps2 = sway.lateral_accel_mps2
        causes = np.array([lateral_mps2, lateral_mps2 * accel_mps2, sway.yaw_accel_rad_s2])
        doubt = self._kept * self._doubt + (1 - self._kept) * np.diag(_DOUBT**2)
        spread = doubt @ causes
        misfit_rad = _MISFIT_RAD + _MISFIT_SHARE * abs(sway.steer_rad - slipped_rad)
        gain = spread / (causes @ spread + misfit_rad**2)
        self._fit = self._fit + gain * (slipped_rad - causes @ self._fit)
        self._doubt = doubt - np.outer(gain, spread)

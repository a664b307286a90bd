"""A vehicle's state, its private parameters, and the limits that its inputs must respect."""

from math import asin, atan, cos, radians, sin, sqrt, tan

from msgspec import Struct


class State(Struct, frozen=True):
    s_m: float
    offset_m: float
    heading_error_rad: float
    speed_mps: float


class Inputs(Struct, frozen=True):
    accel_mps2: float
    steer_rad: float


class Sway(Struct, frozen=True):
    """What the inertial sensors and the steering of a vehicle with tyres read. Left is positive."""

    slip_rad: float
    """The direction in which its centre moves, against its heading."""
    yaw_rate_rad_s: float
    yaw_accel_rad_s2: float
    lateral_accel_mps2: float
    steer_rad: float


class Weights(Struct, frozen=True):
    offset: float
    heading: float
    speed: float
    accel: float


class Vehicle(Struct, frozen=True):
    """Fields are named as in the scenario file, which they are copied from."""

    id: str
    length_m: float
    width_m: float
    front_axle_m: float
    rear_axle_m: float
    speed_max_mps: float
    accel_max_mps2: float
    brake_max_mps2: float
    lateral_accel_max_mps2: float
    total_accel_max_mps2: float
    steer_max_deg: float
    weights: Weights
    steer_weight: float

    def slip_rad(self, steer_rad: float) -> float:
        return atan(tan(steer_rad) * self.rear_axle_m / (self.front_axle_m + self.rear_axle_m))

    def steer_rad(self, slip_rad: float) -> float:
        return atan(tan(slip_rad) * (self.front_axle_m + self.rear_axle_m) / self.rear_axle_m)

    def lateral_accel_mps2(self, speed_mps: float, steer_rad: float) -> float:
        slip_rad = self.slip_rad(steer_rad)
        return speed_mps**2 * cos(slip_rad) * sin(slip_rad) / self.rear_axle_m

    def grip_left_mps2(self, lateral_mps2: float) -> float:
        """The acceleration or braking that the total limit leaves beside a lateral one."""
        return sqrt(greater(self.total_accel_max_mps2**2 - lateral_mps2**2, 0.0))

    def within_limits(self, inputs: Inputs, speed_mps: float, acts_s: float) -> Inputs:
        """The nearest inputs that keep every limit for as long as they act.

        Steering goes first: it keeps the road.
        """
        speed_mps += clamp(inputs.accel_mps2, 0.0, self.accel_max_mps2) * acts_s
        steer_rad, grip = inputs.steer_rad, self.total_accel_max_mps2
        if steer_rad:
            steer_max = self._steer_max_rad(speed_mps)
            steer_rad = clamp(steer_rad, -steer_max, steer_max)
            grip = self.grip_left_mps2(self.lateral_accel_mps2(speed_mps, steer_rad))
        lowest, highest = -lesser(self.brake_max_mps2, grip), lesser(self.accel_max_mps2, grip)
        return Inputs(clamp(inputs.accel_mps2, lowest, highest), steer_rad)

    def _steer_max_rad(self, speed_mps: float) -> float:
        lateral_max = lesser(self.lateral_accel_max_mps2, self.total_accel_max_mps2)
        lock_rad = radians(self.steer_max_deg)
        if 2 * lateral_max * self.rear_axle_m >= speed_mps**2:
            return lock_rad
        slip_max = asin(2 * lateral_max * self.rear_axle_m / speed_mps**2) / 2
        return lesser(lock_rad, self.steer_rad(slip_max))


def lesser(first: float, second: float) -> float:
    """`min` of two numbers, in a third of its time. It is for what runs in every step."""
    return second if second < first else first


def greater(first: float, second: float) -> float:
    """`max` of two numbers, in a third of its time."""
    return second if second > first else first


def clamp(value: float, lowest: float, highest: float) -> float:
    return lowest if value < lowest else highest if value > highest else value

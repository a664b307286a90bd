"""What the world needs of a vehicle's plant, whatever its model: a period's travel on the road."""

from typing import NamedTuple, Protocol

from msgspec import Struct

from colane.motion.vehicle import Inputs, State, Sway

# Over this time, a path at 4 m/s^2 stays within 5 mm of the straight line between its ends.
POSE_SPACING_S = 0.1

Schedule = list[tuple[float, Inputs]]
"""Inputs, each with the time into the period from which it acts."""


class Peaks(NamedTuple):
    """The most that the vehicle really did within one period. None is negative."""

    accel_mps2: float
    braking_mps2: float
    lateral_accel_mps2: float
    total_accel_mps2: float
    steer_rad: float


class Travel(Struct, frozen=True):
    end: State
    between: list[tuple[float, State]]
    """In a long period, states on the way, each with its time into the period."""
    peaks: Peaks


class Chassis(Protocol):
    accel_mps2: float
    steer_rad: float
    sway: Sway | None
    """None for wheels that cannot slip."""

    def drive(self, state: State, schedule: Schedule, period_s: float) -> Travel: ...

    def close(self) -> None: ...

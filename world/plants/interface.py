"""What a plant is given, and what it gives back. All of it is public."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol


@dataclass(frozen=True, slots=True)
class PlantStart:
    """A vehicle as it enters: at the origin of a plane of its own, driving straight along x."""

    id: str
    speed_mps: float
    front_axle_m: float
    """From the centre of gravity, which is the middle of the outline."""
    rear_axle_m: float
    mass_kg: float
    actuator_lag_s: float
    """What the controller allows for. It is the plant that makes the inputs lag."""
    friction: float
    """The road's."""


class Motion(NamedTuple):
    """A vehicle's centre of gravity at one instant. Left and anticlockwise are positive."""

    x_m: float
    y_m: float
    yaw_rad: float
    speed_mps: float
    accel_mps2: float
    """Along its path."""
    lateral_accel_mps2: float
    steer_rad: float
    """The real angle of the front wheels."""


class Plant(Protocol):
    """Built as `Class(start, **parameters)`, once for each vehicle. It keeps its own state.

    If it has a `close()`, that is called when the vehicle leaves, or the run ends.
    """

    def advance(self, accel_mps2: float, steer_rad: float, dt_s: float) -> Motion:
        """Drive on for `dt_s` under these commands. Brakes stop a vehicle, and no more."""
        ...

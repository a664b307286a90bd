"""What the world and SUMO's process tell each other. Places are those of front bumpers, in s."""

from typing import NamedTuple

CHANGE_S = 4.0
"""How long one of SUMO's drivers takes over a lane change."""
NETWORK_FILE, TYPES_FILE, LOG_FILE = "road.net.xml", "types.add.xml", "sumo.log"
ROUTE = "road"
TWIN = "twin.type"
"""The vehicle type of twins. A dot is in no id of a scenario."""


class Layout(NamedTuple):
    """The network's measures. SUMO's x is s, and its y is the lane times the width."""

    cuts_m: list[float]
    """Where its edges begin, and where the last ends."""
    lane_width_m: float
    speed_mps: float
    """The speed limit, but for bends."""


class Joiner(NamedTuple):
    """A vehicle that SUMO drives from now on."""

    name: str
    kind: str
    lane: int
    front_m: float
    speed_mps: float


class Order(NamedTuple):
    """What a driver wants. It holds until the next."""

    target_mps: float
    top_mps: float
    forced_mps: float | None
    """The speed to have at the period's end, if that is safe."""
    lane: int | None
    """None leaves the lane to the driver."""


class Build(NamedTuple):
    """What SUMO's drivers know of a vehicle that is not theirs."""

    length_m: float
    width_m: float
    brake_mps2: float
    time_gap_s: float
    standing_gap_m: float


class Twin(NamedTuple):
    """Such a vehicle in one of the lanes that it takes up, through one period."""

    name: str
    lane: int
    build: Build
    front_m: float
    speed_mps: float
    end_mps: float
    asks: bool
    """Its indicator asks to be let out of a lane that ends."""


Sighting = tuple[float, float, float]
"""The front bumper's s, the lane as a real number, and the speed."""
Drive = tuple[list[Sighting], int]
"""A sighting after each of SUMO's steps in a period, and the indicator: 1 is left, -1 right."""

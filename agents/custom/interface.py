"""What a user's controller is given, and what it gives back. All of it is public."""

from dataclasses import dataclass
from random import Random
from typing import Any, Protocol

from colane.driving.course import Request
from colane.driving.detection import Detection
from colane.motion.road import Road
from colane.motion.vehicle import State, Vehicle


@dataclass(frozen=True, slots=True)
class Observation:
    """What a vehicle knows at a tick. Readings have the scenario's sensor noise."""

    time_s: float
    state: State
    me: Detection
    """The vehicle as others detect it."""
    detections: tuple[Detection, ...]
    lane: int
    """The lane that it steers for: the new one, once a change has begun."""
    changing: bool
    target_speed_mps: float
    request: Request | None
    """The lane change that the scenario asks for, until it is done."""
    wanted_lane: int | None
    """The neighbouring lane to move into now, for the request or because its own lane ends."""
    accel_mps2: float = 0.0
    """What the vehicle really does, which trails its commands by the actuator lag."""

    def leader(self, lane: int) -> Detection | None:
        """The nearest vehicle ahead that is in that lane, or signals its way into it."""
        ahead = (d for d in self.detections if lane in d.lanes and self._is_ahead(d))
        return min(ahead, key=lambda other: other.s_m, default=None)

    def follower(self, lane: int) -> Detection | None:
        behind = (d for d in self.detections if lane in d.lanes and not self._is_ahead(d))
        return max(behind, key=lambda other: other.s_m, default=None)

    def _is_ahead(self, other: Detection) -> bool:
        """Of two that are exactly abreast, both take the same one for the leader."""
        return (other.s_m, other.id) > (self.me.s_m, self.me.id)


@dataclass(frozen=True, slots=True)
class Drive:
    accel_mps2: float
    steer_rad: float | None = None
    """Positive to the left. None: Colane's steering law takes the vehicle to `lane`."""
    lane: int | None = None
    """The lane to drive in, which sets the indicator. None: no new change."""


@dataclass(frozen=True, slots=True)
class Received:
    source: str
    content: Any
    sent_s: float
    time_s: float
    """When it arrived."""
    kind: str | None = None


class Onboard(Protocol):
    """What a controller has for the whole run."""

    vehicle: Vehicle
    """Its `id`, size and limits."""
    road: Road
    period_s: float
    headway_m: float
    time_gap_s: float
    sensor_delay_s: float
    """How old its detections of others are."""
    peers: tuple[str, ...]
    """The other listed vehicles with a user's controller. Those of flows are not among them."""
    random: Random
    """Seeded from the run's seed and the vehicle's id, so that a run can be repeated."""

    def send(self, content: Any, to: str | None = None, kind: str | None = None) -> None:
        """Send numbers, text, bytes, lists, dicts or arrays to one vehicle, or else to all.

        On a shared channel, a packet replaces only a waiting one of its own `kind`.
        """

    def command(self, drive: Drive, rounds: int = 1) -> None:
        """Give this step's command, or revise it. `rounds` is how many exchanges it took."""

    def wake_at(self, time_s: float) -> None:
        """Have the controller's `wake(time_s)` called at this time of the run."""

    def log(self, text: object) -> None:
        """Write a line into the vehicle's log."""


class Controller(Protocol):
    """Built once as `Class(car: Onboard, **parameters)`, before the clock starts.

    To hear the radio, also give it a method `receive(message: Received)`, and for timers
    `wake(time_s: float)`. With `negotiates = True`, a step counts as agreed only once it has
    called `car.command`, and what `step` returns is its fallback.
    """

    def step(self, now: Observation) -> Drive: ...

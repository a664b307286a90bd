"""The keys of a vehicle. Defaults are the paper's values."""

from typing import Annotated, Any, Literal

from pydantic import Field

from colane.scenarios.schema.code import ControllerName, Parameters
from colane.scenarios.schema.plant import PlantTable
from colane.scenarios.schema.table import (
    Acceleration,
    Count,
    Flag,
    Length,
    NotNegative,
    Number,
    Positive,
    Speed,
    Table,
)

SPEED_MARGIN_MPS = 3.0
_SUMOS_GAPS = {"mingap": 2.5, "tau": 1.0}

Driver = Literal["idm", "script", "sumo"]


class WeightsTable(Table):
    offset: NotNegative = 1.0
    heading: NotNegative = 100.0
    speed: NotNegative = 1.0
    accel: Positive = 1.0
    steer: Positive = 600.0


class LaneChangeRequest(Table):
    to_lane: Count
    at_s: NotNegative = 0.0
    """When the change is requested."""
    behind: str | None = None
    """The new leader. With neither neighbour named, the gap is negotiated."""
    ahead_of: str | None = None
    """The new follower."""


class SpeedChange(Table):
    at_s: NotNegative
    speed_mps: Speed
    accel_mps2: Annotated[Number, Field(ge=-30, le=30)] = 4.0
    """The rate; its sign is ignored."""


class Computer(Table):
    """A slow on-board computer: each solve takes `slowdown` times as long, plus `extra_ms`.

    On the measured clock, all of the vehicle's work is slowed.
    """

    slowdown: Annotated[Positive, Field(ge=1, le=10_000)] = 1.0
    extra_ms: Annotated[NotNegative, Field(le=10_000)] = 0.0


class IdmTable(Table):
    """How a driver without a radio follows. Defaults are usual motorway values."""

    time_gap_s: Annotated[Positive, Field(le=10)] = 1.0
    """Bumper to bumper, on top of the standing gap."""
    standing_gap_m: Annotated[Positive, Field(le=50)] = 2.0
    accel_mps2: Acceleration = 1.5
    brake_mps2: Acceleration = 2.0
    """The braking that it finds comfortable."""


def _starting_speed(keys: dict[str, Any]) -> float:
    return keys.get("speed_mps", 0.0)


def _top_speed(keys: dict[str, Any]) -> float:
    return max(_starting_speed(keys), keys.get("target_speed_mps", 0.0)) + SPEED_MARGIN_MPS


class VehicleTable(Table):
    id: str
    """Letters, digits, `-` and `_`; it names the vehicle's log file and Compose service."""
    lane: Count
    s_m: Number
    speed_mps: Speed
    offset_m: Number | None = None
    """The starting offset from the middle of the carriageway; none: the lane's centre."""
    heading_error_rad: Annotated[Number, Field(ge=-0.5, le=0.5)] = 0.0
    target_speed_mps: Speed = Field(default_factory=_starting_speed)
    """Default: the starting speed."""
    speed_max_mps: Annotated[NotNegative, Field(le=160)] = Field(default_factory=_top_speed)
    """Default: the higher of the two speeds, plus 3."""
    length_m: Length = 5.0
    width_m: Length = 2.0
    front_axle_m: Length = 1.4
    """From the centre of gravity, which is the middle of the outline."""
    rear_axle_m: Length = 1.4
    accel_max_mps2: Acceleration = 4.0
    brake_max_mps2: Acceleration = 4.0
    lateral_accel_max_mps2: Acceleration = 3.5
    total_accel_max_mps2: Acceleration = 4.0
    steer_max_deg: Annotated[Positive, Field(le=60)] = 5.0
    weights: WeightsTable = WeightsTable()
    lane_change: LaneChangeRequest | None = None
    later_lane_changes: tuple[LaneChangeRequest, ...] = ()
    """Further changes, each begun once the one before it is done."""
    cooperative: Flag = True
    """False: no radio and no process; the world drives it."""
    driver: Driver = "idm"
    """Without a radio or a recording: "idm" follows traffic, "script" holds its speed whatever is
    ahead, and "sumo" leaves it to SUMO."""
    idm: IdmTable = IdmTable()
    sumo: Parameters | None = None
    """For the driver "sumo": attributes of a SUMO vehicle type, such as `tau` and `sigma`."""
    time_gap_s: Annotated[NotNegative, Field(le=10)] | None = None
    """With a radio: in place of `control.time_gap_s`. In the group, only a longer one acts."""
    recording: tuple[tuple[Number, Number, Number, Number, Number], ...] = ()
    """[time, s, offset, heading error, speed] rows. It is on the road only while they last."""
    speed_changes: tuple[SpeedChange, ...] = ()
    """A driver steps in, whatever was agreed."""
    plant: PlantTable = PlantTable()
    computer: Computer = Computer()
    solver: str | None = None
    """In place of `control.solver`."""
    controller: ControllerName | None = None
    """Your own controller, as `module:Class`, or "colane". Default: `control.controller`."""
    parameters: Parameters | None = None
    """Keyword arguments for its controller, over those in `control.parameters`."""
    safety_filter: Flag | None = None
    """In place of `control.safety_filter`."""

    @property
    def lane_changes(self) -> tuple[LaneChangeRequest, ...]:
        first = (self.lane_change,) if self.lane_change else ()
        return first + self.later_lane_changes

    @property
    def driven_by_sumo(self) -> bool:
        return self.driver == "sumo" and not (self.cooperative or self.recording)

    def liked_gap_m(self, speed_mps: float) -> float:
        """Between bumpers: where its driver follows at this speed, if it has no radio."""
        if not self.driven_by_sumo:
            return self.idm.standing_gap_m + self.idm.time_gap_s * speed_mps
        attributes = _SUMOS_GAPS | {name.lower(): v for name, v in (self.sumo or {}).items()}
        return float(attributes["mingap"]) + float(attributes["tau"]) * speed_mps

    @property
    def steer_weight(self) -> float:
        """The weight in use: above the paper's 14 m/s it prices lateral acceleration instead.

        Lateral acceleration is steering times speed squared. With a constant weight, a fast
        vehicle that is asked to fall back finds it cheaper to weave than to brake.
        """
        pace = max(self.speed_mps, self.target_speed_mps) / 14.0
        return self.weights.steer * max(1.0, pace) ** 4

    @property
    def braking_limit_mps2(self) -> float:
        return min(self.brake_max_mps2, self.total_accel_max_mps2)

    @property
    def hardest_braking_mps2(self) -> float:
        return max([self.braking_limit_mps2, *(abs(c.accel_mps2) for c in self.speed_changes)])

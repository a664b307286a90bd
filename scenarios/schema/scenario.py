"""The scenario file's keys, their defaults and their ranges. Defaults are the paper's values."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from colane.algorithms import ALGORITHMS
from colane.driving.spacing import headway_at_m
from colane.processes import processes_of
from colane.scenarios.schema.code import COLANE, ControllerName, Parameters
from colane.scenarios.schema.network import Network
from colane.scenarios.schema.radio import TURN_MS
from colane.scenarios.schema.road import RoadTable
from colane.scenarios.schema.table import Count, Flag, NotNegative, Number, Positive, Share, Table

FORMAT = 2
MAX_VEHICLES = 200
MAX_HORIZON = 100
MAX_DURATION_S = 7200.0
ROADSIDE = "roadside"
SOLVERS = ("sqp", "ipopt", "fatrop", "open")
SPEED_MARGIN_MPS = 3.0
_LEAST_NEIGHBOURHOOD_M = 100.0
# A subject must hear both ends of a gap that is two headways long, from beside either.
_NEIGHBOURHOOD_HEADWAYS = 2.5

if TYPE_CHECKING:
    AlgorithmName = str
else:
    AlgorithmName = Literal[tuple(ALGORITHMS)]
Speed = Annotated[NotNegative, Field(le=150)]
Acceleration = Annotated[Positive, Field(le=30)]
Length = Annotated[Positive, Field(le=60)]


def _gap_weight(keys: dict[str, Any]) -> float:
    """A price moves a vehicle by the square of the period, so this pushes alike at any period."""
    return round(750.0 * (0.1 / keys.get("period_s", 0.1)) ** 2, 3)


class Control(Table):
    period_s: Annotated[Positive, Field(ge=0.01, le=1)] = 0.1
    """The control period, which is the deadline."""
    horizon: Annotated[Count, Field(ge=5, le=MAX_HORIZON)] = 15
    """Periods that each plan looks ahead."""
    headway_m: Annotated[Positive, Field(le=500)] = 15.0
    """Centre to centre."""
    time_gap_s: Annotated[NotNegative, Field(le=10)] = 0.0
    """The headway grows by this time at the follower's speed."""
    coupling: Literal["paper", "smooth"] | None = None
    """What a pair pays for a short gap. Default: smooth in format 2, paper in format 1."""
    opening_speed_mps: Annotated[Positive, Field(le=20)] = 2.0
    """Smooth coupling: the speed at which a short gap is opened."""
    opening_accel_mps2: Acceleration = 1.5
    """Smooth coupling: how quickly two vehicles are asked to part."""
    max_push_mps2: Annotated[Positive, Field(le=100)] = 10.0
    """Smooth coupling: the most that one pair's prices ask of a vehicle with weights of 1."""
    gap_weight: Annotated[Positive, Field(le=1e6)] = Field(default_factory=_gap_weight)
    """The paper's coupling: the cost of each missing metre. Default: 750 at 0.1 s."""
    patience_s: NotNegative = 8.0
    """After a gap has been opening this long, `gap_weight` doubles every 4 s, up to four times."""
    algorithm: AlgorithmName = "fast"
    solver: str = "sqp"
    """The vehicles' NLP solver: sqp, ipopt, fatrop, open, or `module:Class` for your own."""
    controller: ControllerName | None = None
    """Your own controller, as `module:Class`, for every cooperative vehicle that names none."""
    parameters: Parameters | None = None
    """Keyword arguments for that controller."""
    safety_filter: Flag | None = None
    """Whether Colane's safety filter lies under users' controllers. Default: true."""
    qp_solver: Literal["auto", "daqp", "osqp"] = "auto"
    """The coordinator's QP solver; auto takes DAQP for small groups and OSQP for large ones."""
    tolerance_m: Positive = 0.6
    """The stopping tolerance of the `paper` algorithm."""
    max_rounds: Annotated[Count, Field(ge=1, le=10_000)] = 200
    """Rounds after which a step is cut short even if time remains."""
    max_agreement_age_s: Annotated[Positive, Field(le=5)] | None = None
    """The oldest reply that is still acted on. Default: 1 in format 2, one period in format 1."""
    lane_change_s: Annotated[NotNegative, Field(le=30)] | None = None
    """How long a change should take; 0: as fast as the weights make it. Default: 4 in format 2."""
    merge_ahead_s: Annotated[Positive, Field(le=600)] | None = None
    """How long before its lane's end, at its target speed, a vehicle asks for a place in the next.
    Default: 30 in format 2; in format 1, 12 at its present speed."""
    topology: Literal["coordinator", "peers"] = "coordinator"
    """Who sets the prices: one coordinator, or each vehicle for itself."""
    neighbourhood_m: Annotated[Positive, Field(ge=30, le=5000)] | None = None
    """Peers agree with those this near. Default: 100, or more for long headways and named gaps."""
    turn_ms: Annotated[NotNegative, Field(le=50)] | None = None
    """Vehicles send this long after one another. Default: by `network.radio`; 0 with none."""
    coordinator: str | None = None
    """The vehicle that carries the coordinator, or "roadside"; none: the first to change lanes."""
    actuation: Literal["ideal", "on-arrival"] = "ideal"
    """Whether a punctual command acts for the whole period, or from when it came."""
    command_margin_ms: NotNegative = 5.0
    """How long before the deadline a vehicle stops waiting for the radio."""
    allowed_miss_share: Share = 0.0
    """The share of steps that may miss without failing the deadline verdict."""
    leader_brake_mps2: Acceleration | None = None
    """The hardest braking to expect of a vehicle ahead. Default: the hardest that any vehicle's
    limits allow, and in format 1 the hardest in any script too."""


class Death(Table):
    process: str
    """A cooperative vehicle's id, "coordinator" or "netsim"."""
    at_s: NotNegative
    back_s: NotNegative | None = None
    """When a new process takes its place, remembering nothing; none: never."""


class VirtualTable(Table):
    """Compute times and deaths on the virtual clock. Real-time runs ignore them."""

    solve_ms: NotNegative = 0.5
    """One vehicle's solve."""
    coordinator_ms: NotNegative = 0.3
    """One round's work at the coordinator."""
    hop_ms: NotNegative = 0.0
    """What sockets add to each message."""
    deaths: tuple[Death, ...] | None = None
    """Processes that die during the run."""


class Sensors(Table):
    range_m: Positive = 400.0
    position_noise_m: Annotated[NotNegative, Field(le=1)] = 0.0
    """Standard deviation of Gaussian noise, cut at three, on each s and offset that is sensed."""
    speed_noise_mps: Annotated[NotNegative, Field(le=2)] = 0.0
    """The same, on each speed."""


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


class PlantTable(Table):
    """Where the real vehicle differs from its controller's model."""

    actuator_lag_s: Annotated[NotNegative, Field(le=1)] = 0.0
    """Time constant of acceleration and steering."""
    front_axle_m: Length | None = None
    rear_axle_m: Length | None = None


class Computer(Table):
    """A slow on-board computer: each solve takes `slowdown` times as long, plus `extra_ms`.

    On the measured clock, all of the vehicle's work is slowed.
    """

    slowdown: Annotated[Positive, Field(ge=1, le=10_000)] = 1.0
    extra_ms: Annotated[NotNegative, Field(le=10_000)] = 0.0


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
    driver: Literal["idm", "script"] = "idm"
    """Without a radio or a recording: follow traffic, or hold the speed whatever is ahead."""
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


class Scenario(Table):
    """A Colane scenario."""

    format: Literal[1, 2] = 1
    """Format 2 has other defaults for five keys of `[control]`."""
    name: str = Field("scenario", max_length=200)
    description: str = Field("", max_length=5000)
    duration_s: Annotated[Positive, Field(le=MAX_DURATION_S)] = 12.0
    seed: Annotated[Count, Field(lt=2**63)] = 0
    record: Literal["full", "brief"] = "full"
    """A brief record keeps what verdicts and figures need, and logs only changes and misses."""
    road: RoadTable
    control: Control = Control()
    network: Network = Network()
    sensors: Sensors = Sensors()
    virtual: VirtualTable = VirtualTable()
    vehicles: tuple[VehicleTable, ...] = Field(min_length=1, max_length=MAX_VEHICLES)

    @model_validator(mode="after")
    def _fill_in_control(self) -> Self:
        """Some defaults depend on the format, or on the vehicles."""
        control, vehicles = self.control, self.vehicles
        custom = self.controllers
        carriers = sorted(self.agents, key=lambda each: (each.id in custom, not each.lane_changes))
        defaults: dict[str, Any] = {"coordinator": carriers[0].id if carriers else ROADSIDE}
        if self.format == 1:
            defaults |= {
                "coupling": "paper",
                "max_agreement_age_s": control.period_s,
                "leader_brake_mps2": max(vehicle.hardest_braking_mps2 for vehicle in vehicles),
            }
        else:
            defaults |= {
                "coupling": "smooth",
                "max_agreement_age_s": 1.0,
                "lane_change_s": 4.0,
                "merge_ahead_s": 30.0,
                "leader_brake_mps2": max(vehicle.braking_limit_mps2 for vehicle in vehicles),
            }
        filled = {key: v for key, v in defaults.items() if getattr(control, key) in (None, "")}
        # Past pydantic, so that they still count as defaults when other keys are overridden.
        self.__dict__["control"] = control.model_copy()
        self.control.__dict__.update(filled)
        if self.format == 1 and self.road.file and self.road.solid_lines is None:
            # In format 1, a road file's marks bind nobody.
            self.__dict__["road"] = self.road.model_copy()
            self.road.__dict__["solid_lines"] = ()
        return self

    @property
    def agents(self) -> tuple[VehicleTable, ...]:
        return tuple(vehicle for vehicle in self.vehicles if vehicle.cooperative)

    @property
    def controllers(self) -> dict[str, str]:
        """For each vehicle that a user's controller drives, its `module:Class`."""
        names = {each.id: each.controller or self.control.controller for each in self.agents}
        return {vehicle: name for vehicle, name in names.items() if name and name != COLANE}

    @property
    def group(self) -> tuple[VehicleTable, ...]:
        """The vehicles that agree their paths, through the coordinator or as peers."""
        talks, custom = ALGORITHMS[self.control.algorithm].uses_radio, self.controllers
        return tuple(each for each in self.agents if talks and each.id not in custom)

    @property
    def among_peers(self) -> bool:
        return self.control.topology == "peers"

    @property
    def processes(self) -> dict[str, str]:
        """Each process's name and role."""
        return processes_of((vehicle.id for vehicle in self.agents), not self.among_peers)

    @property
    def carrier(self) -> str | None:
        """The vehicle on which the coordinator rides, if any."""
        name = self.control.coordinator
        return None if self.among_peers or name == ROADSIDE else name

    @property
    def needs_no_radio(self) -> str | None:
        """The vehicle that reaches the coordinator on board, and talks to nobody else."""
        return None if self.carrier in self.controllers else self.carrier

    @property
    def neighbourhood_m(self) -> float | None:
        """None with a coordinator, which hears everybody."""
        control = self.control
        if not self.among_peers or control.neighbourhood_m:
            return control.neighbourhood_m if self.among_peers else None
        fastest_mps = max(max(each.speed_mps, each.target_speed_mps) for each in self.vehicles)
        headway_m = headway_at_m(control, fastest_mps)
        starts_m = {vehicle.id: vehicle.s_m for vehicle in self.vehicles}
        named_m = [
            abs(starts_m[name] - vehicle.s_m) + headway_m
            for vehicle in self.vehicles
            for change in vehicle.lane_changes
            for name in (change.behind, change.ahead_of)
            if name in starts_m
        ]
        return max([_LEAST_NEIGHBOURHOOD_M, _NEIGHBOURHOOD_HEADWAYS * headway_m, *named_m])

    @property
    def distance_matters(self) -> bool:
        """Whether netsim must be told where the vehicles are."""
        return self.among_peers or self.network.depends_on_distance

    @property
    def turn_ms(self) -> float:
        given_ms = self.control.turn_ms
        return TURN_MS.get(self.network.radio or "", 0.0) if given_ms is None else given_ms

    @property
    def steps(self) -> int:
        return max(1, round(self.duration_s / self.control.period_s))

    def vehicle(self, vehicle_id: str) -> VehicleTable:
        return {vehicle.id: vehicle for vehicle in self.vehicles}[vehicle_id]

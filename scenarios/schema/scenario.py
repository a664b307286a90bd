"""A whole scenario file: its tables, and what follows from them together."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from colane.algorithms import ALGORITHMS
from colane.driving.spacing import headway_at_m
from colane.processes import processes_of
from colane.scenarios.schema.arrivals import Newcomer, unplaced
from colane.scenarios.schema.code import COLANE
from colane.scenarios.schema.control import MAX_HORIZON, ROADSIDE, SOLVERS, Control
from colane.scenarios.schema.demand import Demand, demand_of
from colane.scenarios.schema.flows import MAX_FLOWS, Flow, Measure
from colane.scenarios.schema.network import Network
from colane.scenarios.schema.plant import PlantTable
from colane.scenarios.schema.pool import MAX_POOL
from colane.scenarios.schema.radio import TURN_MS
from colane.scenarios.schema.requirement import Requirement
from colane.scenarios.schema.road import RoadTable
from colane.scenarios.schema.sensors import Sensors
from colane.scenarios.schema.table import (
    Acceleration,
    Count,
    Length,
    NotNegative,
    Positive,
    Speed,
    Table,
)
from colane.scenarios.schema.vehicle import (
    SPEED_MARGIN_MPS,
    Computer,
    LaneChangeRequest,
    SpeedChange,
    VehicleTable,
    WeightsTable,
)

__all__ = [
    "FORMAT",
    "MAX_DURATION_S",
    "MAX_HORIZON",
    "MAX_VEHICLES",
    "ROADSIDE",
    "SOLVERS",
    "SPEED_MARGIN_MPS",
    "Acceleration",
    "Computer",
    "Control",
    "Death",
    "LaneChangeRequest",
    "Length",
    "PlantTable",
    "Scenario",
    "Sensors",
    "Speed",
    "SpeedChange",
    "VehicleTable",
    "VirtualTable",
    "WeightsTable",
]  # fmt: skip

FORMAT = 2
MAX_VEHICLES = 200
MAX_DURATION_S = 7200.0
_LEAST_NEIGHBOURHOOD_M = 100.0
# A subject must hear both ends of a gap that is two headways long, from beside either.
_NEIGHBOURHOOD_HEADWAYS = 2.5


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
    require: tuple[Requirement, ...] = ()
    """Bounds on the run's figures, such as "traffic.flow_per_hour >= 3000"."""
    road: RoadTable
    control: Control = Control()
    network: Network = Network()
    sensors: Sensors = Sensors()
    virtual: VirtualTable = VirtualTable()
    vehicles: tuple[VehicleTable, ...] = Field((), max_length=MAX_VEHICLES)
    """Those that are there from the start."""
    flows: tuple[Flow, ...] = Field((), max_length=MAX_FLOWS)
    """Continuous traffic. With any flow, every vehicle leaves at `road.end_m`."""
    measure: Measure = Measure()
    pool: Annotated[Count, Field(ge=1, le=MAX_POOL)] | None = None
    """In real time: the processes that the flows' connected vehicles share. Default: enough."""

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_flows(cls, keys: Any) -> Any:
        has_flows = isinstance(keys, dict) and keys.get("flows")
        return {"format": FORMAT, "record": "brief"} | keys if has_flows else keys

    @model_validator(mode="after")
    def _fill_in_control(self) -> Self:
        """Some defaults depend on the format, or on the vehicles."""
        control = self.control
        # Before the checks, a flow may be on a lane that is not there.
        vehicles = [*self.vehicles, *map(unplaced, self.flows)]
        carriers = sorted(
            () if self.flows or control.stretch_m else self.agents,
            key=lambda each: (bool(self.controller_of(each)), not each.lane_changes),
        )
        defaults: dict[str, Any] = {"coordinator": carriers[0].id if carriers else ROADSIDE}
        if self.format == 1:
            defaults |= {
                "coupling": "paper",
                "max_agreement_age_s": control.period_s,
                "leader_brake_mps2": max((v.hardest_braking_mps2 for v in vehicles), default=None),
            }
        else:
            defaults |= {
                "coupling": "smooth",
                "max_agreement_age_s": 1.0,
                "lane_change_s": 4.0,
                "merge_ahead_s": 30.0,
                "leader_brake_mps2": max((v.braking_limit_mps2 for v in vehicles), default=None),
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
    def _demand(self) -> Demand:
        return demand_of(self.flows, self.road, self.seed, self.duration_s)

    @property
    def newcomers(self) -> dict[str, Newcomer]:
        """The flows' vehicles by id, in the order of their arrival."""
        return self._demand.newcomers if self.flows else {}

    @property
    def fleet(self) -> tuple[VehicleTable, ...]:
        """Every vehicle of the run: the listed ones, then the flows'. Some may never enter."""
        return (*self.vehicles, *(each.vehicle for each in self.newcomers.values()))

    @property
    def kinds(self) -> tuple[VehicleTable, ...]:
        """The listed vehicles, and under each flow's id the extremes of what it can bring."""
        return (*self.vehicles, *self._demand.specimens) if self.flows else self.vehicles

    @property
    def agents(self) -> tuple[VehicleTable, ...]:
        """Those of the fleet that have a radio."""
        return tuple(vehicle for vehicle in self.fleet if vehicle.cooperative)

    def controller_of(self, vehicle: VehicleTable) -> str | None:
        """The user's controller that drives it, as `module:Class`."""
        name = vehicle.controller or self.control.controller
        return name if vehicle.cooperative and name != COLANE else None

    @property
    def controllers(self) -> dict[str, str]:
        """For each vehicle that a user's controller drives, its `module:Class`."""
        return {each.id: name for each in self.fleet if (name := self.controller_of(each))}

    def moves_over(self, vehicle: VehicleTable) -> bool:
        """Whether it may leave its lane to one that merges. A flow's specimen has the flow's id."""
        newcomer = self.newcomers.get(vehicle.id)
        flow_id = newcomer.flow if newcomer else vehicle.id
        allowed = any(flow.move_over for flow in self.flows if flow.id == flow_id)
        return allowed and vehicle.cooperative and not vehicle.lane_changes

    def agrees(self, vehicle: VehicleTable) -> bool:
        """Whether it agrees its path, through the coordinator or as a peer."""
        talks = vehicle.cooperative and ALGORITHMS[self.control.algorithm].uses_radio
        return talks and not self.controller_of(vehicle)

    @property
    def group(self) -> tuple[VehicleTable, ...]:
        return tuple(filter(self.agrees, self.fleet))

    @property
    def has_a_group(self) -> bool:
        return any(map(self.agrees, self.kinds))

    @property
    def processes_needed(self) -> int:
        """By the flows' vehicles, in real time."""
        return self._demand.processes_needed if self.flows else 0

    @property
    def pool_size(self) -> int:
        needed = self.processes_needed
        return self.pool if self.pool and needed else min(needed, MAX_POOL)

    @property
    def among_peers(self) -> bool:
        return self.control.topology == "peers"

    @property
    def processes(self) -> dict[str, str]:
        """Each process's name and role, but for those of the flows' vehicles."""
        listed = (vehicle.id for vehicle in self.vehicles if vehicle.cooperative)
        return processes_of(listed, not self.among_peers)

    @property
    def carrier(self) -> str | None:
        """The vehicle on which the coordinator rides, if any."""
        name = self.control.coordinator
        return None if self.among_peers or name == ROADSIDE else name

    @property
    def needs_no_radio(self) -> str | None:
        """The vehicle that reaches the coordinator on board, and talks to nobody else."""
        custom = {each.id for each in self.vehicles if self.controller_of(each)}
        return None if self.carrier in custom else self.carrier

    @property
    def neighbourhood_m(self) -> float | None:
        """None with a coordinator, which hears everybody."""
        control = self.control
        if not self.among_peers or control.neighbourhood_m:
            return control.neighbourhood_m if self.among_peers else None
        fastest_mps = max(max(each.speed_mps, each.target_speed_mps) for each in self.kinds)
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
        """Whether netsim must be told where the vehicles are, or who is on the road at all."""
        return bool(self.flows) or self.among_peers or self.network.depends_on_distance

    @property
    def turn_ms(self) -> float:
        given_ms = self.control.turn_ms
        return TURN_MS.get(self.network.radio or "", 0.0) if given_ms is None else given_ms

    @property
    def steps(self) -> int:
        return max(1, round(self.duration_s / self.control.period_s))

    def vehicle(self, vehicle_id: str) -> VehicleTable:
        if newcomer := self.newcomers.get(vehicle_id):
            return newcomer.vehicle
        return {vehicle.id: vehicle for vehicle in self.vehicles}[vehicle_id]

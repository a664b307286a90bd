"""Each process's own part of the scenario. The coordinator's holds nothing about any vehicle."""

from math import ceil
from typing import Any, NamedTuple

from msgspec import Struct

from colane.driving.envelope import Caution
from colane.driving.spacing import Spacing
from colane.motion.road import RoadMap
from colane.motion.vehicle import Vehicle

# Turns come round again after this many vehicles, so that a long group still fits a step.
_TURNS = 16


def turn_s(index: int, turn_ms: float) -> float:
    """How long this member of the group holds a message back."""
    return index % _TURNS * turn_ms / 1000


class GroupSettings(Struct, frozen=True):
    """What the whole group agrees on beforehand."""

    period_s: float
    horizon: int
    algorithm: str
    max_rounds: int
    members: tuple[str, ...]
    """The listed vehicles that agree their paths. They are there from the start."""
    spacing: Spacing
    max_agreement_age_s: float
    neighbourhood_m: float | None = None
    """How far along the road a peer's neighbours reach. None: there is a coordinator."""
    turn_ms: float = 0.0
    takes_newcomers: bool = False
    """Flows bring further members, which are known only by their paths."""
    stretch_m: tuple[float, float] | None = None
    """From where to where a roadside coordinator serves. None: everywhere."""

    @property
    def exists(self) -> bool:
        return bool(self.members) or self.takes_newcomers

    @property
    def late_steps(self) -> int:
        """How many steps old a path or a reply may be. Zero: only this step's count."""
        return max(ceil(self.max_agreement_age_s / self.period_s - 1e-9) - 1, 0)


class CustomController(Struct, frozen=True):
    name: str
    parameters: dict[str, Any]
    safety_filter: bool
    peers: tuple[str, ...]
    seed: int


class CoordinatorSetup(Struct, frozen=True, tag="coordinator"):
    protocol: GroupSettings
    road: RoadMap
    qp_solver: str
    tolerance_m: float


class AgentSetup(Struct, frozen=True, tag="agent"):
    protocol: GroupSettings
    road: RoadMap
    vehicle: Vehicle
    caution: Caution
    solver: str
    command_margin_ms: float
    slowdown: float
    extra_ms: float
    acts_on_arrival: bool
    custom: CustomController | None = None
    solver_key: str = "control.solver"
    """Where the scenario names the solver, for errors."""
    agreement: CoordinatorSetup | None = None
    """For a peer, which does the coordinator's sums on board."""
    rank: int | None = None
    """Its place in the group: the listed members, then flows' by arrival. None: it is outside."""
    moves_over: bool = False

    @property
    def in_the_group(self) -> bool:
        return self.rank is not None


class Place(NamedTuple):
    s_m: float
    x_m: float
    y_m: float


class NetsimSetup(Struct, frozen=True, tag="netsim"):
    network: dict[str, Any]
    trace: Any
    seed: int
    carrier: str | None
    """The vehicle on which the coordinator rides."""
    members: tuple[str, ...]
    custom: tuple[str, ...] = ()
    """The vehicles with a user's controller, which talk to one another."""
    neighbourhood_m: float | None = None
    """As in `GroupSettings`."""
    places: dict[str, Place] = {}
    """Where each vehicle starts or enters, and where a roadside coordinator stands."""
    has_flows: bool = False
    """Then only those whose positions the world tells are on the air."""
    turn_ms: float = 0.0
    """Users' packets are held for their turn here. Colane's vehicles hold their own."""


Setup = AgentSetup | CoordinatorSetup | NetsimSetup


def period_of(setup: Setup | None) -> float | None:
    """For the roles that speak on the radio."""
    return setup.protocol.period_s if isinstance(setup, AgentSetup | CoordinatorSetup) else None


# The penalty of the paper's Algorithm 1.
PAPER_RHO = 100.0

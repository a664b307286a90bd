"""The keys of `[control]`. Defaults are the paper's values."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from colane.algorithms import ALGORITHMS
from colane.scenarios.schema.code import ControllerName, Parameters
from colane.scenarios.schema.table import (
    Acceleration,
    Count,
    Flag,
    NotNegative,
    Number,
    Positive,
    Share,
    Table,
)

MAX_HORIZON = 100
ROADSIDE = "roadside"
SOLVERS = ("sqp", "ipopt", "fatrop", "open")

if TYPE_CHECKING:
    AlgorithmName = str
else:
    AlgorithmName = Literal[tuple(ALGORITHMS)]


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
    stretch_m: tuple[Number, Number] | None = None
    """From where to where a roadside coordinator serves the road; none: all of it."""
    actuation: Literal["ideal", "on-arrival"] = "ideal"
    """Whether a punctual command acts for the whole period, or from when it came."""
    command_margin_ms: NotNegative = 5.0
    """How long before the deadline a vehicle stops waiting for the radio."""
    allowed_miss_share: Share = 0.0
    """The share of steps that may miss without failing the deadline verdict."""
    leader_brake_mps2: Acceleration | None = None
    """The hardest braking to expect of a vehicle ahead. Default: the hardest that any vehicle's
    limits allow, and in format 1 the hardest in any script too."""

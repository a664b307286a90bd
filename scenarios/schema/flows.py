"""The keys of `[[flows]]` and `[measure]`: continuous traffic, and where it is counted."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, create_model

from colane.scenarios.schema.road import MAX_LANES
from colane.scenarios.schema.table import Count, Flag, NotNegative, Number, Positive, Share, Table
from colane.scenarios.schema.vehicle import Driver, VehicleTable

MAX_FLOWS = 32
SET_BY_THE_FLOW = ("id", "lane", "s_m", "speed_mps", "cooperative", "driver", "recording")
"""The vehicle keys that a flow's `vehicle` cannot have."""


def _shared_keys() -> dict[str, Any]:
    """A default that follows from the speed is left open, for each vehicle to work out."""
    keys: dict[str, Any] = {}
    for name, field in VehicleTable.model_fields.items():
        if name not in SET_BY_THE_FLOW:
            kind: Any = field.rebuild_annotation()
            left_open = kind | None, Field(None, description=field.description)
            keys[name] = left_open if field.default_factory else (field.annotation, field)
    return keys


if TYPE_CHECKING:
    FlowVehicle = Table
else:
    FlowVehicle = create_model(
        "FlowVehicle", __base__=Table, __module__=__name__, **_shared_keys(),
        __doc__="The keys that all of a flow's vehicles share.",
    )  # fmt: skip


class Flow(Table):
    id: str
    """Its vehicles are `id-0`, `id-1`, and so on, in the order of their arrival."""
    lanes: tuple[Count, ...] = Field(min_length=1, max_length=MAX_LANES)
    per_hour: Positive
    """Over those lanes together."""
    speed_mps: Annotated[Positive, Field(ge=1, le=100)]
    connected_share: Share = 1.0
    """A higher share connects the same vehicles, and more."""
    s_m: Number | None = None
    """Where the tails of its vehicles enter; none: where their lane begins."""
    from_s: NotNegative = 0.0
    to_s: NotNegative | None = None
    """None: to the run's end."""
    arrivals: Literal["random", "even"] = "random"
    """Random: in each lane, 0.9 s plus an exponential time apart."""
    speed_spread: Annotated[Share, Field(le=0.5)] = 0.0
    """Target speeds lie evenly within this share of `speed_mps`, either way."""
    driver: Driver = "idm"
    """Of those without a radio."""
    move_over: Flag = True
    """Whether Colane's controller may leave its lane to a vehicle that has to merge into it."""
    vehicle: FlowVehicle = Field(default_factory=FlowVehicle)


class Measure(Table):
    at_m: Number | None = None
    """Where vehicles are counted; none: where they leave."""
    from_s: NotNegative = 0.0
    """The end of the warm-up."""

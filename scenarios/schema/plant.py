"""The keys of a vehicle's `plant`."""

from typing import Annotated

from pydantic import Field

from colane.scenarios.schema.table import Length, NotNegative, Positive, Table


class PlantTable(Table):
    """Where the real vehicle differs from its controller's model."""

    actuator_lag_s: Annotated[NotNegative, Field(le=1)] = 0.0
    """Time constant of acceleration and steering."""
    front_axle_m: Length | None = None
    rear_axle_m: Length | None = None
    mass_kg: Annotated[Positive, Field(ge=100, le=100_000)] | None = None
    """For the energy figure. Default: by the vehicle's length."""

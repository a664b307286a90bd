"""The keys of a vehicle's `plant`."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from colane.scenarios.schema.code import ControllerName, Parameters
from colane.scenarios.schema.table import Length, NotNegative, Number, Positive, Table

KINEMATIC, SINGLE_TRACK = "kinematic", "single-track"
TYRE_KEYS = (
    "front_cornering_per_rad", "rear_cornering_per_rad", "cg_height_m", "yaw_inertia_kgm2",
    "steer_rate_deg_s",
)  # fmt: skip
"""Those that only the single-track model reads."""
# Round figures for a small car, a car, a van, a rigid lorry and an articulated one. Other lengths
# lie between these.
TYPICAL_LENGTHS_M = (3.5, 5.0, 7.0, 12.0, 16.5)
_TYPICAL_MASSES_KG = (1000.0, 1500.0, 3500.0, 18_000.0, 30_000.0)

Cornering = Annotated[Positive, Field(ge=2, le=100)]


def names_an_fmu(model: object) -> bool:
    return isinstance(model, str) and model.lower().endswith(".fmu") and "\0" not in model


class FmuVariable(Table):
    name: str
    """As in the FMU's model description."""
    unit: str | None = None
    """Default: the one that the FMU declares, or else SI."""
    factor: Number = 1.0
    """The variable is this many times Colane's quantity: a steering ratio, or -1."""


def _named(value: Any) -> Any:
    return {"name": value} if isinstance(value, str) else value


Mapped = Annotated[
    FmuVariable | None, BeforeValidator(_named, json_schema_input_type=str | FmuVariable | None)
]


class FmuVariables(Table):
    """The FMU's variable for each quantity. One that is needed defaults to the key's own name."""

    accel_command: Mapped = None
    steer_command: Mapped = None
    """The angle of the front wheels; left is positive."""
    start_speed: Mapped = None
    friction: Mapped = None
    """Optional: is set to `road.friction`."""
    mass: Mapped = None
    """Optional: is set to `mass_kg`."""
    x: Mapped = None
    y: Mapped = None
    yaw: Mapped = None
    speed: Mapped = None
    accel: Mapped = None
    lateral_accel: Mapped = None
    steer: Mapped = None
    """Optional: the wheels' real angle. Default: as commanded."""


class PlantTable(Table):
    """The real vehicle, and where it differs from its controller's model."""

    actuator_lag_s: Annotated[NotNegative, Field(le=1)] = 0.0
    """Time constant of acceleration and steering."""
    front_axle_m: Length | None = None
    rear_axle_m: Length | None = None
    mass_kg: Annotated[Positive, Field(ge=100, le=100_000)] | None = None
    """Default: by the vehicle's length."""
    model: ControllerName = KINEMATIC
    """One of "kinematic", "single-track", your own `module:Class`, or the path of an `.fmu`."""
    step_s: Annotated[Positive, Field(ge=0.0001, le=0.1)] = 0.01
    """The longest step of any model but the kinematic one."""
    front_cornering_per_rad: Cornering = 21.92
    """Single-track: the axle's cornering stiffness over its load. Less at the front understeers."""
    rear_cornering_per_rad: Cornering = 21.92
    cg_height_m: Annotated[NotNegative, Field(le=3)] = 0.55
    """Single-track: the height of the centre of gravity, by which braking moves load forward."""
    yaw_inertia_kgm2: Annotated[Positive, Field(ge=10)] | None = None
    """Single-track. Default: the mass times both axles' distances."""
    steer_rate_deg_s: Annotated[Positive, Field(ge=1, le=1000)] = 23.0
    """Single-track: how fast the front wheels can turn."""
    parameters: Parameters | None = None
    """Keyword arguments for your class, or start values for the FMU."""
    variables: FmuVariables | None = None

    @property
    def is_fmu(self) -> bool:
        return names_an_fmu(self.model)

    @property
    def is_foreign(self) -> bool:
        """Whether its code is not Colane's."""
        return self.model not in (KINEMATIC, SINGLE_TRACK)

    def mass_at_kg(self, length_m: float) -> float:
        """`mass_kg`, or what is typical of a vehicle of this length."""
        return self.mass_kg or float(np.interp(length_m, TYPICAL_LENGTHS_M, _TYPICAL_MASSES_KG))

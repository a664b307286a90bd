"""The base of every table in a scenario file."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, Strict

# TOML has no tuples, so containers are lax; the numbers in them are not, or `true` would be 1.
Number = Annotated[float, Strict(), Field(ge=-1e8, le=1e8)]
Positive = Annotated[float, Strict(), Field(gt=0, le=1e8)]
NotNegative = Annotated[float, Strict(), Field(ge=0, le=1e8)]
Share = Annotated[float, Strict(), Field(ge=0, le=1)]
Count = Annotated[int, Strict(), Field(ge=0)]
Flag = Annotated[bool, Strict()]
Speed = Annotated[NotNegative, Field(le=150)]
Acceleration = Annotated[Positive, Field(le=30)]
Length = Annotated[Positive, Field(le=60)]


class Table(BaseModel):
    """Frozen, finite, and closed to unknown keys. A key's docstring is its help in editors."""

    model_config = ConfigDict(
        frozen=True,
        defer_build=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,
    )

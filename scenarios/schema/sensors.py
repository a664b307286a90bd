"""The keys of `[sensors]`."""

from typing import Annotated

from pydantic import Field

from colane.scenarios.schema.table import NotNegative, Positive, Table


class Sensors(Table):
    range_m: Positive = 400.0
    position_noise_m: Annotated[NotNegative, Field(le=1)] = 0.0
    """Standard deviation of Gaussian noise, cut at three, on each s and offset that is sensed."""
    speed_noise_mps: Annotated[NotNegative, Field(le=2)] = 0.0
    """The same, on each speed."""
    delay_s: Annotated[NotNegative, Field(le=2)] = 0.0
    """What a vehicle sees of others is this old."""

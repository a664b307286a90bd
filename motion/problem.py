"""The numbers of one vehicle's optimal control problem, in arrays that solvers read in place.

Stage k holds the input applied from time k and the state that it leads to, at time k + 1. All
path coordinates count from the vehicle's position now, so the problem is as well scaled at
s = 5 km as at s = 0.
"""

from math import isfinite
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from colane.motion.road import Array

# A field is an array when the problem is filled in, and a symbol when it is formulated.
Value = TypeVar("Value")


class Setting(NamedTuple, Generic[Value]):
    """What holds for the whole horizon: the state now, the vehicle, and the ADMM penalties."""

    offset_m: Value
    heading_error_rad: Value
    speed_mps: Value
    period_s: Value
    front_axle_m: Value
    rear_axle_m: Value
    steer_max_rad: Value
    lateral_accel_max_mps2: Value
    total_accel_max_mps2: Value
    offset_weight: Value
    heading_weight: Value
    speed_weight: Value
    accel_weight: Value
    steer_weight: Value
    rho: Value
    """Weight of ½‖s - copy‖², the paper's penalty."""
    stiffness: Value
    """Weight of ½‖s - copy‖² under the preconditioner, a nominal vehicle's curvature."""


class Stage(NamedTuple, Generic[Value]):
    """What varies along the horizon."""

    curvature: Value
    """With the slope, a line in s that matches the road where the stage is expected to be."""
    curvature_slope: Value
    heading_target_rad: Value
    """With the steering target, zero unless the bend is tighter than any of the paper's."""
    steer_target_rad: Value
    accel_min_mps2: Value
    accel_max_mps2: Value
    offset_target_m: Value
    offset_min_m: Value
    offset_max_m: Value
    speed_target_mps: Value
    speed_max_mps: Value
    price: Value
    copy_m: Value


class Plan(NamedTuple, Generic[Value]):
    s_m: Value
    offset_m: Value
    heading_error_rad: Value
    speed_mps: Value
    accel_mps2: Value
    steer_rad: Value


class Problem:
    """`setting`, `stage` and `plan` are named views of the columns of the three tables.

    The plan is a solver's first guess, and is overwritten by its answer.
    """

    def __init__(self, horizon: int) -> None:
        self.horizon = horizon
        sizes = [len(Setting._fields), horizon * len(Stage._fields), horizon * len(Plan._fields)]
        self.values = np.zeros(sum(sizes))
        self._ones = np.ones_like(self.values)
        settings, stages, plans = np.split(self.values, np.cumsum(sizes)[:-1])
        self.setting_table = settings
        self.stage_table = stages.reshape(horizon, -1)
        self.plan_table = plans.reshape(horizon, -1)
        self.setting: Setting[Array] = Setting(*settings.reshape(-1, 1))
        self.stage: Stage[Array] = Stage(*self.stage_table.T)
        self.plan: Plan[Array] = Plan(*self.plan_table.T)

    def is_finite(self) -> bool:
        """A product with ones is the quickest sum that NumPy has."""
        return isfinite(self.values.dot(self._ones))

    def to_dict(self) -> dict[str, Any]:
        return {
            "setting": dict(zip(Setting._fields, self.setting_table.tolist(), strict=True)),
            "stage": dict(zip(Stage._fields, self.stage_table.T.tolist(), strict=True)),
            "plan": dict(zip(Plan._fields, self.plan_table.T.tolist(), strict=True)),
        }

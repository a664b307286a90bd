"""What a vehicle asks of an algorithm: the prices and the penalty to plan each round under."""

from typing import Any

from colane.motion.problem import Problem
from colane.wire.messages.radio import Reply
from colane.wire.messages.setup import GroupSettings


class VehicleHalf:
    """As it stands it plans under the last reply's prices. `s_m` is where the vehicle is now."""

    def __init__(self, group: GroupSettings, problem: Problem) -> None:
        self._group, self._problem = group, problem
        self.prices: list[float] = []

    def begin_step(self, step: int, reply: Reply | None, s_m: float) -> None:
        """Set up the first round. `reply` is the newest that still counts."""
        self._problem.setting.rho[0] = self._problem.setting.stiffness[0] = 0.0
        self._set_prices(reply.prices if reply else [0.0] * self._group.horizon)

    def begin_round(self, reply: Reply, s_m: float) -> None:
        self._set_prices(reply.prices)
        self._problem.stage.copy_m[:] = reply.copy_m
        self._problem.stage.copy_m[:] -= s_m

    def faced_prices(self) -> list[float]:
        """Those to send with the plan."""
        return self.prices

    def agrees(self) -> bool:
        """Whether the plan that was just solved ends the step, for an algorithm that can tell."""
        return False

    def adopt(self, reply: Reply) -> None:
        """Take what a converged reply brings."""

    def disclosure(self) -> dict[str, Any]:
        """The fields that this algorithm adds to a path."""
        return {}

    def _set_prices(self, prices: list[float]) -> None:
        self.prices = prices
        self._problem.stage.price[:] = prices


class DisclosingVehicle(VehicleHalf):
    """For `centralized`: it sends its whole problem, and drives the plan that comes back."""

    def adopt(self, reply: Reply) -> None:
        if reply.plan is not None:
            self._problem.plan_table.flat[:] = reply.plan

    def disclosure(self) -> dict[str, Any]:
        return {"problem": self._problem.values.tolist()}

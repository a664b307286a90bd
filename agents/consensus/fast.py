"""A vehicle's half of `fast`.

The first round is planned under the last prices and no penalty: the best answer to good prices is
already the agreed one. They are not shifted, because the horizon moves on with the vehicle, and a
pair presses at the same place in it from step to step.
"""

from collections import deque
from typing import Any

import numpy as np

from colane.agents.consensus.half import VehicleHalf
from colane.agents.consensus.limits import stages_at_a_limit
from colane.agreement.tolerances import within_tolerances
from colane.motion.point_mass import preconditioner_root, travel
from colane.motion.problem import Problem
from colane.wire.messages.radio import Reply
from colane.wire.messages.setup import GroupSettings

# The cosine between two successive changes of price, below which they count as a swing.
_SWINGING = -0.8


class FastVehicle(VehicleHalf):
    def __init__(self, group: GroupSettings, problem: Problem) -> None:
        super().__init__(group, problem)
        self._root = preconditioner_root(group.period_s, group.horizon)
        self._recent: deque[list[float]] = deque(maxlen=3)
        self._to_push = travel(group.horizon)

    def begin_step(self, step: int, reply: Reply | None, s_m: float) -> None:
        super().begin_step(step, reply, s_m)
        if reply and not self._group.spacing.smooth:
            self._set_prices(self._expected_prices(reply, step))

    def begin_round(self, reply: Reply, s_m: float) -> None:
        super().begin_round(reply, s_m)
        self._problem.setting.stiffness[0] = reply.penalty

    def faced_prices(self) -> list[float]:
        """After round one a vehicle is also pulled towards its copy, which acts as a price."""
        problem = self._problem
        if not (penalty := problem.setting.stiffness[0]):
            return self.prices
        pull = self._root.T @ (self._root @ (problem.plan.s_m - problem.stage.copy_m))
        return (penalty * pull + self.prices).tolist()

    def agrees(self) -> bool:
        """The reply meets the coordinator's optimality condition; a plan on its copy meets ours."""
        return within_tolerances(self._problem.plan.s_m - self._problem.stage.copy_m, self._root)

    def disclosure(self) -> dict[str, Any]:
        return {"at_limit": stages_at_a_limit(self._problem)}

    def _expected_prices(self, reply: Reply, step: int) -> list[float]:
        """The last ones, unless they swing, as the paper's coupling makes them at a tight gap."""
        if reply.step != step - 1:
            self._recent.clear()
        self._recent.append(reply.prices)
        if len(self._recent) < 3 or not any(self._recent[1]):
            return reply.prices
        prices = np.array(self._recent)
        changes = prices[1:] - prices[:-1]
        pushes = changes @ self._to_push
        (earlier, both), (_, later) = (pushes @ pushes.T).tolist()
        if both >= _SWINGING * (earlier * later) ** 0.5:
            return reply.prices
        return (prices[-1] + max(both / earlier, -1.0) * changes[-1]).tolist()

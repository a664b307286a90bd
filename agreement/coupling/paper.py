"""The paper's coupling: a pair pays `gap_weight` for each metre of its worst shortfall.

The QP's variables are each vehicle's move, scaled so that the cost is a plain sum of squares, and
then one slack for each pair.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from colane.agreement.compliance import Compliance
from colane.agreement.coupling.base import Coupling, Demands, Group
from colane.agreement.headway import Headways, Pair
from colane.agreement.lineup import Lineup
from colane.agreement.qp import Block, Qp, is_dense
from colane.agreement.traffic import Traffic
from colane.motion.road import Array
from colane.wire.messages.setup import CoordinatorSetup

# A small square about the slack that the paths need now makes the QP strictly convex, and has no
# effect at consensus, where the slack is just that.
_SLACK_CURVATURE = 10.0


class PaperCoupling(Coupling):
    near_m = 0.2

    def __init__(self, setup: CoordinatorSetup, headways: Headways) -> None:
        super().__init__(setup, headways)
        self.time_gap_periods = headways.gap_periods
        self._qp_for = lru_cache(maxsize=64)(self._set_up)

    def _demands(self, step: int, pairs: list[Pair], lineup: Lineup, traffic: Traffic) -> Demands:
        least_m = np.outer([pair.headway_m for pair in pairs], np.ones(self._horizon))
        return Demands(pairs, least_m, np.array([pair.weight for pair in pairs]), lineup)

    def multipliers(
        self, group: Group, compliance: Compliance, short_m: Array, now_m: Array, caps: Array
    ) -> Array:
        (qp, scale), count = self._qp_for(group, compliance), len(caps)
        slack_m = now_m.max(axis=1, initial=0.0)
        moves = np.zeros(len(group.gives) * self._horizon)
        linear = np.concatenate([moves, caps - _SLACK_CURVATURE * slack_m])
        lower = np.concatenate([(short_m * scale).ravel(), np.zeros(count)])
        _, duals = qp.solve(linear, lower, np.full(len(lower), np.inf))
        return -duals[:-count].reshape(short_m.shape) * scale

    def slack(self, cap: Any) -> tuple[Any, Array, Any, Any]:
        slack_m = type(cap).sym("slack")
        return slack_m, np.zeros(1), slack_m, cap * slack_m

    def _set_up(self, group: Group, compliance: Compliance) -> tuple[Qp, Array]:
        horizon, count = self._horizon, len(group.pairs)
        size = len(group.gives) * horizon
        # Early rows are a thousand times shorter than late ones; the solvers like them alike.
        scale = 1 / np.linalg.norm(compliance.inverse, axis=1)
        signs = (np.diag(scale), -scale[:, None] * self.follower_rows)
        rows = [Block(count * horizon, size, np.eye(count))]
        for index, pair in enumerate(group.pairs):
            rows.append(Block(index * horizon, size + index, scale[:, None]))
            rows += [
                Block(index * horizon, end * horizon, sign @ compliance.factor(group.gives[end]))
                for end, sign in zip(pair, signs, strict=True)
                if end is not None
            ]
        hessian = [Block(at, at, np.eye(horizon)) for at in range(0, size, horizon)]
        hessian.append(Block(size, size, _SLACK_CURVATURE * np.eye(count)))
        return Qp(hessian, rows, is_dense(self._setup.qp_solver, len(group.gives))), scale

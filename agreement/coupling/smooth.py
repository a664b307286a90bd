"""The smooth coupling: each stage pays for what it lacks of a reference gap.

A shortfall d costs ½·W·d² until its price W·d reaches a cap, and grows linearly from there. In the
prices μ the QP then has only bounds:

    minimise ½ μᵀ(Σᵢ bᵢbᵢᵀ ⊗ Gᵢ + I/W) μ - shortᵀμ,   0 ≤ μ ≤ cap

bᵢ is +1 for the pairs that vehicle i leads and -1 for those that it follows. Gᵢ is its compliance.
"""

from collections import defaultdict
from functools import lru_cache
from itertools import product
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from colane.agreement.compliance import Compliance
from colane.agreement.coupling.base import Coupling, Demands, Group
from colane.agreement.coupling.reference import Reference
from colane.agreement.gaps.queues import Edge
from colane.agreement.headway import Headways, Pair
from colane.agreement.lineup import Lineup
from colane.agreement.qp import Block, Qp, is_dense
from colane.agreement.traffic import Traffic
from colane.motion.point_mass import first_accel_per_price
from colane.motion.road import Array
from colane.wire.messages.setup import CoordinatorSetup

# W, in the units of a vehicle's own weights, which are for each stage too: so it holds at any
# period. A nominal pair then meets its reference within a quarter of a second, (2/W)^¼. That must
# fit the horizon several times, so below `_ROOMY_S` W rises with the fourth power.
_WEIGHT_PER_M2 = 300.0
_ROOMY_S = 1.5
# A new pair's cap rises from nothing over this time, so that its price sets in without a jolt.
_FADE_IN_S = 2.0


class _Fading(NamedTuple):
    lineup: Lineup
    born: np.ndarray
    """The step in which each of its pairs first stood."""


class SmoothCoupling(Coupling):
    def __init__(self, setup: CoordinatorSetup, headways: Headways) -> None:
        super().__init__(setup, headways)
        period_s = self._period_s = setup.protocol.period_s
        self._weight = _WEIGHT_PER_M2 * max(_ROOMY_S / (period_s * self._horizon), 1.0) ** 4
        push_mps2 = headways.spacing.max_push_mps2
        cap = push_mps2 / first_accel_per_price(period_s, self._horizon)
        self._reference = Reference(headways.spacing, period_s, self._horizon)
        ages_s = period_s * np.arange(ceil(_FADE_IN_S / period_s) + 2)
        self._caps_by_age = cap * np.minimum(ages_s / _FADE_IN_S, 1.0) ** 2
        """By steps of age. The last holds from then on."""
        self._born: dict[Edge, int] = {}
        self._fading: _Fading | None = None
        self._qp_for = lru_cache(maxsize=64)(self._set_up)

    def _demands(self, step: int, pairs: list[Pair], lineup: Lineup, traffic: Traffic) -> Demands:
        least_m = self._reference.gaps_m(pairs, lineup, traffic)
        return Demands(pairs, least_m, self._caps(step, lineup), lineup)

    def _caps(self, step: int, lineup: Lineup) -> Array:
        fading = self._fading
        if not fading or fading.lineup is not lineup:
            self._born = {edge: self._born.get(edge, step) for edge in lineup.edges}
            born = [self._born[lineup.edges[index]] for index in lineup.kept]
            fading = self._fading = _Fading(lineup, np.array(born, int))
        return self._caps_by_age.take(step + 1 - fading.born, mode="clip")

    def multipliers(
        self, group: Group, compliance: Compliance, short_m: Array, now_m: Array, caps: Array
    ) -> Array:
        # The solvers' tolerances are absolute, so the cost is scaled to be in units of price.
        linear, upper = -self._weight * short_m.ravel(), caps.repeat(self._horizon)
        prices, _ = self._qp_for(group, compliance).solve(linear, np.zeros(len(upper)), upper)
        return prices.reshape(short_m.shape)

    def slack(self, cap: Any) -> tuple[Any, Array, Any, Any]:
        slack_m, size = type(cap).sym("slack", 2 * self._horizon), self._horizon
        squared_m, beyond_m = slack_m[:size], slack_m[size:]
        cost = self._weight / 2 * (squared_m.T @ squared_m) + cap * (beyond_m.T @ np.ones(size))
        return slack_m, np.repeat([-np.inf, 0.0], size), squared_m + beyond_m, cost

    def _set_up(self, group: Group, compliance: Compliance) -> Qp:
        size = self._horizon
        blocks, signs = [], defaultdict(list)
        for index, pair in enumerate(group.pairs):
            blocks.append(Block(index * size, index * size, np.eye(size)))
            for end, sign in zip(pair, (1, -1), strict=True):
                if end is not None:
                    signs[end].append((index * size, sign))
        for end, places in signs.items():
            matrix = self._weight * compliance.matrix(group.gives[end])
            blocks += [
                Block(row, column, matrix if one == other else -matrix)
                for (row, one), (column, other) in product(places, places)
            ]
        return Qp(blocks, [], is_dense(self._setup.qp_solver, len(group.gives)))

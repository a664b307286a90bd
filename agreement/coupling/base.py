"""What the couplings have in common."""

from typing import Any, NamedTuple

import numpy as np

from colane.agreement.compliance import Compliance, Give
from colane.agreement.headway import Headways, Pair
from colane.agreement.lineup import Ends, Lineup
from colane.agreement.traffic import Traffic
from colane.motion.road import Array
from colane.wire.messages.setup import CoordinatorSetup


class Demands(NamedTuple):
    """What the pairs in a step's lineup ask for. Arrays have a row for each pair."""

    pairs: list[Pair]
    least_m: Array
    """The gap below which each stage is charged."""
    caps: Array
    """The most that a missing metre costs."""
    lineup: Lineup


class Group(NamedTuple):
    """Vehicles that press on each other. It fixes a QP's matrices."""

    gives: tuple[Give, ...]
    pairs: tuple[Ends, ...]
    """As indices into `gives`."""


class Coupling:
    near_m = 0.0
    """A pair with less room than this to spare is put into the QP from the start."""
    time_gap_periods = 0.0
    """A gap is counted less this many periods of the follower's travel."""

    def __init__(self, setup: CoordinatorSetup, headways: Headways) -> None:
        self._setup, self._headways, self._horizon = setup, headways, setup.protocol.horizon
        self._lineup: Lineup | None = None

    def demands(self, step: int, pairs: list[Pair], traffic: Traffic) -> Demands:
        edges, lineup = [pair[:2] for pair in pairs], self._lineup
        if not (lineup and lineup.edges == edges and lineup.fits(traffic)):
            lineup = self._lineup = Lineup(edges, traffic)
        return self._demands(step, [pairs[index] for index in lineup.kept], lineup, traffic)

    def _demands(self, step: int, pairs: list[Pair], lineup: Lineup, traffic: Traffic) -> Demands:
        raise NotImplementedError

    def multipliers(
        self, group: Group, compliance: Compliance, short_m: Array, now_m: Array, caps: Array
    ) -> Array:
        """The price of each pair and stage at which the group's vehicles are content.

        `short_m` is what the gaps would lack at no price, and `now_m` what they lack as planned.
        """
        raise NotImplementedError

    def slack(self, cap: Any) -> tuple[Any, Array, Any, Any]:
        """One pair in CasADi: its variables, their lower bounds, the gap they add, their cost."""
        raise NotImplementedError

    def gaps_m(self, leader_m: Array, follower_m: Array) -> Array:
        """After each period. Paths run from now along the last axis."""
        gaps_m = (leader_m - follower_m)[..., 1:]
        if self.time_gap_periods:
            gaps_m -= self.time_gap_periods * (follower_m[..., 1:] - follower_m[..., :-1])
        return gaps_m

    @property
    def follower_rows(self) -> Array:
        """From a change in a follower's path to the gap that it loses by it."""
        moves = np.eye(self._horizon, self._horizon + 1, 1)
        return -self.gaps_m(np.zeros_like(moves), moves).T

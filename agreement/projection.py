"""The prices at which the vehicles' paths would satisfy the coupling, found knot by knot.

Pairs with room to spare take no part, and what is left falls into knots that do not touch.
So the work follows the size of the knots in the traffic, not the number of vehicles.
"""

import numpy as np

from colane.agreement.compliance import Compliance, Give
from colane.agreement.coupling.base import Coupling, Demands, Group
from colane.agreement.lineup import Lineup
from colane.agreement.traffic import Traffic
from colane.motion.road import Array


class Projection:
    def __init__(self, coupling: Coupling, compliance: Compliance) -> None:
        self._coupling, self._compliance = coupling, compliance
        self._follower_rows = coupling.follower_rows
        # A product of flags is their `any`, at a third of its cost.
        self._any_stage = np.ones(len(compliance.root), bool)
        self._gives: list[Give] = []
        self._matrices = np.zeros((0, *compliance.root.shape))
        """The compliance of each of `_gives`. Most rounds have those of the round before."""

    def project(
        self, traffic: Traffic, faced: Array, gives: list[Give], demands: Demands
    ) -> tuple[Array, Array]:
        """The copies and the prices, for vehicles whose paths answer the prices `faced`."""
        coupling, lineup, count = self._coupling, demands.lineup, len(gives)
        if not lineup.fits(traffic):
            lineup = Lineup(lineup.edges, traffic)
        if traffic.fixed:
            faced = faced.copy()
            faced[traffic.fixed] = 0.0

        def lacking_m(paths_m: Array) -> Array:
            ahead_m, behind_m = paths_m.take(lineup.leaders, 0), paths_m.take(lineup.followers, 0)
            return demands.least_m - coupling.gaps_m(ahead_m, behind_m)

        prices = np.zeros(faced.shape)
        paths_m = self._moved_m(traffic, gives, faced)
        short_m = lacking_m(paths_m)
        if not np.count_nonzero(short_m > 0):
            return paths_m[:count, 1:], prices
        now_m = lacking_m(traffic.paths_m)
        pressing = (np.maximum(short_m, now_m) > -coupling.near_m).dot(self._any_stage)
        # Each pass but the last adds a pair.
        for _ in demands.pairs:
            for rows, chosen, ends, leads, follows in lineup.knots(pressing):
                multipliers = coupling.multipliers(
                    Group(tuple([gives[row] for row in rows]), ends),
                    self._compliance,
                    short_m.take(chosen, 0),
                    now_m.take(chosen, 0),
                    demands.caps[chosen],
                )
                # A leader is paid to get on, and a follower pays for it.
                paid = multipliers.dot(self._follower_rows)
                prices[rows] = follows.dot(paid) - leads.dot(multipliers)
            paths_m = self._moved_m(traffic, gives, faced - prices)
            if np.count_nonzero(pressing) == len(pressing):
                break
            left_m = lacking_m(paths_m)
            if not np.count_nonzero((~pressing).dot(left_m > 0)):
                break
            pressing |= (left_m > -coupling.near_m).dot(self._any_stage)
        return paths_m[:count, 1:], prices

    def _moved_m(self, traffic: Traffic, gives: list[Give], relief: Array) -> Array:
        """Every path, were the prices of the heard lower by `relief`."""
        if not np.count_nonzero(relief):
            return traffic.paths_m
        if gives != self._gives:
            self._gives = gives
            self._matrices = np.array([self._compliance.matrix(give) for give in gives])
        paths_m = traffic.paths_m.copy()
        paths_m[: len(gives), 1:] += (self._matrices @ relief[:, :, None])[:, :, 0]
        return paths_m

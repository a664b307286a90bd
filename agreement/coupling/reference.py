"""The reference gap: what a pair's gap would do if it moved comfortably towards the headway.

From the present gap g and its rate r, with h the headway:

    dr/dt = min(RATE_GAIN · (min(GAP_GAIN · (h - g), opening speed) - r), opening acceleration)

With room to spare the reference falls away far below the gap, and asks nothing. Most pairs
meet neither limit. Their law is linear, so one matrix product gives all their references.
"""

from collections import defaultdict
from math import inf

import numpy as np

from colane.agreement.headway import Pair
from colane.agreement.lineup import Lineup
from colane.agreement.traffic import Traffic
from colane.driving.spacing import Spacing, time_gap_m
from colane.motion.road import Array

# Together a damping ratio of 0.8: the gap settles in about four seconds and hardly overshoots.
GAP_GAIN_PER_S = 0.6
RATE_GAIN_PER_S = 1.5
# The two ends of a chain of short pairs part at no more than this many opening speeds.
CHAIN = 2.5
# Merging pairs share this many among those near them. A pair at this distance counts by 1/e.
_MERGING_SHARE, _NEAR_M = 1.5, 150.0
# Those behind count by this much, and not at all within this time of the lane's end.
_BEHIND, _LATE_S = 0.3, 10.0


class Reference:
    def __init__(self, spacing: Spacing, period_s: float, horizon: int) -> None:
        self._spacing, self._period_s, self._horizon = spacing, period_s, horizon
        # A gain above 1/period would overshoot within a period.
        self._rate_gain_per_s = min(RATE_GAIN_PER_S, 1 / period_s)
        # From a path's first three points to its s and its speed, which is never negative.
        self._to_state = np.array([[1.0, -3.0], [0.0, 4.0], [0.0, -1.0]]) / [1.0, 2 * period_s]
        self._least_state = np.array([-np.inf, 0.0])
        self._to_shorts, self._to_strains = self._linear_law()

    def gaps_m(self, pairs: list[Pair], lineup: Lineup, traffic: Traffic) -> Array:
        """A row for each pair, with the gap after each period."""
        states = traffic.paths_m[:, :3].dot(self._to_state)
        np.maximum(states, self._least_state, out=states)
        behind = states.take(lineup.followers, 0)
        # Each gap and its rate; then, in place of the gap, what it lacks.
        starts = states.take(lineup.leaders, 0) - behind
        wanted_m = np.array([pair.headway_m for pair in pairs])
        if self._spacing.time_gap_s:
            wanted_m += time_gap_m(self._spacing, behind[:, 1])
        short_m = starts[:, 0] = wanted_m - starts[:, 0]
        shorts_m = starts.dot(self._to_shorts)
        shares = _chain_shares(pairs, short_m.tolist(), self._spacing.opening_speed_mps)
        merging = self._merging_shares(pairs, short_m, behind)
        limited = (starts.dot(self._to_strains) > 1).nonzero()[0].tolist()
        for row in {*limited, *shares, *merging}:
            lacks_m, rate_mps = starts[row].tolist()
            share = shares.get(row, merging.get(row, 1.0) if lacks_m > 0 else 1.0)
            most_mps2 = self._spacing.opening_accel_mps2 * merging.get(row, 1.0)
            shorts_m[row] = self._within_limits(lacks_m, rate_mps, share, most_mps2)
        return wanted_m[:, None] - shorts_m

    def _merging_shares(self, pairs: list[Pair], short_m: Array, behind: Array) -> dict[int, float]:
        """For each merging pair among many, its share of its rate and of its acceleration.

        It is in two lanes, so it may close in rather than add to the braking. Nearness counts, and
        not chains: each time that one broke, all its pairs would get a jolt.
        """
        rows = [row for row, pair in enumerate(pairs) if pair.exit_m < inf]
        if len(rows) < 2:
            return {}
        fastest_mps, (s_m, speed_mps) = self._spacing.opening_speed_mps, behind[rows].T
        rates_mps = np.clip(GAP_GAIN_PER_S * short_m[rows], 0.0, fastest_mps)
        left_m = [pairs[row].exit_m for row in rows] - s_m - _LATE_S * speed_mps
        leads_m, patience = s_m[:, None] - s_m, _BEHIND * np.clip(left_m / _NEAR_M, 0, 1)
        weights = np.exp(-abs(leads_m) / _NEAR_M) * np.where(leads_m > 0, patience[:, None], 1.0)
        near_mps = weights.dot(rates_mps).tolist()
        most_mps = _MERGING_SHARE * fastest_mps
        return {r: most_mps / mps for r, mps in zip(rows, near_mps, strict=True) if mps > most_mps}

    def _within_limits(
        self, short_m: float, rate_mps: float, share: float, most_mps2: float
    ) -> list[float]:
        """What one gap lacks after each period. `min` would take twice as long here."""
        fastest_mps = self._spacing.opening_speed_mps
        period_s, rate_gain_per_s, shorts_m = self._period_s, self._rate_gain_per_s, []
        for _ in range(self._horizon):
            aim_mps = GAP_GAIN_PER_S * short_m
            aim_mps = share * (aim_mps if aim_mps < fastest_mps else fastest_mps)
            accel_mps2 = rate_gain_per_s * (aim_mps - rate_mps)
            gained_mps = period_s * (accel_mps2 if accel_mps2 < most_mps2 else most_mps2)
            short_m -= period_s * (rate_mps + gained_mps / 2)
            rate_mps += gained_mps
            shorts_m.append(short_m)
        return shorts_m

    def _linear_law(self) -> tuple[Array, Array]:
        """The law without its limits, as two matrices that multiply (shortfall, rate).

        One gives the shortfall after each period. The other gives each period's aim and
        acceleration as shares of their limits, so the law holds where none is above 1.
        """
        spacing, period_s, shorts_m = self._spacing, self._period_s, []
        strains: list[Array] = []
        short_m, rate_mps = np.eye(2)
        for _ in range(self._horizon):
            aim_mps = GAP_GAIN_PER_S * short_m
            accel_mps2 = self._rate_gain_per_s * (aim_mps - rate_mps)
            short_m = short_m - period_s * (rate_mps + period_s * accel_mps2 / 2)
            rate_mps = rate_mps + period_s * accel_mps2
            shorts_m.append(short_m)
            strains += aim_mps / spacing.opening_speed_mps, accel_mps2 / spacing.opening_accel_mps2
        return np.column_stack(shorts_m), np.column_stack(strains)


def _chain_shares(pairs: list[Pair], shorts_m: list[float], fastest_mps: float) -> dict[int, float]:
    """For each pair in a chain of short ones that would part too fast, its share of its rate."""
    most_mps = CHAIN * fastest_mps
    rates_mps = {
        row: min(GAP_GAIN_PER_S * short_m, fastest_mps)
        for row, short_m in enumerate(shorts_m)
        if short_m > 0 and pairs[row].exit_m == inf
    }
    if sum(rates_mps.values()) <= most_mps:
        return {}
    ahead_mps, behind_mps = _chain_sums([(*pairs[row][:2], mps) for row, mps in rates_mps.items()])
    shares = {}
    for row, rate_mps in rates_mps.items():
        leader, follower = pairs[row][:2]
        share = most_mps / (ahead_mps[leader] + rate_mps + behind_mps[follower])
        if share < 1:
            shares[row] = share
    return shares


def _chain_sums(short: list[tuple[str, str, float]]) -> tuple[dict[str, float], dict[str, float]]:
    """For each vehicle, the largest sum of rates along a chain ahead of it, and behind it."""
    ahead_mps: dict[str, float] = defaultdict(float)
    behind_mps: dict[str, float] = defaultdict(float)
    for _ in short:
        grown = False
        # Pairs mostly come from the front to the back, so each sum is taken in its own direction.
        for leader, follower, rate_mps in short:
            if (sum_mps := ahead_mps[leader] + rate_mps) > ahead_mps[follower]:
                ahead_mps[follower], grown = sum_mps, True
        for leader, follower, rate_mps in reversed(short):
            if (sum_mps := behind_mps[follower] + rate_mps) > behind_mps[leader]:
                behind_mps[leader], grown = sum_mps, True
        if not grown:
            break
    return ahead_mps, behind_mps

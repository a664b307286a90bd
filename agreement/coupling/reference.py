"""The reference gap: what a pair's gap would do if it moved comfortably towards the headway.

From the present gap g and its rate r, with h the headway:

    dr/dt = min(RATE_GAIN · (min(GAP_GAIN · (h - g), opening speed) - r), opening acceleration)

With room to spare the reference falls away far below the gap, and asks nothing.
"""

from collections import defaultdict

import numpy as np

from colane.agreement.headway import Pair
from colane.agreement.traffic import Traffic
from colane.driving.spacing import Spacing, time_gap_m
from colane.motion.road import Array

# Together a damping ratio of 0.8: the gap settles in about four seconds and hardly overshoots.
GAP_GAIN_PER_S = 0.6
RATE_GAIN_PER_S = 1.5
# The two ends of a chain of short pairs part at no more than this many opening speeds.
CHAIN = 2.5


def reference_gaps_m(
    pairs: list[Pair], traffic: Traffic, spacing: Spacing, period_s: float
) -> Array:
    """A row for each pair, with the gap after each period."""
    starts = traffic.paths_m[:, :3].tolist()
    speeds_mps = [max((4 * s1 - 3 * s0 - s2) / (2 * period_s), 0.0) for s0, s1, s2 in starts]
    states = []
    for pair in pairs:
        leader, follower = traffic.tracks[pair.leader], traffic.tracks[pair.follower]
        behind_mps = speeds_mps[follower.row]
        wanted_m = pair.headway_m + time_gap_m(spacing, behind_mps)
        states.append((wanted_m, leader.s_m - follower.s_m, speeds_mps[leader.row] - behind_mps))
    fastest_mps, most_mps2 = spacing.opening_speed_mps, spacing.opening_accel_mps2
    rates_mps = [min(GAP_GAIN_PER_S * (wanted - gap), fastest_mps) for wanted, gap, _ in states]
    horizon, gaps_m = traffic.paths_m.shape[1] - 1, []
    # A gain above 1/period would overshoot within a period.
    rate_gain = min(RATE_GAIN_PER_S, 1 / period_s)
    for (wanted_m, gap_m, rate_mps), chain_mps in zip(
        states, _chain_sums(pairs, rates_mps), strict=True
    ):
        share = CHAIN * fastest_mps / max(chain_mps, CHAIN * fastest_mps)
        for _ in range(horizon):
            aim_mps = share * min(GAP_GAIN_PER_S * (wanted_m - gap_m), fastest_mps)
            gained_mps = period_s * min(rate_gain * (aim_mps - rate_mps), most_mps2)
            gap_m += period_s * (rate_mps + gained_mps / 2)
            rate_mps += gained_mps
            gaps_m.append(gap_m)
    return np.array(gaps_m).reshape(-1, horizon)


def _chain_sums(pairs: list[Pair], rates_mps: list[float]) -> list[float]:
    """For each pair, the largest sum of rates along a chain of short pairs through it."""
    short = [(pair, rate) for pair, rate in zip(pairs, rates_mps, strict=True) if rate > 0]
    ahead_mps: dict[str, float] = defaultdict(float)
    behind_mps: dict[str, float] = defaultdict(float)
    for _ in short:
        grown = False
        for (leader, follower, *_), rate_mps in short:
            for sums, to, since in ((ahead_mps, follower, leader), (behind_mps, leader, follower)):
                if sums[since] + rate_mps > sums[to]:
                    sums[to], grown = sums[since] + rate_mps, True
        if not grown:
            break
    return [
        ahead_mps[pair.leader] + rate + behind_mps[pair.follower] if rate > 0 else 0.0
        for pair, rate in zip(pairs, rates_mps, strict=True)
    ]

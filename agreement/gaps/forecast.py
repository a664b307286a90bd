"""What would happen if a subject took each gap, for point masses that are all alike.

At each tick they take the speeds nearest to those that they want, at which every pair's gap moves
towards its headway as the coupling asks.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from colane.agreement.coupling.reference import GAP_GAIN_PER_S, RATE_GAIN_PER_S
from colane.agreement.gaps.queues import Edge, Gap, Queues, edges_of
from colane.agreement.headway import Headways
from colane.agreement.traffic import Traffic
from colane.driving.spacing import SPARE_GAP_M, headway_at_m
from colane.motion.road import Array

SPACING_S, DURATION_S = 0.5, 25.0
_OPEN_M = 0.7
_MAX_VEHICLES = 16
# Sweeps over the pairs at each tick. They start from the last tick's pushes, so a few will do.
_SWEEPS = 3
# The paper's coupling has no opening speed, but a fixed price. At the default weight, that holds a
# car this far from its target speed.
_PAPER_PUSH_MPS, _PAPER_WEIGHT_S2 = 2.0, 7.5
_CHANGE_S = 4.0


class Forecast(NamedTuple):
    speeds_mps: dict[str, Array]
    """For each vehicle that prices move, a row for each gap."""
    opens_s: Array
    """Infinite for a gap that does not open."""
    missing_m: Array
    """What each gap still lacks at the end."""


def concerned(subject: str, gaps: list[Gap], traffic: Traffic) -> list[str]:
    """The vehicles of a forecast."""
    tracks = traffic.tracks
    near = sorted(tracks, key=lambda name: abs(tracks[name].s_m - tracks[subject].s_m))
    return list(dict.fromkeys(near[:_MAX_VEHICLES] + [n for gap in gaps for n in gap if n]))


def forecast(
    subject: str,
    gaps: list[Gap],
    traffic: Traffic,
    queues: Queues,
    in_lanes: Collection[Edge],
    headways: Headways,
    targets_mps: dict[str, float],
) -> Forecast:
    """`in_lanes` are the pairs that no change has added. `targets_mps` is kept up to date here."""
    tracks, spacing = traffic.tracks, headways.spacing
    names = concerned(subject, gaps, traffic)
    owns = [list(edges_of(subject, gap)) for gap in gaps]
    standing = [edge for edge in queues.edges if {*edge} <= {*names}]
    edges = list(dict.fromkeys(standing + [edge for own in owns for edge in own]))
    own = np.array([[edge in each for edge in edges] for each in owns])
    before = own | [edge in standing for edge in edges]
    after = own | [edge in standing and subject not in edge for edge in edges]
    leaders, followers = np.array([[names.index(name) for name in edge] for edge in edges]).T
    in_lane = np.array([edge in in_lanes for edge in edges])
    movable, eye = np.array([tracks[name].movable for name in names]), np.eye(len(names))
    # A follower that no price moves keeps its distance in its own lane, and yields to nobody else.
    unasked = ~movable[followers] & ~in_lane
    pushes = eye[leaders] * (movable[leaders] & (movable[followers] | unasked))[:, None]
    pushes -= eye[followers] * ~unasked[:, None]
    to_rates = (eye[leaders] - eye[followers]).T
    fastest_mps, gain_per_s, most_mps = (
        spacing.opening_speed_mps,
        GAP_GAIN_PER_S,
        np.full(len(edges), np.inf),
    )
    if not spacing.smooth:
        fastest_mps, gain_per_s = np.inf, 1 / SPACING_S / 2
        weight = spacing.gap_weight * headways.period_s**2 / _PAPER_WEIGHT_S2
        most_mps[movable[followers] | unasked] = _PAPER_PUSH_MPS * weight

    paths_m = np.array([traffic.path_m(name) for name in names])
    for name in names:
        # The paper's prices drive a plan to its limits, where it says nothing of its target speed.
        if spacing.smooth or not (tracks[name].movable and any(traffic.heard[name].prices)):
            targets_mps[name] = _wanted_mps(name, traffic, headways.period_s)
    wanted_mps = np.array(
        [targets_mps.setdefault(n, headways.speed_mps(n, traffic)) for n in names]
    )
    s_m, push_mps = np.tile(paths_m[:, 0], (len(gaps), 1)), np.zeros(own.shape)
    speeds_mps = [np.tile((paths_m[:, 1] - paths_m[:, 0]) / headways.period_s, (len(gaps), 1))]
    opens_s = np.full(len(gaps), np.inf)
    for time_s in np.arange(0.0, DURATION_S, SPACING_S).tolist():
        now_mps = speeds_mps[-1]
        needed_m = headway_at_m(spacing, now_mps[:, followers])
        if unasked.any():
            safe_m = headways.stranger_m(now_mps[:, followers], now_mps[:, leaders])
            needed_m = np.where(unasked, safe_m, needed_m)
        short_m = needed_m - s_m @ to_rates
        missing_m = (short_m * own).max(axis=1)
        opens_s[(missing_m < _OPEN_M) & (opens_s > time_s)] = time_s
        holds = np.where((time_s > opens_s + _CHANGE_S)[:, None], after, before)
        aim_mps = np.minimum(gain_per_s * (short_m + SPARE_GAP_M * ~in_lane), fastest_mps)
        for _ in range(_SWEEPS):
            lacking_mps = aim_mps - (wanted_mps + push_mps @ pushes) @ to_rates
            push_mps = holds * np.clip(push_mps + lacking_mps / 3, 0.0, most_mps)
        to_go_mps = np.maximum(wanted_mps + push_mps @ pushes, 0.0) - now_mps
        speeds_mps.append(now_mps + to_go_mps * (1 - np.exp(-RATE_GAIN_PER_S * SPACING_S)))
        s_m = s_m + SPACING_S * (now_mps + speeds_mps[-1]) / 2
    by_vehicle = zip(names, np.array(speeds_mps[:-1]).T, strict=True)
    return Forecast({n: mps for n, mps in by_vehicle if tracks[n].movable}, opens_s, missing_m)


def _wanted_mps(name: str, traffic: Traffic, period_s: float) -> float:
    """The target speed for which a nominal vehicle would plan this path, at the prices it faced."""
    speeds_mps = np.diff(traffic.path_m(name)) / period_s
    if not traffic.tracks[name].movable:
        return float(speeds_mps[-1])
    # At the optimum, the first input balances the prices and the speed errors of all stages.
    prices = np.array(traffic.heard[name].prices)
    priced_mps2 = float(prices @ (np.arange(len(prices)) + 0.5)) * period_s**2 / 2
    accel_mps2 = (speeds_mps[1] - speeds_mps[0]) / period_s
    return max(speeds_mps.mean() + (accel_mps2 + priced_mps2) / (period_s * len(prices)), 0.0)

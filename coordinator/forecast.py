"""What would happen if a subject took each gap: nominal point masses under the same prices.

A pair that misses its headway is charged `gap_weight` on the front of the horizon. A nominal
vehicle answers that price with a fixed acceleration, against a pull back to the speed it wants.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from coordinator.headway import Headways
from coordinator.queues import Edge, Gap, Queues, edges_of
from coordinator.traffic import Traffic
from scenarios.road import Array

SPACING_S = 0.5
DURATION_S = 25.0
_SUBSTEPS = 2
_CHANGE_S = 2.6
_REACH_M = 200.0
_MAX_VEHICLES = 16
# The first input of a nominal vehicle is this times its speed error.
_PULL_PER_S = 0.87
_BRAKE_MPS2 = 4.0
_EARLY_S = 0.7
_STRANGER_BRAKE_MPS2 = 3.8
_STRANGER_REACTION_S = 0.4


class Forecast(NamedTuple):
    paths_m: dict[str, Array]
    """For each movable vehicle, a row for each gap."""
    wanted_mps: dict[str, float]
    opens_s: Array
    """Infinite for a gap that does not open."""
    opens_at_m: Array
    missing_m: Array
    """What each gap still lacks at the end."""


def forecast(
    subject: str,
    gaps: list[Gap],
    traffic: Traffic,
    queues: Queues,
    requested: Collection[Edge],
    headways: Headways,
    period_s: float,
) -> Forecast:
    """`requested` are the pairs that other lane changes have added."""
    tracks, here_m = traffic.tracks, traffic.tracks[subject].s_m
    near = sorted(tracks, key=lambda name: abs(tracks[name].s_m - here_m))[:_MAX_VEHICLES]
    near = [name for name in near if abs(tracks[name].s_m - here_m) < _REACH_M]
    names = list(dict.fromkeys(near + [name for gap in gaps for name in gap if name]))
    push_mps2 = headways.spacing.gap_weight * period_s**2 / 4.38
    speed_mps, wanted_mps = np.array([_speeds(traffic, name, period_s) for name in names]).T
    movable = np.array([tracks[name].movable for name in names])

    edges, before, after, own = _edges(subject, gaps, names, queues)
    leaders, followers = (np.array([names.index(e[end]) for e in edges], int) for end in (0, 1))
    in_lane = np.array([edge in queues.edges and edge not in requested for edge in edges], bool)
    # A follower without a radio keeps its distance in its own lane, and yields to nobody else.
    on_leader = (
        np.eye(len(names))[leaders] * (movable[leaders] & (movable[followers] | ~in_lane))[:, None]
    )
    on_follower = np.eye(len(names))[followers] * (movable[followers] | in_lane)[:, None]
    most = np.where(in_lane, _BRAKE_MPS2 / push_mps2, 1.0)
    strangers = ~(movable[leaders] & movable[followers]) & ~in_lane

    s_m = np.tile([tracks[name].s_m for name in names], (len(gaps), 1))
    speed_mps = np.tile(speed_mps, (len(gaps), 1))
    opens_s, opens_at_m = np.full(len(gaps), np.inf), np.full(len(gaps), np.inf)
    dt_s, history = SPACING_S / _SUBSTEPS, []
    for tick in range(round(DURATION_S / dt_s) + 1):
        history.append(s_m)
        ahead_mps, behind_mps = speed_mps[:, leaders], speed_mps[:, followers]
        short_m = headways.spacing.headway_m + headways.spacing.time_gap_s * behind_mps
        if strangers.any():
            closing_m = np.maximum(behind_mps**2 - ahead_mps**2, 0) / (2 * _STRANGER_BRAKE_MPS2)
            short_m = short_m + strangers * np.maximum(
                closing_m + _STRANGER_REACTION_S * behind_mps - 8, 0
            )
        short_m = short_m - s_m[:, leaders] + s_m[:, followers]
        missing_m = (short_m * own).max(axis=1, initial=0.0)
        opening = (missing_m < 0.7) & np.isinf(opens_s)
        opens_s[opening], opens_at_m[opening] = tick * dt_s, s_m[opening, names.index(subject)]
        holds = np.where((tick * dt_s > opens_s + _CHANGE_S)[:, None], after, before)
        force = (
            np.maximum(2 * (short_m + _EARLY_S * (behind_mps - ahead_mps) * (short_m < 0)), 0)
            * holds
        )
        accel_mps2 = np.minimum(force, 1) @ on_leader - np.minimum(force, most) @ on_follower
        accel_mps2 = push_mps2 * accel_mps2 - _PULL_PER_S * (speed_mps - wanted_mps)
        speed_mps = np.maximum(speed_mps + dt_s * np.clip(accel_mps2, -_BRAKE_MPS2, _BRAKE_MPS2), 0)
        s_m = s_m + dt_s * speed_mps
    paths_m = np.array(history[::_SUBSTEPS]).T
    return Forecast(
        {name: paths_m[index] for index, name in enumerate(names) if movable[index]},
        dict(zip(names, wanted_mps.tolist(), strict=True)),
        opens_s,
        opens_at_m,
        missing_m,
    )


def _speeds(traffic: Traffic, name: str, period_s: float) -> tuple[float, float]:
    """A vehicle's speed, and the one that a nominal vehicle with this path would be wanting."""
    means_mps = np.diff(traffic.path_m(name)) / period_s
    if not traffic.tracks[name].movable:
        return means_mps[0], means_mps[-1]
    # The last input is too cheap to matter, which fixes the speeds from the end backwards.
    speeds_mps = [means_mps[-1]]
    for mean_mps in means_mps[::-1]:
        speeds_mps.insert(0, 2 * mean_mps - speeds_mps[0])
    # Solve the optimality condition of the first input for the target speed.
    prices = np.array(traffic.heard[name].prices)
    priced_mps2 = float(prices @ (np.arange(len(prices)) + 0.5)) * period_s**2 / 2
    accel_mps2 = (speeds_mps[1] - speeds_mps[0]) / period_s
    pull_mps = (accel_mps2 + priced_mps2) / (period_s * len(prices))
    return speeds_mps[0], max(float(np.mean(speeds_mps[1:])) + pull_mps, 0.0)


def _edges(
    subject: str, gaps: list[Gap], names: list[str], queues: Queues
) -> tuple[list[Edge], Array, Array, Array]:
    """All pairs; and for each gap, which hold before the change, after it, and are its own."""
    standing = [edge for edge in queues.edges if set(edge) <= set(names)]
    left_behind = [edge for edge in standing if subject not in edge]
    left_behind += [
        (leader, follower)
        for leader, first in standing
        for second, follower in standing
        if first == subject == second
    ]
    own = [list(edges_of(subject, gap)) for gap in gaps]
    edges = list(dict.fromkeys(standing + left_behind + [edge for pairs in own for edge in pairs]))

    def table(always: list[Edge]) -> Array:
        return np.array([[float(e in always or e in pairs) for e in edges] for pairs in own])

    return edges, table(standing), table(left_behind), table([])

"""What would happen if a subject took each gap: nominal point masses under the same prices.

A nominal vehicle answers a price with an acceleration, against a pull back to the speed it wants.
Under the paper's coupling a pair that misses its headway is charged the whole `gap_weight`. Under
the smooth one it is charged whatever makes its gap follow the reference, up to the cap.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from colane.agreement.coupling.reference import CHAIN, GAP_GAIN_PER_S, RATE_GAIN_PER_S
from colane.agreement.gaps.queues import Edge, Gap, Queues, edges_of
from colane.agreement.traffic import Traffic
from colane.driving.envelope import NOMINAL_LENGTH_M, nominal_caution, polite_braking, safe_gap_m
from colane.driving.spacing import SPARE_GAP_M, Spacing, headway_at_m, time_gap_m
from colane.motion.road import Array
from colane.wire.messages.setup import GroupSettings

SPACING_S = 0.5
DURATION_S = 25.0
_SUBSTEPS = 2
_BRISK_CHANGE_S = 2.6
_DT_S = SPACING_S / _SUBSTEPS
# Ticks between looks at which gaps have opened: within a change, and a divisor of the duration.
_LOOK_EVERY = 10
_OPEN_M = 0.7
_REACH_M = 200.0
_MAX_VEHICLES = 16
# The first input of a nominal vehicle is this times its speed error.
_PULL_PER_S = 0.87
# And this times the price on its first position, times the period squared.
_PUSH_PER_PRICE = 1 / 4.38
_BRAKE_MPS2 = 4.0
_EARLY_S = 0.7


class Forecast(NamedTuple):
    paths_m: dict[str, Array]
    """For each movable vehicle, a row for each gap."""
    wanted_mps: dict[str, float]
    opens_s: Array
    """Infinite for a gap that does not open."""
    missing_m: Array
    """What each gap still lacks at the end."""


def forecast(
    subject: str,
    gaps: list[Gap],
    traffic: Traffic,
    queues: Queues,
    in_lanes: Collection[Edge],
    group: GroupSettings,
    reluctance: Mapping[str, float],
) -> Forecast:
    """`in_lanes` are the pairs that no lane change has added.

    A vehicle's `reluctance` is how many times less than a nominal one it moves for a price.
    """
    period_s, spacing = group.period_s, group.spacing
    change_s = max(group.spacing.lane_change_s or 0.0, _BRISK_CHANGE_S)
    tracks, here_m = traffic.tracks, traffic.tracks[subject].s_m
    near = sorted(tracks, key=lambda name: abs(tracks[name].s_m - here_m))[:_MAX_VEHICLES]
    near = [name for name in near if abs(tracks[name].s_m - here_m) < _REACH_M]
    names = list(dict.fromkeys(near + [name for gap in gaps for name in gap if name]))
    speed_mps, wanted_mps = np.array(
        [_speeds(traffic, name, period_s, reluctance.get(name, 1.0)) for name in names]
    ).T
    movable = np.array([tracks[name].movable for name in names])
    edges, before, after, own = _edges(subject, gaps, names, queues)
    in_lane = np.array([edge in in_lanes for edge in edges], bool)
    ends = np.array([[names.index(name) for name in edge] for edge in edges], int).reshape(-1, 2)
    push_mps2 = spacing.gap_weight * period_s**2 * _PUSH_PER_PRICE
    if spacing.smooth:
        push_mps2 = spacing.max_push_mps2
    pushes_mps2 = push_mps2 / np.array([reluctance.get(name, 1.0) for name in names])
    masses = _Masses(ends, in_lane, movable, wanted_mps, pushes_mps2, spacing, period_s)

    start = np.concatenate([[tracks[name].s_m for name in names], speed_mps])
    states, shorts_m = [np.tile(start, (len(gaps), 1))], []
    opens_s = np.full(len(gaps), np.inf)
    for tick in range(round(DURATION_S / _DT_S) + 1):
        changed = tick * _DT_S > opens_s + change_s
        state, short_m = masses.advance(states[-1], np.where(changed[:, None], after, before))
        states.append(state)
        shorts_m.append(short_m)
        if tick % _LOOK_EVERY == 0:
            missing_m = (np.array(shorts_m) * own).max(axis=2, initial=0.0)
            is_open = missing_m < _OPEN_M
            opens_s = np.where(is_open.any(axis=0), is_open.argmax(axis=0) * _DT_S, np.inf)
    s_m = np.array(states[:-1]).T[: len(names)]
    return Forecast(
        {name: s_m[index, :, ::_SUBSTEPS] for index, name in enumerate(names) if movable[index]},
        dict(zip(names, wanted_mps.tolist(), strict=True)),
        opens_s,
        missing_m[-1],
    )


class _Masses:
    """A state is every s and then every speed, in a row for each gap. It runs inside a step."""

    def __init__(
        self,
        ends: np.ndarray,
        in_lane: np.ndarray,
        movable: np.ndarray,
        wanted_mps: Array,
        push_mps2: Array,
        spacing: Spacing,
        period_s: float,
    ) -> None:
        self._caution = nominal_caution(period_s)
        self._polite = polite_braking(self._caution, period_s)
        self._count, self._spacing = len(movable), spacing
        ahead, behind = np.eye(self._count)[ends.T]
        leads, follows = movable[ends.T]
        self._to_short = np.vstack([(behind - ahead).T, time_gap_m(spacing, behind.T)])
        self._to_behind, self._to_closing = behind.T.copy(), (behind - ahead).T.copy()
        # A follower without a radio keeps its distance in its own lane, and yields to nobody else.
        self._on_leader = push_mps2 * ahead * (leads & (follows | ~in_lane))[:, None]
        self._on_follower = push_mps2 * behind * (follows | in_lane)[:, None]
        self._most = np.where(in_lane & ~follows, _BRAKE_MPS2 / push_mps2[ends[:, 1]], 1.0)
        strangers = ~(leads & follows) & ~in_lane
        self._strangers = strangers.astype(float) if strangers.any() else None
        # A follower that cannot be asked is owed safety, and not a headway.
        self._least_beyond_m = np.where(follows, 0.0, -np.inf)
        self._wanted_mps, self._spare_m = wanted_mps, SPARE_GAP_M * ~in_lane
        # How much a whole charge parts each pair, were it alone.
        self._parting_mps2 = np.maximum((self._on_leader + self._on_follower).sum(axis=1), 1e-9)
        self._force: Array | float = 0.0
        self._accel_mps2 = np.zeros(self._count)

    def advance(self, state: Array, holds: Array) -> tuple[Array, Array]:
        """The next state under the pairs that hold, and by how much each pair is short now."""
        s_m, speed_mps = state[:, : self._count], state[:, self._count :]
        short_m = state @ self._to_short + self._spacing.headway_m
        if self._strangers is not None:
            behind_mps = speed_mps @ self._to_behind
            ahead_mps = behind_mps - speed_mps @ self._to_closing
            safe_m = NOMINAL_LENGTH_M + safe_gap_m(
                behind_mps, self._polite, ahead_mps, self._caution
            )
            beyond_m = safe_m - headway_at_m(self._spacing, behind_mps)
            short_m += self._strangers * np.maximum(beyond_m, self._least_beyond_m)
        charge = self._smooth_force if self._spacing.smooth else self._paper_force
        force = self._force = charge(short_m, speed_mps @ self._to_closing, holds)
        accel_mps2 = _PULL_PER_S * (self._wanted_mps - speed_mps)
        accel_mps2 += np.minimum(force, 1.0) @ self._on_leader
        accel_mps2 -= np.minimum(force, self._most) @ self._on_follower
        accel_mps2 = np.minimum(np.maximum(accel_mps2, -_BRAKE_MPS2), _BRAKE_MPS2)
        after_mps = np.maximum(speed_mps + _DT_S * accel_mps2, 0.0)
        self._accel_mps2 = (after_mps - speed_mps) / _DT_S
        return np.concatenate([s_m + _DT_S * after_mps, after_mps], axis=1), short_m

    def _paper_force(self, short_m: Array, closing_mps: Array, holds: Array) -> Array:
        """As a share of the whole charge."""
        return 2.0 * holds * np.maximum(short_m + _EARLY_S * closing_mps * (short_m < 0.0), 0.0)

    def _smooth_force(self, short_m: Array, closing_mps: Array, holds: Array) -> Array:
        """The last share, moved half way to what the reference asks for: neighbours move too."""
        spacing = self._spacing
        aim_mps = np.minimum(GAP_GAIN_PER_S * (short_m + self._spare_m), spacing.opening_speed_mps)
        # The short pairs near one subject are taken for a single chain.
        most_mps = CHAIN * spacing.opening_speed_mps
        chain_mps = (np.maximum(aim_mps, 0.0) * holds).sum(axis=1, keepdims=True)
        aim_mps *= np.where(aim_mps > 0, most_mps / np.maximum(chain_mps, most_mps), 1.0)
        lacking_mps2 = np.minimum(
            RATE_GAIN_PER_S * (aim_mps + closing_mps), spacing.opening_accel_mps2
        )
        lacking_mps2 += self._accel_mps2 @ self._to_closing
        return holds * (self._force + lacking_mps2 / self._parting_mps2 / 2).clip(0.0, 1.0)


def _speeds(traffic: Traffic, name: str, period_s: float, reluctance: float) -> tuple[float, float]:
    """A vehicle's speed, and the one that it must be wanting, to plan this path at its prices."""
    means_mps = np.diff(traffic.path_m(name)) / period_s
    if not traffic.tracks[name].movable:
        return means_mps[0], means_mps[-1]
    # The last input is too cheap to matter, which fixes the speeds from the end backwards.
    speeds_mps = [means_mps[-1]]
    for mean_mps in means_mps[::-1]:
        speeds_mps.insert(0, 2 * mean_mps - speeds_mps[0])
    # Solve the optimality condition of the first input for the target speed.
    prices = np.array(traffic.heard[name].prices) / reluctance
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

    def table(always: set[Edge]) -> Array:
        return np.array([[float(e in always or e in pairs) for e in edges] for pairs in own])

    return edges, table(set(standing)), table(set(left_behind)), table(set())

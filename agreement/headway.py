"""The distance that a pair must keep, and by how much its paths miss it."""

from math import inf
from typing import NamedTuple

from colane.agreement.traffic import Traffic
from colane.driving.envelope import NOMINAL_LENGTH_M, nominal_caution, polite_braking, safe_gap_m
from colane.driving.obstacles import STANDING_MPS
from colane.driving.spacing import Spacing, headway_at_m, time_gap_m
from colane.motion.bends import PAPER_CURVATURE, has_tight_bends
from colane.motion.road import Number, Road


class Pair(NamedTuple):
    leader: str
    follower: str
    headway_m: float
    """The part that does not depend on the follower's speed."""
    weight: float
    """The price of each metre that is missing: the same for all pairs of a step."""
    exit_m: float = inf
    """If it is for a merge: where the subject would have to wait. Its follower paces itself."""


class Headways:
    def __init__(self, spacing: Spacing, period_s: float, road: Road) -> None:
        self.spacing, self._road, self.period_s = spacing, road, period_s
        self._nominal = nominal_caution(period_s)
        self._polite = polite_braking(self._nominal, period_s)
        self.gap_periods = time_gap_m(spacing, 1 / period_s)
        """The time gap for each metre that a follower drives in a period."""
        self._bendy = has_tight_bends(road)
        self._outermost_m = max(abs(centre) for lane in road.lanes for centre in lane.centre_m)

    def pair(
        self,
        leader: str,
        follower: str,
        traffic: Traffic,
        urgency: float = 1.0,
        extra_m: float = 0.0,
        as_stranger: bool = False,
        exit_m: float = inf,
    ) -> Pair:
        """With `as_stranger`, the follower gets what is safe for a nominal car at its speed."""
        headway_m = self.spacing.headway_m + extra_m
        if as_stranger:
            speed_mps = self.speed_mps(follower, traffic)
            headway_m += self.stranger_m(speed_mps, speed_mps) - headway_at_m(
                self.spacing, speed_mps
            )
        if self._bendy:
            # On the inside of a bend, vehicles are nearer than their path coordinates say.
            s_m = traffic.tracks[follower].s_m
            bend = self._road.sharpest_curvature(s_m, s_m + 3 * headway_m) - PAPER_CURVATURE
            headway_m /= max(1 - max(bend, 0.0) * self._outermost_m, 0.5)
        return Pair(leader, follower, headway_m, urgency * self.spacing.gap_weight, exit_m)

    def stranger_m(self, follower_mps: Number, leader_mps: Number) -> Number:
        """What a nominal car leaves a follower that is off the air, from centre to centre."""
        return NOMINAL_LENGTH_M + safe_gap_m(follower_mps, self._polite, leader_mps, self._nominal)

    def speed_mps(self, name: str, traffic: Traffic) -> float:
        paths_m, row = traffic.paths_m, traffic.tracks[name].row
        return (paths_m.item(row, 1) - paths_m.item(row, 0)) / self.period_s

    def stands(self, name: str, traffic: Traffic) -> bool:
        return self.speed_mps(name, traffic) < STANDING_MPS

    def deficit_m(self, pair: Pair, traffic: Traffic) -> float:
        """The most by which the vehicles' own paths miss the headway, from the next tick on.

        That is the first tick at which a vehicle can act on the answer. The time gap is counted as
        the coupling counts it: the smooth one holds it at the follower's present speed.
        """
        leader_m, follower_m = traffic.path_m(pair.leader), traffic.path_m(pair.follower)
        gaps_m = leader_m[1:] - follower_m[1:]
        if self.gap_periods:
            strides_m = follower_m[1:] - follower_m[:-1]
            gaps_m -= self.gap_periods * (strides_m[0] if self.spacing.smooth else strides_m)
        return pair.headway_m - float(gaps_m.min())

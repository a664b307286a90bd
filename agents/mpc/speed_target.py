"""The speed that a vehicle aims for under the smooth coupling: what its own lane allows it.

A vehicle that wanted its cruising speed whatever was ahead would lean on the vehicle in front with
ever higher prices, a queue would add those up, and only the safety filter would stop it, abruptly.
So it aims for the speed of what is ahead, plus what the room allows with comfortable braking.
"""

from collections.abc import Sequence
from math import exp, inf, sqrt

import numpy as np
from msgspec import Struct

from colane.agents.lane_change.zipping import FutureLeader
from colane.agents.mpc.following import SLOWS_FOR_S
from colane.agents.mpc.speed_limits import Leader
from colane.driving.envelope import Braking
from colane.driving.filter import Outlook
from colane.driving.obstacles import CREEP_MPS
from colane.driving.onboard import OnboardStack
from colane.driving.spacing import SPARE_GAP_M, headway_at_m
from colane.motion.road import Array
from colane.motion.steering import BRISK_CHANGE_S
from colane.motion.vehicle import clamp, greater, lesser
from colane.wire.messages.setup import GroupSettings

_COMFORTABLE_MPS2 = 1.2
# Near its gap a vehicle closes this share of the rest each second. With the nominal vehicle's
# response to its speed error, that is a damping ratio of 0.87.
_CLOSING_PER_S = 0.3
# A lane's end is approached later and more firmly, since a gap nearly always opens before it.
_TO_LANE_END = 1.6, 0.6
# The hardest that a vehicle slows for one that it will follow only after a merge.
_PACING_MPS2 = 1.5
# A nominal vehicle trails a target that falls steadily by about this time.
_TRAILS_S = 0.5
# Kept beyond the safety filter's distance, so that the filter does not act in steady traffic.
_CLEAR_M = 2.0
# A reserve for lost news is made up this much at a time: a whole platoon's gaps open at once.
_WINS_RESERVE_M = 1.0
# Room to pull out is kept in a jam, and is given up as the leader gets going: 10 m of it at 10 m/s.
_PULL_OUT_FADES_MPS2 = 10.0
# The target's lead over the speed, which a nominal vehicle turns into about as many m/s².
_MOST_LEAD_MPS = 2.5
_LEAD_CHANGE_MPS2 = 3.0


class _Approach(Struct, frozen=True):
    """A speed over time: a leader's, and on top of it a closing speed that fades."""

    leader_mps: float
    closing_mps: float
    fades_per_s: float

    def at_mps(self, times_s: Array) -> Array:
        return self.leader_mps + self.closing_mps * np.exp(-self.fades_per_s * times_s)

    def span_mps(self, until_s: float) -> tuple[float, float]:
        """The least and the most of it, from now until then."""
        now_mps = self.leader_mps + self.closing_mps
        then_mps = self.leader_mps + self.closing_mps * exp(-self.fades_per_s * until_s)
        return (now_mps, then_mps) if now_mps < then_mps else (then_mps, now_mps)


class SpeedTarget:
    def __init__(self, group: GroupSettings, stack: OnboardStack) -> None:
        self._spacing, self._period_s = group.spacing, group.period_s
        self._times_s = group.period_s * np.arange(1, group.horizon + 1, dtype=np.float64)
        self._horizon_s, self._caution = group.period_s * group.horizon, stack.caution
        self._slows_s = np.minimum(self._times_s, SLOWS_FOR_S)
        self._lagged_s = self._times_s + _TRAILS_S
        self._clear_in_s = group.spacing.lane_change_s or BRISK_CHANGE_S
        self._lead_mps = 0.0

    def reset(self) -> None:
        """Somebody else is driving."""
        self._lead_mps = 0.0

    def along_horizon(
        self,
        wanted_mps: float,
        bends_mps: Array | None,
        outlook: Outlook,
        leaders: list[Leader],
        zipping: Sequence[FutureLeader],
    ) -> Array:
        state, sure_mps2 = outlook.view.state, outlook.braking.mps2
        # No stage's target is above this, so a leader that allows more throughout cannot matter.
        ceiling_mps = lesser(wanted_mps, state.speed_mps + _MOST_LEAD_MPS)
        target_mps = np.empty(len(self._times_s))
        target_mps.fill(ceiling_mps)
        if bends_mps is not None:
            np.minimum(target_mps, bends_mps, out=target_mps)
        for leader in leaders:
            obstacle = leader.obstacle
            room_m = self._following_m(leader, sure_mps2, state.s_m) - state.s_m
            if obstacle.seen:
                approach = self._approach((leader.expected or obstacle).speed_mps, room_m)
            elif leader.pull_out_m < inf:
                approach = self._approach(0.0, room_m, *_TO_LANE_END)
            else:
                continue
            least_mps, most_mps = approach.span_mps(self._horizon_s)
            if least_mps - leader.slowing_mps2 * SLOWS_FOR_S > ceiling_mps:
                continue
            allowed_mps = approach.at_mps(self._times_s)
            if not obstacle.seen:
                # One that has left it late brakes as the stop needs, and not back onto this curve.
                needs_mps2 = state.speed_mps**2 / (2 * greater(room_m, _CLEAR_M))
                late_mps = state.speed_mps - greater(needs_mps2, _TO_LANE_END[0]) * self._lagged_s
                np.maximum(allowed_mps, late_mps, out=allowed_mps)
            if leader.slowing_mps2:
                allowed_mps -= leader.slowing_mps2 * self._slows_s
            if obstacle.passing:
                # It need not slow for what it will be clear of before it would have to brake.
                round_it_mps = Braking(sure_mps2, self._clear_in_s).speed_mps(room_m)
                np.maximum(allowed_mps, greater(round_it_mps, CREEP_MPS), out=allowed_mps)
            elif obstacle.seen:
                ceiling_mps = lesser(ceiling_mps, most_mps)
            np.minimum(target_mps, allowed_mps, out=target_mps)
        for future in zipping:
            approach = self._approach(future.pace_mps, greater(future.room_m, 0.0))
            gently_mps = state.speed_mps - _PACING_MPS2 * (1 + self._times_s)
            allowed_mps = np.maximum(approach.at_mps(self._times_s), gently_mps)
            np.minimum(target_mps, allowed_mps, out=target_mps)
        np.maximum(target_mps, 0.0, out=target_mps)
        lead_mps, change_mps = (
            float(target_mps[0]) - state.speed_mps,
            _LEAD_CHANGE_MPS2 * self._period_s,
        )
        self._lead_mps = clamp(lead_mps, self._lead_mps - change_mps, self._lead_mps + change_mps)
        if self._lead_mps != lead_mps:
            target_mps += self._lead_mps - lead_mps
        return target_mps

    def _following_m(self, leader: Leader, brake_mps2: float, s_m: float) -> float:
        """The s at which the vehicle would follow it, at its speed."""
        obstacle, caution, speed_mps = leader.obstacle, self._caution, leader.obstacle.speed_mps
        braking = Braking(brake_mps2, caution.reaction_s + self._period_s, caution.speed_error_mps)
        if expected := leader.expected:
            speed_mps = expected.speed_mps
        at_m = obstacle.last_stop_m - braking.distance_m(speed_mps) - _CLEAR_M
        if expected:
            at_m += expected.gained_m
            at_m = clamp(s_m - SPARE_GAP_M - _WINS_RESERVE_M, at_m - expected.reserve_m, at_m)
        at_m = lesser(at_m, leader.pull_out_m - SPARE_GAP_M + speed_mps**2 / _PULL_OUT_FADES_MPS2)
        if obstacle.seen is None:
            return at_m
        return lesser(
            at_m, obstacle.seen.s_m - headway_at_m(self._spacing, speed_mps) - SPARE_GAP_M
        )

    def _approach(
        self,
        leader_mps: float,
        room_m: float,
        brake_mps2: float = _COMFORTABLE_MPS2,
        per_s: float = _CLOSING_PER_S,
    ) -> _Approach:
        """The speeds that close this room behind a leader."""
        if room_m < 0:
            # To win back the spare gap it would have to go slower than a leader that has slowed.
            room_m = lesser(room_m + SPARE_GAP_M, 0.0)
            closing_mps = greater(per_s * room_m, -self._spacing.opening_speed_mps)
        else:
            knee_mps = brake_mps2 / per_s
            both_mps = sqrt(knee_mps**2 + 2 * brake_mps2 * room_m)
            closing_mps, per_s = both_mps - knee_mps, brake_mps2 / both_mps
        return _Approach(leader_mps, closing_mps, per_s)

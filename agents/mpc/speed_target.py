"""The speed that a vehicle aims for under the smooth coupling: what its own lane allows it.

A vehicle that wanted its cruising speed whatever was ahead would lean on the vehicle in front with
ever higher prices, a queue would add those up, and only the safety filter would stop it, abruptly.
So it aims for the speed of what is ahead, plus what the room allows with comfortable braking.
"""

from math import sqrt

import numpy as np

from colane.agents.mpc.speed_limits import Leader
from colane.driving.envelope import Braking, Caution
from colane.driving.filter import Outlook
from colane.driving.obstacles import CREEP_MPS
from colane.driving.spacing import SPARE_GAP_M, headway_at_m
from colane.motion.road import Array
from colane.motion.steering import BRISK_CHANGE_S
from colane.motion.vehicle import clamp
from colane.wire.messages.setup import GroupSettings

_COMFORTABLE_MPS2 = 1.2
# Near its gap a vehicle closes this share of the rest each second. With the nominal vehicle's
# response to its speed error, that is a damping ratio of 0.87.
_CLOSING_PER_S = 0.3
# Kept beyond the safety filter's distance, so that the filter does not act in steady traffic.
_CLEAR_M = 2.0
# Room to pull out is kept in a jam, and is given up as the leader gets going: 10 m of it at 10 m/s.
_PULL_OUT_FADES_MPS2 = 10.0
# The target's lead over the speed, which a nominal vehicle turns into about as many m/s².
_MOST_LEAD_MPS = 2.5
_LEAD_CHANGE_MPS2 = 3.0
# A leader that brakes is expected to go on for a moment. A follower that only chased its speed
# would lose room, and go slower than the leader to win it back.
_SLOWS_FOR_S = 1.0


class SpeedTarget:
    def __init__(self, group: GroupSettings, caution: Caution) -> None:
        self._spacing, self._period_s = group.spacing, group.period_s
        self._times_s = group.period_s * np.arange(1, group.horizon + 1)
        self._caution = caution
        self._slows_s = np.minimum(self._times_s, _SLOWS_FOR_S)
        self._clear_in_s = group.spacing.lane_change_s or BRISK_CHANGE_S
        self._lead_mps = 0.0

    def reset(self) -> None:
        """Somebody else is driving."""
        self._lead_mps = 0.0

    def along_horizon(self, wanted_mps: Array, outlook: Outlook, leaders: list[Leader]) -> Array:
        state, sure_mps2 = outlook.view.state, outlook.braking.mps2
        target_mps = np.minimum(wanted_mps, state.speed_mps + _MOST_LEAD_MPS)
        for leader in leaders:
            obstacle, room_m = leader.obstacle, self._following_m(leader, sure_mps2) - state.s_m
            closing_mps, fading_per_s = self._closing(room_m)
            allowed_mps = obstacle.speed_mps + closing_mps * np.exp(-fading_per_s * self._times_s)
            allowed_mps -= leader.slowing_mps2 * self._slows_s
            if obstacle.passing:
                # It need not slow for what it will be clear of before it would have to brake.
                round_it_mps = Braking(sure_mps2, self._clear_in_s).speed_mps(room_m)
                np.maximum(allowed_mps, max(round_it_mps, CREEP_MPS), out=allowed_mps)
            np.minimum(target_mps, allowed_mps, out=target_mps)
        np.maximum(target_mps, 0.0, out=target_mps)
        lead_mps, change_mps = (
            float(target_mps[0]) - state.speed_mps,
            _LEAD_CHANGE_MPS2 * self._period_s,
        )
        self._lead_mps = clamp(lead_mps, self._lead_mps - change_mps, self._lead_mps + change_mps)
        return target_mps + (self._lead_mps - lead_mps)

    def _following_m(self, leader: Leader, brake_mps2: float) -> float:
        """The s at which the vehicle would follow it, at its speed."""
        obstacle, caution, speed_mps = leader.obstacle, self._caution, leader.obstacle.speed_mps
        braking = Braking(brake_mps2, caution.reaction_s + self._period_s, caution.speed_error_mps)
        at_m = min(
            obstacle.last_stop_m - braking.distance_m(speed_mps) - _CLEAR_M,
            leader.pull_out_m - SPARE_GAP_M + speed_mps**2 / _PULL_OUT_FADES_MPS2,
        )
        if obstacle.seen is None:
            return at_m
        return min(at_m, obstacle.seen.s_m - headway_at_m(self._spacing, speed_mps) - SPARE_GAP_M)

    def _closing(self, room_m: float) -> tuple[float, float]:
        """The speed at which to close this room, and the rate at which that speed then fades."""
        if room_m < 0:
            # To win back the spare gap it would have to go slower than a leader that has slowed.
            room_m = min(room_m + SPARE_GAP_M, 0.0)
            return max(_CLOSING_PER_S * room_m, -self._spacing.opening_speed_mps), _CLOSING_PER_S
        knee_mps = _COMFORTABLE_MPS2 / _CLOSING_PER_S
        both_mps = sqrt(knee_mps**2 + 2 * _COMFORTABLE_MPS2 * room_m)
        return both_mps - knee_mps, _COMFORTABLE_MPS2 / both_mps

"""With no radio, nobody makes room: the vehicle goes to where there is some, by its own speed.

It tries a range of speeds against the others holding theirs, and finds for each when it would first
have a place in the wanted lane. A place keeps the headway and the safe distance on both sides, as
a negotiated gap must. It takes the speed with the least

    time · (1 + (departure from its target speed / pace)²),

which beside traffic at its own speed is a departure of one pace.
"""

import numpy as np

from colane.driving.detection import Detection
from colane.driving.envelope import Braking, safe_gap_m
from colane.driving.lanes import PULL_OUT_M
from colane.driving.onboard import OnboardStack
from colane.driving.pull_out import GENTLE_MPS2
from colane.driving.spacing import SPARE_GAP_M, Spacing, headway_at_m
from colane.driving.view import View
from colane.motion.road import Array

# In opening speeds. One vehicle does alone what two or three share when they cooperate.
_PACE = 1.5
# In paces. Steps are finer near the target, to fit a gap that leaves little speed to spare.
_DEPARTURES = np.sinh(np.linspace(-3.0, 3.0, 41)) / 2
_TIMES_S = np.geomspace(1.0, 61.0, 80) - 0.9
# A nominal vehicle closes on its target speed with this time constant.
_RESPONSE_S = 1.0
# As for a negotiated gap, which noise can keep a hair short for ever.
_NEARLY_M = 0.5


class GapSeeking:
    def __init__(self, stack: OnboardStack, spacing: Spacing) -> None:
        self._vehicle, self._lanes, self._envelope = stack.vehicle, stack.lanes, stack.envelope
        self._spacing, self._pace_mps = spacing, _PACE * spacing.opening_speed_mps

    def keeps_headways(self, view: View, lane: int) -> bool:
        state = view.state
        return all(
            abs(other.s_m - state.s_m) + _NEARLY_M
            >= headway_at_m(
                self._spacing, state.speed_mps if other.s_m > state.s_m else other.speed_mps
            )
            for other in view.detections
            if lane in other.lanes
        )

    def speed_mps(self, view: View, lane: int) -> float:
        """The target speed that leads to a place in that lane; the usual one if none does."""
        state, vehicle, target_mps = view.state, self._vehicle, view.target_speed_mps
        if view.override or not target_mps:
            return target_mps
        top_mps = target_mps if view.held_back else max(vehicle.speed_max_mps, target_mps)
        tried_mps = np.clip(target_mps + self._pace_mps * _DEPARTURES, 0.0, top_mps)[:, None]
        left_mps = (state.speed_mps - tried_mps) * np.exp(-_TIMES_S / _RESPONSE_S)
        speed_mps = tried_mps + left_mps
        s_m = state.s_m + tried_mps * _TIMES_S + (state.speed_mps - speed_mps) * _RESPONSE_S
        own = self._envelope.when_entering(state, view.accel_mps2)
        stop_m = (
            self._lanes.way_on(view.course.lane, state.s_m)[0] - PULL_OUT_M - vehicle.length_m / 2
        )
        gently = Braking(min(own.mps2, GENTLE_MPS2), _RESPONSE_S)
        free = s_m + gently.distance_m(speed_mps) < stop_m - self._envelope.caution.margin_m
        placed = np.ones(s_m.shape, dtype=bool)
        for other in view.detections:
            # Two that are abreast and want each other's lane must not both drop back.
            nudge_m = _NEARLY_M if other.id > vehicle.id else -_NEARLY_M
            lead_m = other.s_m + nudge_m + other.speed_mps * _TIMES_S - s_m
            if lane in other.lanes:
                ahead_m, behind_m = self._needs_m(other, speed_mps, own)
                placed &= (lead_m >= ahead_m + SPARE_GAP_M) | (-lead_m >= behind_m + SPARE_GAP_M)
            if view.course.lane in other.lanes and other.s_m > state.s_m:
                now_m = other.s_m - state.s_m - 2 * _NEARLY_M
                free &= lead_m >= np.minimum(headway_at_m(self._spacing, speed_mps), now_m)
        placed &= np.logical_and.accumulate(free, axis=1)
        if not placed.any():
            return target_mps
        time_s = np.where(placed.any(axis=1), _TIMES_S[placed.argmax(axis=1)], np.inf)
        costs = time_s * (1 + ((tried_mps[:, 0] - target_mps) / self._pace_mps) ** 2)
        return float(tried_mps[costs.argmin(), 0])

    def _needs_m(self, other: Detection, speed_mps: Array, own: Braking) -> tuple[Array, Array]:
        """How far ahead of the vehicle the other must be, or else how far behind."""
        touching_m = (other.length_m + self._vehicle.length_m) / 2

        def need_m(follower_mps: Array, braking: Braking, leader_mps: Array) -> Array:
            gap_m = safe_gap_m(follower_mps, braking, leader_mps, self._envelope.caution)
            return np.maximum(touching_m + gap_m, headway_at_m(self._spacing, follower_mps))

        its_mps, its = np.array([other.speed_mps]), self._envelope.of_stranger(other)
        ahead_m = need_m(speed_mps, own, its_mps) + other.speed_mps * other.age_s
        return ahead_m, need_m(its_mps, its, speed_mps)

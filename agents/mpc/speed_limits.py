"""Speed limits along the horizon: those of the safety filter, and room to pull out.

They assume that leaders hold their speed. They let the plan, and so the other vehicles, see the
braking coming. The filter itself has the last word on the command.
"""

from collections.abc import Container
from math import inf

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from colane.agents.mpc.following import Expected, Following
from colane.driving.course import Phase
from colane.driving.filter import Outlook
from colane.driving.obstacles import Obstacle
from colane.driving.onboard import OnboardStack
from colane.driving.pull_out import GENTLE_MPS2, StopLine
from colane.motion.road import Array
from colane.motion.vehicle import greater, lesser

# Braking is averaged over the time in which this much of it would show in the noise.
_NOTICED_MPS2 = 1.2
# This share of the largest speed error is what the estimator leaves of the noise.
_UNSURE = 0.25
# To win back room behind a leader that brakes, a vehicle brakes this much harder at the most.
_HARDER_MPS2 = 1.0
# A leader that would take longer than this to stop is only slowing.
_STOPS_WITHIN_S = 6.0


class Leader(Struct, frozen=True):
    """An obstacle, with what the controller makes of it."""

    obstacle: Obstacle
    pull_out_m: float
    """The furthest s from which the vehicle could get round it, were it to stand where it is."""
    slowing_mps2: float
    expected: Expected | None = None
    """For a vehicle, where sensors are late."""


class SpeedLimits:
    def __init__(self, stack: OnboardStack, horizon: int) -> None:
        self._stack, self._period_s = stack, stack.period_s
        self._before_s = stack.period_s * np.arange(horizon)
        self._recent_mps: dict[str, float] = {}
        self.following = Following(stack, horizon)
        self._heard: Container[str] = ()
        self.nearest: str | None = None
        """What sets the first limit."""

    def leaders(self, outlook: Outlook, presses_on: bool) -> list[Leader]:
        """Call it once a step: it follows each one's braking."""
        error_mps, pull_out = self._stack.caution.speed_error_mps, self._stack.pull_out
        over_s = self._period_s + error_mps / _NOTICED_MPS2
        recent_mps, leaders = {}, []
        heard, self._heard = self._heard, self._stack.tracker.news
        for each in outlook.obstacles:
            if (each.name in heard) != (each.name in self._heard):
                self._recent_mps.pop(each.name, None)  # its speeds are of different ages
            lost_mps = self._recent_mps.get(each.name, each.speed_mps) - each.speed_mps
            recent_mps[each.name] = each.speed_mps + lost_mps * (1 - self._period_s / over_s)
            slowing_mps2 = greater(lost_mps - _UNSURE * error_mps, 0.0) / over_s
            leaving = presses_on and each.seen is None
            furthest_m = inf if leaving else pull_out.furthest_m(each, outlook)
            expected = None
            if each.seen and self._stack.caution.sensor_delay_s:
                expected = self.following.expected(each.seen, outlook, slowing_mps2)
                slowing_mps2 = expected.slowing_mps2
            leaders.append(Leader(each, furthest_m, slowing_mps2, expected))
        self._recent_mps = recent_mps
        return leaders

    def along_horizon(
        self, outlook: Outlook, leaders: list[Leader], plan_m: Array, plan_mps: Array, top: float
    ) -> Array | None:
        """A limit for the end of each stage of the guessed plan, or None if all are far off."""
        state, period_s, before_s = outlook.view.state, self._period_s, self._before_s
        horizon_s = period_s * len(before_s)
        top_mps = lesser(top, state.speed_mps + self._stack.vehicle.accel_max_mps2 * horizon_s)
        limits = driven_m = self.nearest = None
        near: list[StopLine] = []
        for stop in self._stops(outlook, leaders):
            room_m = stop.at_m - state.s_m
            closing_m = greater(top_mps - stop.onward_mps, 0.0) * horizon_s + top_mps * period_s
            if room_m - closing_m > stop.braking.distance_m(top_mps):
                continue
            if near and any(_hides(each, stop, horizon_s) for each in near):
                continue
            near.append(stop)
            if driven_m is None:
                driven_m = np.empty_like(before_s)
                driven_m[0] = state.speed_mps * (period_s / 2)
                driven_m[1:] = plan_m[:-1] + plan_mps[:-1] * (period_s / 2)
            allowed = stop.braking.speed_mps(room_m + stop.onward_mps * before_s - driven_m)
            if stop.most_mps2 < inf:
                braked_mps = state.speed_mps - stop.most_mps2 * (before_s + period_s)
                np.maximum(allowed, braked_mps, out=allowed)
            if limits is None or allowed[0] < limits[0]:
                self.nearest = stop.name
            limits = allowed if limits is None else np.minimum(limits, allowed)
        for leader in leaders:
            if leader.expected and not leader.obstacle.passing:
                allowed = self.following.limits_mps(leader.obstacle, leader.expected, outlook)
                limits = allowed if limits is None else np.minimum(limits, allowed)
        return limits

    def _stops(self, outlook: Outlook, leaders: list[Leader]) -> list[StopLine]:
        request, course, sure = outlook.view.request, outlook.course, outlook.braking
        wants_out = course.phase is Phase.OPENING or (request and request.to_lane != course.lane)
        stops = []
        for leader in leaders:
            obstacle, pull_out_m = leader.obstacle, leader.pull_out_m
            name, speed_mps = obstacle.name, obstacle.speed_mps
            due_m = leader.expected.due_m if leader.expected else 0.0
            stops.append(StopLine(name, obstacle.last_stop_m + due_m, speed_mps, sure))
            if pull_out_m == inf:
                continue
            stops.append(self._stack.pull_out.stop_for(obstacle, pull_out_m, outlook))
            if wants_out and speed_mps < _STOPS_WITHIN_S * (slowing_mps2 := leader.slowing_mps2):
                # A vehicle that has to get out allows for a leader that is coming to a stop.
                braking = replace(sure, mps2=lesser(greater(slowing_mps2, GENTLE_MPS2), sure.mps2))
                at_m = pull_out_m + speed_mps**2 / (2 * slowing_mps2)
                most_mps2 = lesser(slowing_mps2 + _HARDER_MPS2, sure.mps2)
                stops.append(StopLine(name, at_m, 0.0, braking, most_mps2))
        return stops


def _hides(stop: StopLine, other: StopLine, horizon_s: float) -> bool:
    """Whether the other stop allows at least this one's speed, all along the horizon."""
    return (
        stop.braking == other.braking
        and stop.most_mps2 >= other.most_mps2
        and other.at_m - stop.at_m >= greater(stop.onward_mps - other.onward_mps, 0.0) * horizon_s
    )

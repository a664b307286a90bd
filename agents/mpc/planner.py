"""Fills in a vehicle's problem at each tick: the first guess, the road, the targets and bounds."""

from collections.abc import Sequence
from math import radians

import numpy as np

from colane.agents.lane_change.zipping import FutureLeader
from colane.agents.mpc.lateral import Lateral
from colane.agents.mpc.speed_limits import Leader, SpeedLimits
from colane.agents.mpc.speed_target import SpeedTarget
from colane.driving.filter import Outlook
from colane.driving.onboard import OnboardStack
from colane.driving.view import SpeedOverride
from colane.motion.problem import Problem, Setting
from colane.motion.vehicle import State, clamp, greater, lesser
from colane.wire.messages.setup import AgentSetup

# At a crawl the steering lock sets how far a change takes. A little haste frees both lanes sooner.
_CROSSING_MPS, _MOST_HASTE_MPS = 4.0, 1.0
# Keeps bounds that meet from crossing by rounding.
_HAIR = 1e-6


class Planner:
    def __init__(self, setup: AgentSetup, stack: OnboardStack) -> None:
        vehicle, protocol = setup.vehicle, setup.protocol
        self.problem = Problem(protocol.horizon)
        self._vehicle, self._stack, self._period_s = vehicle, stack, protocol.period_s
        self._limits = SpeedLimits(stack, protocol.horizon)
        self.following = self._limits.following
        self._lateral = Lateral(setup, stack.road, stack.steering, self.problem)
        self._times_s = protocol.period_s * np.arange(1, protocol.horizon + 1)
        # Without a coordinator, nothing else would keep the headway.
        follows = protocol.spacing.smooth or not protocol.exists
        self._target = SpeedTarget(protocol, stack) if follows else None
        self._step: int | None = None
        self.problem.setting_table[:] = Setting(
            offset_m=0.0,
            heading_error_rad=0.0,
            speed_mps=0.0,
            period_s=protocol.period_s,
            front_axle_m=vehicle.front_axle_m,
            rear_axle_m=vehicle.rear_axle_m,
            steer_max_rad=radians(vehicle.steer_max_deg),
            lateral_accel_max_mps2=vehicle.lateral_accel_max_mps2,
            total_accel_max_mps2=vehicle.total_accel_max_mps2,
            offset_weight=vehicle.weights.offset,
            heading_weight=vehicle.weights.heading,
            speed_weight=vehicle.weights.speed,
            accel_weight=vehicle.weights.accel,
            steer_weight=vehicle.steer_weight,
            rho=0.0,
            stiffness=0.0,
        )

    def prepare(
        self,
        outlook: Outlook,
        prices: Sequence[float] = (),
        presses_on: bool = False,
        zipping: Sequence[FutureLeader] = (),
    ) -> None:
        """One that `presses_on` does not slow for its lane's end yet."""
        view = outlook.view
        self.problem.setting.speed_mps[0] = view.state.speed_mps
        if self._step == view.step - 1:
            self._move_plan_on()
        else:
            self._guess_afresh(view.state)
        self._step = view.step
        coming = self._stack.steering.past_the_lag(view.state)
        self._lateral.prepare(coming, outlook.course, outlook.stance, prices)
        self._set_speeds(outlook, self._limits.leaders(outlook, presses_on), zipping)

    def forget(self) -> None:
        """The plan is no use as the next first guess."""
        self._step = None
        self._lateral.reset()
        if self._target:
            self._target.reset()

    def _move_plan_on(self) -> None:
        table, plan = self.problem.plan_table, self.problem.plan
        driven_m = plan.s_m[0]
        table[:-1] = table[1:]
        plan.s_m[-1] += plan.speed_mps[-1] * self._period_s
        plan.s_m[:] -= driven_m

    def _guess_afresh(self, state: State) -> None:
        self.problem.plan_table[:] = (
            0,
            state.offset_m,
            state.heading_error_rad,
            state.speed_mps,
            0,
            0,
        )
        self.problem.plan.s_m[:] = state.speed_mps * self._times_s

    def _set_speeds(
        self, outlook: Outlook, leaders: list[Leader], zipping: Sequence[FutureLeader]
    ) -> None:
        vehicle, view, state = self._vehicle, outlook.view, outlook.view.state
        stage, plan, bends = self.problem.stage, self.problem.plan, self._stack.filter.bends
        top_mps, wanted_mps = self._stack.top_speed_mps(view), view.target_speed_mps
        if outlook.course.crossing and wanted_mps:
            wanted_mps += clamp(_CROSSING_MPS - wanted_mps, 0.0, _MOST_HASTE_MPS)
        stage.accel_min_mps2.fill(-vehicle.brake_max_mps2)
        stage.accel_max_mps2.fill(vehicle.accel_max_mps2)
        limits = self._limits.along_horizon(outlook, leaders, plan.s_m, plan.speed_mps, top_mps)
        bends_mps = bends.at(state.s_m + plan.s_m) if bends.slowest_mps < top_mps else None
        if bends_mps is not None:
            limits = bends_mps if limits is None else np.minimum(limits, bends_mps)
        if self._target:
            stage.speed_target_mps[:] = self._target.along_horizon(
                lesser(wanted_mps, top_mps), bends_mps, outlook, leaders, zipping
            )
            if view.override:
                self._target.reset()
        elif bends_mps is None:
            stage.speed_target_mps.fill(wanted_mps)
        else:
            np.minimum(bends_mps, wanted_mps, out=stage.speed_target_mps)
        if limits is None and state.speed_mps <= top_mps:
            stage.speed_max_mps.fill(top_mps + _HAIR)
        else:
            # A limit that braking cannot reach would leave no plan at all.
            braked_mps = state.speed_mps - self._brake_mps2(outlook) * self._times_s
            if braked_mps[-1] < 0:
                np.maximum(braked_mps, 0.0, out=braked_mps)
            limits = np.minimum(top_mps if limits is None else limits, top_mps)
            np.add(np.maximum(limits, braked_mps), _HAIR, out=stage.speed_max_mps)
        if view.override:
            self._follow_override(outlook, view.override)

    def _brake_mps2(self, outlook: Outlook) -> float:
        """The braking that a plan can keep up over its whole horizon."""
        state, grip = outlook.view.state, self._stack.envelope.grip
        reach_m = state.s_m + state.speed_mps * (self._period_s * self.problem.horizon)
        bend = self._stack.road.sharpest_curvature(state.s_m, reach_m)
        return lesser(outlook.brake_now_mps2, grip.braking_beside(state.speed_mps**2 * bend))

    def _follow_override(self, outlook: Outlook, override: SpeedOverride) -> None:
        """Plan what the driver does, as far as the vehicle's limits and the safety filter go."""
        stage, speed_mps = self.problem.stage, outlook.view.state.speed_mps
        brake_mps2 = self._brake_mps2(outlook)
        rate_mps2 = lesser(override.rate_mps2, brake_mps2)
        if override.speed_mps > speed_mps:
            grip_mps2 = 0.9 * self._vehicle.total_accel_max_mps2
            rate_mps2 = min(override.rate_mps2, self._vehicle.accel_max_mps2, grip_mps2)
        reach_mps = rate_mps2 * self._times_s
        speeds_mps = np.clip(override.speed_mps, speed_mps - reach_mps, speed_mps + reach_mps)
        speeds_mps = np.minimum(speeds_mps, stage.speed_max_mps)
        gains_mps = np.diff(speeds_mps, prepend=speed_mps)
        if (gains_mps < -brake_mps2 * self._period_s - _HAIR).any():
            return  # the safety filter has more to say than the driver
        stage.speed_target_mps[:] = speeds_mps
        stage.accel_min_mps2[:] = gains_mps / self._period_s - 1e-3
        stage.speed_max_mps[:] = speeds_mps + _HAIR

    def within_bounds_mps2(self, accel_mps2: float, speed_mps: float) -> float:
        """This acceleration, held to the first stage's bounds whatever the solver has said."""
        stage = self.problem.stage
        most_mps2 = (float(stage.speed_max_mps[0]) - speed_mps) / self._period_s
        return lesser(greater(accel_mps2, float(stage.accel_min_mps2[0])), most_mps2)

    @property
    def restrained_by(self) -> str | None:
        """What the plan's first step is being held back for, if anything."""
        problem = self.problem
        binds = problem.plan.speed_mps[0] > problem.stage.speed_max_mps[0] - 1e-3
        return self._limits.nearest if binds else None

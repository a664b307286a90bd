"""Fills in a vehicle's problem at each tick: the first guess, the road, the targets and bounds."""

from collections.abc import Sequence
from math import exp, radians

import numpy as np

from colane.agents.mpc.lateral import Lateral
from colane.agents.mpc.speed_target import SpeedTarget
from colane.agents.safety_filter import SafetyFilter
from colane.driving.course import Course
from colane.driving.obstacles import Obstacles
from colane.motion.bends import BendSpeeds
from colane.motion.problem import Problem, Setting
from colane.motion.road import Road
from colane.motion.steering import Stance, Steering
from colane.motion.vehicle import Inputs, State, clamp
from colane.wire.messages.direct import Tick
from colane.wire.messages.setup import AgentSetup

# At a crawl the steering lock sets how far a change takes. A little haste frees both lanes sooner.
_CROSSING_MPS, _MOST_HASTE_MPS = 4.0, 1.0
# Keeps bounds that meet from crossing by rounding.
_HAIR = 1e-6


class Planner:
    _stance: Stance

    def __init__(
        self, setup: AgentSetup, road: Road, steering: Steering, obstacles: Obstacles
    ) -> None:
        vehicle, protocol = setup.vehicle, setup.protocol
        self.problem = Problem(protocol.horizon)
        self.safety_filter = SafetyFilter(setup, road, obstacles)
        self._vehicle, self._caution, self._steering = vehicle, setup.caution, steering
        self._lateral = Lateral(setup, road, steering, self.problem)
        self._period_s = protocol.period_s
        self._times_s = protocol.period_s * np.arange(1, protocol.horizon + 1)
        self._bends = BendSpeeds(road, vehicle)
        # Without a coordinator, nothing else would keep the headway.
        follows = protocol.spacing.smooth or not protocol.members
        self._target = SpeedTarget(protocol, setup.caution) if follows else None
        self._step: int | None = None
        lag_s = setup.caution.lag_s
        self._lingers = exp(-protocol.period_s / lag_s) if lag_s else 0.0
        self._pushed_mps2 = self._pushed_before_mps2 = 0.0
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

    def prepare(self, tick: Tick, course: Course, prices: Sequence[float] = ()) -> None:
        self.problem.setting.speed_mps[0] = tick.state.speed_mps
        if self._step == tick.step - 1:
            self._move_plan_on()
        else:
            self._guess_afresh(tick.state)
        self._step = tick.step
        self._pushed_before_mps2 = max(self._pushed_mps2, self._pushed_before_mps2 * self._lingers)
        self._pushed_mps2 = 0.0
        coming = self._steering.past_the_lag(tick.state)
        self._stance = self._steering.stance(coming, course.lane)
        self._lateral.prepare(coming, course, self._stance, prices)
        self._set_speeds(tick, course)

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

    def _set_speeds(self, tick: Tick, course: Course) -> None:
        vehicle, state, caution = self._vehicle, tick.state, self._caution
        stage, plan = self.problem.stage, self.problem.plan
        overshoot_mps = caution.speed_error_mps + caution.lag_s * vehicle.accel_max_mps2
        top_mps = max(vehicle.speed_max_mps - overshoot_mps, 0.0)
        if tick.held_back or tick.target_speed_mps > vehicle.speed_max_mps:
            top_mps = tick.target_speed_mps
        wanted_mps = tick.target_speed_mps
        if course.crossing and wanted_mps:
            wanted_mps += clamp(_CROSSING_MPS - wanted_mps, 0.0, _MOST_HASTE_MPS)
        stage.speed_target_mps[:] = wanted_mps
        stage.accel_min_mps2[:] = -vehicle.brake_max_mps2
        stage.accel_max_mps2[:] = vehicle.accel_max_mps2
        limits = self.safety_filter.speed_limits(tick, course, plan.s_m, plan.speed_mps, top_mps)
        if self._bends.slowest_mps < top_mps:
            bends_mps = self._bends.at(state.s_m + plan.s_m)
            np.minimum(stage.speed_target_mps, bends_mps, out=stage.speed_target_mps)
            limits = bends_mps if limits is None else np.minimum(limits, bends_mps)
        if self._target:
            obstacles = self.safety_filter.obstacles
            free_mps = np.minimum(stage.speed_target_mps, top_mps)
            stage.speed_target_mps[:] = self._target.along_horizon(free_mps, state, obstacles)
            if tick.override:
                self._target.reset()
        if limits is None and state.speed_mps <= top_mps:
            stage.speed_max_mps[:] = top_mps + _HAIR
        else:
            # A limit that braking cannot reach would leave no plan at all.
            braked_mps = np.maximum(
                state.speed_mps - self.safety_filter.brake_mps2 * self._times_s, 0.0
            )
            limits = np.minimum(top_mps if limits is None else limits, top_mps)
            stage.speed_max_mps[:] = np.maximum(limits, braked_mps) + _HAIR
        if tick.override:
            self._follow_override(tick)

    def _follow_override(self, tick: Tick) -> None:
        """Plan what the driver does, as far as the vehicle's limits and the safety filter go."""
        assert tick.override is not None
        stage, speed_mps = self.problem.stage, tick.state.speed_mps
        rate_mps2 = min(tick.override.rate_mps2, self.safety_filter.brake_mps2)
        if tick.override.speed_mps > speed_mps:
            grip_mps2 = 0.9 * self._vehicle.total_accel_max_mps2
            rate_mps2 = min(tick.override.rate_mps2, self._vehicle.accel_max_mps2, grip_mps2)
        reach_mps = rate_mps2 * self._times_s
        speeds_mps = np.clip(tick.override.speed_mps, speed_mps - reach_mps, speed_mps + reach_mps)
        speeds_mps = np.minimum(speeds_mps, stage.speed_max_mps)
        if (
            np.diff(speeds_mps, prepend=speed_mps)
            < -self.safety_filter.brake_mps2 * self._period_s - _HAIR
        ).any():
            return  # the safety filter has more to say than the driver
        stage.speed_target_mps[:] = speeds_mps
        stage.accel_min_mps2[:] = np.diff(speeds_mps, prepend=speed_mps) / self._period_s - 1e-3
        stage.speed_max_mps[:] = speeds_mps + _HAIR

    def safe_inputs(self, wanted: Inputs, state: State) -> Inputs:
        """These inputs, held to the safety filter and the limits whatever the solver has said."""
        stage, period_s = self.problem.stage, self._period_s
        most_mps2 = (float(stage.speed_max_mps[0]) - state.speed_mps) / period_s
        least_mps2 = max(float(stage.accel_min_mps2[0]), -state.speed_mps / period_s)
        accel_mps2 = min(max(wanted.accel_mps2, least_mps2), most_mps2)
        # Earlier commands act on through the lag, and can have raised the speed since the tick.
        self._pushed_mps2 = max(self._pushed_mps2, accel_mps2)
        earlier_mps2 = max(self._pushed_mps2, self._pushed_before_mps2) - max(accel_mps2, 0.0)
        fastest_mps = state.speed_mps + self._caution.speed_error_mps
        fastest_mps += earlier_mps2 * self._caution.lag_s
        steer_rad = self._steering.kept_in_lane(wanted.steer_rad, self._stance)
        return self._vehicle.within_limits(
            Inputs(accel_mps2, steer_rad), fastest_mps, self._caution.reaction_s
        )

    @property
    def restrained_by(self) -> str | None:
        """What the safety filter is holding the plan's first step back for, if anything."""
        problem = self.problem
        binds = problem.plan.speed_mps[0] > problem.stage.speed_max_mps[0] - 1e-3
        return self.safety_filter.nearest if binds else None

"""What one Gauss-Newton iteration is made of, however its QP is then solved."""

from typing import Any, NamedTuple

import casadi as ca

from colane.motion import bicycle
from colane.motion.bicycle import Motion, Symbol
from colane.motion.problem import Plan, Setting, Stage

# The constraint rows of each stage, in order.
OFFSET_ROW, SPEED_ROW, LATERAL_ROW, TOTAL_ROW = range(4)
ROWS = 4
BICYCLE_STATES = 4

# A step is small enough to be the last when what the linearisation leaves out is negligible.
_LAST_HEADING_RAD = 0.01
_LAST_SPEED_MPS = 1.0
_LAST_FIRST_STEER_RAD = 0.001
_LAST_GRIP_MPS2 = 0.02


class Horizon:
    """A problem's three tables as symbols, and what each stage needs of the others."""

    def __init__(self, horizon: int) -> None:
        self.setting = ca.MX.sym("setting", len(Setting._fields))
        self.stages = ca.MX.sym("stages", len(Stage._fields), horizon)
        self.plan = ca.MX.sym("plan", len(Plan._fields), horizon)
        car, stage = Setting(*ca.vertsplit(self.setting)), Stage(*ca.vertsplit(self.stages))
        self.now = ca.vertcat(*bicycle.start(car)[:BICYCLE_STATES])
        self.inputs = self.plan[BICYCLE_STATES:, :]
        before = ca.horzcat(self.now, self.plan[:BICYCLE_STATES, :-1])
        copy_before_m = ca.horzcat(0, stage.copy_m[:-1])
        price_onward = ca.mtimes(stage.price, ca.tril(ca.DM.ones(horizon, horizon)))
        self.guesses = [before, self.inputs, copy_before_m, price_onward, self.stages, self.setting]
        """For `StageModel.guess`: a column for each stage, but for the setting."""


class StageModel:
    """One stage about its guess: where it leads, what it costs, and what limits it."""

    def __init__(self) -> None:
        state, before = bicycle.symbols(Motion)
        self.inputs = ca.SX.sym("inputs", 2)
        accel, steer = ca.vertsplit(self.inputs)
        copy_before_m, price_onward = ca.SX.sym("copy_before"), ca.SX.sym("price_onward")
        (stage_column, stage), (setting, car) = bicycle.symbols(Stage), bicycle.symbols(Setting)
        self.guess = [state[:BICYCLE_STATES], self.inputs, copy_before_m, price_onward]
        self.guess += [stage_column, setting]
        self.price = stage.price

        taken = bicycle.step(before, accel, steer, copy_before_m, stage, car)
        after, lateral = taken.after, taken.lateral_accel_mps2
        total = ca.sqrt(accel**2 + lateral**2 + 1e-6)
        consensus = bicycle.consensus_errors(after, taken, stage, car)
        errors = consensus + bicycle.tracking_errors(after, accel, steer, stage, car)
        values = ca.vertcat(*after, lateral, total, *(error for _, error in errors))
        point = ca.vertcat(state, self.inputs)
        # The fifth state enters linearly, so its guess may as well be zero.
        self.point, self.values, self.jacobian = ca.substitute(
            [point, values, ca.jacobian(values, point)], [before.miss_mps], [ca.SX(0)]
        )
        self.weights = ca.vertcat(*(2 * weight for weight, _ in errors))
        """Of half of each error's square."""
        self.consensus_errors = len(consensus)
        """How many of the errors, from the first, are the penalty's.

        It is met with the pedals alone: in its metric a swerve looks like a cheap way to move s.
        It vanishes at consensus, so the agreed plan is the same.
        """
        self.weave = ca.fmax(-price_onward, 0) / ca.fmax(after.s_m - before.s_m, 0.1)
        """The curvature of the path that is lost by moving sideways while paid to get ahead.

        Gauss-Newton leaves it out, and it is large enough to make that overshoot.
        """
        lateral_max = car.lateral_accel_max_mps2
        self.lower = ca.vertcat(stage.offset_min_m, 0, -lateral_max, -1e6)
        self.upper = ca.vertcat(
            stage.offset_max_m, stage.speed_max_mps, lateral_max, car.total_accel_max_mps2
        )
        self.input_lower = ca.vertcat(stage.accel_min_mps2, -car.steer_max_rad)
        self.input_upper = ca.vertcat(stage.accel_max_mps2, car.steer_max_rad)


class Values(NamedTuple):
    """`StageModel.values` by name, or anything else that has an entry for each of them."""

    after: Motion
    lateral_mps2: Symbol
    total_mps2: Symbol
    errors: list[Symbol]

    @classmethod
    def of(cls, entries: list[Symbol]) -> "Values":
        states = len(Motion._fields)
        lateral, total, *errors = entries[states:]
        return cls(Motion(*entries[:states]), lateral, total, errors)

    @property
    def rows(self) -> list[Symbol]:
        return [self.after.offset_m, self.after.speed_mps, self.lateral_mps2, self.total_mps2]


def step_size(horizon: int) -> Any:
    """(setting, plan, next plan) -> how far the plan has moved: under 1 is done."""
    setting, car = bicycle.symbols(Setting)
    plan, following = (ca.SX.sym(name, len(Plan._fields), horizon) for name in ("plan", "next"))
    new, moved = Plan(*ca.vertsplit(following)), Plan(*ca.vertsplit(following - plan))
    speed_mps = ca.horzcat(car.speed_mps, new.speed_mps[:-1])
    lateral = bicycle.lateral_accel_mps2(speed_mps, new.steer_rad, car)
    excess = ca.fmax(
        ca.hypot(new.accel_mps2, lateral) - car.total_accel_max_mps2,
        ca.fabs(lateral) - car.lateral_accel_max_mps2,
    )
    sizes = ca.horzcat(
        ca.fabs(moved.heading_error_rad[:-1]) / _LAST_HEADING_RAD,
        ca.fabs(moved.speed_mps) / _LAST_SPEED_MPS,
        ca.fabs(moved.steer_rad[0]) / _LAST_FIRST_STEER_RAD,
        excess / _LAST_GRIP_MPS2,
    )
    return ca.Function("step_size", [setting, plan, following], [ca.mmax(sizes)])

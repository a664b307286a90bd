"""One stage of the paper's problem as CasADi expressions. Every solver is built from these."""

from typing import Any, NamedTuple

import casadi as ca

from colane.motion.problem import Setting, Stage

Symbol = Any

# Lane bounds are an exact penalty: kept whenever they can be, yet a vehicle that cannot keep
# them (pushed off by noise, or braking for its life) still gets a plan.
OUT_OF_LANE_PER_M = 300.0
OUT_OF_LANE_PER_M2 = 3000.0


class StageMotion(NamedTuple):
    """The bicycle's state, and a fifth entry that makes the ADMM metric a sum over stages.

    ‖s - copy‖² in the nominal metric is the cost of the point mass that drives along s - copy.
    `miss_mps` is that mass's speed.
    """

    s_m: Symbol
    offset_m: Symbol
    heading_error_rad: Symbol
    speed_mps: Symbol
    miss_mps: Symbol


class Step(NamedTuple):
    after: StageMotion
    miss_mps2: Symbol
    lateral_accel_mps2: Symbol


def symbols(kind: Any) -> tuple[Symbol, Any]:
    """A column of fresh symbols, and the same symbols by name."""
    column = ca.SX.sym(kind.__name__, len(kind._fields))
    return column, kind(*ca.vertsplit(column))


def start(setting: Setting) -> StageMotion:
    return StageMotion(0, setting.offset_m, setting.heading_error_rad, setting.speed_mps, 0)


def slip_rad(steer: Symbol, car: Setting) -> Symbol:
    return ca.atan(ca.tan(steer) * car.rear_axle_m / (car.front_axle_m + car.rear_axle_m))


def lateral_accel_mps2(speed: Symbol, steer: Symbol, car: Setting) -> Symbol:
    slip = slip_rad(steer, car)
    return speed**2 * ca.cos(slip) * ca.sin(slip) / car.rear_axle_m


def step(
    before: StageMotion,
    accel: Symbol,
    steer: Symbol,
    copy_before_m: Symbol,
    stage: Stage,
    car: Setting,
) -> Step:
    """One period of the Frenet kinematic bicycle, by fourth-order Runge-Kutta."""
    slip = slip_rad(steer, car)
    turn_per_m = ca.sin(slip) / car.rear_axle_m

    def rate(state: Symbol) -> Symbol:
        s_m, offset_m, heading, speed = ca.vertsplit(state)
        curvature = stage.curvature + stage.curvature_slope * s_m
        stretch = 1 / (1 - offset_m * curvature)
        return ca.vertcat(
            speed * ca.cos(heading + slip) * stretch,
            speed * ca.sin(heading + slip),
            speed * (turn_per_m - ca.cos(heading) * curvature * stretch),
            accel,
        )

    period = car.period_s
    state = ca.vertcat(before.s_m, before.offset_m, before.heading_error_rad, before.speed_mps)
    k1 = rate(state)
    k2 = rate(state + period / 2 * k1)
    k3 = rate(state + period / 2 * k2)
    k4 = rate(state + period * k3)
    s_m, offset_m, heading, speed = ca.vertsplit(state + period / 6 * (k1 + 2 * (k2 + k3) + k4))
    missed_m = (s_m - stage.copy_m) - (before.s_m - copy_before_m)
    miss_mps2 = 2 * (missed_m - period * before.miss_mps) / period**2
    after = StageMotion(s_m, offset_m, heading, speed, before.miss_mps + period * miss_mps2)
    return Step(after, miss_mps2, lateral_accel_mps2(before.speed_mps, steer, car))


def tracking_errors(
    state: StageMotion, accel: Symbol, steer: Symbol, stage: Stage, car: Setting
) -> list[tuple[Symbol, Symbol]]:
    """The vehicle's own cost of a stage is the sum of weight * error² over these pairs."""
    return [
        (car.offset_weight, state.offset_m - stage.offset_target_m),
        (car.heading_weight, state.heading_error_rad - stage.heading_target_rad),
        (car.speed_weight, state.speed_mps - stage.speed_target_mps),
        (car.accel_weight, accel),
        (car.steer_weight, steer - stage.steer_target_rad),
    ]


def consensus_errors(
    state: StageMotion, taken: Step, stage: Stage, car: Setting
) -> list[tuple[Symbol, Symbol]]:
    """The same for ADMM's penalty. With price * s, that is all of a stage's cost."""
    return [
        (car.rho / 2, state.s_m - stage.copy_m),
        (car.stiffness, state.miss_mps),
        (car.stiffness, taken.miss_mps2),
    ]


Motion = StageMotion  # its released name

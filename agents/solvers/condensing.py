"""The two halves of a Gauss-Newton iteration with constraints, as CasADi functions.

`linearise` eliminates the states: every quantity becomes an affine function of the step in the
inputs. It is stored as a column whose last entry is the constant. `advance` takes a step.
"""

from typing import Any

import casadi as ca

from colane.agents.solvers.gauss_newton import (
    BICYCLE_STATES,
    ROWS,
    TOTAL_ROW,
    Horizon,
    StageModel,
    Values,
    step_size,
)
from colane.motion.bicycle import Motion, Symbol


def linearise(horizon: int) -> Any:
    """(setting, stages, plan, multipliers) -> the QP, and the plan's sensitivity to its answer."""
    size, whole = 2 * horizon, Horizon(horizon)
    multipliers = ca.MX.sym("multipliers", size + ROWS * horizon)
    first = ca.vertcat(ca.MX.zeros(size, len(Motion._fields)), ca.horzcat(whole.now.T, 0))
    sweep = _stage_function(size).mapaccum("sweep", horizon, 2, {"base": -1})
    sensitivity, gradient, squares, rows, lower, upper, input_lower, input_upper = sweep(
        first,
        ca.MX.zeros(size),
        multipliers[size + TOTAL_ROW :: ROWS].T,
        ca.DM.eye(size).full(),
        *whole.guesses,
    )
    lower, upper = ca.veccat(input_lower, lower), ca.veccat(input_upper, upper)
    results = [squares, gradient[:, -1], rows, lower, upper, sensitivity]
    return ca.Function("linearise", [whole.setting, whole.stages, whole.plan, multipliers], results)


def _stage_function(size: int) -> Any:
    sensitivity = ca.SX.sym("sensitivity", size + 1, len(Motion._fields))
    gradient, selector = ca.SX.sym("gradient", size), ca.SX.sym("selector", size, 2)
    model, grip_price = StageModel(), ca.SX.sym("grip_price")

    # The chain rule. The constant row carries the gap between the guess and the dynamics.
    moves = ca.horzcat(sensitivity, ca.vertcat(selector, model.inputs.T))
    moves[-1, :] -= model.point.T
    affine = ca.mtimes(moves, model.jacobian.T)
    affine[-1, :] += model.values.T
    columns, guessed = Values.of(ca.horzsplit(affine)), Values.of(ca.vertsplit(model.values))
    reached = columns.after

    scaled = [ca.sqrt(model.weights[at]) * column for at, column in enumerate(columns.errors)]
    for column in scaled[: model.consensus_errors]:
        column[1:size:2] = 0
    gradient_after = gradient + model.price * reached.s_m[:-1]
    gradient_after += sum(column[:-1] * column[-1] for column in scaled)
    weave = ca.sqrt(model.weave) * (reached.offset_m - sensitivity[:, 1])
    # Gauss-Newton also leaves out the curvature of the circle of total grip, and would overshoot.
    accel, lateral, total = model.inputs[0], guessed.lateral_mps2, guessed.total_mps2
    around = (accel * columns.lateral_mps2[:-1] - lateral * selector[:, 0]) / total
    circle = ca.sqrt(ca.fmax(grip_price, 0) / ca.fmax(total, 1)) * around
    squares = ca.horzcat(ca.horzcat(*scaled, weave)[:-1, :], circle)

    rows: Symbol = ca.horzcat(*columns.rows)
    results = [
        ca.horzcat(*reached),
        gradient_after,
        squares,
        rows[:-1, :],
        model.lower - rows[-1, :].T,
        model.upper - rows[-1, :].T,
        model.input_lower - model.inputs,
        model.input_upper - model.inputs,
    ]
    arguments = [sensitivity, gradient, grip_price, selector, *model.guess]
    return ca.Function("stage", arguments, [ca.densify(part) for part in results], {"cse": True})


def advance(horizon: int) -> Any:
    """(setting, plan, sensitivity, step) -> the next plan, and the step's size: under 1 is done."""
    size, states, whole = 2 * horizon, len(Motion._fields), Horizon(horizon)
    sensitivity = ca.MX.sym("sensitivity", size + 1, states * horizon)
    step = ca.MX.sym("step", size)
    reached = ca.reshape(ca.mtimes(ca.vertcat(step, 1).T, sensitivity), states, horizon)
    inputs = whole.inputs + ca.reshape(step, 2, horizon)
    following = ca.vertcat(reached[:BICYCLE_STATES, :], inputs)
    moved = step_size(horizon)(whole.setting, whole.plan, following)
    arguments = [whole.setting, whole.plan, sensitivity, step]
    return ca.Function("advance", arguments, [following, moved])

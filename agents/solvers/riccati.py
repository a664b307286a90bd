"""A whole Gauss-Newton iteration in one CasADi function, for when no constraint binds.

The QP is then a linear-quadratic regulator, whose work is linear in the horizon.

1. Forwards: linearise each stage, and find where the plan leads with its inputs unchanged.
2. Backwards: the Riccati recursion gives each stage's change of input, as a function of its state.
3. Forwards: apply those, and count the limits that the new plan breaks.

The regulator's state is the change in the bicycle's four states, and then the change that the
pedals alone would make in all five, which is what the penalty sees.
"""

from typing import Any, NamedTuple

import casadi as ca

from colane.agents.solvers.gauss_newton import (
    BICYCLE_STATES,
    Horizon,
    StageModel,
    Values,
    step_size,
)
from colane.motion.bicycle import Motion, Symbol

_MOTION = len(Motion._fields)
_STATES = BICYCLE_STATES + _MOTION


class _Linear(NamedTuple):
    """What the first pass hands on about a stage."""

    values: Symbol
    jacobian: Symbol
    weights: Symbol
    weave: Symbol
    price: Symbol
    inputs: Symbol
    lower: Symbol
    """Of the constraint rows, and then of the inputs."""
    upper: Symbol


def free_step(horizon: int) -> Any:
    """(setting, stages, plan) -> the next plan, the step's size, and how many limits it breaks."""
    whole, options = Horizon(horizon), {"base": -1}
    linearise, column, stage = _linearise()
    _, stages = linearise.mapaccum("linearise_all", horizon, 1, options)(
        ca.vertcat(whole.now, 0), *whole.guesses
    )
    backwards = _recede(column, stage).mapaccum("recede_all", horizon, 2, options)
    *_, gains = backwards(0, 0, stages[:, ::-1])
    forwards = _apply(column, stage).mapaccum("apply_all", horizon, 1, options)
    _, following, broken = forwards(0, stages, gains[:, ::-1])
    moved = step_size(horizon)(whole.setting, whole.plan, following)
    arguments = [whole.setting, whole.stages, whole.plan]
    return ca.Function("free_step", arguments, [following, moved, ca.sum2(broken)])


def _linearise() -> tuple[Any, Symbol, _Linear]:
    """The first pass's stage; and its second result as fresh symbols, in a column and by name."""
    model, state = StageModel(), ca.SX.sym("state", _MOTION)
    values = model.values + ca.mtimes(model.jacobian[:, :_MOTION], state - model.point[:_MOTION])
    by_pedals = ca.DM([at < model.consensus_errors for at in range(model.weights.numel())])
    parts = _Linear(
        values,
        model.jacobian,
        ca.sparsify(ca.horzcat(model.weights * (1 - by_pedals), model.weights * by_pedals)),
        model.weave,
        model.price,
        model.inputs,
        ca.vertcat(model.lower, model.input_lower),
        ca.vertcat(model.upper, model.input_upper),
    )
    symbols = _Linear(*(ca.SX.sym("part", part.sparsity()) for part in parts))
    results = [values[:_MOTION], _column(parts)]
    function = ca.Function("linearise_one", [state, *model.guess], results, {"cse": True})
    return function, _column(symbols), symbols


def _column(parts: _Linear) -> Symbol:
    return ca.vertcat(*(entry for part in parts for entry in part.nonzeros()))


def _changes(stage: _Linear, state: Symbol, inputs: Symbol) -> tuple[Values, Values, Symbol]:
    """The change in each of a stage's values, that by the pedals alone, and the next state."""
    nothing = ca.SX(1, 1)
    points = (
        ca.vertcat(state[:BICYCLE_STATES], nothing, inputs),
        ca.vertcat(state[BICYCLE_STATES:], inputs[0], nothing),
    )
    change, by_pedals = (Values.of(ca.vertsplit(ca.mtimes(stage.jacobian, p))) for p in points)
    return change, by_pedals, ca.vertcat(*change.after[:BICYCLE_STATES], *by_pedals.after)


def _recede(column: Symbol, stage: _Linear) -> Any:
    """(the cost to go after a stage, the stage) -> the cost to go before it, and its gains."""
    triangle, slope = (
        ca.SX.sym("curvature", ca.Sparsity.upper(_STATES)),
        ca.SX.sym("slope", _STATES),
    )
    state, inputs = ca.SX.sym("state", _STATES), ca.SX.sym("inputs", 2)
    both = ca.vertcat(state, inputs)
    change, by_pedals, after = _changes(stage, state, inputs)
    dynamics = ca.jacobian(after, both)
    sideways = ca.jacobian(change.after.offset_m - state[1], both)
    hessian = ca.mtimes(dynamics.T, ca.mtimes(ca.triu2symm(triangle), dynamics))
    hessian += ca.mtimes(sideways.T, stage.weave * sideways)
    gradient = ca.mtimes(dynamics.T, slope) + stage.price * dynamics[0, :].T
    errors = ca.vertcat(*Values.of(ca.vertsplit(stage.values)).errors)
    for weights, moved in zip(ca.horzsplit(stage.weights), (change, by_pedals), strict=True):
        rows = ca.jacobian(ca.vertcat(*moved.errors), both)
        weighted = ca.mtimes(rows.T, ca.diag(weights))
        hessian += ca.mtimes(weighted, rows)
        gradient += ca.mtimes(weighted, errors)

    hessian = ca.triu2symm(ca.triu(hessian))
    mixed = hessian[:_STATES, _STATES:]
    inverse = ca.inv_minor(hessian[_STATES:, _STATES:])
    gains = -ca.mtimes(inverse, ca.horzcat(mixed.T, gradient[_STATES:]))
    to_go = ca.horzcat(hessian[:_STATES, :_STATES], gradient[:_STATES]) + ca.mtimes(mixed, gains)
    results = [ca.triu(ca.densify(to_go[:, :-1])), to_go[:, -1], ca.densify(ca.vec(gains))]
    return ca.Function("recede_one", [triangle, slope, column], results, {"cse": True})


def _apply(column: Symbol, stage: _Linear) -> Any:
    """(a stage's state, the stage, its gains) -> the next state, its plan, the limits broken."""
    state, gains = ca.SX.sym("state", _STATES), ca.SX.sym("gains", 2 * (_STATES + 1))
    step = ca.mtimes(ca.reshape(gains, 2, _STATES + 1), ca.vertcat(state, 1))
    change, _, after = _changes(stage, state, step)
    inputs, unchanged = stage.inputs + step, Values.of(ca.vertsplit(stage.values))
    limited = ca.vertcat(ca.vertcat(*unchanged.rows) + ca.vertcat(*change.rows), inputs)
    # Written so that a value that is not a number counts as broken.
    kept = ca.logic_and(stage.lower <= limited, limited <= stage.upper)
    plan = ca.vertcat(stage.values[:BICYCLE_STATES] + after[:BICYCLE_STATES], inputs)
    return ca.Function("apply_one", [state, column, gains], [after, plan, ca.sum1(1 - kept)])

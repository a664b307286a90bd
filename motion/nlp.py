"""One vehicle's multiple-shooting NLP, laid out stage by stage for general-purpose solvers."""

from typing import Any

import casadi as ca
import numpy as np

from colane.motion import bicycle
from colane.motion.bicycle import StageMotion, Step, Symbol
from colane.motion.problem import Problem, Setting, Stage
from colane.motion.road import Array

IPOPT_OPTIONS: dict[str, Any] = {
    "print_time": False,
    "show_eval_warnings": False,
    "ipopt": {
        "print_level": 0,
        "sb": "yes",
        "max_iter": 200,
        "tol": 1e-7,
        "mu_init": 1e-3,
        "warm_start_init_point": "yes",
    },
}

_STATES = len(StageMotion._fields)
# Each stage's variables: its first state, acceleration, steering, and how far it is out of lane.
_WIDTH = _STATES + 3


def stage_cost(
    state: StageMotion, accel: Symbol, steer: Symbol, taken: Step, stage: Stage, car: Setting
) -> Symbol:
    """The vehicle's own cost of one stage, with ADMM's price and penalty."""
    errors = bicycle.tracking_errors(state, accel, steer, stage, car)
    errors += bicycle.consensus_errors(state, taken, stage, car)
    return sum(weight * error**2 for weight, error in errors) + stage.price * state.s_m


def out_of_lane_cost(out_m: Symbol) -> Symbol:
    return (bicycle.OUT_OF_LANE_PER_M + bicycle.OUT_OF_LANE_PER_M2 * out_m / 2) * out_m


class VehicleNlp:
    """Minimise `cost` over `variables` with lower <= `constraints` <= upper, for `parameters`."""

    def __init__(self, horizon: int) -> None:
        self.horizon = horizon
        setting, car = bicycle.symbols(Setting)
        stage_columns, stages = zip(*(bicycle.symbols(Stage) for _ in range(horizon)), strict=True)
        self.parameters = ca.vertcat(setting, *stage_columns)
        self.variables = ca.SX.sym("plan", horizon * _WIDTH + _STATES)
        entries = ca.vertsplit(self.variables)
        states = [StageMotion(*entries[k * _WIDTH :][:_STATES]) for k in range(horizon + 1)]
        self.path_m = ca.vertcat(*(state.s_m for state in states))
        self.cost = 0
        rows: list[tuple[Symbol, Symbol, Symbol]] = []
        self.equalities: list[bool] = []

        def require(lower: Symbol, value: Symbol, upper: Symbol) -> None:
            rows.append((lower, value, upper))
            self.equalities.append(lower is upper)

        for k, stage in enumerate(stages):
            accel, steer, out_m = entries[k * _WIDTH + _STATES :][:3]
            copy_before_m = stages[k - 1].copy_m if k else 0
            taken = bicycle.step(states[k], accel, steer, copy_before_m, stage, car)
            for planned, reached in zip(states[k + 1], taken.after, strict=True):
                require(0, planned - reached, 0)
            if k == 0:
                for planned, now in zip(states[0], bicycle.start(car), strict=True):
                    require(now, planned, now)
            lateral, lateral_max = taken.lateral_accel_mps2, car.lateral_accel_max_mps2
            require(-lateral_max, lateral, lateral_max)
            require(-ca.inf, accel**2 + lateral**2, car.total_accel_max_mps2**2)
            require(stage.offset_min_m, taken.after.offset_m + out_m, ca.inf)
            require(-ca.inf, taken.after.offset_m - out_m, stage.offset_max_m)
            self.cost += stage_cost(states[k + 1], accel, steer, taken, stage, car)
            self.cost += out_of_lane_cost(out_m)

        lower, self.constraints, upper = (ca.vertcat(*part) for part in zip(*rows, strict=True))
        self._row_bounds = ca.Function("bounds", [self.parameters], [lower, upper])

    def arguments(self, problem: Problem) -> dict[str, Array]:
        """The problem as the keyword arguments of a CasADi `nlpsol`."""
        car, stage, plan = problem.setting, problem.stage, problem.plan
        free, zero = np.full(self.horizon, np.inf), np.zeros(self.horizon)
        steer_max = zero + car.steer_max_rad
        now = [0, car.offset_m[0], car.heading_error_rad[0], car.speed_mps[0], 0]
        parameters = np.concatenate([problem.setting_table, problem.stage_table.ravel()])
        lower, upper = self._row_bounds(parameters)
        return {
            "p": parameters,
            "x0": _interleave(
                now,
                [plan.s_m, plan.offset_m, plan.heading_error_rad, plan.speed_mps, zero],
                [plan.accel_mps2, plan.steer_rad, zero],
            ),
            "lbx": _interleave(
                [-np.inf] * _STATES,
                [-free, -free, -free, zero, -free],
                [stage.accel_min_mps2, -steer_max, zero],
            ),
            "ubx": _interleave(
                [np.inf] * _STATES,
                [free, free, free, stage.speed_max_mps, free],
                [stage.accel_max_mps2, steer_max, free],
            ),
            "lbg": lower.full().ravel(),
            "ubg": upper.full().ravel(),
        }

    def read_plan(self, solution: Array, problem: Problem) -> None:
        accel, steer, _, *states, _ = solution[_STATES:].reshape(self.horizon, _WIDTH).T
        problem.plan_table[:] = np.column_stack([*states, accel, steer])


def _interleave(first: list[float], states: list[Array], inputs: list[Array]) -> Array:
    return np.concatenate([first, np.column_stack(inputs + states).ravel()])

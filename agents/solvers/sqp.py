"""The default solver: Gauss-Newton SQP.

From last period's plan moved on, one iteration is usually enough, and no constraint binds. So an
iteration first tries the Riccati recursion, which ignores the constraints. If its plan keeps them
all, that is the QP's answer. If not, the QP is condensed, and solved by DAQP.
"""

from functools import cache
from typing import Any

import daqp
import numpy as np

from colane.agents.solvers import Result, condensing, riccati
from colane.agents.solvers.gauss_newton import OFFSET_ROW, ROWS
from colane.agents.solvers.native import InPlace, NotCompiledError, compiled
from colane.motion import bicycle
from colane.motion.problem import Problem

_MAX_ITERATIONS = 12
_MAX_QP_ITERATIONS = 2000
_SOFT = 8  # DAQP's mark for a constraint that may be violated at a price


@cache
def _functions(horizon: int) -> tuple[list[Any], str]:
    makers = [condensing.linearise, condensing.advance, riccati.free_step]
    try:
        return compiled(makers, horizon), "sqp, compiled"
    except NotCompiledError as why:
        return [make(horizon) for make in makers], f"sqp, interpreted because {why}"


class Sqp:
    def __init__(self, problem: Problem) -> None:
        (linearise, advance, free_step), self.name = _functions(problem.horizon)
        size, rows = 2 * problem.horizon, ROWS * problem.horizon
        self._plan = problem.plan_table
        self._next_plan, self._step_size = np.zeros_like(self._plan), np.zeros(1)
        self._step, self._multipliers = np.zeros(size), np.zeros(size + rows)
        self._squares, self._gradient, self._rows, self._lower, self._upper, sensitivity = (
            np.zeros(linearise.size_out(index)[::-1]).squeeze() for index in range(6)
        )
        self._hessian = np.eye(size)
        self._linearise = InPlace(
            linearise,
            [problem.setting_table, problem.stage_table, self._plan, self._multipliers],
            [self._squares, self._gradient, self._rows, self._lower, self._upper, sensitivity],
        )
        self._advance = InPlace(
            advance,
            [problem.setting_table, self._plan, sensitivity, self._step],
            [self._next_plan, self._step_size],
        )
        self._limits_broken = np.zeros(1)
        self._free_step = InPlace(
            free_step,
            [problem.setting_table, problem.stage_table, self._plan],
            [self._next_plan, self._step_size, self._limits_broken],
        )
        self._constrained = True
        """Whether a constraint bound in the last QP. True at first, so a warm-up goes both ways."""
        self._cold = np.zeros(size + rows, dtype=np.intc)
        self._cold[size + OFFSET_ROW :: ROWS] = _SOFT
        self._qp = self._new_qp()

    def _new_qp(self) -> Any:
        ones = np.ones_like(self._upper)
        qp = daqp.Model()
        qp.setup(self._hessian, self._gradient, np.ones_like(self._rows), ones, -ones, self._cold)
        qp.settings = {"iter_limit": _MAX_QP_ITERATIONS, "presolve": 0, "eq_reduction": -1}
        inverse, linear = ones / bicycle.OUT_OF_LANE_PER_M2, ones * bicycle.OUT_OF_LANE_PER_M
        qp.soft_weights(inverse, inverse, linear, linear)
        return qp

    def solve(self) -> Result:
        for iteration in range(1, _MAX_ITERATIONS + 1):
            if not self._step_freely() and (flag := self._step_within_limits()) < 0:
                return Result(False, f"QP failed with DAQP flag {flag}", iteration)
            self._plan[:] = self._next_plan
            if self._step_size[0] < 1:
                return Result(True, "solved", iteration)
        return Result(True, "iteration limit", _MAX_ITERATIONS)

    def _step_freely(self) -> bool:
        """Whether the next plan has been found without the constraints."""
        if self._constrained:
            return False
        self._free_step.call()
        return not self._limits_broken[0]

    def _step_within_limits(self) -> int:
        """DAQP's flag, which is negative if there is no next plan."""
        self._linearise.call()
        np.dot(self._squares.T, self._squares, out=self._hessian)
        # A stale active set can make a solvable QP look infeasible: try again without it.
        flag = self._solve_qp(None)
        if flag < 0 and (flag := self._solve_qp(self._cold.copy())) < 0:
            self._multipliers[:] = 0
        else:
            self._advance.call()
        self._constrained = bool(np.count_nonzero(self._multipliers))
        return flag

    def _solve_qp(self, sense: Any) -> int:
        qp = self._qp
        flag = qp.update(self._hessian, self._gradient, self._rows, self._upper, self._lower, sense)
        if flag < 0:
            return flag
        self._step[:], _, flag, info = qp.solve()
        self._multipliers[:] = info["lam"]
        return flag

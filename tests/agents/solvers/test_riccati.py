"""The Riccati recursion is only a quicker way to the condensed QP's answer."""

import numpy as np
import pytest

from benchmarks.local_solve import record
from colane.agents.solvers.sqp import Sqp
from colane.motion.problem import Problem


@pytest.fixture(scope="module")
def merging(quick_merge):
    return record("paper", quick_merge)[1]


def as_posed(problem):
    pass


def paid_to_get_ahead(problem):
    problem.stage.price[-1] = -20


def pulled_to_a_copy(problem):
    problem.setting.stiffness[0], problem.stage.copy_m[:] = 3.0, problem.plan.s_m * 1.002


def under_the_papers_penalty(problem):
    problem.setting.rho[0], problem.stage.copy_m[:] = 100.0, problem.plan.s_m * 1.002


def held_back(problem):
    problem.stage.speed_max_mps[:] = problem.plan.speed_mps - 0.02 * np.arange(problem.horizon)


def solved(recording, posed, change, monkeypatch, condense):
    """The plan, and whether the QP had to be condensed for it."""
    problem, condensed = Problem(recording.horizon), []
    problem.values[:] = posed
    change(problem)
    solver = Sqp(problem)
    solver._constrained = False
    within_limits = solver._step_within_limits
    monkeypatch.setattr(
        solver, "_step_within_limits", lambda: condensed.append(1) or within_limits()
    )
    if condense:
        monkeypatch.setattr(solver, "_step_freely", lambda: False)
    assert solver.solve().usable
    return problem.plan_table, bool(condensed)


@pytest.mark.parametrize(
    "change", [as_posed, paid_to_get_ahead, pulled_to_a_copy, under_the_papers_penalty, held_back]
)
def test_both_ways_give_one_plan(merging, change, monkeypatch):
    condensed = []
    for posed in merging.posed:
        plan, had_to = solved(merging, posed, change, monkeypatch, condense=False)
        expected, _ = solved(merging, posed, change, monkeypatch, condense=True)
        assert plan == pytest.approx(expected, abs=1e-8)
        condensed.append(had_to)
    assert np.mean(condensed) > 0.5 if change is held_back else np.mean(condensed) < 0.5

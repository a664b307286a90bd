"""Solvers for a vehicle's NLP, behind one small interface."""

from importlib import import_module
from typing import NamedTuple, Protocol

from motion.problem import Problem
from scenarios.errors import InputError

BUILT_IN = {
    "sqp": "agents.solvers.sqp:Sqp",
    "ipopt": "agents.solvers.interior_point:Ipopt",
    "fatrop": "agents.solvers.interior_point:Fatrop",
    "open": "agents.solvers.open_engine:OpenEngine",
}


class Result(NamedTuple):
    usable: bool
    """False sends the vehicle to its fallback and saves the problem."""
    status: str
    """Why the solver stopped, for the log."""
    iterations: int = 0


class Solver(Protocol):
    """Built once, before the clock starts, around a problem whose numbers then change in place."""

    def __init__(self, problem: Problem) -> None: ...

    def solve(self) -> Result:
        """Start from `problem.plan` and overwrite it with the answer."""


def build_solver(name: str, problem: Problem) -> Solver:
    """A built-in solver by name, or anyone's by `module:Class`."""
    module, _, attribute = BUILT_IN.get(name, name).partition(":")
    try:
        kind = getattr(import_module(module), attribute)
    except (ImportError, AttributeError, ValueError, TypeError) as error:
        raise InputError(f"control.solver: cannot load {name!r}: {error}") from None
    return kind(problem)

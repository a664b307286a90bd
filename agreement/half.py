"""What the coordinator asks of an algorithm."""

from typing import NamedTuple

from colane.agreement.coupling import Coupling, Demands
from colane.agreement.traffic import Traffic
from colane.wire.messages.setup import CoordinatorSetup


class Round(NamedTuple):
    """Lists have an entry for each vehicle that is judged."""

    converged: bool
    copies_m: list[list[float]]
    prices: list[list[float]]
    penalties: list[float]
    primal: float
    dual: float
    mismatch_m: float
    plans: list[list[float]] | None = None


class CoordinatorHalf:
    problem_size = 0
    """How many numbers of its private problem each path must carry."""

    def __init__(self, setup: CoordinatorSetup, coupling: Coupling) -> None:
        self._setup, self._coupling = setup, coupling

    def penalty(self, name: str) -> float:
        """How much harder the vehicle has proved to move than a nominal one."""
        return 1.0

    def finish_round(self, traffic: Traffic, demands: Demands, round_: int) -> Round:
        raise NotImplementedError

"""The coordinating half of a consensus-ADMM round: copies, prices, and whether to stop."""

import numpy as np

from colane.agreement.adaptive_penalty import AdaptivePenalty
from colane.agreement.compliance import Compliance, Give, HeldStages
from colane.agreement.coupling import Coupling, Demands
from colane.agreement.half import CoordinatorHalf, Round
from colane.agreement.projection import Projection
from colane.agreement.tolerances import DUAL_TOLERANCE, largest_norm, within_tolerances
from colane.agreement.traffic import Traffic
from colane.motion.point_mass import preconditioner_root
from colane.motion.road import Array
from colane.wire.messages.setup import PAPER_RHO, CoordinatorSetup


class _Admm(CoordinatorHalf):
    """Arrays have a row for each vehicle that was heard."""

    def __init__(self, setup: CoordinatorSetup, coupling: Coupling) -> None:
        super().__init__(setup, coupling)
        self._compliance = Compliance(self._root())
        self._projection = Projection(coupling, self._compliance)
        self._copies_m: dict[str, Array] = {}

    def finish_round(self, traffic: Traffic, demands: Demands, round_: int) -> Round:
        heard, root = traffic.heard, self._compliance.root
        paths_m = traffic.paths_m[: len(heard), 1:]
        before_m = np.array([self._copies_m[name] for name in heard]) if round_ > 1 else None

        faced = traffic.prices
        gives = self._gives(traffic, paths_m, faced, first_round=round_ == 1)
        copies_m, prices = self._projection.project(traffic, faced, gives, demands)
        self._copies_m = dict(zip(heard, copies_m, strict=True))

        mismatch_m = self._mismatch_m(traffic, faced - prices, gives)[traffic.judged]
        dual = 0.0 if before_m is None else largest_norm((copies_m - before_m) @ root.T)
        return Round(
            self._converged(mismatch_m, dual),
            copies_m.tolist(),
            prices.tolist(),
            [give.penalty for give in gives],
            largest_norm(mismatch_m @ root.T),
            dual,
            float(np.abs(mismatch_m).max()),
        )

    def _mismatch_m(self, traffic: Traffic, repriced: Array, gives: list[Give]) -> Array:
        """How far the new prices can move each path: a stage may leave its limit for them."""
        softness = [
            [0.0 if path.fixed else 1 / give.penalty]
            for path, give in zip(traffic.heard.values(), gives, strict=True)
        ]
        return repriced @ self._compliance.matrix(Give(1.0)) * softness

    def _root(self) -> Array:
        raise NotImplementedError

    def _gives(
        self, traffic: Traffic, paths_m: Array, faced: Array, first_round: bool
    ) -> list[Give]:
        """How each path, which answers the prices `faced`, would give to others."""
        raise NotImplementedError

    def _converged(self, mismatch_m: Array, dual: float) -> bool:
        raise NotImplementedError


class PaperAdmm(_Admm):
    """Algorithm 1 of the paper: one fixed penalty, the same for every stage."""

    def _root(self) -> Array:
        return np.sqrt(PAPER_RHO) * np.eye(self._setup.protocol.horizon)

    def _gives(
        self, traffic: Traffic, paths_m: Array, faced: Array, first_round: bool
    ) -> list[Give]:
        return [Give(1.0)] * len(paths_m)

    def _converged(self, mismatch_m: Array, dual: float) -> bool:
        # The paper's dual residual is rho times its primal one, so one test serves for both.
        return float(np.linalg.norm(mismatch_m)) <= self._setup.tolerance_m


class FastAdmm(_Admm):
    """The penalty is each vehicle's own curvature, so a round is close to a Newton step."""

    def __init__(self, setup: CoordinatorSetup, coupling: Coupling) -> None:
        super().__init__(setup, coupling)
        self._penalty = AdaptivePenalty(self._compliance)
        self._held: dict[str, HeldStages] = {}

    def penalty(self, name: str) -> float:
        return self._penalty.of(name)

    def _root(self) -> Array:
        return preconditioner_root(self._setup.protocol.period_s, self._setup.protocol.horizon)

    def _gives(
        self, traffic: Traffic, paths_m: Array, faced: Array, first_round: bool
    ) -> list[Give]:
        heard = traffic.heard
        self._penalty.learn(heard, paths_m, faced, first_round)
        if first_round:
            self._held = {name: HeldStages() for name in heard}
        return [
            Give(self._penalty.of(name), self._held[name].update(path.at_limit))
            for name, path in heard.items()
        ]

    def _converged(self, mismatch_m: Array, dual: float) -> bool:
        return dual <= DUAL_TOLERANCE and within_tolerances(mismatch_m, self._compliance.root)

"""The coordinating half of a consensus-ADMM round: copies, prices, and whether to stop."""

from collections.abc import Collection

import numpy as np

from colane.agreement.adaptive_penalty import AdaptivePenalty
from colane.agreement.compliance import Compliance, Give, HeldStages
from colane.agreement.coupling import Coupling, Demands
from colane.agreement.half import CoordinatorHalf, Round
from colane.agreement.projection import Projection
from colane.agreement.tolerances import DUAL_TOLERANCE, Mismatch, largest_norm, mismatch_of
from colane.agreement.traffic import Traffic
from colane.motion.point_mass import preconditioner_root
from colane.motion.road import Array
from colane.wire.messages.radio import PathMessage
from colane.wire.messages.setup import PAPER_RHO, CoordinatorSetup


class _Admm(CoordinatorHalf):
    """Arrays have a row for each vehicle that was heard."""

    def __init__(self, setup: CoordinatorSetup, coupling: Coupling) -> None:
        super().__init__(setup, coupling)
        self._compliance = Compliance(self._root())
        self._projection = Projection(coupling, self._compliance)
        self._nominal = self._compliance.matrix(Give(1.0))
        self._last_heard: Collection[str] = ()
        self._last_copies_m = np.zeros((0, setup.protocol.horizon))

    def finish_round(self, traffic: Traffic, demands: Demands, round_: int) -> Round:
        heard, judged, root = traffic.heard, traffic.judged, self._compliance.root
        paths_m, faced = traffic.paths_m[: len(heard), 1:], traffic.prices
        gives = self._gives(traffic, paths_m, faced, first_round=round_ == 1)
        copies_m, prices = self._projection.project(traffic, faced, gives, demands)

        dual = 0.0
        if round_ > 1:
            rows = {name: row for row, name in enumerate(self._last_heard)}
            before_m = self._last_copies_m[[rows[name] for name in heard]]
            dual = largest_norm((copies_m - before_m).dot(root.T))
        self._last_heard, self._last_copies_m = heard, copies_m

        penalties = [give.penalty for give in gives[judged]]
        mismatch = self._mismatch(traffic, faced - prices, penalties)
        return Round(
            self._converged(mismatch, dual),
            copies_m[judged].tolist(),
            prices[judged].tolist(),
            penalties,
            mismatch.primal,
            dual,
            mismatch.furthest_m,
        )

    def _mismatch(self, traffic: Traffic, repriced: Array, penalties: list[float]) -> Mismatch:
        """How far the new prices can move each judged path. A stage may leave its limit."""
        if traffic.fixed:
            repriced[traffic.fixed] = 0.0
        repriced = repriced[traffic.judged]
        if not np.count_nonzero(repriced):
            return Mismatch(repriced, 0.0, 0.0)
        moves_m = repriced.dot(self._nominal) / np.array(penalties)[:, None]
        return mismatch_of(moves_m, self._compliance.root)

    def _root(self) -> Array:
        raise NotImplementedError

    def _gives(
        self, traffic: Traffic, paths_m: Array, faced: Array, first_round: bool
    ) -> list[Give]:
        """How each path, which answers the prices `faced`, would give to others."""
        raise NotImplementedError

    def _converged(self, mismatch: Mismatch, dual: float) -> bool:
        raise NotImplementedError


class PaperAdmm(_Admm):
    """Algorithm 1 of the paper: one fixed penalty, the same for every stage."""

    def _root(self) -> Array:
        return np.sqrt(PAPER_RHO) * np.eye(self._setup.protocol.horizon)

    def _gives(
        self, traffic: Traffic, paths_m: Array, faced: Array, first_round: bool
    ) -> list[Give]:
        return [Give(1.0)] * len(paths_m)

    def _converged(self, mismatch: Mismatch, dual: float) -> bool:
        # The paper's dual residual is rho times its primal one, so one test serves for both.
        return float(np.linalg.norm(mismatch.rows_m)) <= self._setup.tolerance_m


class FastAdmm(_Admm):
    """The penalty is each vehicle's own curvature, so a round is close to a Newton step."""

    def __init__(self, setup: CoordinatorSetup, coupling: Coupling) -> None:
        super().__init__(setup, coupling)
        self._penalty = AdaptivePenalty(self._compliance)
        self._first: dict[str, PathMessage] = {}
        self._held: dict[str, HeldStages] = {}
        """Only from a step's second round on: most steps have none."""

    def penalty(self, name: str) -> float:
        return self._penalty.of(name)

    def _root(self) -> Array:
        return preconditioner_root(self._setup.protocol.period_s, self._setup.protocol.horizon)

    def _gives(
        self, traffic: Traffic, paths_m: Array, faced: Array, first_round: bool
    ) -> list[Give]:
        heard, penalty_of = traffic.heard, self._penalty.of
        self._penalty.learn(heard, paths_m, faced, first_round)
        if first_round:
            self._first, self._held = heard, {}
            return [Give(penalty_of(name), path.at_limit) for name, path in heard.items()]
        if not self._held:
            self._held = {name: HeldStages(path.at_limit) for name, path in self._first.items()}
        return [
            Give(penalty_of(name), self._held[name].update(path.at_limit))
            for name, path in heard.items()
        ]

    def _converged(self, mismatch: Mismatch, dual: float) -> bool:
        return dual <= DUAL_TOLERANCE and mismatch.is_small

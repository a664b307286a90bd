"""The yardstick: every vehicle discloses its whole problem, and IPOPT solves them as one NLP."""

from collections import Counter
from itertools import combinations
from typing import Any

import casadi as ca
import numpy as np

from colane.agreement.coupling import Coupling, Demands
from colane.agreement.half import CoordinatorHalf, Round
from colane.agreement.headway import Pair
from colane.agreement.qp import QpError
from colane.agreement.traffic import Traffic
from colane.motion.nlp import IPOPT_OPTIONS, VehicleNlp
from colane.motion.problem import Problem
from colane.motion.road import Array
from colane.wire.messages.setup import CoordinatorSetup

# Building an NLP takes longer than a period, so a small group gets a slot for every possible pair.
_ALL_PAIRS_UP_TO = 5

Slot = tuple[str, ...]
"""The movable vehicles of a pair, sorted. Either may lead; a missing one is a given path."""


class Centralized(CoordinatorHalf):
    def __init__(self, setup: CoordinatorSetup, coupling: Coupling) -> None:
        super().__init__(setup, coupling)
        self._horizon = setup.protocol.horizon
        self.problem_size = Problem(self._horizon).values.size
        self._nlp = VehicleNlp(self._horizon)
        nlp = self._nlp
        self._vehicle = ca.Function(
            "vehicle", [nlp.variables, nlp.parameters], [nlp.cost, nlp.constraints, nlp.path_m]
        )
        names = tuple(sorted(setup.protocol.members))
        everyone = combinations(names, 2) if len(names) <= _ALL_PAIRS_UP_TO else ()
        self._build(names if len(names) <= _ALL_PAIRS_UP_TO else (), Counter(everyone))

    def _build(self, names: tuple[str, ...], slots: Counter[Slot]) -> None:
        self._names, self._slots = names, list(slots.elements())
        self._multipliers: dict[str, Any] = {}
        if not names:
            return
        plans = [ca.SX.sym(name, self._nlp.variables.numel()) for name in names]
        settings = [ca.SX.sym(name, self._nlp.parameters.numel()) for name in names]
        costs, limits, paths = zip(*map(self._vehicle, plans, settings), strict=True)
        path_of = dict(zip(names, paths, strict=True))
        # For each end of a slot: whether it leads, and whether it follows.
        roles = ca.SX.sym("roles", 4, len(self._slots))
        caps = ca.SX.sym("caps", len(self._slots))
        slacks: list[Any] = []
        floors: list[float] = []
        gaps, cost = [], sum(costs)
        for index, slot in enumerate(self._slots):
            slack, floor, gap, charge = self._coupling.slack(caps[index])
            slacks, floors, cost = [*slacks, slack], [*floors, *floor], cost + charge
            for end, name in enumerate(slot):
                path = path_of[name]
                rear = path[1:] + self._coupling.time_gap_periods * ca.diff(path)
                gap += roles[2 * end, index] * path[1:] - roles[2 * end + 1, index] * rear
            gaps.append(gap)
        self._floors = np.array(floors)
        parts = {
            "x": ca.vertcat(*plans, *slacks),
            "p": ca.veccat(*settings, roles, caps),
            "f": cost,
            "g": ca.vertcat(*limits, *gaps),
        }
        self._solver = ca.nlpsol("centralized", "ipopt", parts, IPOPT_OPTIONS)

    def finish_round(self, traffic: Traffic, demands: Demands, round_: int) -> Round:
        problems = {name: Problem(self._horizon) for name in sorted(traffic.heard)}
        for name, problem in problems.items():
            problem.values[:] = traffic.heard[name].problem
        needed = Counter(self._slot_of(pair, traffic) for pair in demands.pairs)
        if tuple(problems) != self._names or needed - Counter(self._slots):
            kept = Counter(slot for slot in self._slots if set(slot) <= set(problems))
            self._build(tuple(problems), needed | kept)
        roles, least_m, caps = self._fill_slots(traffic, demands)
        parts = [self._nlp.arguments(problem) for problem in problems.values()]
        tails = {
            "p": np.append(roles, caps),
            "x0": np.zeros(len(self._floors)),
            "lbx": self._floors,
            "ubx": np.full(len(self._floors), np.inf),
            "lbg": least_m.ravel(),
            "ubg": np.full(least_m.size, np.inf),
        }
        arguments = {
            key: np.concatenate([*(p[key] for p in parts), tail]) for key, tail in tails.items()
        }
        answer = self._solver(**arguments, **self._multipliers)
        stats = self._solver.stats()
        if not stats["success"]:
            self._multipliers = {}
            raise QpError(f"IPOPT: {stats['return_status']}")
        self._multipliers = {"lam_x0": answer["lam_x"], "lam_g0": answer["lam_g"]}
        solution, size = answer["x"].full().ravel(), self._nlp.variables.numel()
        for index, (name, problem) in enumerate(problems.items()):
            self._nlp.read_plan(solution[index * size :][:size], problem)
            # Whether a gap is open is judged on the plans that will be driven.
            traffic.path_m(name)[1:] = traffic.tracks[name].s_m + problem.plan.s_m
        count = len(problems)
        plans = [problems[name].plan_table.ravel().tolist() for name in traffic.heard]
        prices = [[0.0] * self._horizon] * count
        return Round(
            True, traffic.paths_m[:count, 1:].tolist(), prices, [1.0] * count, 0, 0, 0, plans
        )

    @staticmethod
    def _slot_of(pair: Pair, traffic: Traffic) -> Slot:
        return tuple(sorted(name for name in pair[:2] if traffic.tracks[name].movable))

    def _fill_slots(self, traffic: Traffic, demands: Demands) -> tuple[Array, Array, Array]:
        """Each slot's roles, the least of its rows, and its cap. An unused slot asks nothing."""
        roles, caps = np.zeros((len(self._slots), 4)), np.ones(len(self._slots))
        least_m = np.full((len(self._slots), self._horizon), -1.0)
        unused: list[Slot | None] = list(self._slots)
        for pair, wanted_m, cap in zip(demands.pairs, demands.least_m, demands.caps, strict=True):
            slot = self._slot_of(pair, traffic)
            index = unused.index(slot)
            unused[index] = None
            given_m = []
            for role, name in enumerate(pair[:2]):
                path_m = traffic.path_m(name)
                if name in slot:
                    roles[index, 2 * slot.index(name) + role] = 1
                given_m.append(np.full_like(path_m, path_m[0]) if name in slot else path_m)
            least_m[index] = wanted_m - self._coupling.gaps_m(*given_m)
            caps[index] = cap
        return roles, least_m, caps

"""A distributed MPC: each car solves its own problem, and they exchange plans in rounds.

The cars share one cost: each one's speed error and acceleration, and a penalty wherever two that
are in one lane, or are about to be, come within the headway. In a round, every car minimises it
over its own plan with the others' held fixed, and moves half way there. That is Jacobi's method.
It has no prices and no coordinator, and it takes a fixed number of rounds.
"""

from collections import defaultdict
from typing import Any

import casadi as ca
import numpy as np

from colane import Drive, Observation, Onboard, Received

STAGES, STAGE_S = 12, 0.25
TIMES_S = STAGE_S * np.arange(1, STAGES + 1)
# What each stage's acceleration adds to the speed and to the path at the end of each stage.
SPEED_GAIN = STAGE_S * np.tri(STAGES)
PATH_GAIN = SPEED_GAIN * (TIMES_S[:, None] - TIMES_S + STAGE_S / 2)
ACCEL_WEIGHT, SPACING_WEIGHT = 2.0, 0.5  # against 1 for the speed error
COMFORT_MPS2 = 2.0
SPARE_M = 3.0  # a penalty never quite closes the last of a shortfall
FAR_M = 1e4
REMEMBERED_S = 1.0

Plan = dict[str, Any]


def build_solver() -> ca.Function:
    """A QP in the accelerations, and in how far the path is outside the corridor."""
    accel, outside = ca.SX.sym("accel", STAGES), ca.SX.sym("outside", 2 * STAGES)
    speed_error = ca.SX.sym("speed_error")
    cost = ca.sumsqr(speed_error + SPEED_GAIN @ accel) + ACCEL_WEIGHT * ca.sumsqr(accel)
    cost += SPACING_WEIGHT * ca.sumsqr(outside)
    moved = ca.repmat(PATH_GAIN @ accel, 2) + outside
    problem = {"x": ca.vertcat(accel, outside), "p": speed_error, "f": cost, "g": moved}
    return ca.qpsol("plan", "daqp", problem)


class DistributedMpc:
    negotiates = True

    def __init__(self, car: Onboard, rounds: int = 3) -> None:
        self.car, self.rounds, self.solver = car, rounds, build_solver()
        self.accel_mps2 = np.zeros(STAGES)
        self.plans: dict[str, Plan] = {}  # the newest of each other car
        self.heard: dict[int, dict[str, Plan]] = defaultdict(dict)  # this step's, by round

    def step(self, now: Observation) -> Drive:
        self.now, self.round = now, 1
        self.heard.clear()
        fresh_s = now.time_s - REMEMBERED_S
        self.plans = {name: plan for name, plan in self.plans.items() if plan["at"] > fresh_s}
        talking = {*self.car.peers, *self.plans}
        self.partners = {other.id for other in now.detections} & talking
        self.improve()
        self.tell()
        if not self.partners:
            self.car.command(self.drive(), rounds=0)
        return self.drive()  # the fallback rests on the plans of an earlier step

    def receive(self, message: Received) -> None:
        plan = message.content
        if plan["at"] != self.now.time_s:
            if plan["at"] > self.plans.get(message.source, {"at": -1.0})["at"]:
                self.plans[message.source] = plan
            return
        self.heard[plan["round"]][message.source] = plan
        if message.source not in self.partners:
            self.plans[message.source] = plan
        while self.partners and self.partners <= self.heard[self.round].keys():
            self.plans |= self.heard[self.round]
            self.improve()
            self.round += 1
            if self.round > self.rounds:
                self.car.command(self.drive(), rounds=self.rounds)
            else:
                self.tell()

    def tell(self) -> None:
        now = self.now
        path_m = now.state.speed_mps * TIMES_S + PATH_GAIN @ self.accel_mps2
        plan = {"at": now.time_s, "round": self.round, "lanes": self.lanes(), "gap": self.gap()}
        self.car.send(plan | {"s_m": now.state.s_m, "path_m": path_m.astype(np.float32)})

    def lanes(self) -> list[int]:
        now = self.now
        return sorted({now.lane, *now.me.lanes, now.wanted_lane} - {None})

    def gap(self) -> list[str | None]:
        """Whom it is to merge behind, and ahead of."""
        request = self.now.request
        return [request.behind, request.ahead_of] if request else [None, None]

    def corridor(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most s at each stage that keep the headway to everybody."""
        now, car, lanes = self.now, self.car, set(self.lanes())
        least_m, most_m = now.state.s_m + np.full((2, STAGES), [[-FAR_M], [FAR_M]])
        for other in now.detections:
            plan = self.plans.get(other.id)
            if not lanes & set(plan["lanes"] if plan else other.lanes):
                continue
            path_m = other.s_m + other.speed_mps * TIMES_S
            if plan:
                age_s = now.time_s - plan["at"]
                path_m = plan["s_m"] + np.array(plan["path_m"]) + other.speed_mps * age_s
            ahead = self.is_ahead(other.id, other.s_m, plan["gap"] if plan else [None, None])
            follower_mps = now.state.speed_mps if ahead else other.speed_mps
            apart_m = car.headway_m + car.time_gap_s * follower_mps + SPARE_M
            if ahead:
                most_m = np.minimum(most_m, path_m - apart_m)
            elif plan:  # a follower without a radio keeps its own distance
                least_m = np.maximum(least_m, path_m + apart_m)
        return least_m, most_m

    def is_ahead(self, name: str, s_m: float, its_gap: list[str | None]) -> bool:
        """A gap that either has named decides the order, and otherwise where they are."""
        me, (behind, ahead_of) = self.now.me, self.gap()
        if name == behind or me.id == its_gap[1]:
            return True
        return name != ahead_of and me.id != its_gap[0] and (s_m, name) > (me.s_m, me.id)

    def improve(self) -> None:
        state, free = self.now.state, np.full(STAGES, np.inf)
        least_m, most_m = self.corridor() - (state.s_m + state.speed_mps * TIMES_S)
        bounds = np.concatenate([np.full(STAGES, COMFORT_MPS2), free, free])
        answer = self.solver(
            p=state.speed_mps - self.now.target_speed_mps,
            lbx=-bounds,
            ubx=bounds,
            lbg=np.concatenate([least_m, -free]),
            ubg=np.concatenate([free, most_m]),
        )
        self.accel_mps2 = (self.accel_mps2 + answer["x"].full().ravel()[:STAGES]) / 2

    def drive(self) -> Drive:
        """Colane's safety filter begins the change once the gap is safe."""
        return Drive(self.accel_mps2[0], lane=self.now.wanted_lane)

"""What a vehicle does with a tick, apart from talking: estimate, choose a course, plan, steer."""

from math import isfinite
from typing import Any

from msgspec.structs import replace

from colane.agents.estimator import Estimator
from colane.agents.lane_change.bidding import bid
from colane.agents.lane_change.gap_acceptance import GapAcceptance
from colane.agents.lane_change.gap_seeking import GapSeeking
from colane.agents.lane_change.phases import Phases, named_gap
from colane.agents.mpc.planner import Planner
from colane.agents.mpc.warm_up import warm_up
from colane.agents.solvers import Result, build_solver
from colane.driving.course import Course, Phase
from colane.driving.obstacles import CREEP_MPS, Obstacles
from colane.motion.road import Road
from colane.motion.steering import BRISK_CHANGE_S, Steering
from colane.motion.vehicle import Inputs
from colane.wire.messages.direct import Tick
from colane.wire.messages.radio import Bid, Reply, Tender
from colane.wire.messages.setup import AgentSetup
from colane.wire.runtime.machine import Clock, HungError, Log

_MAX_SAVED_PROBLEMS = 20


class MpcController:
    tick: Tick
    """This step's, with estimates in place of readings."""
    course: Course

    def __init__(self, setup: AgentSetup, log: Log, clock: Clock) -> None:
        self._setup, self._log, self._clock = setup, log, clock
        self._road = Road(setup.road)
        self._estimator = Estimator(setup)
        vehicle, caution = setup.vehicle, setup.caution
        change_s = setup.protocol.spacing.lane_change_s or BRISK_CHANGE_S
        steering = self._steering = Steering(
            vehicle, self._road, setup.protocol.period_s, caution.lag_s, change_s
        )
        obstacles = Obstacles(vehicle, self._road, caution, steering)
        self._acceptance = GapAcceptance(vehicle, self._road, caution, setup.protocol)
        self._phases = Phases(self._road, steering, obstacles, self._acceptance)
        self._seeking = None if setup.in_the_group else GapSeeking(setup, self._road)
        self._planner = Planner(setup, self._road, steering, obstacles)
        self.problem = self._planner.problem
        self._solver = build_solver(setup.solver, self.problem, setup.solver_key)
        self.solver_name: str = getattr(self._solver, "name", setup.solver)
        self._given: Inputs | None = None
        self._saved_problems = 0
        warm_up(setup, self._planner, self._solver)

    def begin_step(self, tick: Tick, go: Reply | None, prices: list[float]) -> None:
        """`prices` are the last step's. They only set how firmly the vehicle holds its line."""
        curvature = self._road.curvature_at(tick.state.s_m)
        tick = self.tick = self._estimator.estimate(tick, self._given, curvature)
        if self._given:
            self._steering.note(self._given.steer_rad)
        self._given = None
        self._acceptance.remember(tick)
        was_boxed_in_by = self._phases.boxed_in_by
        self.course = self._phases.next_course(tick, lambda lane: self._may_enter(lane, go))
        if self._phases.boxed_in_by != was_boxed_in_by:
            time_s = tick.step * self._setup.protocol.period_s
            self._log.write(time_s, "boxed_in", step=tick.step, by=self._phases.boxed_in_by)
        if self._seeking and self.course.phase is Phase.OPENING:
            assert self.course.other_lane is not None
            seeking_mps = self._seeking.speed_mps(tick, self.course.other_lane)
            tick = replace(tick, target_speed_mps=seeking_mps)
        self._planner.prepare(tick, self.course, prices)

    def _may_enter(self, lane: int, go: Reply | None) -> bool:
        tick, acceptance, seeking = self.tick, self._acceptance, self._seeking
        if seeking:
            return seeking.keeps_headways(tick, lane) and acceptance.may_enter_unheard(tick, lane)
        return go is not None and acceptance.may_enter(tick, lane, go.step - go.lag_steps)

    def hear(self, reply: Reply) -> bool:
        """Whether its "go" holds: it cannot allow for a vehicle that nobody heard or reported."""
        holds = reply.go and self._acceptance.on_air.isdisjoint(reply.unheard)
        self._acceptance.hear(reply.entering, reply.unheard)
        return holds

    def solve(self, now_s: float) -> Result:
        problem, step = self.problem, self.tick.step
        as_posed = problem.values.copy()
        if not isfinite(as_posed.sum()):
            result = Result(False, "the problem is not finite")
        else:
            try:
                result = self._clock.timed(self._solver.solve)
            except HungError:
                result = Result(False, "hung")
            except (RuntimeError, ArithmeticError) as error:
                result = Result(False, f"{type(error).__name__}: {error}"[:200])
        if result.usable and not isfinite(problem.plan_table.sum()):
            result = Result(False, "the plan is not finite")
        if not result.usable:
            problem.values[:] = as_posed
            self._planner.forget()
            self._log.write(now_s, "solve_failed", step=step, status=result.status)
            if self._saved_problems < _MAX_SAVED_PROBLEMS:
                self._saved_problems += 1
                self._log.problems[step] = {"status": result.status, **problem.to_dict()}
        return result

    def path_m(self) -> list[float]:
        s_m = self.tick.state.s_m
        return [s_m, *(self.problem.plan.s_m + s_m).tolist()]

    def bookkeeping(self, tender: Tender | None) -> dict[str, Any]:
        """The fields of a path that hold for all rounds of the step."""
        tick, course, setup = self.tick, self.course, self._setup
        stopped = tick.target_speed_mps == 0 and (tick.held_back or setup.protocol.spacing.smooth)
        left_behind = (each for each in self._planner.safety_filter.obstacles if each.passing)
        leader = min(left_behind, key=lambda each: each.s_m, default=None)
        follows = leader is not None and leader.speed_mps > CREEP_MPS
        return {
            "course": course,
            "request": named_gap(tick, course),
            "fixed": tick.override is not None or stopped,
            "passing": course.phase is Phase.CHANGING and not follows,
            "shortfall_m": self._acceptance.room_wanted(tick, course),
            "sightings": self._acceptance.sightings(tick, course),
            "bid": self.bid_on(tender),
        }

    def bid_on(self, tender: Tender | None) -> Bid | None:
        setup, target_mps = self._setup, self.tick.target_speed_mps
        return bid(tender, setup.vehicle, target_mps, setup.protocol.period_s) if tender else None

    def inputs(self, accel_mps2: float | None = None) -> Inputs:
        """The plan's first inputs, or its steering with this acceleration, made safe."""
        plan = self.problem.plan
        accel_mps2 = float(plan.accel_mps2[0]) if accel_mps2 is None else accel_mps2
        wanted = Inputs(accel_mps2, float(plan.steer_rad[0]))
        self._given = self._planner.safe_inputs(wanted, self.tick.state)
        return self._given

    @property
    def restrained_by(self) -> str | None:
        return self._planner.restrained_by

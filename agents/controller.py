"""What a vehicle does with a tick, apart from talking: estimate, choose a course, plan, steer."""

from typing import Any

from msgspec.structs import replace

from colane.agents.lane_change.bidding import bid
from colane.agents.lane_change.gap_seeking import GapSeeking
from colane.agents.lane_change.letting_in import LettingIn
from colane.agents.lane_change.moving_over import MovingOver
from colane.agents.lane_change.partners import Partners, named_gap
from colane.agents.lane_change.pressing_on import presses_on
from colane.agents.lane_change.zipping import future_leaders
from colane.agents.mpc.planner import Planner
from colane.agents.mpc.warm_up import warm_up
from colane.agents.solvers import Result, build_solver
from colane.agents.stack import stack_of
from colane.driving.course import Course, Phase
from colane.driving.filter import Outlook
from colane.driving.news import Briefing, News
from colane.driving.obstacles import CREEP_MPS
from colane.driving.phases import Go
from colane.driving.view import View
from colane.motion.vehicle import Inputs
from colane.wire.messages.radio import Bid, Reply, Tender
from colane.wire.messages.setup import AgentSetup
from colane.wire.runtime.machine import Clock, HungError, Log

_MAX_SAVED_PROBLEMS = 20


class MpcController:
    tick: View
    """This step's, with estimates in place of readings."""
    course: Course
    _outlook: Outlook

    def __init__(self, setup: AgentSetup, log: Log, clock: Clock) -> None:
        self._setup, self._log, self._clock = setup, log, clock
        group, stack = setup.protocol, stack_of(setup)
        self._stack = stack
        self._partners = Partners(stack, group)
        self._seeking, self._alone = GapSeeking(stack, group.spacing), not setup.in_the_group
        self._letting_in = LettingIn(group, setup.caution)
        self._moving_over = MovingOver(stack.lanes, group.spacing) if setup.moves_over else None
        self._has_heard = self._has_commanded = False
        self._leader_heard: int | None = None
        self._planner = Planner(setup, stack)
        self.problem = self._planner.problem
        self._solver = build_solver(setup.solver, self.problem, setup.solver_key)
        self.solver_name: str = getattr(self._solver, "name", setup.solver)
        self._saved_problems = 0
        warm_up(setup, stack, self._planner, self._solver)

    def begin_step(
        self, tick: View, go: Reply | None, prices: list[float], alone: bool = False
    ) -> None:
        """`prices` are the last step's. They only set how firmly the vehicle holds its line.

        A member of the group is `alone` where no coordinator serves the road.
        """
        stack, self._alone = self._stack, alone or not self._setup.in_the_group
        view = stack.estimate(tick)
        if self._moving_over and (request := self._moving_over.request(view)):
            view = replace(view, request=request)
        self.tick = view
        self._has_heard = self._has_commanded = False
        self._partners.remember(view)
        was_boxed_in_by = stack.phases.boxed_in_by
        vouched = self._go(view, go)
        self.course = self._next_course(view, vouched)
        if stack.phases.boxed_in_by != was_boxed_in_by:
            time_s = view.step * stack.period_s
            self._log.write(time_s, "boxed_in", step=view.step, by=stack.phases.boxed_in_by)
        if self._alone and self.course.phase is Phase.OPENING:
            assert self.course.other_lane is not None
            seeking_mps = self._seeking.speed_mps(view, self.course.other_lane)
            view = replace(view, target_speed_mps=seeking_mps)
        self._outlook = stack.filter.look(view, self.course)
        spacing = self._setup.protocol.spacing
        keeps_speed = presses_on(self._outlook, stack, vouched, self._partners.on_air)
        zipping = future_leaders(view, self.course, stack, self._partners, spacing)
        self._planner.prepare(self._outlook, prices, keeps_speed, zipping)

    def _go(self, view: View, reply: Reply | None) -> Go:
        """In a group only an agreement says "go". Alone, it goes once the headways are there."""
        lane = view.course.other_lane
        if view.course.phase is not Phase.OPENING or lane is None:
            return None
        if self._alone:
            return () if self._seeking.keeps_headways(view, lane) else None
        return self._partners.go(view, reply)

    def _next_course(self, view: View, go: Go) -> Course:
        stack = self._stack
        if view.course.crossing:
            return stack.phases.while_crossing(view)
        return stack.phases.in_lane(view, stack.wanted_lane(view), go)

    def hear(self, reply: Reply) -> bool:
        """Whether its "go" holds."""
        for name, news in reply.news.items():
            self._has_heard |= self._stack.tracker.hear(name, news)
        return self._partners.hear(reply)

    def solve(self, now_s: float) -> Result:
        problem, step = self.problem, self.tick.step
        as_posed = problem.values.copy()
        if not problem.is_finite():
            result = Result(False, "the problem is not finite")
        else:
            try:
                result = self._clock.timed(self._solver.solve)
            except HungError:
                result = Result(False, "hung")
            except (RuntimeError, ArithmeticError) as error:
                result = Result(False, f"{type(error).__name__}: {error}"[:200])
        if result.usable and not problem.is_finite():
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
        passed = [each.seen for each in self._outlook.obstacles if each.passing and each.seen]
        leader = min(passed, key=lambda each: each.s_m) if passed else None
        follows = leader is not None and leader.speed_mps > CREEP_MPS
        shortfalls_m, news = self._partners.room_wanted(tick, course), None
        if setup.caution.sensor_delay_s:
            shortfalls_m = self._letting_in.vouch(tick, shortfalls_m, self._partners.entering)
            news = News(tick.step, tick.state.s_m, tick.state.speed_mps)
        return {
            "course": course,
            "request": named_gap(tick, course),
            "fixed": tick.override is not None or stopped,
            "passing": course.phase is Phase.CHANGING and not follows,
            "shortfall_m": shortfalls_m,
            "news": news,
            "sightings": self._partners.sightings(tick, course),
            "bid": self.bid_on(tender),
        }

    def bid_on(self, tender: Tender | None) -> Bid | None:
        if tender is None:
            return None
        group, target_mps = self._setup.protocol, self.tick.target_speed_mps
        return bid(
            tender, self._setup.vehicle, target_mps, group.period_s, not group.spacing.smooth
        )

    def inputs(self, accel_mps2: float | None = None) -> Inputs:
        """The plan's first inputs, or its steering with this acceleration, made safe."""
        plan = self.problem.plan
        accel_mps2 = float(plan.accel_mps2[0]) if accel_mps2 is None else accel_mps2
        accel_mps2 = self._planner.within_bounds_mps2(accel_mps2, self.tick.state.speed_mps)
        if self._has_heard:
            self._outlook, self._has_heard = self._stack.with_newer_news(self._outlook), False
        if self._setup.caution.sensor_delay_s and not self._has_commanded:
            self._note_ages()
        self._has_commanded = True
        return self._stack.command(self._outlook, accel_mps2, float(plan.steer_rad[0])).inputs

    def _note_ages(self) -> None:
        """A step's first command may be its only one, so it is that which the news must reach."""
        self._planner.following.note_ages(self._outlook.view.detections)
        first = min(
            self._outlook.obstacles,
            key=lambda each: (not each.seen, each.last_stop_m),
            default=None,
        )
        news = self._stack.tracker.news.get(first.name) if first else None
        self._leader_heard = news.step if news else None

    def briefing(self) -> Briefing | None:
        """What goes with those inputs, where sensors are late."""
        if not self._setup.caution.sensor_delay_s:
            return None
        news = {name: replace(n, plan_mps2=()) for name, n in self._stack.tracker.news.items()}
        return Briefing(news, self._leader_heard, self._letting_in.until)

    @property
    def restrained_by(self) -> str | None:
        return self._planner.restrained_by

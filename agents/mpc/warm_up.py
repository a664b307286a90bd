"""Run the solver before the clock starts, on a made-up problem and never on the real one."""

from colane.agents.mpc.planner import Planner
from colane.agents.solvers import Solver
from colane.driving.course import Course, Phase
from colane.driving.onboard import OnboardStack
from colane.driving.view import View
from colane.motion.vehicle import State
from colane.wire.messages.setup import AgentSetup

WARM_UP_SOLVES = 2


def warm_up(setup: AgentSetup, stack: OnboardStack, planner: Planner, solver: Solver) -> None:
    lane, speed_mps = setup.road.lanes[0], setup.vehicle.speed_max_mps / 2
    course = Course(Phase.KEEPING, 0)
    state = State(lane.s_m[0], lane.centre_m[0], 0.0, speed_mps)
    for step in range(WARM_UP_SOLVES):
        planner.prepare(stack.filter.look(View(step, state, course, speed_mps, []), course))
        try:
            solver.solve()
        except (RuntimeError, ArithmeticError):
            break  # the first real step will fail too, and says why
    planner.forget()

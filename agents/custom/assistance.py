"""From a user's controller's wish to a command, through the onboard stack.

With the safety filter on, the stack holds the vehicle to its limits, its lane and a safe distance,
lets a change begin only into a safe gap, and turns back from one gone bad.
"""

from math import inf
from typing import NamedTuple

from colane.agents.custom.interface import Drive, Observation
from colane.agents.stack import stack_of
from colane.driving.course import Course, Phase
from colane.driving.detection import detection_of
from colane.driving.filter import Outlook
from colane.driving.lanes import lane_end_m, towards
from colane.driving.phases import without_looking
from colane.driving.view import View
from colane.motion.vehicle import Inputs
from colane.wire.messages.setup import AgentSetup


class Assisted(NamedTuple):
    inputs: Inputs
    course: Course
    restrained_by: str | None = None


class Assistance:
    def __init__(self, setup: AgentSetup) -> None:
        assert setup.custom is not None
        self._stack, self._filtered = stack_of(setup), setup.custom.safety_filter
        self._road, self._period_s = self._stack.road, self._stack.period_s

    def begin_step(self, view: View) -> Observation:
        """The controller has the readings, and the filter the estimates."""
        now = self._observation(view)
        self._view = self._stack.estimate(view)
        self._outlook: Outlook | None = None
        return now

    def _observation(self, view: View) -> Observation:
        road, state, course = self._road, view.state, view.course
        return Observation(
            time_s=round(view.step * self._period_s, 9),
            state=state,
            me=detection_of(self._stack.vehicle, road, state),
            detections=tuple(view.detections),
            lane=course.lane,
            changing=course.crossing,
            target_speed_mps=view.target_speed_mps,
            request=view.request,
            wanted_lane=None if course.crossing else self._stack.wanted_lane(view),
            accel_mps2=view.accel_mps2,
        )

    def command(self, drive: Drive) -> Assisted:
        """Each of a step's commands sets out from the course that the tick showed."""
        view = self._view
        return self._made_safe(view, drive) if self._filtered else self._as_wished(view, drive)

    def _made_safe(self, view: View, drive: Drive) -> Assisted:
        stack, course = self._stack, self._safe_course(view, drive)
        if self._outlook is None or self._outlook.course != course:
            self._outlook = stack.filter.look(view, course)
        outlook = self._outlook
        to_top_mps2 = (stack.top_speed_mps(view) - view.state.speed_mps) / self._period_s
        accel_mps2, by = min(drive.accel_mps2, max(to_top_mps2, -outlook.brake_now_mps2)), None
        if view.override:
            # A driver has the pedals, so the steering must leave the grip for what it does.
            accel_mps2 = view.override.accel_mps2(view.state.speed_mps, self._period_s)
        # Steering into another lane is done for the controller, and so is the room that it takes.
        waits = course.phase is Phase.OPENING or stack.phases.boxed_in_by
        if waits or lane_end_m(self._road, (course.lane,)) < inf:
            roomy_mps2, held_by = stack.pull_out.most_mps2(outlook)
            if roomy_mps2 < accel_mps2:
                accel_mps2, by = roomy_mps2, held_by
        steer_rad = None if drive.steer_rad is None else stack.handling.meant_rad(drive.steer_rad)
        inputs, restrained_by = stack.command(outlook, accel_mps2, steer_rad)
        return Assisted(inputs, course, restrained_by or by)

    def _safe_course(self, view: View, drive: Drive) -> Course:
        phases, wanted = self._stack.phases, towards(view.course.lane, drive.lane)
        if view.course.crossing:
            return phases.while_crossing(view, turn_back=wanted == view.course.other_lane)
        stack, lane = self._stack, view.course.lane
        if wanted is not None and wanted != stack.wanted_lane(view):
            wanted = wanted if stack.lanes.may_choose(view.state, lane, wanted) else None
        return phases.in_lane(view, wanted, go=())

    def _as_wished(self, view: View, drive: Drive) -> Assisted:
        """The course says where the vehicle is really going, for others and for its watchdog."""
        course, state, road, steering = view.course, view.state, self._road, self._stack.steering
        stance, wanted, steer_rad = steering.stance(state, course.lane), drive.lane, drive.steer_rad
        if steer_rad is not None:
            centre_m = road.lanes[course.lane].centre_at(state.s_m)
            bound_for = road.lane_at(state.s_m, centre_m + steering.settles_m(stance))
            if wanted is None or bound_for not in course.lanes:
                wanted = bound_for
        course = without_looking(course, towards(course.lane, wanted), steering.is_centred(stance))
        if steer_rad is None:
            stance = steering.stance(steering.past_the_lag(state), course.lane)
            steer_rad = steering.steer_rad(steering.curvature(stance, course.crossing))
        inputs = self._stack.given = Inputs(drive.accel_mps2, steer_rad)
        if drive.steer_rad is None:
            inputs = Inputs(drive.accel_mps2, self._stack.handling.actuated(inputs).steer_rad)
        return Assisted(inputs, course)

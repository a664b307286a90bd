"""From a controller's wish to a command: its course, the steering law, and the safety filter.

The filter is the one under Colane's own controller. It holds the vehicle to its limits, its lane
and a safe distance, lets a change begin only into a safe gap, and turns back from one gone bad.
"""

from typing import NamedTuple

from colane.agents.custom.interface import Drive, Observation
from colane.agents.estimator import Estimator
from colane.agents.lane_change.gap_acceptance import GapAcceptance
from colane.agents.lane_change.phases import Phases
from colane.agents.mpc.planner import Planner
from colane.driving.course import Course, Phase
from colane.driving.detection import Detection, lanes_under, strip_of
from colane.driving.envelope import next_lane
from colane.driving.obstacles import Obstacles
from colane.motion.road import Road
from colane.motion.steering import BRISK_CHANGE_S, Steering
from colane.motion.vehicle import Inputs
from colane.wire.messages.direct import Tick
from colane.wire.messages.setup import AgentSetup

_HAIR = 1e-6


class Assisted(NamedTuple):
    inputs: Inputs
    course: Course
    restrained_by: str | None = None


class Assistance:
    def __init__(self, setup: AgentSetup) -> None:
        assert setup.custom is not None
        vehicle, caution, group = setup.vehicle, setup.caution, setup.protocol
        self._vehicle, self._period_s = vehicle, group.period_s
        self._filtered, self._estimator = setup.custom.safety_filter, Estimator(setup)
        road = self._road = Road(setup.road)
        change_s = group.spacing.lane_change_s or BRISK_CHANGE_S
        steering = self._steering = Steering(vehicle, road, group.period_s, caution.lag_s, change_s)
        obstacles = Obstacles(vehicle, road, caution, steering)
        self._acceptance = GapAcceptance(vehicle, road, caution, group)
        self._phases = Phases(road, steering, obstacles, self._acceptance)
        self._planner = Planner(setup, road, steering, obstacles)
        self._given: Inputs | None = None

    def observation(self, tick: Tick) -> Observation:
        vehicle, road, state, course = self._vehicle, self._road, tick.state, tick.course
        strip = strip_of(vehicle, state, road.curvature_at(state.s_m))
        lanes = lanes_under(road, state.s_m, strip)
        to_lane = tick.request.to_lane if tick.request else None
        return Observation(
            time_s=round(tick.step * self._period_s, 9),
            state=state,
            me=Detection(vehicle.id, state.s_m, state.speed_mps, vehicle.length_m, lanes, strip),
            detections=tuple(tick.detections),
            lane=course.lane,
            changing=course.crossing,
            target_speed_mps=tick.target_speed_mps,
            request=tick.request,
            wanted_lane=None if course.crossing else next_lane(road, state, course.lane, to_lane),
        )

    def command(self, tick: Tick, drive: Drive) -> Assisted:
        steering = self._steering
        tick = self._estimator.estimate(tick, self._given, self._road.curvature_at(tick.state.s_m))
        if self._given:
            steering.note(self._given.steer_rad)
        course = self._safe_course(tick, drive) if self._filtered else self._course(tick, drive)
        steer_rad = drive.steer_rad
        if steer_rad is None:
            stance = steering.stance(steering.past_the_lag(tick.state), course.lane)
            steer_rad = steering.steer_rad(steering.curvature(stance, course.crossing))
        assisted = Assisted(Inputs(drive.accel_mps2, steer_rad), course)
        if self._filtered:
            assisted = self._made_safe(tick, assisted)
        self._given = assisted.inputs
        return assisted

    def _safe_course(self, tick: Tick, drive: Drive) -> Course:
        wanted = _towards(tick.course.lane, drive.lane)
        if tick.course.crossing:
            return self._phases.while_crossing(tick, turn_back=wanted == tick.course.other_lane)
        if wanted != next_lane(self._road, tick.state, tick.course.lane, wanted):
            wanted = None  # that lane is not there, or is about to end
        return self._phases.course_towards(
            tick, wanted, lambda lane: self._acceptance.may_enter_unheard(tick, lane)
        )

    def _course(self, tick: Tick, drive: Drive) -> Course:
        """Where the vehicle is really going: others see that, and the watchdog takes it up."""
        course, state, road = tick.course, tick.state, self._road
        stance, wanted = self._steering.stance(state, course.lane), drive.lane
        if drive.steer_rad is not None:
            centre_m = road.lanes[course.lane].centre_at(state.s_m)
            bound_for = road.lane_at(state.s_m, centre_m + self._steering.settles_m(stance))
            if wanted is None or bound_for not in course.lanes:
                wanted = bound_for
        wanted = _towards(course.lane, wanted)
        if course.crossing and self._steering.is_centred(stance):
            return Course(Phase.KEEPING, course.lane)
        if wanted is None:
            return course
        back = course.phase is Phase.CHANGING and wanted == course.other_lane
        return Course(Phase.RETURNING if back else Phase.CHANGING, wanted, course.lane)

    def _made_safe(self, tick: Tick, wish: Assisted) -> Assisted:
        planner, wanted = self._planner, wish.inputs
        planner.forget()  # there is no plan to move on
        planner.prepare(tick, wish.course)
        given, by = planner.safe_inputs(wanted, tick.state), None
        if given.accel_mps2 < wanted.accel_mps2 - _HAIR:
            most_mps = float(planner.problem.stage.speed_max_mps[0])
            binds = tick.state.speed_mps + given.accel_mps2 * self._period_s > most_mps - _HAIR
            by = planner.safety_filter.nearest if binds else None
        if not by and abs(given.steer_rad - wanted.steer_rad) > _HAIR and not wish.course.crossing:
            by = "the lane's edge"
        return Assisted(given, wish.course, by)


def _towards(lane: int, wanted: int | None) -> int | None:
    """Lanes are crossed one at a time."""
    return None if wanted is None or wanted == lane else lane + (1 if wanted > lane else -1)

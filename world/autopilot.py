"""Driving without an agent: the watchdog of a cooperative vehicle, and vehicles with no radio.

Both drive through the same onboard stack as an agent does, with no noise on their sensors.
"""

from colane.driving.course import Course, Phase
from colane.driving.filter import Outlook
from colane.driving.onboard import OnboardStack
from colane.driving.phases import without_looking
from colane.driving.view import View
from colane.motion.road import Road
from colane.motion.vehicle import Inputs, lesser
from colane.scenarios.schema.scenario import Control
from colane.world import idm
from colane.world.sensors import Scene
from colane.world.vehicle import SimulatedVehicle

# The watchdog coasts through a short gap in the commands, then stops the vehicle.
_COAST_S = 0.3
_STOPPING_MPS2 = 2.5
# Between two lanes it keeps rolling, so as not to stop across both.
_ROLLING_MPS = 5.0
# Where the scenario sets no pace.
_CHANGE_S = 4.0


class Autopilot:
    def __init__(self, car: SimulatedVehicle, road: Road, control: Control) -> None:
        self._car, period_s = car, control.period_s
        self._period_s = period_s
        self._stack = OnboardStack(
            car.vehicle,
            road,
            car.caution,
            period_s,
            control.lane_change_s or _CHANGE_S,
            control.merge_ahead_s,
        )

    def stand_in(self, scene: Scene) -> Inputs:
        """For a cooperative vehicle whose command did not come.

        Once it stops the vehicle, it also gives up a change that has hardly begun.
        """
        car, stack, view = self._car, self._stack, self._view(scene)
        coasting = car.steps_without_command * self._period_s <= _COAST_S + 1e-9
        wanted_mps2 = min(car.inputs.accel_mps2, 0.0) if coasting else -_STOPPING_MPS2
        if car.course.crossing:
            car.course = stack.phases.while_crossing(view, turn_back=not coasting)
        if car.course.crossing:
            spare_mps = max(car.state.speed_mps - _ROLLING_MPS, 0.0)
            wanted_mps2 = max(wanted_mps2, -spare_mps / self._period_s)
        return self._made_safe(stack.filter.look(view, car.course), wanted_mps2, roomy=True)

    def drive(self, scene: Scene) -> Inputs:
        """For a vehicle with no radio."""
        car = self._car
        if car.spec.driver == "script":
            return self._follow_script(self._view(scene))
        if car.keeps_its_lane:
            # Those behind matter only to a lane change.
            view, car.waiting_for_lane = self._view(scene, behind=False), None
        else:
            view = self._view(scene)
            car.course = self._look_and_go(view, scene)
        outlook = self._stack.filter.look(view, car.course)
        wanted_mps2 = idm.accel_mps2(car, scene, outlook, self._stack)
        return self._made_safe(outlook, wanted_mps2, car.will_change_lane)

    def set_indicator(self) -> None:
        """A vehicle that an agent drives asks drivers to let it in, once its lane is ending."""
        car, lanes, course = self._car, self._stack.lanes, self._car.course
        s_m, wanted, car.waiting_for_lane = car.state.s_m, course.other_lane, None
        if (
            course.phase is Phase.OPENING
            and wanted is not None
            and not car.steps_without_command
            and lanes.must_leave(course.lane, s_m, car.state.speed_mps, car.target_speed_mps)
            and lanes.solid_from_m(course.lane, wanted, s_m) > s_m
        ):
            car.waiting_for_lane = wanted

    def overridden(self, scene: Scene, inputs: Inputs) -> Inputs:
        """A driver overrules the pedals and their limits, but not the safe distance."""
        car, stack = self._car, self._stack
        assert car.override is not None
        accel_mps2 = car.override.accel_mps2(car.state.speed_mps, self._period_s)
        if car.spec.cooperative or car.spec.driver == "idm":
            outlook = stack.filter.look(self._view(scene), car.course)
            most_mps2 = outlook.most_mps2
            if car.spec.cooperative or car.will_change_lane:
                most_mps2 = min(most_mps2, stack.pull_out.most_mps2(outlook)[0])
            braking = Inputs(-1e3, stack.handling.meant_rad(inputs.steer_rad))
            hardest = car.vehicle.within_limits(braking, car.state.speed_mps, 0.0)
            hardest = stack.handling.actuated(hardest)
            accel_mps2 = min(accel_mps2, max(most_mps2, hardest.accel_mps2))
        return Inputs(accel_mps2, inputs.steer_rad)

    def _view(self, scene: Scene, course: Course | None = None, behind: bool = True) -> View:
        car = self._car
        self._stack.steering.wheel_rad, course = car.plant.steer_rad, course or car.course
        state = self._stack.handling.felt(car.state, car.plant.accel_mps2, car.plant.sway)
        others, target_mps = scene.around(car, course, behind), car.target_speed_mps
        view = View(
            scene.step, state, course, target_mps, others, car.request,
            accel_mps2=car.plant.accel_mps2, briefing=car.briefing,
        )  # fmt: skip
        return self._stack.tracker.present(view)

    def _made_safe(self, outlook: Outlook, wanted_mps2: float, roomy: bool) -> Inputs:
        if roomy:
            wanted_mps2 = lesser(wanted_mps2, self._stack.pull_out.most_mps2(outlook)[0])
        return self._stack.command(outlook, wanted_mps2, None).inputs

    def _look_and_go(self, view: View, scene: Scene) -> Course:
        """A driver looks and goes within one step. Nobody hears it ask, so it is never opening."""
        car, phases = self._car, self._stack.phases
        car.waiting_for_lane = None
        if car.course.crossing:
            return phases.while_crossing(view)
        wanted = self._stack.wanted_lane(view)
        if wanted is None or not self._stack.acceptance.may_cross(view, wanted):
            return car.course
        course = phases.in_lane(view, wanted, None)
        if course.phase is Phase.OPENING:
            view = self._view(scene, course)
            course = phases.in_lane(view, wanted, () if idm.would_go(view, self._stack) else None)
        if course.phase is Phase.OPENING:
            car.waiting_for_lane, course = wanted if car.target_speed_mps else None, car.course
        return course

    def _may_cross_blindly(self, view: View, lane: int) -> bool:
        """A script would not slow for a solid line ahead."""
        at_speed = self._stack.lanes.crosses_at_speed(view.state, view.course.lane, lane)
        return at_speed and self._stack.acceptance.may_cross(view, lane)

    def _follow_script(self, view: View) -> Inputs:
        """A script sees the road, and nobody on it."""
        car, steering, state = self._car, self._stack.steering, view.state
        centred = steering.is_centred(steering.stance(state, car.course.lane))
        car.course = without_looking(car.course, None, centred)
        wanted = None if car.course.crossing else self._stack.wanted_lane(view)
        if wanted is not None and self._may_cross_blindly(view, wanted):
            car.course = without_looking(car.course, wanted, centred)
        stance = steering.stance(steering.past_the_lag(state), car.course.lane)
        steer_rad = steering.steer_rad(steering.curvature(stance, car.course.crossing))
        accel_mps2 = (car.target_speed_mps - state.speed_mps) / self._period_s
        inputs = car.vehicle.within_limits(
            Inputs(accel_mps2, steer_rad), state.speed_mps, car.caution.reaction_s
        )
        return self._stack.handling.actuated(inputs)

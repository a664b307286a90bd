"""One vehicle's onboard stack and its plant, with nobody else but what a test shows it."""

from colane.driving.course import Course, Phase
from colane.driving.detection import Detection, Strip, detection_of, signalled_m
from colane.driving.onboard import OnboardStack
from colane.driving.view import View
from colane.motion.vehicle import State
from colane.scenarios.caution import caution_of, parameters_of
from colane.scenarios.maps.road_table import build_road
from colane.scenarios.schema.scenario import Scenario
from colane.world.plant import Plant
from tests.scenes import car, scene

WIDTH_M = 3.75


class Rig:
    def __init__(self, me=None, *others, lanes=3, change_s=4.0, **tables):
        tables = scene(me or car("me", 0, 0.0, 25.0), *others, lanes=lanes, format=2, **tables)
        scenario = Scenario.model_validate(tables)
        spec, self.road = scenario.vehicles[0], build_road(scenario.road)
        self.period_s, caution = scenario.control.period_s, caution_of(spec, scenario)
        self.stack = OnboardStack(
            parameters_of(spec), self.road, caution, self.period_s, change_s, 30.0
        )
        self.plant, self.course, self.step = (
            Plant(spec, self.road),
            Course(Phase.KEEPING, spec.lane),
            0,
        )
        self.state = State(spec.s_m, self.centre_m(spec.lane), 0.0, spec.speed_mps)

    def centre_m(self, lane):
        return self.road.lanes[lane].centre_at(0.0)

    def other(self, name, lane, s_m, speed_mps):
        centre_m = self.centre_m(lane)
        return Detection(name, s_m, speed_mps, 5.0, (lane,), Strip(centre_m - 1, centre_m + 1))

    def detected(self):
        vehicle = self.stack.vehicle
        bound_for_m = signalled_m(vehicle, self.road, self.state, self.course)
        return detection_of(vehicle, self.road, self.state, bound_for_m)

    def view(self, *others):
        accel_mps2 = self.plant.accel_mps2
        return View(self.step, self.state, self.course, 0.0, list(others), accel_mps2=accel_mps2)

    def filtered(self, accel_mps2, *others, steer_rad=None):
        view = self.stack.estimate(self.view(*others))
        return self.stack.command(self.stack.filter.look(view, self.course), accel_mps2, steer_rad)

    def drive(self, accel_mps2, *others, steer_rad=None):
        """One period of this wish, through the filter."""
        if self.course.crossing:
            steering = self.stack.steering
            if steering.is_centred(steering.stance(self.state, self.course.lane)):
                self.course = Course(Phase.KEEPING, self.course.lane)
        inputs = self.filtered(accel_mps2, *others, steer_rad=steer_rad).inputs
        self.state = self.plant.drive(self.state, [(0.0, inputs)], self.period_s).end
        self.step += 1
        return inputs

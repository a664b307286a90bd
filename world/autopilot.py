"""Driving without an agent: the watchdog of a cooperative vehicle, and vehicles with no radio."""

from math import inf

from colane.driving import envelope
from colane.driving.course import Course, Phase
from colane.driving.obstacles import Obstacle, Obstacles
from colane.motion.bends import BendSpeeds
from colane.motion.road import Road
from colane.motion.steering import Steering
from colane.motion.vehicle import Inputs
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
    def __init__(self, car: SimulatedVehicle, road: Road, period_s: float) -> None:
        self._car, self._road, self._period_s = car, road, period_s
        self._bends = BendSpeeds(road, car.vehicle)
        lag_s, change_s = car.spec.plant.actuator_lag_s, car.lane_change_s or _CHANGE_S
        self._steering = Steering(car.vehicle, road, period_s, lag_s, change_s)
        self._obstacles = Obstacles(car.vehicle, road, car.caution, self._steering)

    def stand_in(self, scene: Scene) -> Inputs:
        """For a cooperative vehicle whose command did not come."""
        car = self._car
        self._settle()
        coasting = car.steps_without_command * self._period_s <= _COAST_S + 1e-9
        wanted_mps2 = min(car.inputs.accel_mps2, 0.0) if coasting else -_STOPPING_MPS2
        if car.course.crossing:
            spare_mps = max(car.state.speed_mps - _ROLLING_MPS, 0.0)
            wanted_mps2 = max(wanted_mps2, -spare_mps / self._period_s)
        obstacles = self._ahead(scene)
        return self._inputs(
            min(wanted_mps2, self._safe_mps2(obstacles), self._roomy_mps2(obstacles))
        )

    def drive(self, scene: Scene) -> Inputs:
        """For a vehicle with no radio."""
        car = self._car
        self._settle()
        if car.spec.driver == "script":
            self._change_lane(None)
            return self._inputs((car.target_speed_mps - car.state.speed_mps) / self._period_s)
        self._change_lane(scene)
        obstacles = self._ahead(scene)
        wanted_mps2 = idm.accel_mps2(car, scene, obstacles, self._period_s)
        if car.will_change_lane:
            wanted_mps2 = min(wanted_mps2, self._roomy_mps2(obstacles))
        return self._inputs(min(wanted_mps2, self._safe_mps2(obstacles)))

    def safe_accel_mps2(self, scene: Scene) -> float:
        """The most that keeps the rule in `driving.envelope`, the bends and the lane's end."""
        obstacles = self._ahead(scene)
        roomy = self._car.spec.cooperative or self._car.will_change_lane
        return min(self._safe_mps2(obstacles), self._roomy_mps2(obstacles) if roomy else inf)

    def _ahead(self, scene: Scene) -> list[Obstacle]:
        car, course = self._car, self._car.course
        brake_mps2 = envelope.sure_braking(car.vehicle, self._road, car.state)
        return self._obstacles.ahead(
            car.state, course.lane, course.phase is Phase.CHANGING, scene.around(car), brake_mps2
        )

    def _safe_mps2(self, obstacles: list[Obstacle]) -> float:
        state = self._car.state
        bend_mps = float(self._bends.at(state.s_m + state.speed_mps * self._period_s))
        stops_mps2 = (self._to_stop_mps2(each.last_stop_m, each.brake_mps2) for each in obstacles)
        return min([(bend_mps - state.speed_mps) / self._period_s, *stops_mps2])

    def _roomy_mps2(self, obstacles: list[Obstacle]) -> float:
        """The most that keeps room to pull out, which is worth gentle braking and no more."""
        stop_m = min((each.keep_back_m for each in obstacles), default=inf)
        gentle_mps2 = min(envelope.GENTLE_MPS2, self._car.vehicle.brake_max_mps2)
        return inf if stop_m == inf else max(self._to_stop_mps2(stop_m, gentle_mps2), -gentle_mps2)

    def _to_stop_mps2(self, stop_m: float, brake_mps2: float) -> float:
        state, period_s = self._car.state, self._period_s
        room_m = stop_m - state.s_m - state.speed_mps * period_s / 2
        reaction_s = self._car.caution.reaction_s + period_s / 2
        speed_mps = envelope.safe_speed_mps(room_m, brake_mps2, reaction_s)
        return (speed_mps - state.speed_mps) / period_s

    def _change_lane(self, scene: Scene | None) -> None:
        """Start a change that is wanted, once the gap is safe. A script does not look."""
        car = self._car
        car.waiting_for_lane = None
        if car.course.crossing:
            return
        wanted = car.request.to_lane if car.request else None
        lane = envelope.next_lane(self._road, car.state, car.course.lane, wanted)
        if lane is None or (
            scene and self._obstacles.boxed_in_by(car.state, lane, scene.around(car))
        ):
            return
        if scene and not self._is_safe(lane, scene):
            car.waiting_for_lane = lane
            return
        car.course = Course(Phase.CHANGING, lane, car.course.lane)
        if scene:
            scene.signal(car)

    def _is_safe(self, lane: int, scene: Scene) -> bool:
        car, me = self._car, scene.of(self._car)
        own_mps2 = envelope.sure_braking(car.vehicle, self._road, car.state)
        own_s = max(idm.CHANGE_REACTION_S, car.caution.reaction_s + self._period_s)
        for other in scene.around(car):
            if other.s_m < me.s_m:
                short_m = idm.change_shortfall_m(other, me, car.caution)
            else:
                short_m = envelope.shortfall_m(me, other, own_mps2, own_s, car.caution)
            if lane in other.lanes and short_m > 0:
                return False
        return True

    def _settle(self) -> None:
        car, steering = self._car, self._steering
        if car.course.crossing and steering.is_centred(steering.stance(car.state, car.course.lane)):
            car.course = Course(Phase.KEEPING, car.course.lane)

    def _inputs(self, accel_mps2: float) -> Inputs:
        car, steering = self._car, self._steering
        steering.wheel_rad, speed_mps = car.plant.steer_rad, car.state.speed_mps
        stance = steering.stance(steering.past_the_lag(car.state), car.course.lane)
        steer_rad = steering.steer_rad(steering.curvature(stance, car.course.crossing))
        accel_mps2 = max(accel_mps2, -speed_mps / self._period_s)
        return car.vehicle.within_limits(
            Inputs(accel_mps2, steer_rad), speed_mps, car.caution.reaction_s
        )

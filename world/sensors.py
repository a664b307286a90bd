"""What each vehicle senses: its own state, and the nearest vehicles in and beside its lanes."""

from bisect import bisect_left, insort
from collections import defaultdict
from random import Random

from colane.driving.detection import NOISE_CUT, Detection, Strip
from colane.motion.vehicle import State, clamp
from colane.scenarios.schema import scenario as schema
from colane.world.vehicle import SimulatedVehicle

# In each lane, each way. Those further off are hidden behind them.
_DEPTH = 3


class Scene:
    """The vehicles on the road at one tick, as they truly are."""

    def __init__(self, cars: list[SimulatedVehicle], range_m: float) -> None:
        self._range_m = range_m
        self.waiting = {car.id: car.waiting_for_lane for car in cars}
        """The lane in which each driver without a radio is looking for a gap, if any."""
        self.courteous = {
            car.id
            for car in cars
            if not (car.spec.cooperative or car.spec.recording) and car.spec.driver == "idm"
        }
        self._detections: dict[str, Detection] = {}
        self._lanes: dict[int, list[Detection]] = defaultdict(list)
        for car in cars:
            self._add(car)

    def signal(self, car: SimulatedVehicle) -> None:
        """The car has set its indicator, which those who decide after it will see."""
        for queue in self._lanes.values():
            queue[:] = [detection for detection in queue if detection.id != car.id]
        self._add(car)

    def _add(self, car: SimulatedVehicle) -> None:
        detection = self._detections[car.id] = car.as_detected()
        for lane in detection.lanes or (car.course.lane,):
            insort(self._lanes[lane], detection, key=lambda other: other.s_m)

    def of(self, car: SimulatedVehicle) -> Detection:
        return self._detections[car.id]

    def around(self, car: SimulatedVehicle) -> list[Detection]:
        s_m, own = car.state.s_m, self._detections[car.id].lanes or (car.course.lane,)
        near = {}
        for lane in range(own[0] - 1, own[-1] + 2):
            queue = self._lanes.get(lane, [])
            here = bisect_left(queue, s_m, key=lambda detection: detection.s_m)
            for detection in queue[max(here - _DEPTH, 0) : here + _DEPTH + (lane in own)]:
                if detection.id != car.id and abs(detection.s_m - s_m) <= self._range_m:
                    near[detection.id] = detection
        return list(near.values())


class Noise:
    """One vehicle's sensor errors, from a generator of its own."""

    def __init__(self, sensors: schema.Sensors, seed: int, vehicle_id: str) -> None:
        self._position_m, self._speed_mps = sensors.position_noise_m, sensors.speed_noise_mps
        self._random = Random(f"{seed} sensors {vehicle_id}")

    def blur(self, state: State, others: list[Detection]) -> tuple[State, list[Detection]]:
        if not (self._position_m or self._speed_mps):
            return state, others
        own = State(
            state.s_m + self._error(self._position_m),
            state.offset_m + self._error(self._position_m),
            state.heading_error_rad,
            max(state.speed_mps + self._error(self._speed_mps), 0.0),
        )
        return own, [self._blur_other(other) for other in others]

    def _blur_other(self, other: Detection) -> Detection:
        aside_m = self._error(self._position_m)
        return Detection(
            other.id,
            other.s_m + self._error(self._position_m),
            max(other.speed_mps + self._error(self._speed_mps), 0.0),
            other.length_m,
            other.lanes,
            Strip(other.strip.right_m + aside_m, other.strip.left_m + aside_m),
        )

    def _error(self, deviation: float) -> float:
        return deviation * clamp(self._random.gauss(), -NOISE_CUT, NOISE_CUT)

"""What each vehicle senses: its own state, and the nearest vehicles in and beside its lanes."""

from bisect import bisect_left
from collections import defaultdict, deque
from random import Random

from msgspec.structs import replace

from colane.driving.course import Course, Phase
from colane.driving.detection import NOISE_CUT, Detection, Strip
from colane.driving.envelope import blind_steps
from colane.driving.news import Briefing, News
from colane.motion.vehicle import State, clamp
from colane.scenarios.schema import scenario as schema
from colane.world.vehicle import SimulatedVehicle

# In each lane, each way. Those further off are hidden behind them. A vehicle that is between two
# lanes hides nobody, since those in either lane may be passing it.
_DEPTH = 3


class SensorDelay:
    """What sensors showed `delay_s` ago. A vehicle that comes onto the road has driven up to it."""

    def __init__(self, delay_s: float, period_s: float) -> None:
        self.delay_s, self._period_s = delay_s, period_s
        self._steps = blind_steps(delay_s, period_s)
        self._past: dict[str, deque[Detection]] = {}

    def shown(self, now: dict[str, Detection]) -> dict[str, Detection]:
        """Call it once at each tick."""
        self._past = {name: self._past.get(name) or self._lead_in(now[name]) for name in now}
        for name, past in self._past.items():
            past.append(now[name])
        return {name: self._between(past[0], past[1]) for name, past in self._past.items()}

    def _lead_in(self, first: Detection) -> deque[Detection]:
        stride_m, back = first.speed_mps * self._period_s, range(self._steps, 0, -1)
        return deque((replace(first, s_m=first.s_m - stride_m * k) for k in back), self._steps + 1)

    def _between(self, older: Detection, newer: Detection) -> Detection:
        """For a delay that is no whole number of periods. Its lanes are those of the older."""
        share = self._steps - self.delay_s / self._period_s
        if share < 1e-9:
            return older
        gained_mps = newer.speed_mps - older.speed_mps
        driven_m = share * (newer.s_m - older.s_m - gained_mps * self._period_s * (1 - share) / 2)
        speed_mps = older.speed_mps + share * gained_mps
        return replace(older, s_m=older.s_m + driven_m, speed_mps=speed_mps)


class Scene:
    """The vehicles on the road at one tick: as they truly are, and as sensors show them."""

    def __init__(
        self,
        step: int,
        cars: list[SimulatedVehicle],
        range_m: float,
        delay: SensorDelay | None = None,
    ) -> None:
        self.step, self._range_m = step, range_m
        self.cars = {car.id: car for car in cars}
        self._detections = self._shown = {car.id: car.as_detected() for car in cars}
        late_s = delay.delay_s if delay else 0.0
        if delay and late_s:
            self._shown = delay.shown(self._detections)
        # Who hides whom goes by where they are about now.
        places_m = {name: each.s_m + each.speed_mps * late_s for name, each in self._shown.items()}
        self._lanes: dict[int, list[Detection]] = defaultdict(list)
        for name in sorted(places_m, key=places_m.__getitem__):
            detection = self._shown[name]
            for lane in detection.lanes or (self.cars[name].course.lane,):
                self._lanes[lane].append(detection)
        self._places_m = {
            lane: [places_m[each.id] for each in queue] for lane, queue in self._lanes.items()
        }

    def of(self, car: SimulatedVehicle) -> Detection:
        return self._detections[car.id]

    def around(self, car: SimulatedVehicle, course: Course, behind: bool = True) -> list[Detection]:
        """Those in and beside the car's lanes; and beyond the lane that it wants to enter."""
        now, me = self._detections[car.id], self._shown[car.id]
        own = now.lanes or (course.lane,)
        if course.phase is Phase.OPENING and course.other_lane is not None:
            own = (*own, course.other_lane)
        near: dict[str, Detection] = {}
        s_m, range_m = me.s_m, self._range_m
        for lane in range(min(own) - 1, max(own) + 2):
            if not (queue := self._lanes.get(lane)):
                continue
            here = bisect_left(self._places_m[lane], now.s_m)
            ahead = range(here, len(queue))
            for outward in (range(here - 1, -1, -1), ahead) if behind else (ahead,):
                depth = _DEPTH
                for at in outward:
                    other = queue[at]
                    if other is me:
                        continue
                    if not -range_m <= other.s_m - s_m <= range_m:
                        break
                    near[other.id] = other
                    if len(other.lanes) < 2 and not (depth := depth - 1):
                        break
        return list(near.values())


def briefing_of(car: SimulatedVehicle, scene: Scene, exit_m: float) -> Briefing | None:
    """The vehicle's own, with fresh news of those that it has been hearing and that are leaving.

    They fall silent at `exit_m` only because the simulated road ends. Were their followers to drop
    back for that, the road's end would be a bottleneck.
    """
    if (briefing := car.briefing) is None:
        return None
    leaving = {
        name: News(scene.step, other.state.s_m, other.state.speed_mps)
        for name in briefing.news
        if (other := scene.cars.get(name)) and other.state.s_m >= exit_m
    }
    return replace(briefing, news=briefing.news | leaving) if leaving else briefing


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
            other.waits_for,
        )

    def _error(self, deviation: float) -> float:
        return deviation * clamp(self._random.gauss(), -NOISE_CUT, NOISE_CUT)

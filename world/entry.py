"""Whether a vehicle that waits at an entry can join the road, and how fast.

It enters at its own speed where there is room, and otherwise no slower than the vehicle ahead.
Entering any slower would be possible sooner, and would make a jam out of the entry itself.
"""

from collections.abc import Collection, Iterator

from msgspec.structs import replace

from colane.driving.detection import Detection, reckoned
from colane.driving.envelope import SafetyEnvelope, overlap_m, shortfall_m
from colane.driving.spacing import SPARE_GAP_M, headway_at_m
from colane.motion.road import Road
from colane.motion.vehicle import State
from colane.scenarios.schema.scenario import Control
from colane.world.vehicle import SimulatedVehicle

# The room to slow to the leader's speed is worked out at this rate.
_EASY_MPS2 = 1.0
_SPEEDS_TRIED = 5
# The nearest may be leaving the lane, and the one beyond it may be slower.
_LEADERS = 2


class Entry:
    def __init__(self, car: SimulatedVehicle, road: Road, control: Control) -> None:
        self.car, self._control = car, control
        self._envelope = SafetyEnvelope(car.vehicle, road, car.caution, control.period_s)

    def start(self, others: Collection[SimulatedVehicle], late_s: float) -> State | None:
        """Its first state, if it may enter now. It has been due for `late_s`.

        It could have entered between two ticks, so it may be up to a period along the road.
        """
        car, lane = self.car, self.car.course.lane
        in_lane = sorted(
            (each for each in others if _uses(each, lane)), key=lambda each: each.state.s_m
        )
        behind = sum(each.state.s_m < car.state.s_m for each in in_lane)
        followers = [each.as_detected() for each in in_lane[max(behind - 1, 0) : behind]]
        leaders = [each.as_detected() for each in in_lane[behind : behind + _LEADERS]]
        for speed_mps in _speeds_mps(car.state.speed_mps, leaders):
            state = replace(car.state, speed_mps=speed_mps)
            me = replace(car.as_detected(), speed_mps=speed_mps)
            head_start_m = speed_mps * min(late_s, self._control.period_s)
            spare_m = min([head_start_m, *(self._spare_m(state, me, each) for each in leaders)])
            if spare_m >= 0 and all(self._is_clear_of(each, me) for each in followers):
                return replace(state, s_m=state.s_m + spare_m)
        return None

    def _spare_m(self, state: State, me: Detection, leader: Detection) -> float:
        """Beyond the gap that is safe, and beyond the one at which its driver likes to follow."""
        spec, speed_mps = self.car.spec, me.speed_mps
        if spec.cooperative:
            keys = self._control
            if spec.time_gap_s is not None:
                keys = keys.model_copy(update={"time_gap_s": spec.time_gap_s})
            lengths_m = (me.length_m + leader.length_m) / 2
            liked_m = headway_at_m(keys, speed_mps) + SPARE_GAP_M - lengths_m
        else:
            liked_m = spec.liked_gap_m(speed_mps)
        liked_m += max(speed_mps - leader.speed_mps, 0.0) ** 2 / (2 * _EASY_MPS2)
        braking, late_s = self._envelope.when_entering(state, 0.0), self.car.caution.sensor_delay_s
        # It has heard nobody yet, and goes by its sensors.
        leader = reckoned(leader, leader.s_m - leader.speed_mps * late_s, leader.speed_mps, late_s)
        return -max(
            liked_m + overlap_m(me, leader), shortfall_m(me, braking, leader, self.car.caution)
        )

    def _is_clear_of(self, follower: Detection, me: Detection) -> bool:
        braking = self._envelope.of_stranger(follower)
        return shortfall_m(follower, braking, me, self.car.caution) <= 0


def _uses(car: SimulatedVehicle, lane: int) -> bool:
    course = car.course
    return car.on_road and (course.lane == lane or (course.crossing and course.other_lane == lane))


def _speeds_mps(own_mps: float, leaders: list[Detection]) -> Iterator[float]:
    yield own_mps
    slowest_mps = min([own_mps, *(leader.speed_mps for leader in leaders)])
    for step in range(1, _SPEEDS_TRIED) if slowest_mps < own_mps else ():
        yield own_mps + (slowest_mps - own_mps) * step / (_SPEEDS_TRIED - 1)

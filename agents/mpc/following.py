"""Following a leader of which the news is late: the reserve, and its plan fed forward.

The vehicle follows the leader as it was when its news is usually from. With e the room that it has
beyond the safe distance, it brakes so that e shrinks no faster than e·`_USES_ROOM_PER_S`, while
that leader drives its plan. So it brakes with the leader and a little less, and the safety filter,
which would act later and harder, need not.
"""

from collections.abc import Iterable

import numpy as np
from msgspec import Struct

from colane.agents.mpc.news_age import NewsAge
from colane.driving.detection import Detection
from colane.driving.envelope import onward_m
from colane.driving.filter import Outlook
from colane.driving.obstacles import Obstacle
from colane.driving.onboard import OnboardStack
from colane.motion.road import Array
from colane.motion.vehicle import clamp, greater, lesser

# Slow enough to be well damped behind an actuator lag of half a second.
_USES_ROOM_PER_S = 1.0
# A leader that brakes is expected to go on for a moment. A follower that only chased its speed
# would lose room, and go slower than the leader to win it back.
SLOWS_FOR_S = 1.0


class Expected(Struct, frozen=True):
    """A leader, as the news behind this step's command will probably show it."""

    speed_mps: float
    plan_mps2: list[float]
    """For each period of the horizon."""
    slowing_mps2: float
    gained_m: float
    """How much further its last stop lies than by the news that has come so far."""
    due_m: float
    """As much of that as one more period can bring."""
    reserve_m: float


class Following:
    def __init__(self, stack: OnboardStack, horizon: int) -> None:
        self._tracker, self._caution = stack.tracker, stack.caution
        self._period_s, self._horizon = stack.period_s, horizon
        self._soon = max(min(round(SLOWS_FOR_S / stack.period_s), horizon), 1)
        self._ages: dict[str, NewsAge] = {}

    def note_ages(self, others: Iterable[Detection]) -> None:
        """Call it at each step's first command. A vehicle counts from when it is first heard."""
        delay_s, before, self._ages = self._caution.sensor_delay_s, self._ages, {}
        for other in others:
            if age := before.get(other.id):
                age.note(other.age_s)
                if age.usual_s < delay_s:
                    self._ages[other.id] = age
            elif other.age_s < delay_s:
                self._ages[other.id] = NewsAge(other.age_s, delay_s, self._period_s)

    def expected(self, seen: Detection, outlook: Outlook, slowing_mps2: float) -> Expected:
        """`slowing_mps2` is the braking that it has shown."""
        period_s, age = self._period_s, self._ages.get(seen.id)
        usual_s, allowed_s = (age.usual_s, age.allowed_s) if age else (seen.age_s, seen.age_s)
        news, awaited_s = self._tracker.news.get(seen.id), seen.age_s - usual_s
        plan_mps2 = list(news.plan_mps2) if news else []
        plan_mps2 = plan_mps2 or [-slowing_mps2] * self._soon + [0.0]
        passed = max(round(awaited_s / period_s), 0)
        plan_mps2 += plan_mps2[-1:] * (passed + self._horizon)
        speed_mps = greater(seen.speed_mps + period_s * sum(plan_mps2[:passed]), 0.0)
        plan_mps2 = plan_mps2[passed : passed + self._horizon]
        gained_m = (
            (seen.speed_mps + speed_mps) / 2 * awaited_s
            + onward_m(speed_mps, outlook.braking, self._caution)
            - onward_m(seen.speed_mps, outlook.braking, self._caution)
        )
        return Expected(
            speed_mps,
            plan_mps2,
            greater(-sum(plan_mps2[: self._soon]) / self._soon, 0.0),
            gained_m,
            clamp(gained_m, 0.0, seen.speed_mps * period_s),
            speed_mps * (allowed_s - usual_s),
        )

    def limits_mps(self, obstacle: Obstacle, leader: Expected, outlook: Outlook) -> Array:
        """The highest speed at the end of each stage."""
        state, own, period_s = outlook.view.state, outlook.braking, self._period_s
        speed_mps, leader_mps = state.speed_mps, leader.speed_mps
        room_m = obstacle.last_stop_m + leader.gained_m - leader.reserve_m - state.s_m
        room_m = greater(room_m - own.distance_m(speed_mps) - speed_mps * period_s / 2, 0.0)
        leader_brake_mps2, limits_mps = greater(self._caution.leader_brake_mps2, own.mps2), []
        for accel_mps2 in leader.plan_mps2:
            stop_moves_mps = leader_mps * greater(1 + accel_mps2 / leader_brake_mps2, 0.0)
            used_m = room_m * lesser(_USES_ROOM_PER_S * period_s, 1.0)
            # What each further m/s adds to the way in which the vehicle stops.
            costs_s = own.delay_s + period_s / 2 + speed_mps / own.mps2
            spare_m = used_m + (stop_moves_mps - speed_mps) * period_s
            speed_mps = greater(speed_mps + spare_m / costs_s, 0.0)
            leader_mps = greater(leader_mps + accel_mps2 * period_s, 0.0)
            room_m -= used_m
            limits_mps.append(speed_mps)
        return np.array(limits_mps)

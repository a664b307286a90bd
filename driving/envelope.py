"""The one safe distance: how far behind another vehicle one must be, to stop whatever it does.

The rule is that of Gipps (1981). Were the leader to brake as hard as it may, starting now, the
follower must be able to stop short of where the leader stops. That place only ever moves forward.
So a follower that is *safe* at one tick can be safe at the next, by braking, and it never collides.
That holds for news of any age, so no message has to arrive.
"""

from math import ceil, floor, sqrt

from msgspec import Struct

from colane.driving.detection import Detection
from colane.motion.road import Number, Road
from colane.motion.vehicle import State, Vehicle, greater, lesser

# Between bumpers, when both have stopped.
MARGIN_M = 1.0
NOMINAL_LENGTH_M = 5.0
# Kept back from braking, for steering corrections.
STEERING_RESERVE_MPS2 = 0.5
# A stranger is left this long to react, and this share of its brakes is counted on, even where
# less would be safe: it should not have to make an emergency stop for a lane change.
STRANGER_REACTION_S, _STRANGER_SHARE = 0.4, 0.9
# Bends are taken in stretches of this length, which are fixed to the road. If they moved with the
# vehicle, a place to stop that was safe at one tick might not be at the next.
_STRETCH_M = 10.0
_AT_REST_MPS = 0.01


class Braking(Struct, frozen=True):
    """How a vehicle can be counted on to stop."""

    mps2: float
    delay_s: float
    """Until the brakes take hold."""
    surge_mps: float = 0.0
    """How much faster than it seems now the vehicle may be by then."""

    def distance_m(self, speed_mps: Number) -> Number:
        speed_mps = speed_mps + self.surge_mps
        return speed_mps * (self.delay_s + speed_mps / (2 * self.mps2))

    def speed_mps(self, room_m: Number) -> Number:
        """The inverse of `distance_m`. With no room, it is minus the surge."""
        lost_mps = self.mps2 * self.delay_s
        return (lost_mps**2 + self.mps2 * (room_m + abs(room_m))) ** 0.5 - lost_mps - self.surge_mps


class Grip(Struct, frozen=True):
    """The limits on braking, on lateral acceleration, and on the two together."""

    brake_mps2: float
    lateral_mps2: float
    total_mps2: float

    def braking_beside(self, lateral_mps2: float) -> float:
        """The braking that can be counted on while steering asks for this much."""
        total_mps2 = self.total_mps2
        taken_mps2 = min(lateral_mps2 + STEERING_RESERVE_MPS2, self.lateral_mps2, 0.9 * total_mps2)
        return lesser(self.brake_mps2, sqrt(total_mps2**2 - taken_mps2**2))


class Stranger(Struct, frozen=True):
    """The worst that a follower can be. Any vehicle is a stranger while it is not heard."""

    grip: Grip
    accel_mps2: float
    blind_s: float
    """From a tick at which it has not yet seen a vehicle enter, until its brakes take hold."""
    best_mps2: float
    """And the best that its brakes can be."""


class Caution(Struct, frozen=True):
    """What a vehicle assumes of the others, of its own senses and of its own actuators."""

    leader_brake_mps2: float
    stranger: Stranger
    accel_mps2: float
    """The most that it or its driver speeds up by."""
    reaction_s: float
    """A period, and the lag."""
    margin_m: float
    position_error_m: float
    speed_error_mps: float
    lag_s: float
    """The actuators', and the period that a command can take to arrive."""
    actuator_lag_s: float
    sensor_delay_s: float = 0.0


def blind_steps(sensor_delay_s: float, period_s: float) -> int:
    """For how many ticks the sensors' delay hides an indicator."""
    return ceil(sensor_delay_s / period_s * (1 - 1e-9))


def nominal_caution(period_s: float) -> Caution:
    """That of the paper's car among its like, for whoever knows no vehicle's parameters."""
    stranger = Stranger(Grip(4.0, 3.5, 4.0), 4.0, period_s, 4.0)
    return Caution(4.0, stranger, 4.0, period_s, MARGIN_M, 0.0, 0.0, 0.0, 0.0)


def onward_m(leader_mps: Number, follower: Braking, caution: Caution) -> Number:
    """The least that a leader still drives."""
    # Were the follower to out-brake the leader, they could touch before either has stopped.
    brake_mps2 = greater(caution.leader_brake_mps2, follower.mps2)
    slowest_mps = leader_mps - caution.speed_error_mps
    return slowest_mps * (slowest_mps + abs(slowest_mps)) / (4 * brake_mps2)


def safe_gap_m(
    follower_mps: Number, braking: Braking, leader_mps: Number, caution: Caution
) -> Number:
    """The least safe gap between bumpers."""
    closing_m = braking.distance_m(follower_mps) - onward_m(leader_mps, braking, caution)
    return caution.margin_m + (closing_m + abs(closing_m)) / 2


def shortfall_m(
    follower: Detection, braking: Braking, leader: Detection, caution: Caution
) -> float:
    """How much further back the follower would have to be, to be safe behind the leader."""
    lost_m, leader_mps = _at_worst(leader, braking, caution)
    needed_m = safe_gap_m(follower.speed_mps, braking, leader_mps, caution)
    if follower.age_s:
        gained_m = (caution.speed_error_mps + caution.stranger.accel_mps2 * follower.age_s / 2) * (
            follower.age_s
        )
        needed_m = greater(needed_m, caution.margin_m + gained_m)
    return needed_m + lost_m + overlap_m(follower, leader)


def last_stop_m(leader: Detection, length_m: float, braking: Braking, caution: Caution) -> float:
    """The furthest s at which a follower of this length and braking may come to rest."""
    then_m = leader.s_m - leader.speed_mps * leader.age_s
    stops_at_m = then_m + onward_m(leader.speed_mps, braking, caution)
    return stops_at_m - (leader.length_m + length_m) / 2 - caution.margin_m


def _at_worst(leader: Detection, follower: Braking, caution: Caution) -> tuple[float, float]:
    """How far back it is, and how fast, if it has braked ever since the last news of it."""
    if not (age_s := leader.age_s):
        return 0.0, leader.speed_mps
    brake_mps2 = greater(caution.leader_brake_mps2, follower.mps2)
    now_mps = greater(leader.speed_mps - brake_mps2 * age_s, 0.0)
    driven_m = onward_m(leader.speed_mps, follower, caution) - onward_m(now_mps, follower, caution)
    return leader.speed_mps * age_s - driven_m, now_mps


def overlap_m(follower: Detection, leader: Detection) -> float:
    """Negative by the gap between bumpers, where there is one."""
    return (follower.length_m + leader.length_m) / 2 - (leader.s_m - follower.s_m)


class SafetyEnvelope:
    """The braking that one vehicle counts on, of itself and of strangers, on this road."""

    def __init__(self, vehicle: Vehicle, road: Road, caution: Caution, period_s: float) -> None:
        self.caution, self._road, self._period_s = caution, road, period_s
        self.grip = Grip(
            vehicle.brake_max_mps2, vehicle.lateral_accel_max_mps2, vehicle.total_accel_max_mps2
        )
        self._straight_mps2 = self.grip.braking_beside(0.0)
        self._polite = polite_braking(caution, period_s)

    def braking(self, state: State, accel_mps2: float = 0.0) -> Braking:
        """The vehicle's own. Through the lag, its present acceleration goes on for a while."""
        caution, sure_mps2 = self.caution, self._straight_mps2
        surge_mps = caution.speed_error_mps + caution.actuator_lag_s * greater(accel_mps2, 0.0)
        if not self._road.is_straight:
            fastest_mps = state.speed_mps + surge_mps
            from_m = state.s_m + fastest_mps * caution.lag_s
            sure_mps2 = self._sure_mps2(self.grip, from_m, state.offset_m, fastest_mps)
        return Braking(sure_mps2, caution.reaction_s, surge_mps)

    def when_entering(self, state: State, accel_mps2: float) -> Braking:
        """Its own, for a change that begins now. A follower sees that only a period later.

        It may speed up until then. The room for that is at least what the filter will ask for.
        """
        own = self.braking(state, accel_mps2)
        unseen_mps = greater(self.caution.accel_mps2, own.mps2) * self._period_s
        return Braking(own.mps2, own.delay_s, own.surge_mps + unseen_mps)

    def of_stranger(self, follower: Detection) -> Braking:
        """What is safe for any follower, or what is polite, whichever takes more room.

        It may have sped up for as long as the sensors are late, and goes on until it sees.
        """
        stranger, error_mps = self.caution.stranger, self.caution.speed_error_mps
        unseen_s = self.caution.sensor_delay_s + stranger.blind_s
        surge_mps = error_mps + stranger.accel_mps2 * unseen_s
        fastest_mps, (right_m, left_m) = follower.speed_mps + surge_mps, follower.strip.edges_m
        from_m = follower.s_m + fastest_mps * stranger.blind_s
        sure_mps2 = self._sure_mps2(stranger.grip, from_m, (right_m + left_m) / 2, fastest_mps)
        safe = Braking(sure_mps2, stranger.blind_s, surge_mps)
        polite, speed_mps = self._polite, follower.speed_mps
        return polite if polite.distance_m(speed_mps) > safe.distance_m(speed_mps) else safe

    def _sure_mps2(self, grip: Grip, s_m: float, offset_m: float, speed_mps: float) -> float:
        """The steady braking that stops as far along the road as braking through its bends does."""
        if self._road.is_straight or speed_mps < _AT_REST_MPS:
            return grip.braking_beside(0.0)
        at_m, squared = s_m, speed_mps**2
        while True:
            from_m = floor(at_m / _STRETCH_M) * _STRETCH_M
            least, most = self._road.curvature_range(from_m, from_m + _STRETCH_M)
            # On the inside of a bend, a metre of s is less than a metre to brake in.
            scale = max(1 - max(offset_m * least, offset_m * most, 0.0), 0.2)
            lost_per_m = 2 * scale * grip.braking_beside(squared * max(-least, most) / scale)
            left_m = from_m + _STRETCH_M - at_m
            if squared <= lost_per_m * left_m:
                return speed_mps**2 / (2 * (at_m - s_m + squared / lost_per_m))
            at_m, squared = from_m + _STRETCH_M, squared - lost_per_m * left_m


def best_braking(caution: Caution) -> Braking:
    """No follower stops sooner than this."""
    return Braking(caution.stranger.best_mps2, 0.0)


def polite_braking(caution: Caution, period_s: float) -> Braking:
    """The most that a lane change asks of a stranger on a straight road."""
    grip, blind_s = caution.stranger.grip, caution.stranger.blind_s
    return Braking(
        _STRANGER_SHARE * min(grip.brake_mps2, grip.total_mps2),
        max(STRANGER_REACTION_S, blind_s + period_s / 2),
        caution.speed_error_mps,
    )

"""How fast a vehicle may go and still stop behind what is ahead of it.

The rule, after Gipps (1981): were the leader to brake as hard as it may, starting now, the
follower must be able to stop short of where the leader stops. A follower that keeps the rule at
one tick can keep it at the next by braking, so it never collides. No radio is involved.
"""

from math import inf

from msgspec import Struct

from colane.driving.detection import Detection
from colane.motion.road import Number, Road
from colane.motion.vehicle import State, Vehicle

# Kept back from braking, for steering corrections.
STEERING_RESERVE_MPS2 = 0.5
# A vehicle that cannot merge waits this far before its lane's end: room to pull out from rest.
PULL_OUT_M = 35.0
# Of a follower without a radio.
STRANGER_REACTION_S = 0.4
GENTLE_MPS2 = 2.0
_MERGE_WARNING_S = 12.0
_MERGE_WARNING_M = 150.0


class Caution(Struct, frozen=True):
    """What every vehicle assumes of the others and of its own senses."""

    leader_brake_mps2: float
    follower_brake_mps2: float
    """The least that a follower without a radio is counted on for."""
    follower_reaction_s: float
    """And the longest that it takes to act."""
    reaction_s: float
    margin_m: float
    position_error_m: float
    speed_error_mps: float
    lag_s: float


def braking_beside(vehicle: Vehicle, lateral_mps2: float) -> float:
    """The braking that can be counted on while steering asks for this much."""
    lateral_mps2 = min(
        lateral_mps2 + STEERING_RESERVE_MPS2,
        vehicle.lateral_accel_max_mps2,
        0.9 * vehicle.total_accel_max_mps2,
    )
    return min(vehicle.brake_max_mps2, vehicle.grip_left_mps2(lateral_mps2))


def sure_braking(vehicle: Vehicle, road: Road, state: State) -> float:
    """The braking that can be counted on from here to a stop, given the bends on the way."""
    reach_m = state.speed_mps**2 / (2 * braking_beside(vehicle, 0.0))
    bend = road.sharpest_curvature(state.s_m, state.s_m + reach_m)
    return braking_beside(vehicle, state.speed_mps**2 * bend)


def last_stop_m(leader: Detection, length_m: float, brake_mps2: float, caution: Caution) -> float:
    """The furthest s at which a follower of this length and braking may come to rest."""
    # Were the follower to out-brake the leader, they could touch before either has stopped.
    leader_brake_mps2 = max(caution.leader_brake_mps2, brake_mps2)
    speed_mps = max(leader.speed_mps - caution.speed_error_mps, 0.0)
    stops_at_m = leader.s_m + speed_mps**2 / (2 * leader_brake_mps2)
    return stops_at_m - (leader.length_m + length_m) / 2 - caution.margin_m


def stopping_distance_m(speed_mps: Number, brake_mps2: float, reaction_s: float) -> Number:
    return speed_mps * reaction_s + speed_mps**2 / (2 * brake_mps2)


def safe_speed_mps(room_m: Number, brake_mps2: float, reaction_s: float) -> Number:
    """The inverse of `stopping_distance_m`; zero where there is no room."""
    lost_mps = brake_mps2 * reaction_s
    return (lost_mps**2 + brake_mps2 * (room_m + abs(room_m))) ** 0.5 - lost_mps


def shortfall_m(
    follower: Detection, leader: Detection, brake_mps2: float, reaction_s: float, caution: Caution
) -> float:
    """How much further back the follower would have to be, to be safe behind the leader."""
    speed_mps = follower.speed_mps + caution.speed_error_mps
    stops_at_m = follower.s_m + stopping_distance_m(speed_mps, brake_mps2, reaction_s)
    too_far_m = stops_at_m - last_stop_m(leader, follower.length_m, brake_mps2, caution)
    return max(too_far_m, overlap_m(follower, leader) + caution.margin_m)


def overlap_m(follower: Detection, leader: Detection) -> float:
    """Negative by the gap between bumpers, where there is one."""
    return (follower.length_m + leader.length_m) / 2 - (leader.s_m - follower.s_m)


def lane_end_m(road: Road, lanes: tuple[int, ...]) -> float:
    """Where the first of these lanes stops, unless the whole road stops with it."""
    end_m = min([road.lanes[lane].end_m for lane in lanes], default=inf)
    return end_m if end_m < road.map.end_m else inf


def lane_end_stop(
    end_m: float, length_m: float, brake_mps2: float, caution: Caution, changing: bool
) -> tuple[float, float]:
    """The last place to stop before a lane's end, and the braking to approach it with."""
    last_m = end_m - length_m / 2 - caution.margin_m
    return (last_m, brake_mps2) if changing else (last_m - PULL_OUT_M, min(brake_mps2, GENTLE_MPS2))


def next_lane(road: Road, state: State, lane: int, wanted: int | None) -> int | None:
    """The neighbouring lane to move into now: out of an ending lane, or towards a wanted one."""
    end_m = lane_end_m(road, (lane,))
    if end_m - state.s_m < max(_MERGE_WARNING_M, _MERGE_WARNING_S * state.speed_mps):
        longer = [index for index, other in enumerate(road.lanes) if other.end_m > end_m]
        if wanted not in longer:
            wanted = min(longer, key=lambda index: abs(index - lane), default=None)
    if wanted is None or wanted == lane:
        return None
    neighbour = lane + (1 if wanted > lane else -1)
    room_m = lane_end_m(road, (neighbour,)) - state.s_m
    usable = room_m > 2 * PULL_OUT_M + 5 * state.speed_mps or room_m >= end_m - state.s_m
    return neighbour if usable and road.lanes[neighbour].exists_at(state.s_m - 10.0) else None

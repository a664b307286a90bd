"""Which lane to be in: where lanes end, and the neighbouring one to move into next."""

from math import inf

from colane.motion.road import Road
from colane.motion.vehicle import State

# A vehicle that cannot merge waits this far before its lane's end: room to pull out from rest.
PULL_OUT_M = 35.0
_MERGE_WARNING_S = 12.0
_MERGE_WARNING_M = 150.0


def lane_end_m(road: Road, lanes: tuple[int, ...]) -> float:
    """Where the first of these lanes stops, unless the whole road stops with it."""
    end_m = min([road.lanes[lane].end_m for lane in lanes], default=inf)
    return end_m if end_m < road.map.end_m else inf


def towards(lane: int, wanted: int | None) -> int | None:
    """The neighbouring lane on the way to a wanted one, since lanes are crossed one at a time."""
    return None if wanted is None or wanted == lane else lane + (1 if wanted > lane else -1)


def next_lane(road: Road, state: State, lane: int, wanted: int | None) -> int | None:
    """The neighbouring lane to move into now: out of an ending lane, or towards a wanted one."""
    end_m = lane_end_m(road, (lane,))
    if end_m - state.s_m < max(_MERGE_WARNING_M, _MERGE_WARNING_S * state.speed_mps):
        longer = [index for index, other in enumerate(road.lanes) if other.end_m > end_m]
        if wanted not in longer:
            wanted = min(longer, key=lambda index: abs(index - lane), default=None)
    if (neighbour := towards(lane, wanted)) is None:
        return None
    room_m = lane_end_m(road, (neighbour,)) - state.s_m
    usable = room_m > 2 * PULL_OUT_M + 5 * state.speed_mps or room_m >= end_m - state.s_m
    return neighbour if usable and road.lanes[neighbour].exists_at(state.s_m - 10.0) else None

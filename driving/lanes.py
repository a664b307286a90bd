"""Which lane to be in: where lanes end, which go on, and where their lines may be crossed."""

from math import inf

from colane.motion.road import Road, RoadMap
from colane.motion.vehicle import State, greater

# A vehicle that cannot merge waits this far before its lane's end: room to pull out from rest.
PULL_OUT_M = 35.0
# What a whole change takes from rest, with the paper's 5 degrees of steering lock; and at speed.
_CROSSING_M, _CROSSING_S = 45.0, 5.0
# Where no time is set, a merge is asked for this long ahead at the present speed. It is never
# asked for later than this distance.
_LATE_MERGE_S, _LATEST_MERGE_M = 12.0, 150.0
# A lane that begins has been there for this long before it is entered.
_BEGUN_M = 10.0
# A vehicle leaves the road when its front is within a period of the end. It may be this long and
# this fast.
_LONGEST_M, _FASTEST_MPS = 30.0, 50.0


def lane_end_m(road: Road, lanes: tuple[int, ...]) -> float:
    """Where the first of these lanes stops, unless the whole road stops with it."""
    end_m = min([road.lanes[lane].end_m for lane in lanes], default=inf)
    return end_m if end_m < road.map.end_m else inf


def road_exit_m(road: RoadMap, period_s: float) -> float:
    """Where flows' vehicles leave their group, which they must before they leave the road."""
    return road.end_m - _LONGEST_M / 2 - _FASTEST_MPS * period_s


def towards(lane: int, wanted: int | None) -> int | None:
    """The neighbouring lane on the way to a wanted one, since lanes are crossed one at a time."""
    return None if wanted is None or wanted == lane else lane + (1 if wanted > lane else -1)


def _crossing_m(state: State) -> float:
    """The way that a change takes at ease."""
    return PULL_OUT_M + _CROSSING_S * state.speed_mps


class Lanes:
    def __init__(self, road: Road, merge_ahead_s: float | None = None) -> None:
        self._road, self._ahead_s = road, merge_ahead_s
        indices = range(len(road.lanes))
        self.ends_m = [lane_end_m(road, (lane,)) for lane in indices]
        self.any_ends = min(self.ends_m) < inf
        longest = [lane for lane in indices if self.ends_m[lane] == max(self.ends_m)]
        self._ways = [
            sorted((abs(goal - lane), -self._exit_m(lane, goal), goal) for goal in longest)
            for lane in indices
        ]
        """Each lane's ways to one that goes on, in order: lanes to cross, minus the exit, goal."""

    def _exit_m(self, lane: int, goal: int) -> float:
        if (neighbour := towards(lane, goal)) is None:
            return self.ends_m[lane]
        exit_m = min(self.ends_m[lane], self._exit_m(neighbour, goal) - _CROSSING_M)
        for from_m, to_m in reversed(self._road.solid_between(lane, neighbour)):
            if from_m < exit_m < to_m + _CROSSING_M:
                exit_m = from_m
        return exit_m

    def way_on(self, lane: int, s_m: float) -> tuple[float, int | None]:
        """The s by which a vehicle must be out of this lane, and the neighbour to leave it for.

        That is the lane's end, or sooner if a solid line or the next lane's end shuts the way.
        """
        if self.ends_m[lane] == inf:
            return inf, None
        for _, minus_exit_m, goal in self._ways[lane]:
            if s_m < -minus_exit_m:
                return -minus_exit_m, towards(lane, goal)
        return self.ends_m[lane], None

    def sides(self, lane: int) -> tuple[int, int] | None:
        """For a lane that goes on: a neighbour that ends, and the other one if that goes on."""
        ends_m = self.ends_m
        for side in (-1, 1) if 0 < lane < len(ends_m) - 1 else ():
            if ends_m[lane - side] < ends_m[lane] == ends_m[lane + side] == inf:
                return lane - side, lane + side
        return None

    def must_leave(self, lane: int, s_m: float, speed_mps: float, target_mps: float) -> bool:
        """Whether it is time to ask for a place in the next lane."""
        if self.ends_m[lane] == inf:
            return False
        ahead_m = _LATE_MERGE_S * speed_mps
        if self._ahead_s is not None:
            ahead_m = self._ahead_s * greater(speed_mps, target_mps)
        return self.way_on(lane, s_m)[0] - s_m < greater(ahead_m, _LATEST_MERGE_M)

    def next_lane(
        self, state: State, target_mps: float, lane: int, wanted: int | None
    ) -> int | None:
        """The neighbour to move into now: out of a lane that ends, or towards a wanted one."""
        s_m, asked = state.s_m, towards(lane, wanted)
        # A vehicle that is meant to stand does not merge, or it would block both lanes.
        if self.any_ends and target_mps and self.must_leave(lane, s_m, state.speed_mps, target_mps):
            exit_m, onward = self.way_on(lane, s_m)
            if asked is None or self.way_on(asked, s_m)[0] < exit_m + _CROSSING_M:
                return onward if onward is not None and self._has_begun(onward, s_m) else None
        return asked if asked is not None and self.may_choose(state, lane, asked) else None

    def may_choose(self, state: State, lane: int, neighbour: int) -> bool:
        """Whether that lane is there, and can be entered at ease and left again."""
        s_m, crossing_m = state.s_m, _crossing_m(state)
        exit_m = self.way_on(neighbour, s_m)[0]
        return (
            self._has_begun(neighbour, s_m)
            and (exit_m - s_m > crossing_m + PULL_OUT_M or exit_m >= self.way_on(lane, s_m)[0])
            and self.crosses_at_speed(state, lane, neighbour)
        )

    def crosses_at_speed(self, state: State, lane: int, neighbour: int) -> bool:
        """Whether a change that does not slow is over before the next solid line."""
        return self.solid_from_m(lane, neighbour, state.s_m) - state.s_m > _crossing_m(state)

    def solid_from_m(self, lane: int, neighbour: int, s_m: float) -> float:
        """Where the next solid line between the two begins. Beside one, that lies behind."""
        lines = self._road.solid_between(lane, neighbour)
        return next((from_m for from_m, to_m in lines if to_m > s_m), inf)

    def _has_begun(self, lane: int, s_m: float) -> bool:
        return self._road.lanes[lane].exists_at(s_m - _BEGUN_M)

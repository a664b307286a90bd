"""Where a lane that ends must be left, and for which lane. Worked out from the road alone."""

from math import inf
from typing import NamedTuple

from colane.motion.road import Road

# The length of road that a lane change takes from rest.
_CHANGE_M = 45.0


class Exit(NamedTuple):
    shut_m: float
    """The lane's end, or where a solid line or the next lane's end shuts the way before it."""
    to_lane: int


def exit_from(road: Road, lane: int, s_m: float) -> Exit | None:
    """The way to the nearest of the lanes that go on furthest. None in one of those."""
    ends_m = [min(each.end_m, road.map.end_m) for each in road.lanes]
    furthest_m = max(ends_m)
    if ends_m[lane] == furthest_m:
        return None
    ways = []
    for goal in (index for index, end_m in enumerate(ends_m) if end_m == furthest_m):
        side = 1 if goal > lane else -1
        shut_m = inf if furthest_m == road.map.end_m else furthest_m
        for crossed in range(goal - side, lane - side, -side):
            shut_m = min(ends_m[crossed], shut_m - _CHANGE_M)
            for from_m, to_m in road.solid_between(crossed, crossed + side)[::-1]:
                if from_m < shut_m < to_m + _CHANGE_M:
                    shut_m = from_m
        ways.append((shut_m <= s_m, abs(goal - lane), -shut_m, lane + side))
    missed, _, minus_shut_m, to_lane = min(ways)
    return Exit(ends_m[lane] if missed else -minus_shut_m, to_lane)

"""The vehicles in the next lane that this one will follow, once a lane that ends has merged.

It paces itself so that the gap to each is there by the time it gets to the merge. A vehicle that
lacks d metres, and has D to go, drives at D / (D + d) of the other's speed. So a merge that is far
off costs little speed, and those at the front of a queue, with least to go, open their gaps first.
"""

from math import inf
from typing import NamedTuple

from msgspec.structs import replace

from colane.agents.lane_change.partners import Partners
from colane.driving.course import Course
from colane.driving.envelope import Braking, overlap_m
from colane.driving.giving_way import can_give_way, room_for_m
from colane.driving.lanes import PULL_OUT_M
from colane.driving.onboard import OnboardStack
from colane.driving.pull_out import GENTLE_MPS2
from colane.driving.spacing import SPARE_GAP_M, Spacing, headway_at_m
from colane.driving.view import View
from colane.motion.vehicle import clamp

# The merge is taken to be where a vehicle at its target speed would begin to brake for the lane's
# end, less this time. Were it nearer for a slow one, a queue would merge at a crawl, where a lane
# carries least.
_EARLY_S = 5.0
# One that is late for that takes this share of what is left before it must brake.
_LATE_SHARE = 0.5
# Nearer than this time or distance, the pace would fall without end.
_LEAST_S, _LEAST_M = 3.0, 8.0

# In free traffic, prices open a gap at this share of the opening speed, and by moving the leader
# ahead too. A leader that is slower by this share is in a chain, where they cannot be counted on.
_PRICED_SHARE, _HELD_UP = 0.75, 0.15


class FutureLeader(NamedTuple):
    speed_mps: float
    room_m: float
    """What the gap to it has to spare."""
    to_merge_m: float

    @property
    def pace_mps(self) -> float:
        return self.speed_mps * self.to_merge_m / (self.to_merge_m + max(-self.room_m, 0.0))


def merge_lead_m(view: View) -> float:
    """How far the merge lies before the place where a vehicle with no gap would wait."""
    return Braking(GENTLE_MPS2, _EARLY_S).distance_m(view.target_speed_mps)


def future_leaders(
    view: View, course: Course, stack: OnboardStack, partners: Partners, spacing: Spacing
) -> list[FutureLeader]:
    """Those that the agreement has put ahead of it, and any off the air that ask to be let in."""
    lanes, state, leaders = stack.lanes, view.state, []
    early_m = merge_lead_m(view)
    for other in view.detections if lanes.any_ends else ():
        asks = other.waits_for == course.lane and other.id not in partners.on_air
        if not (asks or other.id in partners.entering):
            continue
        exit_m = min(lanes.way_on(lane, state.s_m)[0] for lane in (course.lane, *other.lanes))
        if exit_m == inf:
            continue
        if not asks:
            room_m = other.s_m - state.s_m - headway_at_m(spacing, other.speed_mps) - SPARE_GAP_M
        elif can_give_way(me := stack.acceptance.me(view), other, stack.envelope):
            abreast = replace(me, speed_mps=other.speed_mps)
            room_m = -overlap_m(me, other) - room_for_m(abreast, other, stack.envelope)
        else:
            continue
        left_m = exit_m - state.s_m - PULL_OUT_M
        to_merge_m = max(
            left_m - early_m,
            _LATE_SHARE * (left_m - Braking(GENTLE_MPS2, 0.0).distance_m(state.speed_mps)),
            _LEAST_M,
            _LEAST_S * state.speed_mps,
        )
        if room_m < 0 and not asks:
            target_mps = max(view.target_speed_mps, 1.0)
            free = clamp(1 + (other.speed_mps / target_mps - 1) / _HELD_UP, 0.0, 1.0)
            priced_m = (
                free
                * _PRICED_SHARE
                * spacing.opening_speed_mps
                * max(left_m - early_m, 0.0)
                / target_mps
            )
            room_m = min(room_m + priced_m, 0.0)
        leaders.append(FutureLeader(other.speed_mps, room_m, to_merge_m))
    return leaders

"""When a vehicle whose lane ends does better to keep its speed than to slow early.

Either its gap is ready but for a solid line. Or all that it lacks is room ahead of a driver who
cannot be asked: were it to slow, that driver would stay near, however much it gave way.
"""

from collections.abc import Container
from math import inf

from msgspec.structs import replace

from colane.driving.course import Phase
from colane.driving.filter import Outlook
from colane.driving.giving_way import OVERTAKING_MPS
from colane.driving.lanes import PULL_OUT_M
from colane.driving.onboard import OnboardStack
from colane.driving.phases import Go

# A vehicle that only hopes for room keeps itself able to stop with this share of its brakes.
_FIRM_SHARE = 0.8


def presses_on(outlook: Outlook, stack: OnboardStack, go: Go, on_air: Container[str]) -> bool:
    """It does so only for as long as it could still stop, with room to pull out."""
    view, course, braking = outlook.view, outlook.course, outlook.braking
    state, lane = view.state, course.other_lane
    if course.phase is not Phase.OPENING or lane is None:
        return False
    if (exit_m := stack.lanes.way_on(course.lane, state.s_m)[0]) == inf:
        return False
    shortfalls_m = stack.acceptance.shortfalls_m(view, lane, go or ())
    if too_near := [each for each in view.detections if shortfalls_m.get(each.id, 0.0) > 0]:
        braking = replace(braking, mps2=_FIRM_SHARE * braking.mps2)
        worth_it = all(
            each.id not in on_air
            and each.s_m < state.s_m
            and each.speed_mps < state.speed_mps + OVERTAKING_MPS
            for each in too_near
        )
    else:
        worth_it = go is not None and not stack.acceptance.may_cross(view, lane)
    stops_in_m = braking.distance_m(state.speed_mps) + stack.vehicle.length_m
    return worth_it and exit_m - PULL_OUT_M - state.s_m > stops_in_m

"""Leaving a lane to those that have to merge into it, where another lane lies beyond.

It is a choice, so it is made early and only where it is cheap. A vehicle asks for the lane beyond
if all of these hold:

1. Its own lane, with the merging vehicles in it, would be nearly full.
2. The lane beyond would still be the emptier of the two.
3. The place beside it there lacks no more room than a few seconds open.
"""

from itertools import product

from colane.agents.lane_change.zipping import merge_lead_m
from colane.driving.course import Phase, Request
from colane.driving.detection import Detection
from colane.driving.lanes import PULL_OUT_M, Lanes
from colane.driving.spacing import SPARE_GAP_M, Spacing, headway_at_m
from colane.driving.view import View
from colane.motion.vehicle import State, greater

# Of what a lane holds at the headway. From here on, random arrivals overfill it at times.
_NEARLY_FULL = 0.8
_OPENS_IN_S = 4.0


class MovingOver:
    def __init__(self, lanes: Lanes, spacing: Spacing) -> None:
        self._lanes, self._spacing = lanes, spacing
        self._asked: Request | None = None

    def request(self, view: View) -> Request | None:
        """It names the place beside it. It gives up at the merge, which it would hinder."""
        state, course, lanes = view.state, view.course, self._lanes
        asked, self._asked = self._asked, None
        if course.crossing or view.override or not (sides := lanes.sides(course.lane)):
            return None
        ending, beyond = sides
        left_m = lanes.way_on(ending, state.s_m)[0] - PULL_OUT_M - merge_lead_m(view) - state.s_m
        if asked and left_m > 0 and course.phase is Phase.OPENING:
            self._asked = asked
        elif left_m > _OPENS_IN_S * state.speed_mps and self._helps(view, ending, beyond):
            there = sorted((each.s_m, each.id) for each in view.detections if beyond in each.lanes)
            leader = next((name for s_m, name in there if s_m >= state.s_m), None)
            follower = next((name for s_m, name in reversed(there) if s_m < state.s_m), None)
            self._asked = Request(beyond, leader, follower)
        return self._asked

    def _helps(self, view: View, ending: int, beyond: int) -> bool:
        state, others = view.state, view.detections
        merging_m = [each.s_m for each in others if each.lanes == (ending,)]
        if len(merging_m) < 2:
            return False
        there = [each for each in others if beyond in each.lanes]
        here_m = [state.s_m, *(each.s_m for each in others if each.lanes == (view.course.lane,))]
        headway_m = headway_at_m(self._spacing, state.speed_mps) + SPARE_GAP_M
        full_per_m = _per_m(here_m) + _per_m(merging_m)
        return (
            full_per_m > _NEARLY_FULL / headway_m
            and full_per_m > _per_m([state.s_m, *(each.s_m for each in there)])
            and all(
                _lacks_m(state, there, headway_m, after_s)
                < self._spacing.opening_speed_mps * _OPENS_IN_S
                for after_s in (0.0, _OPENS_IN_S)
            )
        )


def _per_m(places_m: list[float]) -> float:
    return (len(places_m) - 1) / greater(max(places_m) - min(places_m), 1.0)


def _lacks_m(state: State, others: list[Detection], headway_m: float, after_s: float) -> float:
    """With the vehicle among these: the most by which a run of neighbours is short of headways."""
    now_m = sorted((each.s_m - state.s_m, each.speed_mps - state.speed_mps) for each in others)
    own = sum(lead_m < 0 for lead_m, _ in now_m)
    leads_m = [lead_m + faster_mps * after_s for lead_m, faster_mps in now_m]
    leads_m.insert(own, 0.0)
    return max(
        (last - first) * headway_m - (leads_m[last] - leads_m[first])
        for first, last in product(range(own + 1), range(own, len(leads_m)))
    )

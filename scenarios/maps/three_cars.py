"""Place the paper's three-car lane change on an imported road."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from colane.motion.road import Road
from colane.scenarios.maps.markings import Ban
from colane.scenarios.maps.steering import lane_curvature, steering_for
from colane.scenarios.parsing.xml import ContentError

DURATION_S = 12.0
_BEHIND_M = 3.0
_AHEAD_M = 30.0
_BEND_ACCEL_MPS2 = 2.0  # of a car's 3.5; the rest is for the lane change
_SEARCH_STEP_M = 5.0
_SPARE_M = 2.0


@dataclass(frozen=True)
class Pace:
    speed_mps: float
    speed_max_mps: float
    headway_m: float = 15.0
    spacing_m: float = 6.0
    steer_deg: float = 5.0

    @property
    def needs_m(self) -> float:
        return _BEHIND_M + 2 * self.spacing_m + self.speed_max_mps * DURATION_S + _AHEAD_M


# The paper's first. Slow cars cover little ground, so they get a smaller gap and more steering.
_PACES = (
    Pace(14.0, 17.0),
    Pace(12.0, 15.0),
    Pace(10.0, 13.0),
    Pace(8.0, 11.0),
    Pace(6.0, 8.0, headway_m=10.0, spacing_m=5.0, steer_deg=10.0),
    Pace(4.0, 6.0, headway_m=8.0, spacing_m=4.0, steer_deg=15.0),
    Pace(3.0, 4.5, headway_m=8.0, spacing_m=4.0, steer_deg=20.0),
)


class Site(NamedTuple):
    from_m: float
    lane: int
    to_lane: int
    curvature: float


def three_cars(road: Road, bans: Sequence[Ban]) -> tuple[dict[str, Any], str]:
    """Scenario keys for the fastest lane change that fits, as near s = 0 as may be, and a note.

    It goes against a mark that is no solid line only if there is no other place. Where solid lines
    leave none at all, the cars follow each other.
    """
    # Into the lane that goes on longer, or all three would soon merge back.
    changes = [
        (lane, to_lane)
        for right in range(len(road.lanes) - 1)
        for lane, to_lane in ((right, right + 1), (right + 1, right))
        if road.lanes[lane].end_m <= road.lanes[to_lane].end_m
    ]
    for heeded in (bans, ()) if bans else ((),):
        for pace in _PACES:
            if place := _nearest(_places(road, pace, changes, heeded)):
                note = _note(
                    pace, place, f"sa changes from lane {place.lane} to lane {place.to_lane}"
                )
                if bans and not heeded:
                    note += " The road marks forbid that, but they leave no place that allows it."
                return _keys(pace, place), note
    if road.map.solid_lines:
        return single_file(road)
    raise ContentError(
        f"a lane change needs two lanes side by side for {_PACES[-1].needs_m:.0f} m without a "
        "hairpin bend, and this stretch has none"
    )


def single_file(road: Road) -> tuple[dict[str, Any], str]:
    """The same cars one behind another, for a road with no room for a lane change."""
    lanes = [(lane, lane) for lane in range(len(road.lanes))]
    for pace in (replace(pace, spacing_m=pace.headway_m + _SPARE_M) for pace in _PACES):
        if place := _nearest(_places(road, pace, lanes, ())):
            plan = f"they follow each other in lane {place.lane}, as there is no lane to change to"
            return _keys(pace, place), _note(pace, place, plan)
    raise ContentError(
        f"three cars need {pace.needs_m:.0f} m of lane without a hairpin bend, and this stretch "
        "has none"
    )


def _places(
    road: Road, pace: Pace, changes: list[tuple[int, int]], bans: Sequence[Ban]
) -> Iterator[Site]:
    """Each start and pair of lanes at which the whole run fits."""
    for change in changes:
        extents = (road.map, road.lanes[change[0]], road.lanes[change[1]])
        first_m = ceil(max(extent.start_m for extent in extents))
        last_m = min(extent.end_m for extent in extents) - pace.needs_m
        starts_m = np.arange(first_m, last_m, _SEARCH_STEP_M).tolist()
        barred = [(ban.from_m, ban.to_m) for ban in bans if (ban.lane, ban.to_lane) == change]
        if change[0] != change[1]:
            barred += road.solid_between(*change)
        for from_m in starts_m + [0.0] * (first_m < 0 < last_m):
            to_m = from_m + pace.needs_m
            if not any(begins_m < to_m and from_m < ends_m for begins_m, ends_m in barred):
                curvature = max(lane_curvature(road, lane, from_m, to_m) for lane in change)
                if curvature * pace.speed_mps**2 <= _BEND_ACCEL_MPS2:
                    yield Site(from_m, *change, curvature)


def _nearest(places: Iterator[Site]) -> Site | None:
    def rank(place: Site) -> tuple[float, ...]:
        return place.from_m < 0, abs(place.from_m), place.lane + place.to_lane, place.lane

    return min(places, key=rank, default=None)


def _note(pace: Pace, place: Site, plan: str) -> str:
    note = f"Three cars start at s = {place.from_m + _BEHIND_M:.0f} m at {pace.speed_mps:g} m/s; "
    slower = " The bends or the length of the lanes do not allow the paper's 14 m/s."
    return f"{note}{plan}." + slower * (pace.speed_mps < _PACES[0].speed_mps)


def _keys(pace: Pace, place: Site) -> dict[str, Any]:
    s_m, lane, to_lane = place.from_m + _BEHIND_M, place.lane, place.to_lane
    car = {
        "speed_mps": pace.speed_mps,
        "speed_max_mps": pace.speed_max_mps,
        "steer_max_deg": steering_for(place.curvature, least_deg=pace.steer_deg),
    }
    change = {"to_lane": to_lane, "behind": "pat", "ahead_of": "fat"}
    wish = {"lane_change": change} if to_lane != lane else {}
    return {
        "duration_s": DURATION_S,
        "control": {"headway_m": pace.headway_m},
        "vehicles": [
            {"id": "pat", "lane": to_lane, "s_m": s_m + 2 * pace.spacing_m, **car},
            {"id": "sa", "lane": lane, "s_m": s_m + pace.spacing_m, **wish, **car},
            {"id": "fat", "lane": to_lane, "s_m": s_m, **car},
        ],
    }

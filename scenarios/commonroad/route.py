"""Pick the chain of lanelets that the road is laid along."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import shapely

from scenarios.commonroad.source import Lanelet, Track
from scenarios.opendrive.fitting import arc_length
from scenarios.opendrive.geometry import MAX_LENGTH_M, angle_between

MAX_HEADING_ERROR_RAD = 0.5
_OFF_LANELET_M = 0.5
_NEARLY_AS_LONG = 0.9


def lanelet_under(lanelets: dict[int, Lanelet], start: Track) -> Lanelet | None:
    """The lanelet on which a vehicle starts, pointing its way."""
    point = start.points[0]
    place = shapely.Point(point.real, point.imag)
    fits = []
    for lanelet in lanelets.values():
        if (away_m := lanelet.outline.distance(place)) <= _OFF_LANELET_M:
            centre = lanelet.centre
            along_m = shapely.linestrings(centre.real, centre.imag).project(place)
            behind, ahead = np.interp([along_m - 1, along_m + 1], arc_length(centre), centre)
            error_rad = angle_between(float(np.angle(ahead - behind)), start.yaw_rad[0])
            if error_rad <= MAX_HEADING_ERROR_RAD:
                fits.append((away_m, error_rad, lanelet.id))
    return lanelets[min(fits)[-1]] if fits else None


def through_lane(lanelets: dict[int, Lanelet], seed: Lanelet, goal: Any) -> list[Lanelet]:
    """Of the lanes abreast of the seed: one that passes the goal, goes far and bends little."""

    def reach(starts: Iterable[int], links: Callable[[Lanelet], tuple[int, ...]]) -> set[int]:
        found, fresh = set(), set(starts)
        while fresh := (fresh & lanelets.keys()) - found:
            found |= fresh
            fresh = {other for key in fresh for other in links(lanelets[key])}
        return found

    def abreast(*keys: int) -> set[int]:
        return reach(keys, lambda lanelet: lanelet.beside)

    at_goal = abreast(*(key for key, lanelet in lanelets.items() if _holds(lanelet, goal)))
    to_goal = reach(at_goal, lambda lanelet: lanelet.before + lanelet.beside)

    def follow(chain: list[Lanelet], links: Callable[[Lanelet], tuple[int, ...]]) -> list[Lanelet]:
        """At a fork: towards the goal, then the widest carriageway, then the straightest."""
        seen = {lanelet.id for lanelet in chain}
        length_m = 0.0
        while (ways := (set(links(chain[-1])) & lanelets.keys()) - seen) and (
            length_m < MAX_LENGTH_M / 2
        ):
            ranks = [(k not in to_goal, -len(abreast(k)), _bending([lanelets[k]]), k) for k in ways]
            chain = [*chain, lanelets[min(ranks)[-1]]]
            seen.add(chain[-1].id)
            length_m += _length_m(chain[-1:])
        return chain

    chains = []
    for key in sorted(abreast(seed.id)):
        ahead = follow([lanelets[key]], lambda lanelet: lanelet.after)
        chains.append(follow(ahead[::-1], lambda lanelet: lanelet.before)[::-1])
    chains = [chain for chain in chains if any(part.id in at_goal for part in chain)] or chains
    enough_m = _NEARLY_AS_LONG * max(map(_length_m, chains))
    return min((chain for chain in chains if _length_m(chain) >= enough_m), key=_bending)


def _holds(lanelet: Lanelet, goal: Any) -> bool:
    """Whether a real part of the goal lies on the lanelet, rather than touching its edge."""
    if goal is None:
        return False
    outline = lanelet.outline
    return outline.intersection(goal).area > 0.3 * min(outline.area, goal.area)


def _length_m(chain: list[Lanelet]) -> float:
    return sum(arc_length(lanelet.centre)[-1] for lanelet in chain)


def _bending(chain: list[Lanelet]) -> float:
    """Radians turned either way, over chords long enough to hide the map's noise."""
    centre = np.concatenate([lanelet.centre for lanelet in chain])
    along_m = arc_length(centre)
    even = np.interp(np.linspace(0, along_m[-1], int(along_m[-1] / 10) + 4), along_m, centre)
    return float(np.abs(np.diff(np.unwrap(np.angle(np.diff(even))))).sum())

"""The news that a reply passes on to a follower: its leaders' own word, and their plans."""

from collections.abc import Iterable, Iterator

import numpy as np
from msgspec.structs import replace

from colane.agreement.gaps.queues import Edge
from colane.agreement.traffic import Traffic
from colane.driving.news import News


def news_by_follower(
    edges: Iterable[Edge], traffic: Traffic, period_s: float
) -> dict[str, dict[str, News]]:
    """`edges` are the priced pairs. A stand-in's path has been moved on, but its news has not."""
    passed_on: dict[str, dict[str, News]] = {}
    if not any(path.news for path in traffic.heard.values()):
        return passed_on
    for leader, follower in dict.fromkeys([*_in_line(traffic), *edges]):
        path = traffic.heard.get(leader)
        if path and path.news and traffic.own in (None, follower):
            plan_mps2 = np.diff(path.path_m, 2) / period_s**2
            news = replace(path.news, plan_mps2=tuple(plan_mps2.tolist()))
            passed_on.setdefault(follower, {})[leader] = news
    return passed_on


def _in_line(traffic: Traffic) -> Iterator[Edge]:
    """Neighbours in a lane. Not all are priced: a follower that no price moves is not."""
    last_in: dict[int, str] = {}
    for name, track in sorted(traffic.tracks.items(), key=lambda each: -each[1].s_m):
        for lane in track.lanes:
            if lane in last_in:
                yield last_in[lane], name
            last_in[lane] = name

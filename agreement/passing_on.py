"""The news that a reply passes on to a follower: its leaders' own word, and their plans."""

from collections.abc import Iterable

import numpy as np
from msgspec.structs import replace

from colane.agreement.gaps.queues import Edge
from colane.agreement.traffic import Traffic
from colane.driving.news import News


def news_by_follower(
    edges: Iterable[Edge], traffic: Traffic, period_s: float
) -> dict[str, dict[str, News]]:
    """A stand-in's path has been moved on, but its news is still as it was sent."""
    passed_on: dict[str, dict[str, News]] = {}
    for leader, follower in edges:
        path = traffic.heard.get(leader)
        if path and path.news and traffic.own in (None, follower):
            plan_mps2 = np.diff(path.path_m, 2) / period_s**2
            news = replace(path.news, plan_mps2=tuple(plan_mps2.tolist()))
            passed_on.setdefault(follower, {})[leader] = news
    return passed_on

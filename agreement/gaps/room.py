"""Whether a request's gap is open, by the vehicles' own paths and the word of their sensors."""

from collections.abc import Container
from math import inf

from colane.agreement.gaps.queues import Edge
from colane.agreement.gaps.request import GapRequest
from colane.agreement.headway import Headways
from colane.agreement.traffic import Traffic

_OPEN_M = 0.01
# Noise, or a neighbour that does not cooperate, can keep a gap a hair too small for ever.
_NEARLY_OPEN_M, _NEARLY_OPEN_S = 0.5, 1.0
# A partner this many headways beyond its own need not answer: it may not even see the subject.
_FAR_OFF = 2.0
# A stranger needs less room the faster the subject is. So the subject aims this far beyond what is
# asked, or it would slow down just short of it.
_AIM_BEYOND_M = 2.0


def followers_of(subject: str, request: GapRequest, traffic: Traffic) -> list[str]:
    """Those asked to vouch: its new followers, and all behind it that its sensors have named."""
    tracks, named = traffic.tracks, traffic.heard[subject].shortfall_m
    behind = (n for n in named if n in traffic.heard and tracks[n].s_m < tracks[subject].s_m)
    paired = (follower for leader, follower in request.edges if leader == subject)
    return list(dict.fromkeys([*paired, *behind]))


def lacking_m(subject: str, partner: str, traffic: Traffic) -> float:
    """The room that sensors still ask for between the two. A follower's own word goes first."""
    heard, tracks = traffic.heard, traffic.tracks
    asked_m = heard[subject].shortfall_m.get(partner, 0.0)
    if partner in heard and tracks[partner].s_m < tracks[subject].s_m:
        return heard[partner].shortfall_m.get(subject, asked_m)
    return asked_m


def is_unasked(edge: Edge, request: GapRequest, traffic: Traffic) -> bool:
    """Whether the pair's follower is off the air, and so is owed safety and not a headway."""
    return edge[1] not in traffic.heard and not request.named


def is_open(
    subject: str,
    request: GapRequest,
    traffic: Traffic,
    headways: Headways,
    awaited: Container[str],
    time_s: float,
) -> bool:
    """It notes in the request what room is still asked for, and since when it is nearly open."""
    heard, deficit_m, asked_m = traffic.heard, 0.0, {}
    clear = not any(lacking_m(subject, name, traffic) for name in heard[subject].shortfall_m)
    for edge in request.edges:
        leader, follower = edge
        partner, unasked = (
            leader if follower == subject else follower,
            is_unasked(edge, request, traffic),
        )
        pair = headways.pair(leader, follower, traffic, as_stranger=unasked)
        short_m = headways.deficit_m(pair, traffic)
        # A follower that stands or cannot be asked gives no more room: sensors have the last word.
        if follower == subject or not (unasked or headways.stands(follower, traffic)):
            deficit_m = max(deficit_m, short_m)
        far_off = short_m < -_FAR_OFF * pair.headway_m
        if partner in awaited and partner not in heard:
            clear &= far_off
        if partner == follower and follower in heard:
            clear &= far_off or subject in heard[follower].shortfall_m
            wanted_m = heard[follower].shortfall_m.get(subject)
        else:
            wanted_m = heard[subject].shortfall_m.get(partner)
        clear &= not wanted_m
        if wanted_m and (unasked or -short_m > request.extra_m.get(edge, 0.0) - _NEARLY_OPEN_M):
            asked_m[edge] = max(wanted_m - short_m + _AIM_BEYOND_M * unasked, 0.0)
    if deficit_m > _NEARLY_OPEN_M:
        request.nearly_open_since_s = inf
        return False
    # Not sooner: while a gap opens, its own closing speeds make sensors ask for more.
    request.extra_m |= asked_m
    since_s = request.nearly_open_since_s = min(request.nearly_open_since_s, time_s)
    return clear and (deficit_m <= _OPEN_M or time_s - since_s >= _NEARLY_OPEN_S)

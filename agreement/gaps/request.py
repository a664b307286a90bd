"""One request for a lane change, and whether its gap is open."""

from dataclasses import dataclass, field
from math import inf

from colane.agreement.gaps.queues import Edge, Gap
from colane.agreement.headway import Headways
from colane.agreement.traffic import Traffic
from colane.driving.obstacles import STANDING_MPS
from colane.wire.messages.setup import GroupSettings

_OPEN_M = 0.01
# Noise, or a neighbour that does not cooperate, can keep a gap a hair too small for ever.
NEARLY_OPEN_M = 0.5
_NEARLY_OPEN_S = 1.0


@dataclass(slots=True)
class GapRequest:
    lane: int
    heard_s: float
    since: int
    """The step in which it was made. Requests are placed in this order, then in the scenario's."""
    wanted: Gap | None = None
    named: bool = False
    retendered: bool = False
    chosen_s: float = -inf
    nearly_open_s: float | None = None
    extra_m: dict[Edge, float] = field(default_factory=dict)
    """Room beyond the headway that a vehicle's own sensors have asked for."""
    edges: list[Edge] = field(default_factory=list)
    """The pairs that must hold before it goes; none while it has no place."""
    placed: bool = False
    moved_s: float = 0.0
    ahead_of_m: float = inf
    """It has stood too long to get ahead of anybody from here on."""
    opening_s: float = 0.0
    """For how long it has had a place."""


def stands(name: str, traffic: Traffic, period_s: float) -> bool:
    path_m = traffic.path_m(name)
    return path_m[1] - path_m[0] < STANDING_MPS * period_s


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


def is_open(
    subject: str,
    request: GapRequest,
    traffic: Traffic,
    headways: Headways,
    group: GroupSettings,
    time_s: float,
) -> bool:
    """Judged on the vehicles' own paths. It notes in the request what room is still asked for."""
    heard = traffic.heard
    clear = not any(lacking_m(subject, name, traffic) for name in heard[subject].shortfall_m)
    deficit_m, asked_m = 0.0, {}
    for edge in request.edges:
        leader, follower = edge
        partner = leader if follower == subject else follower
        pair = headways.pair(leader, follower, traffic)
        short_m = headways.deficit_m(pair, traffic)
        # A follower that stands can give no more room, so its sensors have the last word.
        if follower == subject or not stands(follower, traffic, group.period_s):
            deficit_m = max(deficit_m, short_m)
        far_off = short_m < -2 * pair.headway_m
        if partner in group.members and partner not in heard:
            clear &= far_off and not request.named
        if follower != subject and follower in heard:
            wanted_m = heard[follower].shortfall_m.get(subject)
            clear &= far_off or wanted_m is not None
        else:
            wanted_m = heard[subject].shortfall_m.get(partner, 0.0)
        clear &= not wanted_m
        if wanted_m and -short_m > request.extra_m.get(edge, 0.0) - NEARLY_OPEN_M:
            asked_m[edge] = wanted_m - short_m
    if deficit_m > NEARLY_OPEN_M:
        request.nearly_open_s = None
        return False
    # Not sooner: while a gap opens, its own closing speeds make sensors ask for more.
    request.extra_m |= asked_m
    if request.nearly_open_s is None:
        request.nearly_open_s = time_s
    waited = time_s - request.nearly_open_s >= _NEARLY_OPEN_S
    return clear and (deficit_m <= _OPEN_M or waited)

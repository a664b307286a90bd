"""The kinds of trouble that a scene of `interactions` may concentrate on."""

from dataclasses import dataclass, replace

from benchmarks.generate import Tables

_COORDINATED: tuple[Tables, ...] = ({}, {"coordinator": "roadside"})
_PEERS: Tables = {"topology": "peers"}
_NO_RADIO: Tables = {"algorithm": "none"}


@dataclass(frozen=True)
class Focus:
    """Where a scene's trouble mostly comes from. The defaults are a little of everything.

    An interaction needs several things to coincide, and a crowd prevents most changes from starting
    at all. So most scenes have much of one kind of trouble and little of the rest. Pairs of numbers
    are ranges, and longer tuples are choices.
    """

    pace_mps: tuple[float, float] = (1.5, 35)
    at_s: tuple[float, float] = (0.5, 6)
    periods_s: tuple[float, ...] = (0.05, 0.1, 0.1, 0.1, 0.15, 0.2, 0.2, 0.3, 0.5, 0.5, 0.75, 1.0)
    organisations: tuple[Tables, ...] = (*_COORDINATED, _PEERS, _PEERS, _NO_RADIO)
    rival_faster_mps: tuple[float, float] = (-30, 30)
    rival_level_s: tuple[float, float] = (0, 3)
    """How long after the request the rival would draw level."""
    rival_reach_m: float = 15.0
    """How far from level it may then be."""
    rival_periods: tuple[int, ...] = (-1, 0, 0, 1, 2)
    """How much later than the subject it mostly asks."""
    rivals: float = 0.7
    """The chance of a rival. The rest are chances too."""
    followers: float = 0.7
    ahead: float = 0.15
    other_drivers: float = 0.3
    """That Colane's controller does not drive a vehicle; `other_rivals` is for the rival."""
    other_rivals: float = 0.3
    outages: float = 0.5
    blackouts: float = 0.3
    """That an outage is of everybody, both ways, and from before anybody has asked."""
    deaths: float = 0.5
    brisk: float = 0.5
    """That changes are as fast as the vehicles can steer."""


_ANYTHING = Focus()
_DUEL = Focus(at_s=(1, 2), rivals=1.0, followers=0.05, ahead=0.05, other_drivers=0.1)
# Two that cannot hear each other, and see each other's indicator only a long period later.
_UNHEARD = replace(
    _DUEL,
    pace_mps=(18, 36),
    periods_s=(0.3, 0.5, 0.5, 0.75, 0.75, 1.0),
    organisations=(*_COORDINATED, *[_PEERS] * 9, _NO_RADIO),
    rival_faster_mps=(-0.5, 0.5),
    rival_reach_m=4.0,
    rival_periods=(-1, *[0] * 8, 1),
    other_rivals=0.1,
    outages=0.9,
    blackouts=0.9,
    deaths=0.1,
    brisk=0.8,
)
# One that dies as it starts, while another, of another make, comes up on the far side.
_DYING = replace(
    _DUEL,
    pace_mps=(8, 30),
    organisations=(*_COORDINATED, *_COORDINATED, _PEERS, _NO_RADIO),
    rival_faster_mps=(3, 9),
    rival_level_s=(1.5, 3),
    rival_reach_m=6.0,
    rival_periods=(0, 1, 1, 1, 1, 1, 2),
    other_rivals=0.9,
    outages=0.1,
    deaths=1.0,
)
# A slow vehicle pulls out, and the nearest follower hides a fast one.
_HIDDEN = Focus(
    pace_mps=(1.5, 4),
    at_s=(10, 14),
    periods_s=(0.1, 0.15, 0.2, 0.2, 0.3, 0.5),
    organisations=(*_COORDINATED, *_COORDINATED, _PEERS, _PEERS, _NO_RADIO),
    rivals=0.05,
    followers=1.0,
    ahead=0.05,
    other_drivers=0.1,
    outages=0.1,
    deaths=0.1,
)
FOCUSES = (_ANYTHING, _UNHEARD, _DYING, _HIDDEN)

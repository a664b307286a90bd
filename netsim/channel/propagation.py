"""How strong a signal is at a distance: WINNER+ B1 with line of sight, at 5.9 GHz."""

from bisect import bisect_left
from collections.abc import Iterator
from functools import cached_property
from math import hypot, log10
from random import Random
from statistics import NormalDist

from colane.netsim.channel.settings import RadioSettings
from colane.wire.messages.setup import Place

SHADOWING_DB = 3.0
NOISE_DBM = -95.0
"""In 10 MHz, with a noise figure of 9 dB."""
HEARD_DBM = -85.0
"""802.11p: the least that a station locks on to, or takes for a busy channel."""
_NEAREST_M = 3.0
_FURTHEST_M = 20_000


class Propagation:
    def __init__(self, settings: RadioSettings) -> None:
        self._tx_dbm = settings.tx_power_dbm
        self._far_db = 9.64 - 34.6 * log10(settings.antenna_height_m)

    def mean_dbm(self, distance_m: float) -> float:
        decades = log10(max(abs(distance_m), _NEAREST_M))
        return self._tx_dbm - max(
            47.84 + 20 * decades, 42.42 + 22.7 * decades, self._far_db + 40 * decades
        )

    def draw_dbm(self, distance_m: float, random: Random) -> float:
        """Shadowing is drawn afresh for each frame and receiver."""
        return random.gauss(self.mean_dbm(distance_m), SHADOWING_DB)

    def reach_m(self, needed_dbm: float) -> int:
        """Where half of all frames fall short of this power."""
        return bisect_left(range(_FURTHEST_M), -needed_dbm, key=lambda m: -self.mean_dbm(m))

    @cached_property
    def heard_along_m(self) -> float:
        """The length of road, in both directions, on which a frame is heard on average."""
        spare = NormalDist(HEARD_DBM, SHADOWING_DB)
        metres = range(self.reach_m(HEARD_DBM - 5 * SHADOWING_DB))
        return 2 * sum(spare.cdf(self.mean_dbm(metre + 0.5)) for metre in metres)


def milliwatts(power_dbm: float) -> float:
    return 10 ** (power_dbm / 10)


def distance_m(one: Place, other: Place) -> float:
    return hypot(one.x_m - other.x_m, one.y_m - other.y_m)


def ahead_m(one: Place, other: Place) -> float:
    """Where the other is, on a straight road through the one: background traffic is on that."""
    return distance_m(one, other) * (1 if other.s_m >= one.s_m else -1)


def scatter_m(per_m: float, each_way_m: float, random: Random) -> Iterator[float]:
    """Poisson points on that road."""
    at_m = -each_way_m
    while per_m and (at_m := at_m + random.expovariate(per_m)) < each_way_m:
        yield at_m

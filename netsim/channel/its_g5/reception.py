"""Who receives a frame. The causes of loss are those of Sepulcre et al. (2021).

The first that applies decides:

1. The receiver is sending, or the signal is too weak to be heard.
2. The receiver is busy with another frame: a tied one from nearer by, or one that a hidden sender
   began earlier. A hidden sender is one that this frame's sender cannot hear.
3. Noise and the other overlapping frames spoil it, with a chance that follows from Eb/N0.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from math import log10
from random import Random
from statistics import NormalDist
from typing import NamedTuple

from colane.netsim.channel.propagation import (
    HEARD_DBM,
    NOISE_DBM,
    SHADOWING_DB,
    Propagation,
    ahead_m,
    distance_m,
    milliwatts,
    scatter_m,
)
from colane.netsim.channel.settings import RadioSettings
from colane.wire.messages.setup import Place

# Overlap makes the busy ratio grow more slowly than the load. Fitted to Sepulcre et al.'s runs.
_OVERLAP, _MOST_BUSY = 0.5, 0.85
# The share of frames lost at an Eb/N0 of 5, 10, ... 35 dB (Goubet et al. 2015).
_FRAME_ERRORS = (1.0, 0.4, 0.015, 0.004, 0.003, 0.002, 0.001)
_ERRORS_EVERY_DB = 5.0
_NOISE_MW = milliwatts(NOISE_DBM)


class Overlap(NamedTuple):
    """A frame that is on the air together with the one being judged."""

    station: str | None
    """None for one of the background."""
    began_first: bool | None
    """None: it is tied."""


class _Beacon(NamedTuple):
    """A background frame that overlaps the one being judged."""

    ahead_m: float
    began_first: bool | None
    """None: it is tied."""


def background_busy_ratio(settings: RadioSettings) -> float:
    """The share of time for which other vehicles keep the channel busy: the CBR."""
    beacons_hz = settings.beacons_per_m_s * Propagation(settings).heard_along_m
    load = beacons_hz * settings.airtime_s(settings.background.bytes)
    return min(load / (1 + _OVERLAP * load), _MOST_BUSY)


def half_lost_m(settings: RadioSettings) -> int:
    """Where half of all frames on a quiet channel are too weak, or are spoilt by noise."""
    propagation, gain_db = Propagation(settings), _gain_db(settings)
    shadows_db = [NormalDist(0, SHADOWING_DB).inv_cdf((n + 0.5) / 200) for n in range(200)]

    def lost(apart_m: int) -> float:
        powers_dbm = [propagation.mean_dbm(apart_m) + shadow_db for shadow_db in shadows_db]
        return sum(
            1.0 if power_dbm < HEARD_DBM else _frame_error(power_dbm + gain_db - NOISE_DBM)
            for power_dbm in powers_dbm
        ) / len(powers_dbm)

    return bisect_left(range(propagation.reach_m(HEARD_DBM)), 0.5, key=lost)


class Reception:
    def __init__(self, settings: RadioSettings, random: Random) -> None:
        self._random, self._propagation = random, Propagation(settings)
        self._beacons_per_m_s = settings.beacons_per_m_s
        self._heard_m = self._propagation.heard_along_m
        self._gain_db = _gain_db(settings)
        self.beacon_s = settings.airtime_s(settings.background.bytes)
        self.busy_ratio = background_busy_ratio(settings)

    def losses(
        self,
        sender: str,
        receivers: Iterable[str],
        airtime_s: float,
        overlaps: list[Overlap],
        places: Mapping[str, Place],
    ) -> dict[str, str]:
        """All receivers meet the same overlapping frames, each from its own distance.

        The background's hidden senders are drawn here, and are not among `overlaps`.
        """
        random, half_m, origin = self._random, self._heard_m / 2, places[sender]
        beacons = [_Beacon(random.uniform(-half_m, half_m), None) for by, _ in overlaps if not by]
        sending = {station for station, _ in overlaps}
        beacons += self._hidden(airtime_s)
        lost = {}
        for name in receivers:
            place = places[name]
            at_m = ahead_m(origin, place)
            others = [(distance_m(place, places[by]), first) for by, first in overlaps if by]
            cause = None
            if name in sending:
                cause = (
                    "too weak" if self._propagation.mean_dbm(at_m) < HEARD_DBM else "half duplex"
                )
            if cause := cause or self._judge(
                abs(at_m), others + [(abs(x_m - at_m), first) for x_m, first in beacons]
            ):
                lost[name] = cause
        return lost

    def _hidden(self, airtime_s: float) -> Iterator[_Beacon]:
        """Stations near the sender wait for the same frames as it does, so start when it does."""
        random, busy, exposed_s = self._random, self.busy_ratio, airtime_s + self.beacon_s
        per_m = self._beacons_per_m_s * exposed_s / (1 - busy)
        for x_m in scatter_m(per_m, 1.5 * self._heard_m, random):
            kept = (1 - busy) / (1 - busy * max(0.0, 1 - abs(x_m) / self._heard_m))
            if random.random() < kept and self._propagation.draw_dbm(x_m, random) < HEARD_DBM:
                yield _Beacon(x_m, random.random() < self.beacon_s / exposed_s)

    def _judge(self, from_m: float, others: list[tuple[float, bool | None]]) -> str | None:
        random, draw_dbm = self._random, self._propagation.draw_dbm
        signal_dbm = draw_dbm(from_m, random)
        if signal_dbm < HEARD_DBM:
            return "too weak"
        disturbance_mw = _NOISE_MW
        for other_m, began_first in others:
            power_dbm = draw_dbm(other_m, random)
            wins = other_m < from_m if began_first is None else began_first
            if wins and power_dbm >= HEARD_DBM:
                return "receiver busy"
            disturbance_mw += milliwatts(power_dbm)
        chance, per_bit_dbm = random.random(), signal_dbm + self._gain_db
        if chance >= _frame_error(per_bit_dbm - 10 * log10(disturbance_mw)):
            return None
        return "noise" if chance < _frame_error(per_bit_dbm - NOISE_DBM) else "collision"


def _gain_db(settings: RadioSettings) -> float:
    """From the ratio of signal to noise to Eb/N0."""
    return 10 * log10(10 / settings.bit_rate_mbps)


def _frame_error(eb_n0_db: float) -> float:
    at = min(max(eb_n0_db / _ERRORS_EVERY_DB - 1, 0.0), len(_FRAME_ERRORS) - 1)
    below = min(int(at), len(_FRAME_ERRORS) - 2)
    return _FRAME_ERRORS[below] + (at - below) * (_FRAME_ERRORS[below + 1] - _FRAME_ERRORS[below])

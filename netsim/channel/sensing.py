"""What a station senses of the others: whose frames it hears, and how busy they keep it."""

from collections.abc import Collection, Mapping
from math import floor, hypot

from colane.netsim.channel.propagation import HEARD_DBM, Propagation
from colane.netsim.channel.settings import RadioSettings
from colane.wire.messages.setup import Place

_WINDOW_S = 0.2


class Earshot:
    """A station senses another whose mean power, without shadowing, is enough to be heard."""

    def __init__(self, settings: RadioSettings, places: Mapping[str, Place]) -> None:
        self._places, self._within_m = places, Propagation(settings).reach_m(HEARD_DBM)
        self.stations: Collection[str] = places
        """Those that are on the air."""

    def of(self, sender: str) -> set[str]:
        """The sender is among them."""
        places, (_, x_m, y_m) = self._places, self._places[sender]
        return {sender} | {
            name
            for name in self.stations
            if hypot(places[name].x_m - x_m, places[name].y_m - y_m) <= self._within_m
        }


class BusyMeter:
    """A station's channel busy ratio: the background's, plus the simulated frames that it hears."""

    def __init__(self, background: float, from_s: float = 0.0) -> None:
        self._background = self.ratio = background
        """Over the last whole window."""
        self._renewed_s = (floor(from_s / _WINDOW_S) + 1) * _WINDOW_S
        self._busy_s = self._busy_until_s = 0.0

    def note_frame(self, start_s: float, airtime_s: float) -> list[float]:
        """Gives the ratio of each window that has ended since the last frame."""
        ratios = []
        while self._renewed_s <= start_s:
            self.ratio = min(self._background + self._busy_s / _WINDOW_S, 1.0)
            self._renewed_s, self._busy_s = self._renewed_s + _WINDOW_S, 0.0
            ratios.append(self.ratio)
        if (end_s := start_s + airtime_s) > self._busy_until_s:
            self._busy_s += min(airtime_s, end_s - self._busy_until_s)
            self._busy_until_s = end_s
        return ratios

"""Who sends next: EDCA, in the best-effort class. A station defers only to frames that it hears.

1. A frame that finds the channel idle for AIFS starts in the current slot. Otherwise its station
   draws a counter. It also draws one after each frame that it sends.
2. After AIFS of idle channel, a counter falls by one a slot. At 0 the frame starts.
3. It takes a slot to notice a frame. So frames that start within one are tied.

Every station hears the background. Each of its frames comes from beside one of the stations, and
defers to what that one hears.
"""

from collections.abc import Collection, Container
from dataclasses import dataclass
from math import ceil, floor, inf
from random import Random

SLOT_S = 13e-6
AIFS_S = 32e-6 + 6 * SLOT_S
WINDOW_SLOTS = 16
ROUNDING_S = 1e-9
_LONG_AGO_S = -1.0


@dataclass(slots=True, eq=False)
class _Counter:
    station: str
    background: bool
    """The frame is not the station's own, but from beside it."""
    idle_s: float
    """When it next falls, or last began to."""
    slots: int

    @property
    def start_s(self) -> float:
        return self.idle_s + self.slots * SLOT_S

    def freeze(self, from_s: float, idle_s: float) -> None:
        self.slots -= max(floor((from_s - self.idle_s + ROUNDING_S) / SLOT_S), 0)
        self.idle_s = max(self.idle_s, idle_s)


class Access:
    def __init__(self, random: Random) -> None:
        self._random = random
        self._idle_s: dict[str, float] = {}
        """For each station: AIFS after the last frame that it heard, the background's apart."""
        self._background_idle_s = _LONG_AGO_S
        self._contending: list[_Counter] = []
        self._resting: dict[str, _Counter] = {}
        """The counters of stations that have sent, and have no further frame yet."""
        self.next_start_s = inf

    def contend(self, station: str, time_s: float, background: bool = False) -> None:
        idle_s, rest = self._idle_for(station), None
        if not background:
            rest = self._resting.pop(station, None)
        if time_s >= idle_s:
            slots = max(ceil((time_s - idle_s) / SLOT_S), rest.slots if rest else 0)
        else:
            slots = rest.slots if rest else self._random.randrange(WINDOW_SLOTS)
        self._contending.append(counter := _Counter(station, background, idle_s, slots))
        self.next_start_s = min(self.next_start_s, counter.start_s)

    @property
    def earliest_own_start_s(self) -> float:
        """Of a station that is not in the background, if no other frame should come first."""
        return min((each.start_s for each in self._contending if not each.background), default=inf)

    def start(self) -> list[str | None]:
        """The next to send, with None for the background. Each must then `occupy` the channel."""
        due = [each for each in self._contending if each.start_s <= self.next_start_s + ROUNDING_S]
        self._contending = [each for each in self._contending if each not in due]
        return [None if each.background else each.station for each in due]

    def occupy(self, from_s: float, until_s: float, hearers: Collection[str] | None) -> None:
        """A frame is on the air. With no `hearers` it is the background's, which all hear."""
        idle_s = until_s + AIFS_S
        if hearers is None:
            self._background_idle_s = max(self._background_idle_s, idle_s)
        for name in hearers or ():
            self._idle_s[name] = max(self._idle_s.get(name, _LONG_AGO_S), idle_s)
        noticed_s = from_s + SLOT_S - ROUNDING_S
        self._resting = {n: rest for n, rest in self._resting.items() if rest.start_s >= noticed_s}
        for each in (*self._contending, *self._resting.values()):
            if (hearers is None or each.station in hearers) and each.start_s >= noticed_s:
                each.freeze(from_s, idle_s)
        self.next_start_s = min((each.start_s for each in self._contending), default=inf)

    def rest(self, station: str) -> None:
        """After a frame of its own has occupied the channel."""
        slots = self._random.randrange(WINDOW_SLOTS)
        self._resting[station] = _Counter(station, False, self._idle_for(station), slots)

    def keep_only(self, stations: Container[str]) -> None:
        self._idle_s = {name: at_s for name, at_s in self._idle_s.items() if name in stations}

    def _idle_for(self, station: str) -> float:
        return max(self._idle_s.get(station, _LONG_AGO_S), self._background_idle_s)

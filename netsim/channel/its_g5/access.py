"""Who sends next on a channel that all can hear: EDCA, in the best-effort class.

1. A frame that finds the channel idle for AIFS starts in the current slot. Otherwise its station
   draws a counter. It also draws one after each frame that it sends.
2. After AIFS of idle channel, all counters fall by one a slot. At 0 the frame starts.
3. Frames that start in the same slot are tied.

Idle slots are numbered through the run, and a counter is kept as the slot in which it runs out.
So none has to be counted down.
"""

from math import ceil, inf
from random import Random

SLOT_S = 13e-6
AIFS_S = 32e-6 + 6 * SLOT_S
WINDOW_SLOTS = 16
_LONG_AGO_S = -1.0


class Access:
    def __init__(self, random: Random) -> None:
        self._random = random
        self._idle_s, self._idle_slot = _LONG_AGO_S, 0
        """When counters next fall, or last began to, and the number of that slot."""
        self._contending: dict[int, list[str | None]] = {}
        self._resting: dict[str, int] = {}
        """The counters of stations that have sent, and have no further frame yet."""

    def contend(self, station: str | None, time_s: float) -> None:
        """None is a background station, which has this one frame."""
        slot = self._resting.pop(station, None) if station else None
        if time_s >= self._idle_s:
            current = self._idle_slot + ceil((time_s - self._idle_s) / SLOT_S)
            slot = max(current, slot or 0)
        elif slot is None:
            slot = self._draw()
        self._contending.setdefault(slot, []).append(station)

    @property
    def next_start_s(self) -> float:
        return self._time_s(min(self._contending, default=inf))

    @property
    def earliest_own_start_s(self) -> float:
        """Of a station that is not in the background, if no other frame should come first."""
        own = (slot for slot, stations in self._contending.items() if any(stations))
        return self._time_s(min(own, default=inf))

    def start(self) -> list[str | None]:
        """The next to send. `occupy` must follow."""
        slot = self._idle_slot = min(self._contending)
        senders = self._contending.pop(slot)
        self._resting = {name: end for name, end in self._resting.items() if end > slot}
        self._resting |= {name: self._draw() for name in senders if name}
        return senders

    def occupy(self, until_s: float) -> None:
        self._idle_s = until_s + AIFS_S

    def _draw(self) -> int:
        return self._idle_slot + self._random.randrange(WINDOW_SLOTS)

    def _time_s(self, slot: float) -> float:
        return self._idle_s + (slot - self._idle_slot) * SLOT_S

"""A message's way through 802.11p: the congestion gate, contention, and the air.

A station hands one frame at a time from its gate to contention. While a message waits at the gate,
one that supersedes it takes its place in the line. So nothing stale is sent, and a frequent kind
of message cannot keep a rare one waiting for good.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import count
from math import inf
from random import Random

from colane.netsim.channel.its_g5.access import SLOT_S, Access
from colane.netsim.channel.its_g5.congestion import Congestion
from colane.netsim.channel.its_g5.reception import Reception
from colane.netsim.channel.settings import MAX_PAYLOAD_BYTES, RadioSettings
from colane.netsim.channel.transmission import Transmission
from colane.wire.messages.direct import Aired
from colane.wire.messages.setup import Place

# Twice the longest gate, so that a message in two frames can pass it.
LIFETIME_S = 2.0
# The background has been on the air for this long when the channel is first used.
_WARM_UP_S = 0.05


@dataclass(slots=True)
class _Station:
    line: list[Transmission] = field(default_factory=list)
    contending: Transmission | None = None
    opens_s: float = -inf


class ItsG5:
    def __init__(self, settings: RadioSettings, places: Mapping[str, Place], seed: str) -> None:
        """`places` are read as each frame starts."""
        self._places, self._settings = places, settings
        self._reception = Reception(settings, Random(f"{seed}/reception"))
        self._access = Access(Random(f"{seed}/access"))
        self._congestion = Congestion(settings.congestion_control, self._reception.busy_ratio)
        self._beacons = Random(f"{seed}/beacons")
        self._beacon_hz = self._reception.busy_ratio / self._reception.beacon_s
        self._next_beacon_s = inf
        self._stations: dict[str, _Station] = defaultdict(_Station)
        self._events: list[tuple[float, int, str, Transmission | None]] = []
        """A message reaches a station's gate, or with none, that gate opens."""
        self._order = count()
        self._decided: list[Transmission] = []

    def send(self, transmission: Transmission) -> None:
        # Not from the run's start: netsim may have been started anew, an hour into it.
        if self._beacon_hz and self._next_beacon_s == inf:
            self._next_beacon_s = transmission.ready_s - _WARM_UP_S
        event = transmission.ready_s, next(self._order), transmission.station, transmission
        heappush(self._events, event)

    @property
    def next_wake_s(self) -> float:
        """On an idle channel a frame starts within a slot of its event, so one wake does both."""
        return min(self._next_event_s + SLOT_S, self._access.earliest_own_start_s)

    def advance(self, now_s: float) -> list[Transmission]:
        while True:
            beacon_s, event_s = self._next_beacon_s, self._next_event_s
            time_s = min(beacon_s, event_s, self._access.next_start_s)
            if time_s > now_s:
                decided, self._decided = self._decided, []
                return decided
            if time_s == beacon_s:
                self._access.contend(None, time_s)
                self._next_beacon_s += self._beacons.expovariate(self._beacon_hz)
            elif time_s == event_s:
                _, _, name, transmission = heappop(self._events)
                if transmission:
                    self._join_line(self._stations[name], transmission)
                self._pass_gate(name, time_s)
            else:
                self._start_frames(time_s)

    @property
    def _next_event_s(self) -> float:
        return self._events[0][0] if self._events else inf

    def _join_line(self, station: _Station, newer: Transmission) -> None:
        if not station.line and newer.ready_s < station.opens_s < inf:
            self._await_gate(newer.station)
        stale = [older for older in station.line if newer.supersedes(older)]
        station.line.insert(station.line.index(stale[0]) if stale else len(station.line), newer)
        for older in stale:
            station.line.remove(older)
            self._give_up(older, "replaced", newer.ready_s)

    def _await_gate(self, name: str) -> None:
        heappush(self._events, (self._stations[name].opens_s, next(self._order), name, None))

    def _pass_gate(self, name: str, time_s: float) -> None:
        station = self._stations[name]
        while station.line and time_s >= station.opens_s:
            first = station.line.pop(0)
            if time_s - first.ready_s > LIFETIME_S:
                self._give_up(first, "expired", time_s)
            else:
                station.contending, station.opens_s = first, inf
                self._access.contend(name, time_s)

    def _give_up(self, transmission: Transmission, cause: str, time_s: float) -> None:
        transmission.give_up(cause, time_s)
        self._decided.append(transmission)

    def _start_frames(self, time_s: float) -> None:
        senders = self._access.start()
        own_s = [self._send_frame(name, senders, time_s) for name in senders if name]
        beacon_s = self._reception.beacon_s if None in senders else 0.0
        self._access.occupy(time_s + max([beacon_s, *own_s]))

    def _send_frame(self, name: str, senders: list[str | None], time_s: float) -> float:
        """Its airtime."""
        station = self._stations[name]
        message, station.contending = station.contending, None
        assert message is not None
        size_bytes = min(message.unsent_bytes, MAX_PAYLOAD_BYTES)
        airtime_s = self._settings.airtime_s(size_bytes)
        message.air(Aired(time_s, size_bytes, airtime_s))
        tied = [other for other in senders if other != name]
        message.lost |= self._reception.losses(
            name, message.listening, airtime_s, tied, self._places
        )
        if message.unsent_bytes:
            station.line.insert(0, message)
        else:
            self._decided.append(message)
        self._congestion.note_frame(time_s, airtime_s)
        station.opens_s = time_s + self._congestion.gate_s(airtime_s)
        if station.line:
            self._await_gate(name)
        return airtime_s

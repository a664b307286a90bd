"""A message's way through 802.11p: the congestion gate, contention, and the air.

A station hands one frame at a time from its gate to contention. While a message waits at the gate,
one that supersedes it takes its place in the line. So nothing stale is sent, and a frequent kind
of message cannot keep a rare one waiting for good.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import count
from math import inf
from random import Random

from colane.netsim.channel.its_g5.access import ROUNDING_S, SLOT_S, Access
from colane.netsim.channel.its_g5.congestion import Congestion
from colane.netsim.channel.its_g5.reception import Overlap, Reception
from colane.netsim.channel.sensing import Earshot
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


@dataclass(slots=True, eq=False)
class _Frame:
    message: Transmission
    start_s: float
    airtime_s: float
    last: bool
    """Of its message."""
    overlaps: list[Overlap]
    judged_s: float
    """At its end, if a station that cannot hear it might yet begin another."""

    def as_met_by(self, other: "_Frame") -> Overlap:
        tied = abs(self.start_s - other.start_s) < SLOT_S - ROUNDING_S
        return Overlap(self.message.station, None if tied else self.start_s < other.start_s)


class ItsG5:
    def __init__(self, settings: RadioSettings, places: Mapping[str, Place], seed: str) -> None:
        """`places` are read as each frame starts, and as it is judged."""
        self._places, self._settings = places, settings
        self._reception = Reception(settings, Random(f"{seed}/reception"))
        self._access = Access(Random(f"{seed}/access"))
        self._earshot = Earshot(settings, places)
        self._congestion: dict[str, Congestion] = {}
        self._on_air: list[_Frame] = []
        self._next_judged_s = inf
        self._beacons = Random(f"{seed}/beacons")
        self._beacon_hz = self._reception.busy_ratio / self._reception.beacon_s
        self._next_beacon_s = inf
        self._stations: dict[str, _Station] = defaultdict(_Station)
        self._events: list[tuple[float, int, str, Transmission | None]] = []
        """A message reaches a station's gate, or with none, that gate opens."""
        self._order, self._beacons_sent = count(), count()
        self._decided: list[Transmission] = []

    def send(self, transmission: Transmission) -> None:
        # Not from the run's start: netsim may have been started anew, an hour into it.
        if self._beacon_hz and self._next_beacon_s == inf:
            self._next_beacon_s = transmission.ready_s - _WARM_UP_S
        self._stations.setdefault(transmission.station, _Station())
        event = transmission.ready_s, next(self._order), transmission.station, transmission
        heappush(self._events, event)

    @property
    def next_wake_s(self) -> float:
        """On an idle channel a frame starts within a slot of its event, so one wake does both."""
        start_s = min(self._next_event_s + SLOT_S, self._access.earliest_own_start_s)
        return min(start_s, self._next_judged_s)

    def keep_only(self, stations: Collection[str]) -> None:
        self._earshot.stations = stations
        self._access.keep_only(stations)
        self._congestion = {n: each for n, each in self._congestion.items() if n in stations}
        for name, station in list(self._stations.items()):
            if not (name in stations or station.line or station.contending):
                del self._stations[name]

    def advance(self, now_s: float) -> list[Transmission]:
        while True:
            beacon_s, event_s = self._next_beacon_s, self._next_event_s
            time_s = min(beacon_s, event_s, self._access.next_start_s, self._next_judged_s)
            if time_s > now_s:
                decided, self._decided = self._decided, []
                return decided
            if time_s == self._next_judged_s:
                self._judge(time_s)
            elif time_s == beacon_s:
                names = list(self._stations) or [""]
                beside = names[next(self._beacons_sent) % len(names)]
                self._access.contend(beside, time_s, background=True)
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
        if beacons := senders.count(None):
            self._access.occupy(time_s, time_s + self._reception.beacon_s, None)
        names = [name for name in senders if name]
        for name in names:
            self._send_frame(name, beacons, time_s)
        for name in names:
            self._access.rest(name)

    def _send_frame(self, name: str, tied_beacons: int, time_s: float) -> None:
        station, hearers = self._stations[name], self._earshot.of(name)
        message, station.contending = station.contending, None
        assert message is not None
        size_bytes = min(message.unsent_bytes, MAX_PAYLOAD_BYTES)
        airtime_s = self._settings.airtime_s(size_bytes)
        self._access.occupy(time_s, time_s + airtime_s, hearers)
        for hearer in hearers:
            self._congestion_at(hearer, time_s).note_frame(time_s, airtime_s)
        congestion = self._congestion[name]
        message.air(Aired(time_s, size_bytes, airtime_s, congestion.meter.ratio))
        judged_s = time_s if hearers.issuperset(self._earshot.stations) else message.end_s
        overlaps = [Overlap(None, None)] * tied_beacons
        self._put_on_air(
            _Frame(message, time_s, airtime_s, not message.unsent_bytes, overlaps, judged_s)
        )
        if message.unsent_bytes:
            station.line.insert(0, message)
        station.opens_s = time_s + congestion.gate_s(airtime_s)
        if station.line:
            self._await_gate(name)

    def _congestion_at(self, name: str, time_s: float) -> Congestion:
        if name not in self._congestion:
            settings, busy = self._settings, self._reception.busy_ratio
            self._congestion[name] = Congestion(
                settings.congestion_control, busy, settings.reactive_table, time_s
            )
        return self._congestion[name]

    def _put_on_air(self, frame: _Frame) -> None:
        self._on_air = [o for o in self._on_air if o.start_s + o.airtime_s > frame.start_s]
        for other in self._on_air:
            frame.overlaps.append(other.as_met_by(frame))
            other.overlaps.append(frame.as_met_by(other))
        self._on_air.append(frame)
        self._next_judged_s = min(self._next_judged_s, frame.judged_s)

    def _judge(self, time_s: float) -> None:
        for frame in self._on_air:
            if frame.judged_s <= time_s:
                message, frame.judged_s = frame.message, inf
                message.lost |= self._reception.losses(
                    message.station,
                    message.listening,
                    frame.airtime_s,
                    frame.overlaps,
                    self._places,
                )
                if frame.last:
                    self._decided.append(message)
        self._next_judged_s = min(frame.judged_s for frame in self._on_air)

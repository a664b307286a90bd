"""NR-V2X mode 2, approximately: 20 MHz at 30 kHz, MCS 7, and one frame to a slot.

Colane's messages answer one another, so each takes a slot of its own choosing, which nobody can
foresee. The background holds reservations, which a sender can sense and avoid.

1. A frame takes any slot of its selection window that its station does not already use.
2. A receiver that sends in that slot, a frame or its own beacon, hears nothing.
3. The sender looks at a few resources, and shares the quietest with its background occupants.
4. They and the other frames of the slot interfere. Below a threshold of SINR, the frame is lost.
"""

from collections.abc import Collection, Mapping
from math import ceil, exp, floor, inf, log10
from random import Random

from colane.netsim.channel.propagation import (
    NOISE_DBM,
    Propagation,
    ahead_m,
    distance_m,
    milliwatts,
    scatter_m,
)
from colane.netsim.channel.sensing import BusyMeter, Earshot
from colane.netsim.channel.settings import RadioSettings
from colane.netsim.channel.transmission import Transmission
from colane.wire.messages.direct import Aired
from colane.wire.messages.setup import Place

SLOT_S = 0.0005
SLOT_BYTES = 704
_WINDOW_OPENS_SLOTS = 5
_NEEDED_SINR_DB = 6.18
_NOISE_DBM = NOISE_DBM + 10 * log10(18 / 10)  # 50 resource blocks are 18 MHz
NEEDED_DBM = _NOISE_DBM + _NEEDED_SINR_DB
_INTERFERE_WITHIN_M = 1500.0
_NOTICED = 0.9
"""The chance that sensing finds a reservation."""


class Sidelink:
    def __init__(self, settings: RadioSettings, places: Mapping[str, Place], seed: str) -> None:
        self._places, self._propagation = places, Propagation(settings)
        self._selection, self._random = Random(f"{seed}/access"), Random(f"{seed}/reception")
        self._candidates = settings.candidates
        self._window_slots = floor(settings.selection_window_ms / 1000 / SLOT_S + 1e-9)
        self._payload_bytes = SLOT_BYTES - settings.header_bytes
        background = settings.background
        beacon_s = SLOT_S * ceil(background.bytes / self._payload_bytes)
        self._occupants_per_m = settings.beacons_per_m_s * beacon_s
        self._own_beacon = background.rate_hz * beacon_s if background.vehicles_per_km else 0.0
        self._background_busy = 1 - exp(-self._occupants_per_m * self._propagation.heard_along_m)
        """The share of slots in which a station hears the background."""
        self._earshot = Earshot(settings, places)
        self._meters: dict[str, BusyMeter] = {}
        self._slots: dict[int, dict[str, Transmission]] = {}
        self._decided: list[Transmission] = []

    def send(self, transmission: Transmission) -> None:
        station, now = transmission.station, floor(transmission.ready_s / SLOT_S)
        window = range(now + _WINDOW_OPENS_SLOTS, now + self._window_slots)
        free = [slot for slot in window if station not in self._slots.get(slot, ())]
        needed = ceil(transmission.size_bytes / self._payload_bytes)
        if needed > len(free):
            transmission.give_up("no free slot", transmission.ready_s)
            self._decided.append(transmission)
            return
        for slot in self._selection.sample(free, needed):
            self._slots.setdefault(slot, {})[station] = transmission

    @property
    def next_wake_s(self) -> float:
        """Once a slot has begun, no further frame can choose it."""
        refused_s = min((each.end_s for each in self._decided), default=inf)
        return min(min(self._slots, default=inf) * SLOT_S, refused_s)

    def advance(self, now_s: float) -> list[Transmission]:
        while self._slots and (slot := min(self._slots)) * SLOT_S <= now_s:
            senders = self._slots.pop(slot)
            powers_mw = {
                name: {other: self._draw_mw(self._apart_m(name, other)) for other in senders}
                for name in sorted({name for each in senders.values() for name in each.receivers})
            }
            for message in senders.values():
                size_bytes = min(message.unsent_bytes, self._payload_bytes)
                busy = self._sense(message.station, slot * SLOT_S)
                message.air(Aired(slot * SLOT_S, size_bytes, SLOT_S, busy))
                self._judge(message, powers_mw)
                if not message.unsent_bytes:
                    self._decided.append(message)
        decided, self._decided = self._decided, []
        return decided

    def keep_only(self, stations: Collection[str]) -> None:
        self._earshot.stations = stations
        self._meters = {name: meter for name, meter in self._meters.items() if name in stations}

    def _sense(self, sender: str, start_s: float) -> float:
        """Gives the sender's busy ratio. A frame may fall in a slot that is busy already."""
        for name in self._earshot.of(sender):
            if name not in self._meters:
                self._meters[name] = BusyMeter(self._background_busy, start_s)
            self._meters[name].note_frame(start_s, SLOT_S * (1 - self._background_busy))
        return self._meters[sender].ratio

    def _judge(self, message: Transmission, powers_mw: dict[str, dict[str, float]]) -> None:
        """`powers_mw` are those of the slot's frames, by receiver and then by sender."""
        random, origin = self._random, self._places[message.station]
        resources = [
            list(scatter_m(self._occupants_per_m, _INTERFERE_WITHIN_M, random))
            for _ in range(self._candidates)
        ]
        occupants_m = min(resources, key=self._sensed_mw)
        for name in message.listening:
            at_m, heard_mw = ahead_m(origin, self._places[name]), powers_mw[name]
            signal_mw = heard_mw[message.station]
            others_mw = sum(heard_mw.values()) - signal_mw
            others_mw += sum(self._draw_mw(x_m - at_m) for x_m in occupants_m)
            if name in heard_mw or random.random() < self._own_beacon:
                message.lost[name] = "half duplex"
            elif signal_mw < milliwatts(NEEDED_DBM):
                message.lost[name] = "too weak"
            elif signal_mw < (milliwatts(_NOISE_DBM) + others_mw) * 10 ** (_NEEDED_SINR_DB / 10):
                message.lost[name] = "collision"

    def _apart_m(self, one: str, other: str) -> float:
        return distance_m(self._places[one], self._places[other])

    def _sensed_mw(self, occupants_m: list[float]) -> float:
        return sum(self._draw_mw(x_m) for x_m in occupants_m if self._random.random() < _NOTICED)

    def _draw_mw(self, from_m: float) -> float:
        return milliwatts(self._propagation.draw_dbm(from_m, self._random))

"""The air between the stations: who is in range, and the shared channel if there is one."""

from math import inf
from random import Random

from colane.netsim.channel.its_g5.channel import ItsG5
from colane.netsim.channel.propagation import HEARD_DBM, Propagation, distance_m
from colane.netsim.channel.settings import RadioSettings
from colane.netsim.channel.sidelink import NEEDED_DBM, Sidelink
from colane.netsim.channel.transmission import SharedChannel, Transmission
from colane.scenarios.schema.radio import ITS_G5, RadioKeys
from colane.wire.messages.setup import Place

# A message takes up to this long to reach its radio. It is a guess, and not a measurement.
STACK_S = 0.001


class Air:
    def __init__(self, keys: RadioKeys, places: dict[str, Place], seed: int) -> None:
        self.places, self.settings = dict(places), RadioSettings.of(keys)
        self._range_m, self._stack = keys.range_m, Random(f"{seed}/stack")
        self.has_a_range = keys.range_m is not None
        self._ready_s: dict[str, float] = {}
        self.channel: SharedChannel | None = None
        if keys.radio:
            model = ItsG5 if keys.radio == ITS_G5 else Sidelink
            self.channel = model(self.settings, self.places, f"{seed}/channel")

    def in_range(self, one: str, other: str) -> bool:
        limit_m = self._range_m
        return limit_m is None or distance_m(self.places[one], self.places[other]) <= limit_m

    def leave_stack(self, station: str, sent_s: float, now_s: float) -> tuple[float, float]:
        """When a message reaches its radio, in order, and by how much the host has held it up."""
        before_s = self._ready_s.get(station, -inf)
        planned_s = sent_s + self._stack.uniform(0.0, STACK_S)
        ready_s = self._ready_s[station] = max(planned_s, before_s, now_s)
        return ready_s, max(now_s - planned_s, 0.0)

    def advance(self, now_s: float) -> list[Transmission]:
        return self.channel.advance(now_s) if self.channel else []

    @property
    def next_wake_s(self) -> float:
        return self.channel.next_wake_s if self.channel else inf


def reach_m(keys: RadioKeys) -> float:
    """Where half of all frames are too weak, or `range_m` if that is nearer."""
    limit_m = keys.range_m or inf
    if keys.radio is None:
        return limit_m
    needed_dbm = HEARD_DBM if keys.radio == ITS_G5 else NEEDED_DBM
    return min(Propagation(RadioSettings.of(keys)).reach_m(needed_dbm), limit_m)

"""The air between the stations: who is in range, and the shared channel if there is one."""

from collections.abc import Collection
from itertools import count
from math import inf
from random import Random

from colane.netsim.channel.its_g5.channel import ItsG5
from colane.netsim.channel.its_g5.reception import half_lost_m
from colane.netsim.channel.propagation import Propagation, distance_m
from colane.netsim.channel.settings import RadioSettings
from colane.netsim.channel.sidelink import NEEDED_DBM, Sidelink
from colane.netsim.channel.transmission import SharedChannel, Transmission
from colane.processes import COORDINATOR
from colane.scenarios.schema.radio import ITS_G5, RadioKeys
from colane.wire.messages.setup import Place, turn_s

# A message takes up to this long to reach its radio. It is a guess, and not a measurement.
STACK_S = 0.001


class Air:
    def __init__(
        self,
        keys: RadioKeys,
        places: dict[str, Place],
        seed: int,
        turn_ms: float = 0.0,
        first_turn: int = 0,
    ) -> None:
        """Users' controllers have the turns from `first_turn` on."""
        self._turn_ms, self._next_turn = turn_ms, count(first_turn)
        self._turns_s: dict[str, float] = {}
        self._knows_distances = keys.depends_on_distance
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

    def distances_m(self, station: str, others: dict[str, str]) -> dict[str, float]:
        """To each of these receivers, from the name of its station."""
        if not self._knows_distances:
            return {}
        places = self.places
        return {name: distance_m(places[station], places[at]) for name, at in others.items()}

    def turn_s(self, vehicle: str) -> float:
        """How long a user's packet waits. Turns are given out as vehicles first speak."""
        if self.channel and vehicle not in self._turns_s:
            self._turns_s[vehicle] = turn_s(next(self._next_turn), self._turn_ms)
        return self._turns_s.get(vehicle, 0.0)

    def keep_only(self, vehicles: Collection[str]) -> None:
        """These are on the road."""
        stations = {*vehicles, *self.places.keys() & {COORDINATOR}}
        self._ready_s = {name: at_s for name, at_s in self._ready_s.items() if name in stations}
        self._turns_s = {name: at_s for name, at_s in self._turns_s.items() if name in stations}
        if self.channel:
            self.channel.keep_only(stations)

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
    """Where half of all frames are lost to distance alone, or `range_m` if that is nearer."""
    limit_m = keys.range_m or inf
    if keys.radio is None:
        return limit_m
    settings = RadioSettings.of(keys)
    if keys.radio == ITS_G5:
        return min(half_lost_m(settings), limit_m)
    return min(Propagation(settings).reach_m(NEEDED_DBM), limit_m)

"""Decide what becomes of each radio message. No clock, no sockets.

A message meets, in order: outages, the rate limit, the trace or profile, and the scenario's own
keys. All but the queue are judged at the moment it is sent. One that is lost on the air has still
taken its turn at the transmitter.
"""

from collections.abc import Callable, Container, Iterable
from functools import partial
from random import Random
from typing import NamedTuple

from colane.netsim.faults.layer import Layer
from colane.netsim.faults.rate import Transmitter
from colane.netsim.faults.windows import Calendar, Direction, covers
from colane.netsim.profiles import PROFILES
from colane.netsim.traces.playback import Playback
from colane.netsim.traces.trace import Trace
from colane.scenarios.schema.network import Conditions, Link, Network, Window

_End = tuple[str, Direction, str | None]
"""A vehicle, the way that a link runs for it, and the vehicle at its other end."""


class Delivery(NamedTuple):
    delay_s: float
    """From when the message was sent; 0 if it is dropped."""
    dropped: str | None
    """Why it never arrives: outage, queue, trace, burst or loss."""


class Radio:
    def __init__(self, network: Network, trace: Trace | None, seed: int) -> None:
        self._network = network
        self._seed = seed
        self._playback = Playback(trace, Random(f"{seed}/trace")) if trace else None
        self._calendar = Calendar()
        self._links: dict[tuple[str, str, str], _DirectedLink] = {}
        self._transmitters: dict[str, Transmitter] = {}

    def plan(
        self, vehicle: str, direction: Direction, size_bytes: int, sent_s: float
    ) -> list[Delivery]:
        """To or from the coordinator: one delivery, or two for a message that is duplicated."""
        name = vehicle, direction, ""
        link = self._links.get(name) or self._add_link(name, [(vehicle, direction, None)])
        return link.steady or link.plan(sent_s, partial(link.transmitter.admit, size_bytes, sent_s))

    def plan_between(
        self, source: str, targets: Iterable[str], size_bytes: int, sent_s: float
    ) -> dict[str, list[Delivery]]:
        """One hop from a vehicle to others, each under the windows of both ends.

        The frame takes one turn in its sender's queue, under the first of these links that is up.
        """
        transmitter = self._transmitters.setdefault(source, Transmitter())
        queued_s: list[float | None] = []

        def admit(conditions: Conditions) -> float | None:
            queued_s[:] = queued_s or [transmitter.admit(size_bytes, sent_s, conditions)]
            return queued_s[0]

        plans = {}
        for target in targets:
            name = source, "to", target
            link = self._links.get(name) or self._add_link(
                name, [(source, "up", target), (target, "down", source)]
            )
            plans[target] = link.steady or link.plan(sent_s, admit)
        return plans

    def _add_link(self, name: tuple[str, str, str], ends: list[_End]) -> "_DirectedLink":
        seed = "/".join([str(self._seed), *filter(None, name)])
        self._links[name] = _DirectedLink(self._network, self._playback, self._calendar, seed, ends)
        return self._links[name]

    def keep_only(self, vehicles: Container[str]) -> None:
        """Free the links of those that have left the road."""
        self._links = {
            (one, way, other): link
            for (one, way, other), link in self._links.items()
            if one in vehicles and (not other or other in vehicles)
        }
        self._transmitters = {n: each for n, each in self._transmitters.items() if n in vehicles}

    def change_windows(self, windows: Network) -> None:
        """Take its outages and links, to which entries have been added or ends given."""
        keys = {"outages": windows.outages, "links": windows.links}
        self._network = self._network.model_copy(update=keys)
        for link in self._links.values():
            link.take_windows(self._network)

    def note_phase(self, vehicle: str, phase: str, time_s: float) -> None:
        """Tell the windows that wait for a phase. Only its first beginning counts."""
        self._calendar.note_phase(vehicle, phase, time_s)


def overridden(network: Network, overrides: Iterable[Link]) -> Conditions:
    """An override's profile takes the place of the delay before it, as on the command line."""
    conditions: Conditions = network
    for override in overrides:
        changes = override.changes
        if "profile" in changes:
            changes = {"latency_ms": 0.0, "jitter_ms": 0.0} | changes
        conditions = conditions.model_copy(update=changes)
    return conditions


class _DirectedLink:
    def __init__(
        self,
        network: Network,
        playback: Playback | None,
        calendar: Calendar,
        seed: str,
        ends: list[_End],
    ) -> None:
        self._network = network
        self._playback = playback
        self._ends, self._direction = ends, ends[0][1]
        self._is_open = calendar.is_open
        self._seed = seed
        self._random = Random(self._seed)
        self.transmitter = Transmitter()
        self._channels: dict[tuple[int, ...], tuple[Conditions, list[Layer]]] = {}
        self.take_windows(network)

    def take_windows(self, network: Network) -> None:
        self._outages = [each for each in network.outages if self._is_under(each)]
        self._overrides = [each for each in network.links if self._is_under(each)]
        varies = self._outages or network.links or self._playback or _varies(network)
        self.steady = None if varies else [Delivery(network.latency_ms / 1000, None)]
        """What becomes of every message, on a link that has a latency and nothing else."""

    def _is_under(self, window: Window) -> bool:
        return any(covers(window, *end) for end in self._ends)

    def plan(self, sent_s: float, admit: Callable[[Conditions], float | None]) -> list[Delivery]:
        """`admit` gives the time that the frame spends in its sender's queue, if it fits."""
        for outage in self._outages:
            if self._is_open(outage, sent_s):
                return [Delivery(0.0, "outage")]
        conditions, layers = self._channel(sent_s)
        queued_s = admit(conditions)
        if queued_s is None:
            return [Delivery(0.0, "queue")]
        playback = None if conditions.profile else self._playback
        measured_s = playback.delay_s(self._direction, sent_s) if playback else 0.0
        if measured_s is None:
            return [Delivery(0.0, "trace")]
        for layer in layers:
            if reason := layer.drop(sent_s):
                return [Delivery(0.0, reason)]
        deliveries = [Delivery(queued_s + _flight_s(measured_s, layers, sent_s), None)]
        if conditions.duplicate and self._random.random() < conditions.duplicate:
            deliveries.append(Delivery(queued_s + _flight_s(measured_s, layers, sent_s), None))
        return deliveries

    def _channel(self, time_s: float) -> tuple[Conditions, list[Layer]]:
        """The conditions in force, and their layers: built once for each set of open overrides."""
        opened: tuple[int, ...] = ()
        if self._overrides:
            opened = tuple(
                at for at, each in enumerate(self._overrides) if self._is_open(each, time_s)
            )
        if opened not in self._channels:
            conditions = overridden(self._network, (self._overrides[at] for at in opened))
            layers = [Layer(conditions, self._seed, self._random)]
            if conditions.profile:
                profile = PROFILES[conditions.profile].conditions
                layers.insert(0, Layer(profile, f"{self._seed}/profile", self._random))
            self._channels[opened] = conditions, layers
        return self._channels[opened]


def _varies(conditions: Conditions) -> bool:
    fields = Conditions.model_fields.items()
    return any(getattr(conditions, key) != f.default for key, f in fields if key != "latency_ms")


def _flight_s(measured_s: float, layers: list[Layer], sent_s: float) -> float:
    delay_s = measured_s
    for layer in layers:
        delay_s += layer.delay_s(sent_s)
    return max(0.0, delay_s)

"""netsim's state machine: hold each radio message until its time, or drop it."""

from collections.abc import Collection
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import Any, NamedTuple, cast

import msgspec

from colane.driving.spacing import RIM_M
from colane.netsim.channel.air import Air
from colane.netsim.channel.links import Delivery, Radio
from colane.netsim.channel.transmission import Transmission
from colane.netsim.traces.trace import Trace
from colane.processes import COORDINATOR, EVERYONE, WORLD
from colane.scenarios.schema.network import Network
from colane.wire.messages.codec import Envelope, encode, kind_of, rows_of, topic_of
from colane.wire.messages.direct import Aired, Carried, PhaseBegan, Positions, WindowsChanged
from colane.wire.messages.radio import RadioMessage
from colane.wire.messages.setup import NetsimSetup
from colane.wire.runtime.machine import Log, Outgoing

MAX_HELD = 200_000
_ON_BOARD = [Delivery(0.0, None)]
_OVERFLOW = [Delivery(0.0, "overflow")]
_UNSENT = (_OVERFLOW, [Delivery(0.0, "queue")])


class _Carriage(NamedTuple):
    envelope: Envelope
    sent_s: float
    """From when its delays count. Later than its sending by any time that the host has lost."""
    plans: dict[str, list[Delivery]]
    """For each receiver."""
    distances_m: dict[str, float]
    turn_s: float = 0.0
    """How long a user's packet was held for its turn."""


class Relay:
    def __init__(self, setup: NetsimSetup, log: Log, world_clock: bool = True) -> None:
        trace = None if setup.trace is None else msgspec.convert(setup.trace, Trace)
        network = Network.model_validate(setup.network)
        self._radio = Radio(network, trace, setup.seed)
        self._air = Air(network, setup.places, setup.seed, setup.turn_ms, len(setup.members))
        self._carrier, self._members = setup.carrier, dict.fromkeys(setup.members)
        self._custom = set(setup.custom)
        self._neighbourhood_m, self._places = setup.neighbourhood_m, self._air.places
        self._has_flows = setup.has_flows
        self._on_air: Collection[str] = (
            () if setup.has_flows else self._members | dict.fromkeys(setup.custom)
        )
        self._log, self._world_clock = log, world_clock
        self._waiting: dict[Transmission, _Carriage] = {}
        self._held: list[tuple[float, int, str, Envelope]] = []
        self._arrivals = count()

    @property
    def next_wake_s(self) -> float | None:
        wake_s = min(self._held[0][0] if self._held else inf, self._air.next_wake_s)
        return None if wake_s == inf else wake_s

    def receive(self, envelope: Envelope, now_s: float) -> list[Outgoing]:
        body, source = envelope.body, envelope.source
        self._advance(now_s)
        if (
            isinstance(body, RadioMessage)
            and (names := self._receivers(envelope, body)) is not None
        ):
            self._carry(envelope, names, now_s)
            return self._release(now_s)
        if isinstance(body, PhaseBegan):
            self._radio.note_phase(body.vehicle, body.phase.value, body.time_s)
            self._log.write(now_s, "phase", vehicle=body.vehicle, phase=body.phase.value)
        elif isinstance(body, WindowsChanged) and source == WORLD:
            self._radio.change_windows(
                Network.model_validate({"outages": body.outages, "links": body.links})
            )
        elif isinstance(body, Positions) and source == WORLD:
            self._take_positions(body)
        else:
            self._log.bad_frame(now_s, f"no radio link for this from {source} to {envelope.target}")
        return []

    def wake(self, now_s: float) -> list[Outgoing]:
        self._advance(now_s)
        return self._release(now_s)

    def _take_positions(self, positions: Positions) -> None:
        self._places.update(positions.places)
        if self._has_flows:
            if any(name not in positions.places for name in self._on_air):
                self._radio.keep_only(positions.places)
            if positions.places.keys() != set(self._on_air):
                self._air.keep_only(positions.places)
            self._on_air = positions.places

    def _release(self, now_s: float) -> list[Outgoing]:
        due, held = [], self._held
        while held and held[0][0] <= now_s:
            _, _, target, envelope = heappop(held)
            due.append(Outgoing(target, envelope))
        return due

    def _receivers(self, envelope: Envelope, body: RadioMessage) -> list[str] | None:
        """None for a message that has no business on the radio."""
        kind, source, target = kind_of(envelope.body), envelope.source, envelope.target
        members, places = self._members, self._places
        if kind == "packet":
            if source not in self._custom or source == target:
                return None
            # One for a vehicle that has left, or cannot hear it, goes on the air all the same.
            hearing = (name for name in self._on_air if name in self._custom and name != source)
            return sorted(name for name in hearing if target in (EVERYONE, name))
        if self._neighbourhood_m is None:
            if kind in ("reply", "offers") and (source, target) == (COORDINATOR, EVERYONE):
                names = rows_of(body)
                return list(names) if all(name in members for name in names) else None
            allowed = kind == "path" and source in members and target == COORDINATOR
        elif kind != "reply" and source in members and target == EVERYONE:
            # A broadcast is addressed to a stretch of road.
            s_m, reach_m = places[source].s_m, self._neighbourhood_m + RIM_M
            near = (n for n in self._on_air if abs(places[n].s_m - s_m) <= reach_m)
            return [name for name in near if name in members and name != source]
        else:
            allowed = False
        return [target] if allowed else None

    def _station(self, name: str) -> str:
        return self._carrier if name == COORDINATOR and self._carrier else name

    def _carry(self, envelope: Envelope, receivers: list[str], now_s: float) -> None:
        # Without one clock the send time is unknown; counting from arrival is never early.
        shared_clock = envelope.world_clock and self._world_clock
        sent_s = min(envelope.sent_s, now_s) if shared_clock else now_s
        source, frame, air = envelope.source, encode(envelope), self._air
        station, plans = self._station(source), self._plan(source, receivers, len(frame), sent_s)
        stations = {name: at for name in receivers if (at := self._station(name)) != station}
        carriage = _Carriage(envelope, sent_s, plans, air.distances_m(station, stations))
        # With no plans, it is a broadcast that nobody is near, and goes on the air all the same.
        if plans and all(copies is _ON_BOARD or copies in _UNSENT for copies in plans.values()):
            self._settle(carriage, frame, now_s)
        elif air.channel is None:
            aired = Aired(sent_s, len(frame), air.settings.airtime_s(len(frame)))
            self._settle(carriage, frame, now_s, station=station, aired=[aired])
        else:
            turn_s = air.turn_s(source) if kind_of(envelope.body) == "packet" else 0.0
            ready_s, held_up_s = air.leave_stack(station, sent_s + turn_s, now_s)
            hearing = frozenset(stations.values())
            sending = Transmission(station, hearing, len(frame), ready_s, *_edition(envelope))
            self._waiting[sending] = carriage._replace(sent_s=sent_s + held_up_s, turn_s=turn_s)
            air.channel.send(sending)
            self._log.carried.append(
                Carried(source, envelope.seq, frame, [], receivers, waiting=True)
            )
        for target, copies in plans.items():
            if copies is _ON_BOARD:
                heappush(self._held, (sent_s, next(self._arrivals), target, envelope))

    def _advance(self, now_s: float) -> None:
        """The links' own faults come on top of the channel's."""
        for sending in self._air.advance(now_s):
            carriage = self._waiting.pop(sending)
            took_s, plans = sending.end_s - carriage.sent_s, carriage.plans
            for target, copies in plans.items():
                if copies is _ON_BOARD or copies[0].dropped:
                    continue
                if cause := sending.lost.get(self._station(target)):
                    plans[target] = [Delivery(0.0, cause)]
                else:
                    plans[target] = [Delivery(took_s + copy.delay_s, None) for copy in copies]
            facts = {"waited_s": sending.waited_s + carriage.turn_s, "aired": sending.aired}
            self._settle(carriage, b"", now_s, station=sending.station, **facts)

    def _settle(self, carriage: _Carriage, frame: bytes, now_s: float, **facts: Any) -> None:
        envelope, sent_s, plans, facts["distances_m"], _ = carriage
        source, step = envelope.source, cast(RadioMessage, envelope.body).step
        held, arrivals = self._held, self._arrivals
        names: list[str] = []
        deliveries: list[tuple[float, str | None]] = []
        for target, copies in plans.items():
            names += [target] * len(copies)
            deliveries += copies
            for delay_s, dropped in copies:
                if dropped:
                    self._log.write(
                        now_s, "dropped", step=step, source=source, target=target, cause=dropped
                    )
                elif copies is not _ON_BOARD:
                    heappush(held, (sent_s + delay_s, next(arrivals), target, envelope))
        each = names if envelope.target == EVERYONE else None
        self._log.carried.append(Carried(source, envelope.seq, frame, deliveries, each, **facts))

    def _plan(
        self, source: str, receivers: list[str], size_bytes: int, sent_s: float
    ) -> dict[str, list[Delivery]]:
        """What the links do, whatever a shared channel may add."""
        station, radio = self._station(source), self._radio
        on_board = (COORDINATOR, station) if station == self._carrier else (station,)
        afar = [target for target in receivers if target not in on_board]
        if len(self._held) + len(self._waiting) >= MAX_HELD:
            plans = dict.fromkeys(afar, _OVERFLOW)
        elif source == COORDINATOR:
            plans = {target: radio.plan(target, "down", size_bytes, sent_s) for target in afar}
        elif afar == [COORDINATOR]:
            plans = {COORDINATOR: radio.plan(source, "up", size_bytes, sent_s)}
        else:
            plans = radio.plan_between(source, afar, size_bytes, sent_s)
        for target, copies in plans.items() if self._air.has_a_range else ():
            if not (copies[0].dropped or self._air.in_range(station, self._station(target))):
                plans[target] = [Delivery(0.0, "out of range")]
        if len(afar) == len(receivers):
            return plans
        return {target: plans.get(target, _ON_BOARD) for target in receivers}


def _edition(envelope: Envelope) -> tuple[str, tuple[int, ...]]:
    """A path or a reply outdates all before it. A step may need several offers or packets."""
    kind, step = kind_of(envelope.body), cast(RadioMessage, envelope.body).step
    if (topic := topic_of(envelope.body)) is not None:
        return f"{kind} {topic}", (step,)
    return kind, (step, envelope.seq) if kind in ("path", "reply") else (step,)

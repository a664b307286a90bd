"""netsim's state machine: hold each radio message until its time, or drop it."""

from heapq import heappop, heappush
from itertools import count

import msgspec

from colane.netsim.channel.links import Delivery, Radio
from colane.netsim.traces.trace import Trace
from colane.processes import COORDINATOR, EVERYONE, WORLD
from colane.scenarios.schema.network import Network
from colane.wire.messages.codec import Envelope, encode
from colane.wire.messages.direct import Carried, PhaseBegan, Positions, WindowsChanged
from colane.wire.messages.radio import Offers, Packet, PathMessage, RadioMessage, Reply
from colane.wire.messages.setup import RIM_M, NetsimSetup
from colane.wire.runtime.machine import Log, Outgoing

MAX_HELD = 200_000
_ON_BOARD = [Delivery(0.0, None)]
_OVERFLOW = [Delivery(0.0, "overflow")]


class Relay:
    def __init__(self, setup: NetsimSetup, log: Log, world_clock: bool = True) -> None:
        trace = None if setup.trace is None else msgspec.convert(setup.trace, Trace)
        self._radio = Radio(Network.model_validate(setup.network), trace, setup.seed)
        self._carrier, self._members = setup.carrier, setup.members
        self._custom = set(setup.custom)
        self._neighbourhood_m, self._places = setup.neighbourhood_m, setup.places
        self._log, self._world_clock = log, world_clock
        self._held: list[tuple[float, int, Outgoing]] = []
        self._arrivals = count()

    @property
    def next_wake_s(self) -> float | None:
        return self._held[0][0] if self._held else None

    def receive(self, envelope: Envelope, now_s: float) -> list[Outgoing]:
        body, source = envelope.body, envelope.source
        if isinstance(body, PhaseBegan):
            self._radio.note_phase(body.vehicle, body.phase.value, body.time_s)
            self._log.write(now_s, "phase", vehicle=body.vehicle, phase=body.phase.value)
        elif isinstance(body, WindowsChanged) and source == WORLD:
            self._radio.change_windows(
                Network.model_validate({"outages": body.outages, "links": body.links})
            )
        elif isinstance(body, Positions) and source == WORLD:
            self._places = body.places
        elif isinstance(body, RadioMessage) and (names := self._receivers(envelope)) is not None:
            self._carry(envelope, body.step, names, now_s)
            return self.wake(now_s)
        else:
            self._log.bad_frame(now_s, f"no radio link for this from {source} to {envelope.target}")
        return []

    def wake(self, now_s: float) -> list[Outgoing]:
        due = []
        while self._held and self._held[0][0] <= now_s:
            due.append(heappop(self._held)[2])
        return due

    def _receivers(self, envelope: Envelope) -> list[str] | None:
        """None for a message that has no business on the radio."""
        body, source, target = envelope.body, envelope.source, envelope.target
        members = self._members
        if isinstance(body, Packet):
            allowed = source != target and {source, target} <= self._custom
        elif self._neighbourhood_m is None:
            up = isinstance(body, PathMessage) and source in members and target == COORDINATOR
            allowed = up or (
                isinstance(body, Reply) and source == COORDINATOR and target in members
            )
        elif isinstance(body, PathMessage | Offers) and source in members and target == EVERYONE:
            # A broadcast is addressed to a stretch of road.
            s_m, reach_m = self._places[source].s_m, self._neighbourhood_m + RIM_M
            near = (name for name in members if abs(self._places[name].s_m - s_m) <= reach_m)
            return [name for name in near if name != source]
        else:
            allowed = False
        return [target] if allowed else None

    def _carry(self, envelope: Envelope, step: int, receivers: list[str], now_s: float) -> None:
        # Without one clock the send time is unknown; counting from arrival is never early.
        shared_clock = envelope.world_clock and self._world_clock
        sent_s = min(envelope.sent_s, now_s) if shared_clock else now_s
        source, frame = envelope.source, encode(envelope)
        names: list[str] = []
        deliveries: list[tuple[float, str | None]] = []
        for target, copies in self._plan(source, receivers, len(frame), sent_s).items():
            names += [target] * len(copies)
            deliveries += copies
            for delay_s, dropped in copies:
                if dropped is None:
                    due = Outgoing(target, envelope)
                    heappush(self._held, (sent_s + delay_s, next(self._arrivals), due))
                else:
                    self._log.write(
                        now_s, "dropped", step=step, source=source, target=target, cause=dropped
                    )
        each = names if envelope.target == EVERYONE else None
        self._log.carried.append(Carried(source, envelope.seq, frame, deliveries, each))

    def _plan(
        self, source: str, receivers: list[str], size_bytes: int, sent_s: float
    ) -> dict[str, list[Delivery]]:
        full = len(self._held) >= MAX_HELD
        if COORDINATOR not in (source, *receivers):
            if full:
                return dict.fromkeys(receivers, _OVERFLOW)
            return self._radio.plan_between(source, receivers, size_bytes, sent_s)
        planned = {}
        for target in receivers:
            up = target == COORDINATOR
            vehicle = source if up else target
            if vehicle == self._carrier or full:
                planned[target] = _ON_BOARD if vehicle == self._carrier else _OVERFLOW
            else:
                planned[target] = self._radio.plan(
                    vehicle, "up" if up else "down", size_bytes, sent_s
                )
        return planned

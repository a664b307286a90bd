"""The world's side of the pool: which process drives which of the flows' vehicles.

The process that has been free for longest gets the next vehicle. A vehicle whose process has gone
gets one other, before anybody else. It gets no third, as it may be what ends them.
"""

from collections import deque
from collections.abc import Callable, Iterator
from time import monotonic

from colane.scenarios.schema.scenario import Scenario
from colane.wire.messages import direct
from colane.wire.messages.codec import Message
from colane.wire.messages.setup import AgentSetup, Setup
from colane.world.roster import Roster
from colane.world.waitlist import Waitlist

_MOST_PROCESSES = 2
_HEARTBEAT_S = 0.25


class ProcessPool:
    def __init__(
        self,
        scenario: Scenario,
        setups: dict[str, Setup],
        roster: Roster,
        send: Callable[[str, Message], bool],
    ) -> None:
        """`send` is false if that process cannot be reached."""
        self.size, self._roster, self._send = scenario.pool_size, roster, send
        self._waitlist = Waitlist(scenario)
        firsts = {each.flow: setups[n] for n, each in scenario.newcomers.items() if n in setups}
        self._rehearsal = direct.Rehearsal([s for s in firsts.values() if type(s) is AgentSetup])
        self.slots: dict[str, str | None] = {}
        """Each process that has called, and the vehicle that it was last given."""
        self._free: deque[str] = deque()
        self.vehicles: dict[str, int] = {}
        """Those that need a process now, and how many each has had."""
        self._heartbeat_s = 0.0

    @property
    def missing(self) -> list[str]:
        """What the run's start still waits for."""
        warm = len(self._free) + sum(map(bool, self.slots.values()))
        members = self._roster.members
        cold = [name for name in self.vehicles if not (name in members and members[name].ready)]
        return cold + [f"{self.size - warm} of the pool's {self.size}"] * (warm < self.size)

    def greet(self, slot: str) -> None:
        self.slots.setdefault(slot, None)
        self._send(slot, self._rehearsal)

    def free(self, slot: str) -> None:
        self.slots[slot] = None
        if slot not in self._free:
            self._free.append(slot)

    def tend(self, moves: list[tuple[str, bool]], now_s: float) -> Iterator[str]:
        """Hand out vehicles. Gives those that have left the road, and need no process now."""
        self._waitlist.follow(moves, now_s)
        for name in self._waitlist.done(now_s):
            if self.vehicles.pop(name, None):
                yield name
        if monotonic() > self._heartbeat_s:
            self._heartbeat_s = monotonic() + _HEARTBEAT_S
            for name in (*self.slots, *self.vehicles):
                self._tell(name, direct.Heartbeat())
        while self._free and (vehicle := self._orphan() or self._waitlist.take()):
            slot = self._free.popleft()
            self.slots[slot], self.vehicles[vehicle] = vehicle, self.vehicles.get(vehicle, 0) + 1
            self._tell(slot, direct.Assignment(vehicle))

    def _orphan(self) -> str | None:
        held, members = set(self.slots.values()), self._roster.members
        for name, count in self.vehicles.items():
            connected = name in members and members[name].connected
            if count < _MOST_PROCESSES and not (name in held or connected):
                return name
        return None

    def _tell(self, name: str, message: Message) -> None:
        if not self._send(name, message) and name in self.slots:
            del self.slots[name]
            if name in self._free:
                self._free.remove(name)

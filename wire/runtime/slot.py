"""A process of the pool, which drives one of the flows' vehicles after another.

It keeps a connection to the world under its own name, and says there whenever it is free. For each
vehicle it is an ordinary node, with that vehicle's name and connections of its own. So nothing of
one vehicle reaches the next, and the rest of the run need not know that there is a pool.
"""

import gc
import os
from collections.abc import Callable, Sequence
from contextlib import closing
from time import monotonic

from colane.processes import AGENT, POOL
from colane.scenarios.errors import InputError
from colane.wire.messages import direct
from colane.wire.messages.setup import AgentSetup
from colane.wire.runtime.clocks import WallClock
from colane.wire.runtime.hosts import clock_identity
from colane.wire.runtime.machine import Log
from colane.wire.runtime.node import Build, Node
from colane.wire.runtime.world_link import GIVE_UP_S, NodeError, WorldLink
from colane.wire.transport.sockets import Sockets, wait

Echo = Callable[[dict], None] | None


class Slot:
    def __init__(self, name: str, sockets: Sockets, world: str) -> None:
        self._sockets, self._address = sockets, world
        hello = direct.Hello(POOL, os.getpid(), clock_identity())
        self._world = WorldLink(name, hello, sockets.call(world), Log(), lambda: 0.0)
        self._node: Node | None = None
        self._stopping = self._warm = False
        self.on_trouble: Callable[[str], None] = lambda text: None

    def stop(self) -> None:
        """From a signal handler too."""
        self._stopping = True
        if node := self._node:
            node.stopping = True

    def run(self, build: Build, wait_s: float, echo_for: Callable[[str], Echo]) -> None:
        world = self._world
        while not self._stopping:
            if monotonic() - world.heard_s > (limit_s := GIVE_UP_S if world.run else wait_s):
                raise NodeError(
                    f"no word from the world at {self._address} in {limit_s:g} s"
                    + ": check the address, and that both ends have the same key" * (not world.run)
                )
            wait(world.dealer.endpoints, 0.25)
            for envelope in world.envelopes():
                match envelope.body:
                    case direct.Rehearsal(setups):
                        world.run = envelope.run
                        self._rehearse(build, setups)
                    case direct.Assignment(vehicle) if not self._stopping:
                        self._drive(vehicle, build, echo_for(vehicle))
                    case direct.Stop():
                        return

    def stand_by(self) -> None:
        self._world.stand_by(lambda: self._stopping)

    def _rehearse(self, build: Build, setups: Sequence[AgentSetup]) -> None:
        """The first build loads and compiles, which must not happen beside a running step."""
        try:
            for setup in () if self._warm else setups:
                build(setup, Log(), WallClock(), True)
        except InputError as error:
            self._world.tell(direct.Failed(str(error)))
            raise
        self._warm = True
        self._say_free()

    def _drive(self, vehicle: str, build: Build, echo: Echo) -> None:
        with closing(Node(AGENT, vehicle, self._sockets, self._address)) as self._node:
            self._node.stopping = self._stopping
            try:
                self._node.run(build, GIVE_UP_S, echo)
            except (NodeError, InputError) as error:
                self.on_trouble(f"{vehicle}: {error}")
        self._node = None
        gc.collect()
        self._say_free()

    def _say_free(self) -> None:
        self._world.heard_s = monotonic()
        if not self._stopping:
            self._world.tell(direct.Ready())

"""The floor under a step's time: processes that only pass its messages, and compute nothing.

They use Colane's sockets, and are dealt the cores as Colane's are. The last vehicle carries the
coordinator, so its own messages to and from that are not delayed.
"""

import gc
import multiprocessing
import struct
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count
from time import monotonic, sleep
from typing import Any

from colane.runners.launcher import share_out_cores
from colane.wire.runtime.clocks import WallClock
from colane.wire.transport.sockets import Dealer, Endpoint, Hub, Sockets, wait

_PERIOD_S, _HOST = 0.1, "127.0.0.1"
_COORDINATOR = 255
# A frame is its sender's number, its step and the time of sending, padded to the size of a path.
_FRAME = struct.Struct("BId144x")
# As in Colane, a long sleep is ended this early and followed by a short one.
_WAKING_S = 0.0002
_GIVE_UP_S = 60.0


def step_times_ms(
    steps: int, peers: bool, vehicles: int = 3, latency_ms: float = 3.0
) -> list[float]:
    """From each tick to the last command."""
    context = multiprocessing.get_context("spawn")
    ports, results = context.Queue(), context.Queue()
    callers = vehicles + (not peers)
    started = []

    def start(role: Any, *arguments: Any) -> Any:
        started.append(process := context.Process(target=role, args=arguments, daemon=True))
        process.start()
        return process

    try:
        netsim = start(_netsim, ports, callers, vehicles, peers, latency_ms / 1000)
        radio = f"{_HOST}:{ports.get(timeout=_GIVE_UP_S)}"
        world = start(_world, ports, results, vehicles, steps)
        address = f"{_HOST}:{ports.get(timeout=_GIVE_UP_S)}"
        others = [] if peers else [start(_coordinator, radio, vehicles)]
        awaited = vehicles - 1 if peers else 1
        agents = [start(_agent, number, address, radio, awaited) for number in range(vehicles)]
        ports.get(timeout=_GIVE_UP_S)  # all have joined the radio
        share_out_cores([each.pid for each in (world, *agents, *others, netsim)])
        return results.get(timeout=_GIVE_UP_S + steps * _PERIOD_S)
    finally:
        for process in started:
            process.kill()
            process.join()


def _sockets() -> Sockets:
    WallClock()  # for its fine timer
    gc.disable()
    return Sockets()


def _sleep(endpoints: list[Endpoint], until_s: float) -> None:
    left_s = until_s - monotonic()
    wait(endpoints, left_s - _WAKING_S if left_s > 2 * _WAKING_S else left_s)


def _gather(hub: Hub, expected: int) -> dict[int, bytes]:
    """One frame from each: who has sent it, by their numbers."""
    callers: dict[int, bytes] = {}
    while len(callers) < expected:
        wait([hub], 1.0)
        callers |= {frame[0]: caller for caller, frame in hub.frames()}
    return callers


def _frames(dealer: Dealer) -> Iterator[bytes]:
    while True:
        wait([dealer], 1.0)
        yield from dealer.frames()


def _world(ports: Any, results: Any, vehicles: int, steps: int) -> None:
    sockets = _sockets()
    hub = sockets.listen(_HOST, 0)
    ports.put(hub.port)
    callers, times_ms = _gather(hub, vehicles), []
    sleep(1.0)
    began_s = monotonic()
    for step in range(steps):
        tick_s = began_s + (step + 1) * _PERIOD_S
        while monotonic() < tick_s:
            _sleep([hub], tick_s)
        for number in range(vehicles):
            hub.send(callers[number], _FRAME.pack(0, step, tick_s))
        _gather(hub, vehicles)
        times_ms.append((monotonic() - tick_s) * 1000)
    results.put(times_ms)


def _netsim(ports: Any, expected: int, vehicles: int, peers: bool, latency_s: float) -> None:
    sockets = _sockets()
    hub = sockets.listen(_HOST, 0)
    ports.put(hub.port)
    callers, order = _gather(hub, expected), count()
    ports.put(0)
    held: list[tuple[float, int, int, bytes]] = []
    while True:
        for _, frame in hub.frames():
            source, _, sent_s = _FRAME.unpack(frame)
            to_all = peers or source == _COORDINATOR
            for target in set(range(vehicles)) - {source} if to_all else [_COORDINATOR]:
                on_board = {source, target} == {_COORDINATOR, vehicles - 1}
                heappush(held, (sent_s + latency_s * (not on_board), next(order), target, frame))
        while held and held[0][0] <= monotonic():
            *_, target, frame = heappop(held)
            hub.send(callers[target], frame)
        _sleep([hub], held[0][0] if held else monotonic() + 1.0)


def _coordinator(address: str, vehicles: int) -> None:
    sockets = _sockets()
    radio = sockets.call(address)
    radio.send(_FRAME.pack(_COORDINATOR, 0, 0.0))
    for heard, frame in enumerate(_frames(radio), 1):
        if heard % vehicles == 0:
            radio.send(_FRAME.pack(_COORDINATOR, _FRAME.unpack(frame)[1], monotonic()))


def _agent(number: int, world_address: str, radio_address: str, awaited: int) -> None:
    sockets = _sockets()
    world, radio = sockets.call(world_address), sockets.call(radio_address)
    for dealer in (radio, world):
        dealer.send(_FRAME.pack(number, 0, 0.0))
    heard = _frames(radio)
    for step, _ in enumerate(_frames(world)):
        radio.send(_FRAME.pack(number, step, monotonic()))
        for _ in range(awaited):
            next(heard)
        world.send(_FRAME.pack(number, step, monotonic()))

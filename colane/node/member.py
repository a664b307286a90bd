"""The main of an agent, the coordinator or netsim."""

import argparse
import secrets
import signal
import sys
from functools import partial

from colane import processes
from colane.errors import Status
from colane.node import access
from colane.node.console import Console
from colane.runners.handover import with_handed_class
from colane.runners.watch import on_signals
from colane.scenarios.errors import InputError
from colane.wire.messages.setup import Setup
from colane.wire.runtime.machine import Clock, Log, Machine
from colane.wire.runtime.node import NetsimAddress, Node
from colane.wire.runtime.slot import Echo, Slot
from colane.wire.runtime.world_link import NotNeededError
from colane.wire.transport.sockets import Sockets


def serve(options: argparse.Namespace, sockets: Sockets) -> int:
    host, port = access.address("--world", options.world, access.DEFAULT_PORT, options)
    if options.pool:
        return _serve_in_the_pool(options, sockets, f"{host}:{port}")
    if options.id is None:
        raise InputError("--id is required: the vehicle's id; or --pool, for the flows' vehicles")
    node = Node(options.role, options.id, sockets, f"{host}:{port}", _netsim_address(options, host))
    processes.preload(options.role)  # while the world is still starting
    # What is restored afterwards: a process that is already ending should end in good order.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    with on_signals(lambda: setattr(node, "stopping", True)):
        try:
            node.run(_build, options.wait_s, _echo(options, options.id))
        except NotNeededError as why:
            # `docker compose up --exit-code-from` stops every service as soon as one has ended.
            print(f"{why}; this process ends when the world does")
            node.stand_by()
    return Status.PASSED


def _serve_in_the_pool(options: argparse.Namespace, sockets: Sockets, world: str) -> int:
    slot = Slot(options.id or f"{processes.POOL}-{secrets.token_hex(4)}", sockets, world)
    slot.on_trouble = lambda text: print(text, file=sys.stderr)
    processes.preload(options.role)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    with on_signals(slot.stop):
        try:
            slot.run(_build, options.wait_s, partial(_echo, options))
        except NotNeededError as why:
            print(f"{why}; this process ends when the world does")
            slot.stand_by()
    return Status.PASSED


def _build(setup: Setup, log: Log, clock: Clock, world_clock: bool) -> Machine:
    return processes.build(with_handed_class(setup), log, clock, world_clock)


def _echo(options: argparse.Namespace, name: str) -> Echo:
    return None if options.launched else Console(name, options.verbose).show


def _netsim_address(options: argparse.Namespace, world_host: str) -> NetsimAddress | None:
    if options.listen is None:
        return None
    host, port = access.address("--listen", options.listen, 0, options)
    if options.advertise:
        access.address("--advertise", options.advertise, 0, options)
    elif access.is_loopback(host) and not access.is_loopback(world_host):
        raise InputError(
            f"--listen {options.listen}: the world is on {world_host}, and other hosts cannot "
            "call loopback; give this host's own address"
        )
    elif host == "0.0.0.0":
        raise InputError(
            "--listen 0.0.0.0: also give --advertise, the name that the others can call"
        )
    return NetsimAddress(host, port, options.advertise or host)

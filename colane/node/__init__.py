"""`colane node`: one process of a real-time run, for the launcher, containers and other hosts.

This uses argparse, since every vehicle's process would otherwise load the full command line.
"""

import argparse
import os
import signal
import sys
import threading
import time
from contextlib import closing
from pathlib import Path

from colane.errors import RunError, Status
from colane.node import access
from wire.node import NodeError
from wire.sockets import Sockets

_ORPHAN_GRACE_S = 6.0
_EXAMPLE = """Example, with the world and netsim on 10.0.0.1:
  colane node key colane.key          (then copy it to each host)
  colane node world paper --listen 10.0.0.1:7700 --key-file colane.key
  colane node netsim --world 10.0.0.1:7700 --listen 10.0.0.1 --key-file colane.key
  colane node coordinator --world 10.0.0.1:7700 --key-file colane.key
  colane node agent --id sa --world 10.0.0.1:7700 --key-file colane.key
"""


def main(arguments: list[str]) -> int:
    options = _parser().parse_args(arguments)
    if options.role == "key":
        access.write_key(options.file)
        return Status.PASSED
    if options.launched:
        threading.Thread(target=_end_with_the_launcher, args=(options,), daemon=True).start()
    if options.role == "world":
        from colane.node.world import serve
    else:
        from colane.node.member import serve
    try:
        with closing(Sockets(access.read_key(options.key_file))) as sockets:
            return serve(options, sockets)
    except NodeError as error:
        raise RunError(str(error)) from None


def _end_with_the_launcher(options: argparse.Namespace) -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    options.orphaned = True
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_ORPHAN_GRACE_S)
    os.killpg(0, signal.SIGKILL)  # the launcher gave this process a group of its own


def _parser() -> argparse.ArgumentParser:
    layout = {"epilog": _EXAMPLE, "formatter_class": argparse.RawDescriptionHelpFormatter}
    parser = argparse.ArgumentParser(
        "colane node", description="Run one process of a real-time run.", **layout
    )  # type: ignore[arg-type]
    roles = parser.add_subparsers(dest="role", required=True, metavar="ROLE")

    def role(name: str, about: str) -> argparse.ArgumentParser:
        one = roles.add_parser(name, help=about, description=about, **layout)  # type: ignore[arg-type]
        one.set_defaults(orphaned=False, listen=None, id=name)
        one.add_argument(
            "--key-file",
            type=Path,
            metavar="FILE",
            help="encrypt, and admit only peers with this key",
        )
        one.add_argument(
            "--private-network",
            action="store_true",
            help="allow other hosts without a key, on a closed network",
        )
        one.add_argument(
            "--wait-s",
            type=float,
            default=120.0,
            metavar="S",
            help="how long to wait for the others (120)",
        )
        one.add_argument("--launched", action="store_true", help=argparse.SUPPRESS)
        if name != "world":
            one.add_argument(
                "--world",
                default=access.DEFAULT_WORLD,
                metavar="HOST:PORT",
                help="where the world listens (%(default)s)",
            )
        return one

    world = role("world", "reads the scenario, ticks, moves the vehicles and records")
    world.add_argument("scenario", nargs="?", default="paper", help="a built-in name or a path")
    world.add_argument(
        "--listen", default=access.DEFAULT_WORLD, metavar="HOST:PORT", help="default: %(default)s"
    )
    world.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="change a scenario key"
    )
    world.add_argument(
        "--out", type=Path, metavar="DIR", help="the run's folder; default: a new one under runs/"
    )
    world.add_argument("--fd", type=int, help=argparse.SUPPRESS)
    world.add_argument("--folder", type=Path, help=argparse.SUPPRESS)
    netsim = role("netsim", "carries, delays and drops every radio message")
    netsim.add_argument(
        "--listen", default="127.0.0.1", metavar="HOST[:PORT]", help="default: a free loopback port"
    )
    netsim.add_argument(
        "--advertise",
        metavar="HOST[:PORT]",
        help="what the others call, if not the --listen address",
    )
    role("coordinator", "owns the pairs, solves the QP and sets the prices")
    role("agent", "one vehicle's controller").add_argument(
        "--id", required=True, help="the vehicle's id"
    )
    key = roles.add_parser("key", help="write a new key file", **layout)  # type: ignore[arg-type]
    key.add_argument("file", type=Path)
    return parser

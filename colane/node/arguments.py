"""The arguments of `colane node`. With argparse, a vehicle need not load the full command line."""

import argparse
import math
from pathlib import Path
from typing import Any

from colane.node.access import DEFAULT_WORLD
from colane.processes import ROLES

_LAYOUT: dict[str, Any] = {
    "formatter_class": argparse.RawDescriptionHelpFormatter,
    "epilog": """Example, with the world and netsim on 192.0.2.1:
  colane node key colane.key          (then copy it to each host)
  colane node world paper --listen 192.0.2.1 --key-file colane.key
  colane node netsim --world 192.0.2.1 --listen 192.0.2.1 --key-file colane.key
  colane node coordinator --world 192.0.2.1 --key-file colane.key    (not for peers)
  colane node agent --id sa --world 192.0.2.1 --key-file colane.key
  colane node agent --pool --world 192.0.2.1 --key-file colane.key   (for flows)
""",
}
_LIVE = "serves the live view, beside a world that was given --live and writes to the same disk"


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        "colane node", description="Run one process of a real-time run.", **_LAYOUT
    )
    commands = top.add_subparsers(dest="role", required=True, metavar="ROLE")
    roles = {
        name: commands.add_parser(name, help=role.about, description=role.about, **_LAYOUT)
        for name, role in reversed(ROLES.items())
    }
    for name, role in roles.items():
        _add_common(role, name)
    _add_world(roles["world"])
    roles["netsim"].add_argument(
        "--listen", default="127.0.0.1", metavar="HOST[:PORT]", help="default: a free loopback port"
    )
    roles["netsim"].add_argument(
        "--advertise", metavar="HOST[:PORT]", help="what the others call, if not --listen"
    )
    roles["agent"].add_argument("--id", help="the vehicle's id; with --pool, any name of its own")
    roles["agent"].add_argument(
        "--pool", action="store_true", help="drive the flows' vehicles, one after another"
    )
    roles["agent"].set_defaults(id=None)
    _add_live(commands.add_parser("live", help=_LIVE, description=_LIVE))
    key = commands.add_parser("key", help="writes a new key file", **_LAYOUT)
    key.add_argument("file", type=Path, metavar="FILE")
    return top


def _add_common(role: argparse.ArgumentParser, name: str) -> None:
    role.set_defaults(orphaned=False, listen=None, id=name, pool=False)
    add = role.add_argument
    if name != "world":
        add("--world", default=DEFAULT_WORLD, metavar="HOST[:PORT]", help="default: %(default)s")
    if name not in ("world", "live"):
        add("--verbose", action="store_true", help="print every step, and not only what changes")
    add("--key-file", type=Path, metavar="FILE", help="encrypt, and admit only peers with this key")
    add("--private-network", action="store_true", help="need no key: for Compose's own networks")
    add("--wait-s", type=_seconds, default=120.0, metavar="S", help="for the others; default: 120")
    add("--launched", action="store_true", help=argparse.SUPPRESS)


def _add_world(world: argparse.ArgumentParser) -> None:
    add = world.add_argument
    add("scenario", nargs="?", default="paper", help="a built-in name or a path")
    add("--listen", default=DEFAULT_WORLD, metavar="HOST[:PORT]", help="default: %(default)s")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="change a scenario key")
    add("--out", type=Path, metavar="DIR", help="the run's folder; default: a new one under runs/")
    add(
        "--services",
        type=lambda text: text.split(",") if text else [],
        metavar="ID,ID",
        help="in a compose file: its vehicles. SCENARIO, SET and the other variables then apply",
    )
    add(
        "--no-coordinator",
        action="store_true",
        help="in a compose file: it has no coordinator, and so runs only peers",
    )
    add(
        "--live", action="store_true", help="wait for `colane node live`, and for Start on its page"
    )
    add("--allow-fmu", action="store_true", help="run the FMUs that the scenario names")
    add("--fd", type=int, help=argparse.SUPPRESS)
    add("--folder", type=Path, help=argparse.SUPPRESS)


def _add_live(live: argparse.ArgumentParser) -> None:
    _add_common(live, "live")
    add = live.add_argument
    add(
        "--listen", default="127.0.0.1", metavar="HOST[:PORT]", help="default: a free loopback port"
    )
    add("--advertise", metavar="HOST[:PORT]", help="what the browser calls, if not --listen")
    add("--fd", type=int, help=argparse.SUPPRESS)


def _seconds(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a number of seconds above 0, not {text!r}")

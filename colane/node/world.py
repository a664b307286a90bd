"""The main of the world."""

import argparse
import json
import os
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from colane import cast
from colane import folder as folders
from colane.api import load_checked
from colane.drivers.watch import Watch, on_signals
from colane.errors import RunError, Status, describe_os_error
from colane.narration import plain_summary
from colane.node import access
from colane.progress import PlainProgress
from scenarios.errors import InputError
from scenarios.load import read_saved
from scenarios.overrides import parse_overrides
from scenarios.road_table import build_road
from scenarios.schema import Scenario
from wire.machine import Log
from wire.node import NodeError
from wire.sockets import Hub, Sockets
from world.host import Host
from world.recorder import Recorder
from world.world import World


def serve(options: argparse.Namespace, sockets: Sockets) -> int:
    hub = sockets.listen(
        *access.address("--listen", options.listen, access.DEFAULT_PORT, options), options.fd
    )
    return _for_the_launcher(options, hub) if options.launched else _alone(options, hub)


def _for_the_launcher(options: argparse.Namespace, hub: Hub) -> int:
    """The launcher has begun the folder, and concludes it if it is still there."""
    watch = Watch(on_step=_tell_launcher, on_note=_tell_launcher)
    _host(read_saved(options.folder / "scenario.toml"), options.folder, hub, options.wait_s, watch)
    if options.orphaned:
        from colane.summary import conclude

        conclude(options.folder, error="the launcher was killed")
    return Status.PASSED


def _tell_launcher(news: object) -> None:
    with suppress(BrokenPipeError):
        os.write(1, json.dumps(news).encode() + b"\n")


def _alone(options: argparse.Namespace, hub: Hub) -> int:
    from colane.summary import conclude

    scenario, warnings = load_checked(options.scenario, parse_overrides(options.set))
    for warning in warnings:
        print(f"warning: {warning}")
    folder = folders.claim(options.out, scenario.name)
    folders.begin(folder, scenario, "realtime")
    print(
        f"waiting on port {hub.port} for netsim, the coordinator and {', '.join(v.id for v in scenario.agents)}"
    )
    watch = Watch(on_step=PlainProgress(scenario).on_step, on_note=print)
    try:
        _host(scenario, folder, hub, options.wait_s, watch)
    except (InputError, NodeError, RunError) as error:
        with suppress(OSError):
            conclude(folder, error=str(error))
        raise
    with on_signals(lambda: None):
        run = conclude(folder, error="interrupted" if watch.stopping else None)
    print("\n".join(plain_summary(run)))
    return Status.of(run.complete, run.passed)


def _host(scenario: Scenario, folder: Path, hub: Hub, wait_s: float, watch: Watch) -> None:
    road, log = build_road(scenario.road), Log()
    try:
        with closing(Recorder(folder, scenario, road)) as recorder:
            host = Host(hub, World(scenario, road, log), log, recorder, cast.setups(scenario, road))
            recorder.on_step = watch.follow_rows
            host.on_start = lambda: watch.on_note("everyone is ready; the clock is running")
            with on_signals(_stopper(host, watch)):
                host.run(wait_s)
    except OSError as error:
        raise RunError(f"{folder}: cannot be written: {describe_os_error(error)}") from None


def _stopper(host: Host, watch: Watch) -> Callable[[], None]:
    def stop() -> None:
        host.stopping = watch.stopping = True

    return stop

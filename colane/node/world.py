"""The main of the world."""

import argparse
import json
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from pathlib import Path

from colane.api import load_checked
from colane.compose.variables import load_for_services
from colane.errors import RunError, Status, describe_os_error
from colane.node import access
from colane.processes import WORLD, processes_of
from colane.results import Run
from colane.results.summary import conclude
from colane.runners.handover import handed_classes
from colane.runners.progress import RUNNING, PlainProgress
from colane.runners.setups import process_setups
from colane.runners.watch import Watch, on_signals
from colane.runs import folder as folders
from colane.runs.disk import check_room
from colane.runs.summary_text import plain_summary
from colane.scenarios.checks.plants import refuse_fmus
from colane.scenarios.errors import InputError
from colane.scenarios.load import read_saved
from colane.scenarios.maps.road_table import build_road
from colane.scenarios.parsing.overrides import parse_overrides
from colane.scenarios.schema.scenario import Scenario
from colane.wire.runtime.machine import Log
from colane.wire.runtime.world_link import NodeError
from colane.wire.transport.sockets import Hub, Sockets
from colane.world.live_seat import LiveOffer
from colane.world.plants.workshop import Workshop
from colane.world.recording.recorder import Recorder
from colane.world.refusals import turn_away
from colane.world.server import Server
from colane.world.sumo.traffic import SumoTraffic
from colane.world.world import World

# Long enough for a container that is slow to start.
_TURN_AWAY_S = 30.0


def serve(options: argparse.Namespace, sockets: Sockets) -> int:
    host, port = access.address("--listen", options.listen, access.DEFAULT_PORT, options)
    listen = partial(sockets.listen, host, port, options.fd)
    return _for_the_launcher(options, listen()) if options.launched else _alone(options, listen)


def _for_the_launcher(options: argparse.Namespace, hub: Hub) -> int:
    """The launcher has begun the folder, and concludes it if it is still there."""
    watch = Watch(on_step=_tell_launcher, on_note=_tell_launcher)
    _host(read_saved(options.folder / "scenario.toml"), options.folder, hub, options, watch)
    if options.orphaned:
        conclude(options.folder, error="the launcher was killed")
    return Status.PASSED


def _tell_launcher(news: object) -> None:
    with suppress(BrokenPipeError):
        os.write(1, json.dumps(news).encode() + b"\n")


def _alone(options: argparse.Namespace, listen: Callable[[], Hub]) -> int:
    with _turning_away(listen, options):
        scenario = _load(options)
        check_room(scenario, options.out or folders.RUNS)
        refuse_fmus(scenario, options.allow_fmu)
        folder = folders.claim(options.out, scenario.name)
    try:
        hub = listen()
    except InputError:
        if options.out is None:
            folder.rmdir()
        raise
    run = _see_through(scenario, folder, hub, options)
    print(plain_summary(run))
    return Status.of(run.complete, run.passed)


def _load(options: argparse.Namespace) -> Scenario:
    if options.services is not None:
        loaded = load_for_services(
            options.scenario, options.set, options.services, os.environ, not options.no_coordinator
        )
    else:
        loaded = load_checked(options.scenario, parse_overrides(options.set))
    for warning in loaded.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return loaded.scenario


def _see_through(scenario: Scenario, folder: Path, hub: Hub, options: argparse.Namespace) -> Run:
    # Outside the run itself a signal must not cost its verdict: `--exit-code-from` stops this
    # process as soon as the first of the others has ended.
    watch = Watch(on_step=PlainProgress(scenario).on_step, on_note=print)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: setattr(watch, "stopping", True))
    folders.begin(folder, scenario, "realtime")
    vehicles = [vehicle.id for vehicle in scenario.vehicles if vehicle.cooperative]
    vehicles += [f"a pool of {scenario.pool_size}"] * bool(scenario.pool_size)
    others = "netsim" if scenario.among_peers else "netsim, the coordinator"
    print(f"waiting on port {hub.port} for {others} and {', '.join(vehicles) or 'no vehicle'}")
    if options.services is not None:  # Compose shows nothing that is printed after Ctrl-C
        print(f"the report will be {folder / 'report.html'}")
        print("after Ctrl-C, `docker compose logs world` shows the verdicts")
    try:
        finished = _host(scenario, folder, hub, options, watch)
    except (InputError, NodeError, RunError) as error:
        with suppress(OSError):
            conclude(folder, error=str(error))
        raise
    finally:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
    return conclude(folder, error=None if finished else "interrupted")


def _host(
    scenario: Scenario, folder: Path, hub: Hub, options: argparse.Namespace, watch: Watch
) -> bool:
    """False if the run was stopped before its last step."""
    road, log = build_road(scenario.road), Log()
    # A compose file cannot tell the world whether its profile for the live view is on.
    in_compose = options.services is not None
    live = LiveOffer(folder.absolute(), options.live) if options.live or in_compose else None
    try:
        with ExitStack() as held:
            with _turning_away(lambda: hub, options):
                workshop = Workshop(scenario, road, options.allow_fmu, handed_classes().values())
                held.enter_context(closing(workshop))
                sumo = held.enter_context(closing(SumoTraffic(scenario, road, folder)))
                world = World(scenario, road, log, workshop, sumo)
            world.on_action = lambda at_s, act: watch.on_note(
                f"{at_s:6.1f} s  by hand: {act.words}"
            )
            recorder = held.enter_context(closing(Recorder(folder, scenario, road)))
            server = Server(hub, world, log, recorder, process_setups(scenario, road), live)
            recorder.on_step, recorder.across_hosts = watch.follow_rows, not options.launched
            server.on_start = lambda: watch.on_note(RUNNING)
            server.on_held = lambda: watch.on_note("everyone is ready; press Start on the page")
            with on_signals(lambda: setattr(server, "stopping", True)):
                server.stopping |= watch.stopping
                _run(server, hub, options)
    except OSError as error:
        raise RunError(f"{folder}: cannot be written: {describe_os_error(error)}") from None
    return world.finished


@contextmanager
def _turning_away(listen: Callable[[], Hub], options: argparse.Namespace) -> Iterator[None]:
    """`docker compose up` ends only when every service has."""
    try:
        yield
    except InputError:
        if options.services is not None:
            others = processes_of(options.services, not options.no_coordinator).keys() - {WORLD}
            turn_away(listen(), len(others), _TURN_AWAY_S)
        raise


def _run(server: Server, hub: Hub, options: argparse.Namespace) -> None:
    try:
        server.run(options.wait_s)
    except InputError:  # one process cannot start, and others may be yet to call
        if options.services is not None:
            turn_away(hub, len(server.absent), _TURN_AWAY_S)
        raise

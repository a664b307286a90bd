"""Real time on one host: start a process for each role, follow them, and leave none behind."""

import json
import os
import select
import signal
import socket
import subprocess
from collections.abc import Callable
from contextlib import ExitStack, suppress
from itertools import cycle
from pathlib import Path

from colane.processes import AGENT, WORLD, pool_names, processes_of
from colane.runners.child import Child
from colane.runners.handover import hand_over
from colane.runners.live_process import LiveProcess
from colane.runners.progress import RUNNING
from colane.runners.watch import Progress, Watch
from colane.scenarios.schema.scenario import Scenario
from colane.world.world import tick_order

_POLL_S = 0.25
_GRACE_S = 8.0


def drive(
    scenario: Scenario,
    folder: Path,
    watch: Watch,
    live: LiveProcess | None = None,
    allow_fmu: bool = False,
) -> None:
    with ExitStack() as files:
        handed = {v.id: hand_over([scenario.controller_of(v)], files) for v in scenario.vehicles}
        of_flows = hand_over(map(scenario.controller_of, scenario.kinds), files)
        # Bound here, so that the others can call at once and no other run can take the port.
        with socket.create_server(("127.0.0.1", 0), backlog=1024) as listener:
            listener.setblocking(False)
            address, fd = f"127.0.0.1:{listener.getsockname()[1]}", listener.fileno()
            arguments = ["world", f"--listen={address}", f"--fd={fd}", f"--folder={folder}"]
            arguments += ["--live"] * bool(live) + ["--allow-fmu"] * allow_fmu
            plants = hand_over((each.plant.model for each in scenario.kinds), files)
            world = Child("the world", arguments, files, fd, plants)
        # Cores are dealt out in this order, so those who are ticked first do not share one.
        others = [
            Child(
                name,
                [role, *[f"--id={name}"] * (role == AGENT), f"--world={address}"],
                files,
                variables=handed.get(name),
            )
            for name, role in processes_of(tick_order(scenario), not scenario.among_peers).items()
            if role != WORLD
        ]
        others += [
            Child(
                name, [AGENT, "--pool", f"--id={name}", f"--world={address}"], files, None, of_flows
            )
            for name in pool_names(scenario.pool_size)
        ]
        note = f"{len(others) + 1} processes; the world listens on {address}"
        view = [live.start(address)] if live else []

        def on_start() -> None:
            # On a shared channel netsim must wake for every frame, on whichever core is free.
            if scenario.network.radio is None:
                share_out_cores([child.process.pid for child in (world, *others)])
            watch.on_note(note)

        try:
            if live:
                live.announce(watch)
            _follow(world, others, view, watch, on_start)
        finally:
            _end(world)
            for child in others + view:
                if child.errors and (folder / "logs").is_dir():
                    path = folder / "logs" / f"{child.name}.stderr.txt"
                    path.write_text(child.errors + "\n", encoding="utf-8")


def _follow(
    world: Child, others: list[Child], view: list[Child], watch: Watch, on_start: Callable[[], None]
) -> None:
    """The world writes a line of JSON for each step, and for each note."""
    assert world.process.stdout is not None
    pipe, unread, started = world.process.stdout.fileno(), b"", False
    while not watch.stopping:
        if select.select([pipe], [], [], _POLL_S)[0]:
            if not (more := os.read(pipe, 1 << 16)):
                break
            *lines, unread = (unread + more).split(b"\n")
            for news in map(json.loads, lines):
                if isinstance(news, list):
                    watch.on_step(Progress(*news))
                elif news != RUNNING:
                    watch.on_note(news)
                else:
                    started = True
                    on_start()
        if not started:
            _check_started(others + view)
    if not watch.stopping and world.process.wait() != 0:
        if not started:
            _check_started(others)
        raise world.failure("died" if started else "failed to start")


def share_out_cores(pids: list[int]) -> None:
    """With too few cores, Linux tends to wake them all on one, and the solves would queue."""
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    if 1 < len(cores) < len(pids):
        for pid, core in zip(pids, cycle(cores)):
            with suppress(OSError):
                for thread in Path(f"/proc/{pid}/task").iterdir():
                    os.sched_setaffinity(int(thread.name), {core})


def _check_started(children: list[Child]) -> None:
    for child in children:
        if child.process.poll():
            raise child.failure("failed to start")


def _end(world: Child) -> None:
    """The world dismisses the others and closes the files."""
    if world.process.poll() is None:
        world.process.terminate()
        world.process.send_signal(signal.SIGCONT)
        with suppress(subprocess.TimeoutExpired):
            world.process.wait(_GRACE_S)

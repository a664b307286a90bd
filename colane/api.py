"""Load a scenario, run it, and open what a run has left."""

import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

from colane.errors import RunError, check_real_time, describe_os_error
from colane.netsim.roadside import roadside_warnings
from colane.netsim.traces.logs.log import ASSUMED_ROUND_TRIPS
from colane.netsim.traces.trace import load_trace
from colane.results import Run
from colane.results.required import Requirements, requiring
from colane.results.summary import conclude
from colane.runners.watch import Progress, Watch, on_signals
from colane.runs import folder as folders
from colane.runs.by_hand import scenario_at_start
from colane.runs.disk import check_room
from colane.runs.versions import CONTROLLER_REVISION
from colane.scenarios.checks.plants import refuse_fmus
from colane.scenarios.errors import InputError
from colane.scenarios.load import Loaded, Source, built_in_names, load
from colane.scenarios.parsing.overrides import Overrides
from colane.scenarios.schema.scenario import Scenario
from colane.wire.runtime.last_resort import LAST_RESORT

Folder = str | os.PathLike[str]
Watcher = Watch | Callable[[Progress], Any]
"""A plain callable is given each step's progress."""


def scenario_names() -> list[str]:
    """The built-in scenarios."""
    return built_in_names()


def load_scenario(
    source: Source = "paper", overrides: Overrides | None = None, *, require: Requirements = ()
) -> Scenario:
    """A built-in name, a path, a dict or a scenario, changed by `{"network.loss": 0.1}`."""
    return load_checked(source, overrides, require).scenario


def load_checked(
    source: Source, overrides: Overrides | None = None, require: Requirements = ()
) -> Loaded:
    """With its warnings, its requirements checked, and its log read once to see that it can be."""
    loaded = load(source, overrides)
    name = loaded.scenario.name if isinstance(source, Scenario | dict) else os.fspath(source)
    loaded.warnings.extend(
        f"{name}: {key}: {why}" for key, why in roadside_warnings(loaded.scenario)
    )
    try:
        trace = load_trace(loaded.scenario.network)
    except InputError as error:
        raise InputError(*(f"{name}: network.trace: {fault}" for fault in error.faults)) from None
    if trace and ASSUMED_ROUND_TRIPS in trace.notes:
        loaded.warnings.append(f"{name}: network.trace: {trace.name}: {ASSUMED_ROUND_TRIPS}")
    return loaded._replace(scenario=requiring(loaded.scenario, require, name))


def check_clock(clock: str) -> None:
    if clock not in ("realtime", "virtual", "measured"):
        raise InputError(f"clock: must be realtime, virtual or measured, not {clock!r}")
    if clock == "realtime":
        check_real_time()


def run(
    scenario: Source = "paper",
    overrides: Overrides | None = None,
    *,
    out: Folder | None = None,
    clock: str = "realtime",
    report: bool = True,
    watch: Watcher | None = None,
    live: bool | int | None = None,
    require: Requirements = (),
    allow_fmu: bool = False,
) -> Run:
    """Run a scenario into a new folder. A failed verdict is a result, not an exception.

    With `live`, true or a port, the run is shown in a browser and waits to be started there.
    `require` adds to the scenario's own requirements. An FMU is run only with `allow_fmu`.
    """
    check_clock(clock)
    checked = load_scenario(scenario, overrides, require=require)
    refuse_fmus(checked, allow_fmu)
    with ExitStack() as stack:
        drive = partial(_runner(clock, live, stack), allow_fmu=bool(allow_fmu))
        followed = _as_watch(watch)
        check_room(checked, folders.RUNS if out is None else Path(out))
        folder = folders.claim(None if out is None else Path(out), checked.name)
        folders.begin(folder, checked, clock)
        return _see_through(partial(drive, checked, folder), folder, report, followed, watch)


def _runner(clock: str, live: bool | int | None, stack: ExitStack) -> Callable[..., None]:
    """A live view stays in `stack`, to hand over the report once that has been written."""
    port = 0 if live is True else None if live is False else live
    if clock != "realtime":
        from colane.runners import virtual

        if port is not None:
            raise InputError(f"live: needs real time; the {clock} clock does not wait for anyone")
        return partial(virtual.drive, measured=clock == "measured")
    from colane.runners import launcher
    from colane.runners.live_process import LiveProcess

    if port is None:
        return launcher.drive
    return partial(launcher.drive, live=LiveProcess(port, stack))


def _as_watch(given: Watcher | None) -> Watch:
    if isinstance(given, Watch):
        return given
    if given is not None and not callable(given):
        raise InputError(f"watch: must be a Watch or a callable, not {given!r}")
    return Watch() if given is None else Watch(on_step=given)


def replay(
    run: Run | Folder,
    *,
    out: Folder | None = None,
    report: bool = True,
    watch: Watcher | None = None,
    allow_fmu: bool = False,
) -> Run:
    """Repeat a run. `summary["replay"]` says what was `checked`, and the `deviation_m`."""
    from colane.runners import replay, replay_plant

    original = run if isinstance(run, Run) else Run(run)
    original.need_full_record("a replay")
    followed, at_start = _as_watch(watch), scenario_at_start(original.folder)
    refuse_fmus(at_start, allow_fmu)
    revision = original.controller_revision
    checked, drive, needed = "controllers", replay.drive, "journal.msgpack"
    if revision != CONTROLLER_REVISION:
        checked, drive, needed = "plant", replay_plant.drive, "commands.msgpack"
    if not (original.folder / needed).exists():
        raise InputError(f"{original.folder}: nothing to replay: it has no {needed}")
    folder = folders.claim(None if out is None else Path(out), f"{original.scenario.name}-replay")
    facts: dict[str, Any] = {"of": original.folder.resolve().name, "checked": checked}
    folders.begin(folder, at_start, "virtual", controller_revision=revision, replay=facts)
    again = partial(drive, original, folder, allow_fmu=allow_fmu)
    replayed = _see_through(again, folder, report, followed, watch)
    facts["deviation_m"] = min(replay.deviation_m(original, replayed), 1e9)
    folders.write_json(folder / "summary.json", replayed.summary | {"replay": facts})
    return Run(folder)


def open_run(folder: Folder) -> Run:
    """A run's folder, finished or not."""
    return Run(folder)


def _see_through(
    drive: Callable[[Watch], None], folder: Path, report: bool, watch: Watch, given: Watcher | None
) -> Run:
    """However it ends, the folder is left readable. Without a `Watch`, a signal then raises."""
    failure: Exception | None = None
    try:
        with on_signals(lambda: setattr(watch, "stopping", True)):
            drive(watch)
    except OSError as error:
        failure = RunError(f"{folder}: the run could not go on: {describe_os_error(error)}")
    except (InputError, RunError) as error:
        failure = error
    finally:
        LAST_RESORT.clear()
    if failure:
        with suppress(OSError):
            conclude(folder, report=report, error=str(failure))
        raise failure
    concluded = conclude(folder, report=report, error="interrupted" if watch.stopping else None)
    if watch.stopping and watch is not given:
        raise KeyboardInterrupt
    return concluded

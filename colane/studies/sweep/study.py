"""Run a grid of scenarios, and resume where an earlier attempt stopped."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from colane import __version__
from colane.api import Folder, check_clock
from colane.errors import RunError, describe_os_error
from colane.results.required import Requirements, parsed
from colane.runs.folder import write_json
from colane.runs.versions import RUN_FORMAT
from colane.scenarios.checks.plants import refuse_fmus
from colane.scenarios.errors import InputError
from colane.scenarios.load import Source, earlier_versions
from colane.scenarios.parsing.overrides import Overrides
from colane.scenarios.schema.requirement import FigureBound
from colane.scenarios.schema.scenario import Scenario
from colane.studies.executors.cluster import Cluster, dask_cluster
from colane.studies.executors.pool import Pool, local_pool
from colane.studies.job import Job, JobResult, is_random
from colane.studies.measures import StudyCell
from colane.studies.observer import Observer
from colane.studies.on_time import burst_steps
from colane.studies.results import Row, row, with_overrides, write_results
from colane.studies.setting import StudySetting, as_json
from colane.studies.sweep.grid import Axes, Grid, checked_axes
from colane.studies.sweep.journal import Journal, identity_in
from colane.studies.sweep.page import write_sweep_page

# results.csv is written afresh each time that this share of the sweep has been added.
_REWRITE_SHARE = 0.005


@dataclass(frozen=True)
class Sweep:
    folder: Path
    rows: list[Row] = field(repr=False)
    """Those of `results.csv`, as dicts: `pandas.DataFrame(sweep.rows)`."""
    summary: dict[str, Any] = field(default_factory=dict, repr=False)
    """`sweep.json`, whose `combinations` have the share of steps on time."""

    @property
    def broken(self) -> list[Row]:
        return [each for each in self.rows if not each["complete"]]


def sweep(
    scenario: Source = "paper",
    vary: Axes | None = None,
    overrides: Overrides | None = None,
    *,
    seeds: int = 1,
    clock: str = "virtual",
    out: Folder | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    keep_runs: bool = False,
    observer: Observer | None = None,
    require: Requirements = (),
    allow_fmu: bool = False,
) -> Sweep:
    """Run every combination of `{"network.loss": [0, 0.1], ...}` with each seed.

    The same call with the same `out` resumes, and tries the runs that broke again.
    """
    check_clock(clock)
    if scheduler is not None and (keep_runs or jobs):
        option = "--keep-runs" if keep_runs else "--jobs"
        raise InputError(f"{option}: is for runs on this host; leave it out with --scheduler")
    observer = observer or Observer()
    begun = {} if out is None else identity_in(Path(out))
    grid_of = partial(
        Grid,
        vary=checked_axes(vary or {}),  # once, as its values may be iterators
        overrides=overrides or {},
        seeds=seeds,
        require=parsed(require),
    )
    grid = _grid(scenario, grid_of, begun.get("scenario"), observer)
    for point in grid.points:
        refuse_fmus(point.scenario, allow_fmu)
    for warning in grid.warnings:
        observer.on_warning(warning)
    identity = {
        "version": __version__,
        "clock": clock,
        "values": list(grid.axes.items()),
        "seeds": grid.seeds,
        "scenario": grid.digest(),
    }
    runners: AbstractContextManager[Pool | Cluster]
    runners = local_pool(jobs) if scheduler is None else dask_cluster(scheduler)
    with (
        runners as runner,
        closing(
            Journal(None if out is None else Path(out), grid.scenario.name, identity)
        ) as journal,
    ):
        if begun.get("version", __version__) != __version__:
            observer.on_warning(
                f"{out}: begun by Colane {begun['version']}, whose results are kept; "
                f"for those of {__version__} alone, choose a new --out"
            )
        setting = StudySetting.of(grid.scenario, overrides or {}, grid.points[0].values)
        table = _Table(grid, clock, journal, keep_runs, setting, allow_fmu)
        try:
            setting.save(journal.folder)
            _fill(table, runner, observer)
        except OSError as error:
            raise RunError(f"{describe_os_error(error)}; {_how_to_resume(journal)}") from None
        return Sweep(journal.folder, table.rows(), table.summary())


def _grid(
    source: Source, grid_of: Callable[[Source], Grid], begun: object, observer: Observer
) -> Grid:
    """A sweep of a built-in goes on with the version of it that has the digest `begun`."""
    for earlier in earlier_versions(source) if begun else ():
        with suppress(InputError):  # then it is not the one
            if (grid := grid_of(earlier)).digest() == begun:
                observer.on_warning(
                    f"{source}: this sweep was begun on the built-in's {earlier.parent.name} "
                    "version, so that one is used; for today's, choose a new --out"
                )
                return grid
    return grid_of(source)


@dataclass(frozen=True)
class _Table:
    grid: Grid
    clock: str
    journal: Journal
    keep_runs: bool
    setting: StudySetting
    allow_fmu: bool

    def unfinished(self) -> list[int]:
        done = {number for number, outcome in self.journal.outcomes.items() if outcome.complete}
        return [number for number in range(len(self.grid)) if number not in done]

    def jobs(self, numbers: list[int]) -> Iterator[tuple[int, Job]]:
        for number in numbers:
            out = self.journal.folder.absolute() / "runs" / str(number) if self.keep_runs else None
            if out:
                shutil.rmtree(out, ignore_errors=True)  # what an earlier attempt left unfinished
            yield number, Job(self.grid.scenario_of(number), self.clock, out, self.allow_fmu)

    def rows(self) -> list[Row]:
        rows = []
        for number, outcome in sorted(self.journal.outcomes.items()):
            point, seed = self.grid.locate(number)
            rows.append(row(number, point.scenario.name, point.values, seed, self.clock, outcome))
        return [with_overrides(each, self.setting.overrides) for each in rows]

    def cells(self) -> list[StudyCell]:
        outcomes: list[list[JobResult]] = [[] for _ in self.grid.points]
        for number, outcome in sorted(self.journal.outcomes.items()):
            outcomes[number // len(self.grid.seeds)].append(outcome)
        return [
            StudyCell(each, burst_steps(point.scenario) * is_random(point.scenario, self.clock))
            for point, each in zip(self.grid.points, outcomes, strict=True)
        ]

    def summary(self) -> dict[str, Any]:
        return {
            "format": RUN_FORMAT,
            "version": __version__,
            "name": self.grid.scenario.name,
            "clock": self.clock,
            "overrides": self.setting.overrides,
            "seeds": self.grid.seeds,
            "require": self.grid.requirements,
            "combinations": [
                {"values": as_json(point.values), "on_time": _on_time(cell)}
                | _required(point.scenario, cell)
                for point, cell in zip(self.grid.points, self.cells(), strict=True)
            ],
        }

    def write(self) -> None:
        folder = self.journal.folder
        write_results(folder, self.rows())
        write_json(folder / "sweep.json", self.summary())
        write_sweep_page(folder, self.grid, self.clock, self.cells(), self.setting)


def _on_time(cell: StudyCell) -> dict[str, Any] | None:
    if (misses := cell.misses) is None:
        return None
    share, low, high = (round(each, 9) for each in misses.interval())
    counts = {"steps": misses.steps, "missed_steps": misses.missed}
    return {"share": share, "low": low, "high": high, **counts, "text": cell.on_time}


def _required(scenario: Scenario, cell: StudyCell) -> dict[str, Any]:
    """For each requirement, the runs that met it and the range of its figure."""
    entries = []
    for bound in map(FigureBound.parse, scenario.require):
        read = [outcome.required.get(bound.figure) for outcome in cell.outcomes]
        values = [value for value in read if value is not None]
        counts = {"runs": len(read), "met": sum(map(bound.is_met_by, read))}
        ends = {"min": min(values, default=None), "max": max(values, default=None)}
        entries.append({"requirement": str(bound), **counts, **ends})
    return {"requirements": entries} if entries else {}


def _fill(table: _Table, runner: Pool | Cluster, observer: Observer) -> None:
    journal, total, unfinished = table.journal, len(table.grid), table.unfinished()
    earlier, every = total - len(unfinished), max(1, round(total * _REWRITE_SHARE))
    observer.on_note(
        f"{total} runs into {journal.folder}" + f"; {earlier} are done" * bool(earlier)
    )
    observer.on_progress(earlier, total)
    try:
        for done, (number, outcome) in enumerate(runner.run(table.jobs(unfinished)), earlier + 1):
            journal.add(number, outcome)
            if done % every == 0:
                write_results(journal.folder, table.rows())
            observer.on_progress(done, total)
    except (KeyboardInterrupt, RunError):
        with suppress(OSError):
            table.write()
        observer.on_note(_how_to_resume(journal))
        raise
    table.write()


def _how_to_resume(journal: Journal) -> str:
    return f"to resume, repeat the command with --out {journal.folder}"

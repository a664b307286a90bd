"""Find how bad one key may get: measure this host, search in simulation, confirm in real time."""

from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from colane.api import Folder, check_clock, load_checked
from colane.errors import RunError, Status, describe_os_error, writing
from colane.results.required import Requirements, requiring
from colane.runs import folder as folders
from colane.scenarios.checks.plants import refuse_fmus
from colane.scenarios.errors import InputError
from colane.scenarios.load import Source, load
from colane.scenarios.parsing.overrides import Overrides
from colane.studies.budget import gate
from colane.studies.budget.bench import Bench
from colane.studies.budget.confirmation import Agreement, Confirmation, confirm
from colane.studies.budget.findings import Findings
from colane.studies.budget.idle_key import refuse_if_idle
from colane.studies.budget.on_time_search import (
    FEWEST_RUNS,
    MOST_RUNS,
    find_limit,
    plausible_miss_share,
)
from colane.studies.budget.page import write_budget_page
from colane.studies.budget.parameter import LATENCY, SweptParameter, find_parameter
from colane.studies.budget.search import REQUIREMENT, limits_of, search
from colane.studies.budget.summary import summarise
from colane.studies.executors.pool import local_pool
from colane.studies.job import JobResult, seeds_of
from colane.studies.observer import Observer
from colane.studies.on_time import burst_steps
from colane.studies.results import Row, with_overrides, write_results
from colane.studies.setting import StudySetting


@dataclass(frozen=True)
class Budget:
    folder: Path
    sentence: str
    deadline_limit: float | None
    """In the key's own unit. None if even the mildest value fails, or cannot be decided."""
    manoeuvre_limit: float | None
    summary: dict[str, Any] = field(repr=False)
    """`budget.json`."""
    requirement_limit: float | None = None
    """None too if nothing is required."""

    @property
    def status(self) -> Status:
        asked, floor = self.summary["asked_for"], self.summary["at_least"]
        found = all(self.summary[f"{name}_limit"] is not None for name in asked)
        found &= floor is None or floor["met"]
        agreement = self.summary["realtime"]["agreement"]
        refuted = "deadline" in asked and agreement == Agreement.OPTIMISTIC
        complete = not self.summary["broken_runs"]
        return Status.of(complete, complete and found and not refuted)


def budget(
    scenario: Source = "paper",
    overrides: Overrides | None = None,
    *,
    key: str = LATENCY,
    mildest: float | None = None,
    harshest: float | None = None,
    seeds: int = 3,
    on_time: float | None = None,
    max_runs: int | None = None,
    clock: str = "realtime",
    out: Folder | None = None,
    jobs: int | None = None,
    observer: Observer | None = None,
    require: Requirements = (),
    at_least: float | None = None,
    allow_fmu: bool = False,
) -> Budget:
    """How far `key` may go before deadlines are missed, and before the manoeuvre fails.

    On the virtual clock nothing is measured or confirmed, and the answer is exact for the seeds.
    The measured clock charges what each turn takes, and nothing is confirmed.
    With `on_time`, the deadline limit is one at which that share of the steps is on time, with 95%
    confidence, and the manoeuvre is judged only at the values that this search tries.
    With requirements, their limit is found too. With `at_least`, a worse limit sets the status.
    """
    check_clock(clock)
    _check_share(on_time, max_runs)
    overrides, observer = overrides or {}, observer or Observer()
    parameter = find_parameter(scenario, overrides, key, mildest, harshest)
    if key.lower().startswith("virtual.") and clock == "realtime":
        raise InputError(f"--key {key}: real-time runs ignore it; add --clock virtual")
    if key.lower() in ("virtual.solve_ms", "virtual.coordinator_ms") and clock == "measured":
        raise InputError(f"--key {key}: the measured clock ignores it; use --clock virtual")
    floor = gate.checked_floor(at_least, parameter)
    base, warnings = load_checked(scenario, {**overrides, key: parameter.mild}, require)
    refuse_fmus(base, allow_fmu)
    for value in parameter.scan():  # a value that the scenario cannot take is refused now
        requiring(load(base, {key: value}).scenario, (), f"{base.name}, at {key} = {value:g}")
    for warning in warnings:
        observer.on_warning(warning)
    numbers = seeds_of(base, seeds)
    with local_pool(jobs) as pool:
        refuse_if_idle(base, parameter, pool, allow_fmu)
        folder = folders.claim(None if out is None else Path(out), f"{base.name}-budget")
        bench = Bench(
            base,
            key,
            folder,
            pool,
            observer,
            "virtual" if clock == "realtime" else clock,
            allow_fmu,
        )
        with writing(folder):
            (folder / "runs").mkdir()
        try:
            calibration = None
            if clock == "realtime":
                observer.on_note("measuring this host's compute times in real time")
                calibration = bench.calibrate()
            observer.on_note(f"searching {key} on the {bench.clock} clock")
            findings = _search(bench, parameter, numbers, on_time, max_runs, floor)
            if clock == "realtime":
                confirmation = _confirm(bench, findings, observer)
                findings = replace(findings, calibration=calibration, confirmation=confirmation)
            return _write(folder, findings, bench.rows, overrides, floor)
        except OSError as error:
            raise RunError(describe_os_error(error)) from None


def _check_share(on_time: Any, max_runs: Any) -> None:
    if on_time is None:
        if max_runs is not None:
            raise InputError("--max-runs: bounds the search of --on-time; add that, or use --seeds")
        return
    if not isinstance(on_time, Real) or not 0 < float(on_time) < 1:
        hint = ""
        if on_time in (1, 100):
            hint = "; no number of runs shows that no step ever misses, so leave it out"
        elif isinstance(on_time, Real) and 1 < float(on_time) < 100:
            hint = f"; for {on_time:g}%, write {float(on_time) / 100:.10g}"
        raise InputError(f"--on-time: must be a share between 0 and 1, not {on_time!r}{hint}")
    if max_runs is not None and not (
        isinstance(max_runs, Integral) and FEWEST_RUNS <= int(max_runs) <= MOST_RUNS
    ):
        raise InputError(f"--max-runs: must be from {FEWEST_RUNS} to {MOST_RUNS}, not {max_runs!r}")


def _search(
    bench: Bench,
    parameter: SweptParameter,
    seeds: range,
    share: float | None,
    max_runs: int | None,
    floor: float | None,
) -> Findings:
    on_time, sought = None, limits_of(bench.scenario)
    if share is not None:
        on_time = find_limit(parameter, float(share), bench.sampler(), max_runs)
        sought = {name: each for name, each in sought.items() if name == REQUIREMENT}
    if sought:
        # The floor is tried, or a coarse search could fail a limit that lies just above it.
        also = [*bench.simulated, *([] if floor is None else [floor])]
        search(parameter, lambda values: bench.simulate(values, seeds), sought, also)
    tried = bench.simulate(sorted(bench.simulated, reverse=parameter.sign < 0), seeds)
    unchecked = Confirmation(Agreement.NOT_CHECKED, [])
    seeds_at = {value: list(outcomes) for value, outcomes in bench.simulated.items()}
    findings = Findings(
        bench.scenario, parameter, seeds, tried, None, unchecked, on_time, seeds_at, bench.clock
    )
    failures = {name: findings.failure_beyond(name) for name in findings.limits}
    bench.keep({f"{name}-fails": each[:2] for name, each in failures.items() if each})
    return findings


def _confirm(bench: Bench, findings: Findings, observer: Observer) -> Confirmation:
    parameter, on_time = findings.parameter, findings.on_time
    seed = worst.seed if (worst := findings.first_failure("deadline")) else findings.seeds[0]

    def run(value: float) -> JobResult:
        observer.on_note(f"confirming in real time at {parameter.amount(value)}")
        scenario, miss_share = bench.at(value), None
        if on_time:
            miss_share = plausible_miss_share(on_time.share, scenario.steps, burst_steps(scenario))
        return bench.in_real_time(value, seed, miss_share)

    return confirm(parameter, findings.limit("deadline"), run, of_a_share=on_time is not None)


def _write(
    folder: Path, findings: Findings, rows: list[Row], overrides: Overrides, floor: float | None
) -> Budget:
    parameter = findings.parameter
    setting = StudySetting.of(findings.scenario, overrides, {parameter.key: parameter.mild})
    summary = summarise(findings, setting.overrides, floor)
    setting.save(folder)
    folders.write_json(folder / "budget.json", summary)
    write_results(folder, [with_overrides(each, setting.overrides) for each in rows])
    write_budget_page(folder, findings, setting, summary["at_least"])
    limits = summary["deadline_limit"], summary["manoeuvre_limit"]
    return Budget(folder, summary["sentence"], *limits, summary, summary["requirement_limit"])

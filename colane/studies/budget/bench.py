"""Make a budget's runs, each of them once, and keep what came of them."""

from collections import defaultdict
from collections.abc import Iterable
from math import ceil
from pathlib import Path

from msgspec.structs import replace

from colane.errors import RunError
from colane.results import Run
from colane.scenarios.load import load
from colane.scenarios.schema.scenario import Scenario
from colane.studies.budget.calibration import compute_times
from colane.studies.budget.on_time_search import Sampler
from colane.studies.budget.search import Tried
from colane.studies.executors.pool import Pool
from colane.studies.job import Job, JobResult, is_random, seeded
from colane.studies.observer import Observer
from colane.studies.on_time import burst_steps
from colane.studies.results import Row, row

_CALIBRATION_STEPS = 60


class Bench:
    def __init__(
        self,
        scenario: Scenario,
        key: str,
        folder: Path,
        pool: Pool,
        observer: Observer,
        clock: str,
        allow_fmu: bool = False,
    ) -> None:
        """`clock` is the one to search on: virtual or measured."""
        self.clock, self._allow_fmu = clock, allow_fmu
        self.scenario, self._key, self._pool, self._observer = scenario, key, pool, observer
        self._kept = folder.absolute() / "runs"
        self._scenarios: dict[float, Scenario] = {}
        self._done = self._checks = 0
        self.simulated: dict[float, dict[int, JobResult]] = defaultdict(dict)
        """By value and seed."""
        self.rows: list[Row] = []

    def calibrate(self) -> JobResult | None:
        """From now on, the virtual clock charges this host's compute times.

        None if no vehicle computed anything, so that the scenario's own times stay.
        """
        scenario, folder = self.scenario, self._kept / "calibration"
        if not scenario.agents:
            return None
        first = scenario.newcomers.get(scenario.agents[0].id)
        duration_s = _CALIBRATION_STEPS * scenario.control.period_s + (
            first.arrives_s if first else 0
        )
        duration_s = min(scenario.duration_s, duration_s)
        # The compute times are read from the log's line on each step.
        keys = {"duration_s": duration_s, "record": "full", "require": None, "measure": None}
        short = load(scenario, keys).scenario
        [outcome] = self._run([Job(short, "realtime", folder)])
        if not outcome.complete:
            raise RunError(f"compute times could not be measured: {outcome.error}")
        if outcome.idle_steps == outcome.steps:
            return None
        self.scenario = scenario.model_copy(update={"virtual": compute_times(Run(folder))})
        self._scenarios.clear()
        return outcome

    def at(self, value: float) -> Scenario:
        if value not in self._scenarios:
            self._scenarios[value] = load(self.scenario, {self._key: value}).scenario
        return self._scenarios[value]

    def simulate(self, values: list[float], seeds: range) -> Tried:
        """All that is known of each value. Where nothing is random, one run stands for them all."""
        cases = [
            (value, seed)
            for value in values
            for seed in (seeds if is_random(self.at(value), self.clock) else seeds[:1])
            if seed not in self.simulated[value]
        ]
        outcomes = self._run(Job(seeded(self.at(value), seed), self.clock) for value, seed in cases)
        if not self.rows and not any(outcome.complete for outcome in outcomes):
            raise RunError(f"every run broke: {outcomes[0].error}")
        for (value, seed), outcome in zip(cases, outcomes, strict=True):
            self.simulated[value][seed] = outcome
            self._record(value, seed, self.clock, outcome)
        for value in values:
            known = self.simulated[value]
            known |= {seed: known[seeds[0]] for seed in seeds if seed not in known}
        return {value: list(self.simulated[value].values()) for value in values}

    def sampler(self) -> Sampler:
        def missed(value: float, numbers: range) -> list[int]:
            """A run that broke has shown no step to be on time."""
            seeds = range(self.scenario.seed + numbers.start, self.scenario.seed + numbers.stop)
            self.simulate([value], seeds)
            outcomes = (self.simulated[value][seed] for seed in seeds)
            steps = self.at(value).steps
            return [_missed_of(steps, each) if each.complete else steps for each in outcomes]

        return Sampler(
            missed,
            lambda value: self.at(value).steps,
            lambda value: (
                burst_steps(self.at(value)) if is_random(self.at(value), self.clock) else 0.0
            ),
        )

    def keep(self, cases: dict[str, tuple[float, int]]) -> None:
        """Make these values and seeds again, into folders with reports."""
        self._run(
            Job(seeded(self.at(value), seed), self.clock, self._kept / name)
            for name, (value, seed) in cases.items()
        )

    def in_real_time(self, value: float, seed: int, miss_share: float | None) -> JobResult:
        scenario = seeded(self.at(value), seed)
        if miss_share is not None:
            scenario = load(scenario, {"control.allowed_miss_share": miss_share}).scenario
        self._checks += 1
        [outcome] = self._run([Job(scenario, "realtime", self._kept / f"realtime-{self._checks}")])
        self._record(value, seed, "realtime", outcome)
        return outcome

    def _run(self, jobs: Iterable[Job]) -> list[JobResult]:
        batch, outcomes = [replace(job, allow_fmu=self._allow_fmu) for job in jobs], {}
        planned = self._done + len(batch)
        self._observer.on_progress(self._done, planned)
        for number, outcome in self._pool.run(enumerate(batch)):
            outcomes[number] = outcome
            self._done += 1
            self._observer.on_progress(self._done, planned)
        return [outcomes[number] for number in range(len(batch))]

    def _record(self, value: float, seed: int, clock: str, outcome: JobResult) -> None:
        name, values = self.scenario.name, {self._key: value}
        self.rows.append(row(len(self.rows), name, values, seed, clock, outcome))


def _missed_of(steps: int, outcome: JobResult) -> int:
    """As if its idle steps had gone like the others, so that an empty road flatters no share."""
    return ceil((outcome.missed_steps or 0) * steps / max(steps - outcome.idle_steps, 1))

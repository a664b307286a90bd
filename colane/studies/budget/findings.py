"""What a budget found, as figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from msgspec.structs import replace

from colane.scenarios.load import load
from colane.scenarios.schema.scenario import Scenario
from colane.studies.budget.confirmation import Confirmation
from colane.studies.budget.on_time_search import OnTimeLimit
from colane.studies.budget.parameter import LATENCY, SweptParameter
from colane.studies.budget.search import (
    Limit,
    Limits,
    Tried,
    from_the_better_end,
    holds,
    limit_of,
    limits_of,
)
from colane.studies.job import JobResult, is_random, verdicts_of


class Failure(NamedTuple):
    value: float
    seed: int
    outcome: JobResult


@dataclass(frozen=True)
class Findings:
    scenario: Scenario
    """At the mildest value, with the compute times that the search charged."""
    parameter: SweptParameter
    seeds: range
    tried: Tried
    calibration: JobResult | None
    """Of the real-time run on which the compute times were measured."""
    confirmation: Confirmation
    on_time: OnTimeLimit | None = None
    """If a share was asked for, it takes the place of the deadline verdict."""
    seeds_at: Mapping[float, Sequence[int]] = field(default_factory=dict)
    """Where `tried` has more than `seeds`."""
    clock: str = "virtual"
    """The one that was searched on."""

    @property
    def limits(self) -> Limits:
        """Each limit's name, and the verdicts that must hold within it."""
        return limits_of(self.scenario)

    def parameter_of(self, name: str) -> SweptParameter:
        """With the end that is the milder one for this limit."""
        return from_the_better_end(self.parameter, self.tried, self.limits[name])

    def limit(self, name: str) -> Limit:
        if name == "deadline" and self.on_time:
            return Limit(self.on_time.holds_to, self.on_time.fails_at, [])
        return limit_of(self.parameter_of(name), self.tried, self.limits[name])

    def first_failure(self, *verdicts: str) -> Failure | None:
        return self._first_failure(self.parameter, verdicts)

    def failure_beyond(self, name: str) -> Failure | None:
        """The one that sets this limit."""
        return self._first_failure(self.parameter_of(name), self.limits[name])

    def _first_failure(self, along: SweptParameter, verdicts: Sequence[str]) -> Failure | None:
        failures = (
            Failure(value, seed, outcome)
            for value in sorted(self.tried, reverse=along.sign < 0)
            for seed, outcome in zip(
                self.seeds_at.get(value, self.seeds), self._judged(value), strict=True
            )
            if not holds(outcome, verdicts)
        )
        return next(failures, None)

    @property
    def breaks_first(self) -> list[str]:
        """More than one verdict, if they first fail at the same value."""
        verdicts = verdicts_of(self.scenario)
        first = self.first_failure(*verdicts)
        outcomes = self._judged(first.value) if first else ()
        return [name for name in verdicts if any(getattr(each, name) is False for each in outcomes)]

    def _judged(self, value: float) -> Sequence[JobResult]:
        """A share fails at a value and not in a run, so there the worst runs stand for it."""
        outcomes = self.tried[value]
        if not self.on_time:
            return outcomes
        short, most = value == self.on_time.fails_at, max(o.missed_steps or 0 for o in outcomes)
        return [
            replace(each, deadline=not (short and each.missed_steps == most))
            if each.complete
            else each
            for each in outcomes
        ]

    @property
    def is_random(self) -> bool:
        return is_random(self.scenario, self.clock) or is_random(
            load(self.scenario, {self.parameter.key: self.parameter.harsh}).scenario
        )

    @property
    def added_to(self) -> str | None:
        """The network on top of which a latency comes, if there is one."""
        network = self.scenario.network
        base = network.radio or network.profile or (network.trace and "the trace")
        return base if self.parameter.key == LATENCY else None

    @property
    def outcomes(self) -> list[JobResult]:
        return [each for outcomes in self.tried.values() for each in outcomes]

    @property
    def broken(self) -> list[JobResult]:
        return [each for each in self.outcomes if not each.complete]

"""Find where verdicts begin to fail, without assuming that they fail for good from there on.

A dozen values are scanned first, and any further ones in turn for as long as a limit has not been
met. A limit is the last value before the *first* failure, and the gap between the two is then
halved. What passes beyond that failure is an island: reported, not counted.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from math import inf
from typing import NamedTuple

from colane.scenarios.schema.scenario import Scenario
from colane.studies.budget.parameter import SweptParameter
from colane.studies.job import JobResult

Tried = Mapping[float, Sequence[JobResult]]
"""For each value, an outcome for each seed."""

LIMITS = {"deadline": ("deadline",), "manoeuvre": ("safety", "manoeuvre")}
"""The verdicts that must hold within each limit."""
REQUIREMENT = "requirement"
"""A third limit, where the scenario requires something. A figure won by a crash does not count."""
Limits = Mapping[str, Sequence[str]]

_MAX_ROUNDS = 12


class Limit(NamedTuple):
    holds_to: float | None
    """None if even the mildest value fails."""
    fails_at: float | None
    """None if nothing in the range fails; the limit then lies at `holds_to` or beyond."""
    islands: list[tuple[float, float]]
    """Stretches of values beyond the first failure at which every seed passed."""


def limits_of(scenario: Scenario) -> Limits:
    return ({REQUIREMENT: ("requirements", "safety")} if scenario.require else {}) | LIMITS


def holds(outcome: JobResult, verdicts: Sequence[str]) -> bool:
    """A run that broke has shown nothing to hold."""
    return all(getattr(outcome, verdict) for verdict in verdicts)


def from_the_better_end(
    parameter: SweptParameter, tried: Tried, verdicts: Sequence[str]
) -> SweptParameter:
    """Turned round if a requirement is met at the far end alone.

    Which end is the mild one is known of deadlines and safety, but not of a user's figure.
    """
    ends = sorted((min(tried), max(tried)), reverse=parameter.sign < 0)
    met = [all(holds(outcome, verdicts) for outcome in tried[end]) for end in ends]
    return parameter.turned() if "requirements" in verdicts and met == [False, True] else parameter


def limit_of(parameter: SweptParameter, tried: Tried, verdicts: Sequence[str]) -> Limit:
    def passes(value: float) -> bool:
        return all(holds(outcome, verdicts) for outcome in tried[value])

    values = sorted(tried, reverse=parameter.sign < 0)
    stretches = [list(stretch) for _, stretch in groupby(values, passes)]
    holds_to = stretches.pop(0)[-1] if passes(values[0]) else None
    fails_at = stretches[0][0] if stretches else None
    return Limit(holds_to, fails_at, [(each[0], each[-1]) for each in stretches[1::2]])


def search(
    parameter: SweptParameter,
    run: Callable[[list[float]], Tried],
    sought: Limits = LIMITS,
    also: Sequence[float] = (),
) -> Tried:
    """Everything that was tried, the mildest first. `run` takes a batch, to fill the cores."""
    tried = dict(run(list(dict.fromkeys([*parameter.scan(), *also]))))
    further = parameter.further()
    for _ in range(len(further) + _MAX_ROUNDS):
        wanted, open_ended = set(), False
        for verdicts in sought.values():
            along = from_the_better_end(parameter, tried, verdicts)
            holds_to, fails_at, _ = limit_of(along, tried, verdicts)
            # A requirement that fails at the mildest value may be met anywhere beyond it.
            open_ended |= "requirements" in verdicts and (holds_to is None or along != parameter)
            if holds_to is not None and fails_at is not None:
                wanted.add(parameter.between(holds_to, fails_at))
            # A value of `also` may have failed far beyond those that the search has reached.
            open_ended |= bool(further) and holds_to is not None and (fails_at or inf) > further[0]
        if further and open_ended:
            wanted.add(further.pop(0))
        if not (values := sorted(value for value in wanted if value is not None)):
            break
        tried |= run(values)
    return dict(sorted(tried.items(), reverse=parameter.sign < 0))

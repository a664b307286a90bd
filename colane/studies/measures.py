"""What a study's page plots, and how each is estimated from the seeds of one point."""

from collections.abc import Callable, Sequence
from math import inf
from operator import attrgetter
from typing import NamedTuple

from colane.runs.catalogue import unit_of
from colane.scenarios.schema.requirement import FigureBound
from colane.studies import intervals
from colane.studies.intervals import Estimate
from colane.studies.job import JobResult
from colane.studies.on_time import MissCount, count_of, in_words


class StudyCell(NamedTuple):
    """The runs of one scenario, a seed each."""

    outcomes: Sequence[JobResult]
    burst: float
    """The steps that a burst of misses may take; 0 if every seed gives the same run."""

    @property
    def misses(self) -> MissCount | None:
        return count_of(self.outcomes, self.burst)

    @property
    def on_time(self) -> str:
        return in_words(misses) if (misses := self.misses) else ""


class StudyMeasure(NamedTuple):
    title: str
    unit: str
    read: Callable[[JobResult], float | None] | None
    """None for the missed steps, which are counted over the runs together."""
    is_verdict: bool = False
    bounds: tuple[float, ...] = ()
    """What is required of it."""
    most: float = inf

    def over(self, cell: StudyCell) -> Estimate | None:
        """A run that broke counts neither for nor against."""
        if self.read is None:
            value, low, high = misses.interval() if (misses := cell.misses) else (0.0, 0.0, 0.0)
            return misses and Estimate(100 * (1 - value), 100 * (1 - high), 100 * (1 - low))
        read = [self.read(outcome) for outcome in cell.outcomes if outcome.complete]
        values = [float(value) for value in read if value is not None]
        if not values:
            return None
        if self.is_verdict:
            return Estimate(*(100 * each for each in intervals.share(values)))
        value, low, high = intervals.mean(values)
        # An interval stops where the figure must: a delay alone can be below zero.
        return Estimate(value, max(low, 0.0) if min(values) >= 0 else low, min(high, self.most))


def _completes_safely(outcome: JobResult) -> bool:
    return bool(outcome.manoeuvre and outcome.safety)


def required_measures(require: Sequence[str]) -> dict[str, StudyMeasure]:
    """One for each figure that is bounded."""
    bounds = list(map(FigureBound.parse, require))

    def measure(path: str) -> StudyMeasure:
        numbers = tuple(bound.number for bound in bounds if bound.figure == path)
        return StudyMeasure(path, unit_of(path), lambda run: run.required.get(path), bounds=numbers)

    return {f"required-{bound.figure}": measure(bound.figure) for bound in bounds}


def _percent(name: str) -> Callable[[JobResult], float | None]:
    return lambda outcome: None if (share := getattr(outcome, name)) is None else 100 * share


TRAFFIC_MEASURES = {
    "delay": StudyMeasure("Mean delay", "s a vehicle", attrgetter("mean_delay_s")),
    "flow": StudyMeasure("Flow", "vehicles an hour", attrgetter("flow_per_hour")),
    "served": StudyMeasure("Demand served", "% of vehicles due", _percent("served_share")),
    "stopped": StudyMeasure("Had to stop", "% of vehicles", _percent("stopped_share"), most=100),
    "waiting": StudyMeasure(
        "Waiting to enter at the end", "vehicles", attrgetter("waiting_to_enter")
    ),
    "energy": StudyMeasure(
        "Energy at the wheels", "kWh per 100 km", attrgetter("energy_kwh_per_100km")
    ),
    "ttc": StudyMeasure("Least time to collision", "s", attrgetter("least_ttc_s")),
    "braking": StudyMeasure("Hardest braking", "m/s²", attrgetter("anyones_hardest_braking_mps2")),
    "on-time": StudyMeasure(
        "Deadlines met", "% of vehicle-steps", _percent("on_time_vehicle_share"), most=100
    ),
}
"""Those that a sweep with flows plots first."""

MEASURES = {
    "passed": StudyMeasure("Every verdict passed", "% of runs", attrgetter("passed"), True),
    "deadline": StudyMeasure("Deadline verdict passed", "% of runs", attrgetter("deadline"), True),
    "manoeuvre": StudyMeasure("Manoeuvre completed safely", "% of runs", _completes_safely, True),
    "missed": StudyMeasure("Missed deadlines", "% of steps", None),
    "step": StudyMeasure("Slowest step that was on time", "ms", attrgetter("on_time_max_ms")),
    "age": StudyMeasure(
        "Age of the oldest reply acted on, p99", "ms", attrgetter("agreement_age_p99_ms")
    ),
    "rounds": StudyMeasure(
        "Rounds in the steps on time", "a step", attrgetter("on_time_rounds_mean")
    ),
    "closest": StudyMeasure("Least gap to the vehicle ahead", "m", attrgetter("least_gap_m")),
    "done": StudyMeasure("Lane change done, where it was", "s", attrgetter("lane_change_done_s")),
}

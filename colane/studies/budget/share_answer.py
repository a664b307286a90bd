"""What `--on-time` found, in words."""

from collections.abc import Iterator

from colane.scenarios.schema.scenario import Scenario
from colane.scenarios.wording import counted
from colane.studies.budget.on_time_search import (
    MOST_RUNS,
    Decision,
    OnTimeLimit,
    ShareTest,
    runs_to_show,
)
from colane.studies.budget.parameter import SweptParameter
from colane.studies.on_time import MissCount, percent


def asked(limit: OnTimeLimit) -> str:
    return f"{100 * limit.share:.10g}%"


def clause(limit: OnTimeLimit, parameter: SweptParameter, place: str) -> str:
    """`place` is the limit in words, or the mildest value if there is no limit."""
    share, test = asked(limit), limit.deciding
    sure = ", with 95% confidence" * bool(test.misses.burst)
    if limit.better:
        value, misses, _ = limit.better
        return (
            f"at {place}, {share} of steps are not shown to be on time, but "
            f"{'more' if parameter.sign > 0 else 'less'} is better: "
            f"{percent(misses.on_time)}% were at {parameter.amount(value)}"
        )
    if limit.decision is Decision.NOT_MET:
        return f"fewer than {share} of steps are on time even at {place}{sure}"
    if limit.decision is Decision.UNDECIDED:
        return (
            f"{counted(limit.runs, 'run')} cannot decide whether {share} of steps are on time, "
            f"even at {place}"
        )
    end = ", where the search ended" * (limit.holds_to == parameter.harsh)
    way = "up" if parameter.sign > 0 else "down"
    return f"at least {share} of steps are on time {way} to {place}{end}{sure}"


def evidence(limit: OnTimeLimit, parameter: SweptParameter) -> str:
    test = limit.deciding
    text = f"At {parameter.amount(test.value)}, {seen(test.misses)}."
    if limit.decision is Decision.UNDECIDED:
        return f"{text} {_way_on(limit, test)}"
    if limit.decision is Decision.NOT_MET or limit.holds_to == parameter.harsh:
        return text
    if limit.fails_at is None:
        return f"{text} No value was shown to fall short; more runs (--max-runs) may raise it."
    text += f" At {parameter.amount(limit.fails_at)} the share is not met."
    if parameter.between(test.value, limit.fails_at) is not None:
        text += " Between the two it is undecided; more runs (--max-runs) narrow that."
    return text


def seen(misses: MissCount) -> str:
    text = f"{misses.missed:,} of {misses.steps:,} steps missed"
    where = f" in {counted(misses.runs, 'run')}" if misses.burst else " with any seed"
    return f"{text}{where}, so {percent(misses.on_time)}% were on time"


def _way_on(limit: OnTimeLimit, test: ShareTest) -> str:
    runs = runs_to_show(limit.share, test.misses)
    if runs is not None:
        enough = min(2 * max(runs, limit.max_runs), MOST_RUNS)
        return f"At that rate it takes about {runs:,} runs to show; try --max-runs {enough}."
    if test.misses.on_time < limit.share:
        return "That is too few, but may be chance; more runs (--max-runs) would tell."
    return f"At that rate even {MOST_RUNS:,} runs would not show it; ask for a lower share."


def caveats(limit: OnTimeLimit, scenario: Scenario, parameter: SweptParameter) -> Iterator[str]:
    if limit.better:
        value, misses, _ = limit.better
        yield (
            f"At {parameter.amount(value)}, {seen(misses)}, which is a hint and no proof. "
            + parameter.better_from(value)
        )
    if burst := limit.deciding.misses.burst:
        yield (
            f"Misses come in bursts, so each {burst:.3g} steps counted as one trial. The share is "
            "that of many runs together: a single run can do worse."
        )
    network = scenario.network
    if network.trace:
        start = "just before its worst moment"
        start = start if network.trace_start_s is None else f"{network.trace_start_s:g} s"
        yield (
            f"Every run plays {scenario.duration_s:g} s of the log, from {start}. The share is "
            "that of this stretch; for that of the whole log, make duration_s as long as the log."
        )

"""What a budget found, in words."""

from collections.abc import Iterator

from colane.studies.budget import requirement_answer, share_answer
from colane.studies.budget.confirmation import Agreement, Check
from colane.studies.budget.findings import Findings
from colane.studies.budget.idle_key import links_that_replace
from colane.studies.budget.parameter import LATENCY
from colane.studies.budget.search import REQUIREMENT

_CONCLUSIONS = {
    Agreement.CONFIRMED: "Real time agrees with the simulation",
    Agreement.CONSISTENT: "Real time fits the simulation, though one run cannot confirm a share",
    Agreement.OPTIMISTIC: "Real time does worse than the simulation, so go by real time",
    Agreement.PESSIMISTIC: "Real time does better than the simulation, so the limit is cautious",
    Agreement.INCONCLUSIVE: "Real time could not settle it, so repeat this on a quiet host",
}


def sentences(findings: Findings) -> list[str]:
    required = [requirement_answer.sentence(findings)] if findings.scenario.require else []
    return [*required, _of_the_verdicts(findings)]


def sentence(findings: Findings) -> str:
    return " ".join(sentences(findings))


def _of_the_verdicts(findings: Findings) -> str:
    control, broke = findings.scenario.control, findings.breaks_first
    deadline = ("every deadline is met", "deadlines are missed")
    if share := control.allowed_miss_share:
        deadline = (f"at most {share * 100:g}% of deadlines are missed", "too many are missed")
    manoeuvre = ("the manoeuvre completes safely", "the manoeuvre does not complete safely")
    scenario = findings.scenario
    if not (scenario.flows or any(vehicle.lane_changes for vehicle in scenario.vehicles)):
        manoeuvre = ("driving stays safe (no lane change is requested)", "driving is unsafe")
    first = "no verdict breaks"
    if broke:
        first = f"the {' and '.join(broke)} " + (
            "verdict breaks first" if len(broke) == 1 else "verdicts break first, together"
        )
    elif findings.broken:
        first = "a run breaks before any verdict does"
    clauses = [_clause(findings, "deadline", *deadline), _clause(findings, "manoeuvre", *manoeuvre)]
    if not findings.on_time:
        clauses.append(first)
    elif findings.limit("manoeuvre").fails_at is None:
        clauses[1] = f"{manoeuvre[0]} in every run"
    text = "; ".join(clauses) + "."
    if findings.confirmation.agreement is Agreement.OPTIMISTIC:
        return f"In simulation, but not in real time, {text}"
    return text[0].upper() + text[1:]


def _clause(findings: Findings, name: str, good: str, bad: str) -> str:
    """The first clause says what the figures are figures of."""
    parameter, limit = findings.parameter, findings.limit(name)
    value = parameter.amount(parameter.mild if limit.holds_to is None else limit.holds_to)
    if name == "deadline":
        value = _with_meaning(findings, value)
        if findings.on_time:
            return share_answer.clause(findings.on_time, parameter, value)
    if limit.holds_to is None and limit.islands:
        return f"{bad} at {value}, but not at {parameter.amount(limit.islands[0][0])}"
    if limit.holds_to is None:
        return f"{bad} even at {value}"
    end = ", where the search ended" * (limit.fails_at is None)
    return f"{good} {'up' if parameter.sign > 0 else 'down'} to {value}{end}"


def _with_meaning(findings: Findings, value: str) -> str:
    if findings.parameter.key != LATENCY:
        return f"{findings.parameter.key} = {value}"
    return f"{value} one way" + (f" on top of {base}" if (base := findings.added_to) else "")


def simulated(findings: Findings) -> str:
    parameter, seeds, times = findings.parameter, findings.seeds, findings.scenario.virtual
    which = f"seeds {seeds[0]} to {seeds[-1]}" if len(seeds) > 1 else f"seed {seeds[0]}"
    if len(seeds) > 1 and not findings.is_random:
        which += " (nothing is random here, so one run stands for them all)"
    if findings.on_time and findings.is_random:
        which = f"in {sum(map(len, findings.tried.values()))} runs with seeds from {seeds[0]} up"
    else:
        which = f"each with {which}"
    subject = "The limit is" if findings.on_time else "Both limits are"
    subject = "The limits are" if findings.scenario.require else subject
    origin = "measured on this host" if findings.calibration else "the scenario's, not measured"
    qp = "a QP on board" if findings.scenario.among_peers else "at the coordinator"
    *_, last = findings.tried
    reached = f"{last:g}"
    if last != parameter.harsh:
        why = f"{'all' if findings.scenario.require else 'both'} had failed by then; "
        why *= not findings.on_time
        reached += f" ({why}the range ends at {parameter.harsh:g})"
    values = f"{len(findings.tried)} values of {parameter.key} from {parameter.mild:g} to {reached}"
    if len(findings.tried) == 1:
        values = f"{parameter.key} = {last:g}"
    if findings.clock == "measured":
        return (
            f"{subject} simulated on the measured clock: {values}, {which}. Each turn was charged "
            "what it took on this host, so another search may end at another value."
        )
    return (
        f"{subject} simulated: {values}, {which}. "
        f"Compute times are {origin}: "
        f"{times.solve_ms:g} ms a solve, {times.coordinator_ms:g} ms {qp}, "
        f"{times.hop_ms:g} ms a hop."
    )


def real_time(findings: Findings) -> str:
    agreement, checks = findings.confirmation
    if agreement is Agreement.NOT_CHECKED:
        return "Nothing was run in real time."
    say, subject = (misses, "") if findings.on_time else (result, "deadline ")
    results = (f"{say(check)} at {findings.parameter.amount(check.value)}" for check in checks)
    return f"{_CONCLUSIONS[agreement]}: {subject}{'; '.join(results)}."


def misses(check: Check) -> str:
    outcome = check.outcome
    if not outcome.complete:
        return "the run broke"
    busy = " (host too busy)" * (not check.telling)
    return f"{outcome.misses_in_words} missed{busy}"


def result(check: Check) -> str:
    if not check.outcome.complete:
        return "unknown (the run broke)"
    if check.outcome.deadline:
        return "met"
    return "missed" if check.telling else "missed (host too busy)"


def failure(findings: Findings, name: str) -> str:
    if name == "deadline" and findings.on_time:
        return share_answer.evidence(findings.on_time, findings.parameter)
    found = findings.failure_beyond(name)
    if found is None:
        if findings.on_time and name != REQUIREMENT:
            return "No run failed. To find its own limit, leave out --on-time."
        return "No failure in the range; --to widens it."
    reasons, verdicts = found.outcome.reason.split(" | "), tuple(findings.limits[name])
    own = [reason.partition(": ")[2] for reason in reasons if reason.startswith(verdicts)]
    why = "; ".join(own) or f"the run broke: {found.outcome.error}"
    return (
        f"First fails at {findings.parameter.amount(found.value)}, with seed {found.seed}: {why}."
    )


def caveats(findings: Findings) -> Iterator[str]:
    parameter = findings.parameter
    first, *others = (outcomes[: len(findings.seeds)] for outcomes in findings.tried.values())
    if others and all(each == first for each in others):
        yield f"Every value gave the same figures, so {parameter.key} may play no part here."
    if findings.scenario.require:
        yield from requirement_answer.caveats(findings)
    yield from _islands(findings)
    if findings.on_time:
        yield from share_answer.caveats(findings.on_time, findings.scenario, parameter)
    yield from _beyond_the_deadline(findings)
    yield from _what_ends_the_manoeuvre(findings)
    if broken := findings.broken:
        yield f"{len(broken)} of the runs broke, and count as failures: {broken[0].error}"
    if findings.calibration and findings.calibration.host_too_busy:
        yield (
            "The host was too busy while compute times were measured, so they were taken from "
            "its quicker steps."
        )
    for check in findings.confirmation.checks:
        if check.inside and check.outcome.safety is False:
            yield f"The real-time run at {parameter.amount(check.value)} was unsafe."
    if links_that_replace(findings.scenario, parameter.key):
        name = parameter.key.removeprefix("network.")
        yield f"Where network.links sets its own {name}, that stayed as it is."


def _islands(findings: Findings) -> Iterator[str]:
    parameter = findings.parameter
    for name in findings.limits:
        holds_to, _, islands = findings.limit(name)
        places = ", ".join(
            " to ".join(map(parameter.amount, dict.fromkeys(each))) for each in islands
        )
        if islands and holds_to is None:
            yield (
                f"There is no {name} limit from {parameter.amount(parameter.mild)}, but every seed "
                f"passes at {places}. {parameter.better_from(islands[0][0])}"
            )
        elif islands:
            yield (
                f"Failure is not monotonic: beyond the {name} limit, every seed passes again at "
                f"{places}. Do not rely on that."
            )


def _beyond_the_deadline(findings: Findings) -> Iterator[str]:
    """So that nobody takes the higher limit for one at which the run passes."""
    value = findings.limit("manoeuvre").holds_to
    late = [] if value is None else [each for each in findings.tried[value] if not each.deadline]
    if value is not None and late and not findings.on_time:
        worst = max(late, key=lambda outcome: outcome.missed_steps or 0)
        yield (
            f"At the manoeuvre limit, {findings.parameter.amount(value)}, the deadline verdict "
            f"fails: {worst.misses_in_words} miss."
        )


def _what_ends_the_manoeuvre(findings: Findings) -> Iterator[str]:
    """The keys to look at if latency leaves a safe manoeuvre unfinished."""
    holds_to, fails_at, _ = findings.limit("manoeuvre")
    if findings.parameter.key != LATENCY or holds_to is None or fails_at is None:
        return
    if findings.scenario.flows:  # there is always one more lane change
        return
    if not all(outcome.safety for outcome in findings.tried[fails_at]):
        return
    done_s = max(outcome.lane_change_done_s or 0 for outcome in findings.tried[holds_to])
    scenario = findings.scenario
    if done_s and not scenario.group:
        yield (
            f"At {holds_to:g} ms the last lane change is done at {done_s:g} s of "
            f"{scenario.duration_s:g} (duration_s)."
        )
    elif done_s:
        late = "late paths" if scenario.among_peers else "replies"
        yield (
            f"At {holds_to:g} ms the last lane change is done at {done_s:g} s of "
            f"{scenario.duration_s:g} (duration_s), and {late} count for "
            f"{scenario.control.max_agreement_age_s:g} s (control.max_agreement_age_s). "
            "Raising whichever is tight may raise the manoeuvre limit."
        )

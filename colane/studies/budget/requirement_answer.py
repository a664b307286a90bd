"""What `--require` found, in words."""

from collections.abc import Iterator

from colane.runs.catalogue import goal_of, unit_of
from colane.scenarios.schema.requirement import FigureBound
from colane.studies.budget.findings import Findings
from colane.studies.budget.parameter import LATENCY
from colane.studies.budget.search import REQUIREMENT, holds

# Any other key is called by its name.
_NAMES = {
    LATENCY: "a one-way latency",
    "network.jitter_ms": "a jitter",
    "network.loss": "a message loss",
    "network.rate_kbps": "a data rate",
    "network.range_m": "a radio range",
    "network.tx_power_dbm": "a transmit power",
    "sensors.delay_s": "a sensor delay",
}


def sentence(findings: Findings) -> str:
    bounds = list(map(FigureBound.parse, findings.scenario.require))
    goals = " and ".join(map(_goal, bounds))
    need, are, hold = ("needs", "is", "holds") if len(bounds) == 1 else ("need", "are", "hold")
    parameter, limit = findings.parameter_of(REQUIREMENT), findings.limit(REQUIREMENT)
    name = _NAMES.get(parameter.key, parameter.key)

    def amount(value: float) -> str:
        return _amount(parameter.key, value)

    def stretch(*ends: float) -> str:
        low, high = amount(min(ends)), amount(max(ends))
        return f"{name} of {low}" if low == high else f"{name} from {low} to {high}"

    if limit.holds_to is None and limit.islands:
        text = f"{are} reached only with {' or '.join(stretch(*each) for each in limit.islands)}"
    elif limit.holds_to is None:
        safely = " safely" * any(each.requirements for each in findings.outcomes)
        text = f"{are} not reached{safely} with {stretch(*findings.tried)}"
    elif limit.fails_at is None:
        text = f"{hold} in the whole range searched, with {stretch(*findings.tried)}"
    elif limit.holds_to == parameter.mild:
        text = f"{need} {name} of {amount(limit.holds_to)}"
    else:
        ways = ("of at most", "of at least") if parameter.whole else ("under", "over")
        text = f"{need} {name} {ways[parameter.sign < 0]} {amount(limit.holds_to)}"
    on_top = f" on top of {base}" if (base := findings.added_to) else ""
    return f"{goals[0].upper()}{goals[1:]} {text}{on_top}."


def _goal(bound: FigureBound) -> str:
    amount = _amount(bound.figure, bound.number)
    return goal_of(bound.figure, f"{amount} or {'more' if bound.at_least else 'less'}")


def _amount(path: str, value: float) -> str:
    if path.endswith(("_share", ".loss", "duty_cycle", "busy_ratio")):
        return f"{100 * value:.10g}%"
    return f"{value:,.10g} {unit_of(path)}".rstrip()


def caveats(findings: Findings) -> Iterator[str]:
    """So that nobody takes the limit for one within which the whole run passes."""
    parameter, value = findings.parameter_of(REQUIREMENT), findings.limit(REQUIREMENT).holds_to
    if value is None:
        return
    if parameter != findings.parameter:
        yield (
            f"For the requirement, {'less' if parameter.sign > 0 else 'more'} of {parameter.key} "
            f"is better: it is not met at {parameter.amount(parameter.harsh)}."
        )
    outcomes, limit = findings.tried[value], parameter.amount(value)
    for verdict in ("deadline", "manoeuvre"):
        if not all(holds(outcome, (verdict,)) for outcome in outcomes):
            yield f"At the requirement limit, {limit}, the {verdict} verdict fails."

"""Which limits were asked for, and whether they reach the value of `--at-least`."""

from math import isfinite
from numbers import Real
from typing import Any

from colane.scenarios.errors import InputError
from colane.studies.budget.findings import Findings
from colane.studies.budget.parameter import SweptParameter
from colane.studies.budget.search import REQUIREMENT


def checked_floor(at_least: Any, parameter: SweptParameter) -> float | None:
    """A value beyond the range could never be shown to hold."""
    if at_least is None:
        return None
    if isinstance(at_least, bool) or not isinstance(at_least, Real) or not isfinite(at_least):
        raise InputError(f"--at-least: must be a finite number, not {at_least!r}")
    value = float(at_least)
    if not min(parameter.mild, parameter.harsh) <= value <= max(parameter.mild, parameter.harsh):
        raise InputError(
            f"--at-least {value:g}: is outside the range of {parameter.key}, {parameter.mild:g} to "
            f"{parameter.harsh:g}; widen that with --from or --to"
        )
    if parameter.whole and not value.is_integer():
        raise InputError(f"--at-least {value:g}: {parameter.key} takes whole numbers")
    return int(value) if parameter.whole else value


def asked_for(findings: Findings) -> list[str]:
    """The limits that set the status. With `--require` or `--on-time`, only those."""
    if findings.scenario.require:
        return [REQUIREMENT] + ["deadline"] * bool(findings.on_time)
    return ["deadline", "manoeuvre"]


def judge(findings: Findings, floor: float) -> dict[str, Any]:
    """`at_least` in `budget.json`."""
    short, words = [], []
    for name in asked_for(findings):
        parameter, value = findings.parameter_of(name), findings.limit(name).holds_to
        if name == "manoeuvre" and findings.on_time and findings.limit(name).fails_at is None:
            continue  # its limit was not sought, and no run failed
        reaches = value is not None and parameter.sign * (value - floor) >= 0
        short += [name] * (not reaches)
        if value is None:
            words.append(f"there is no {name} limit")
        else:
            how = "is no worse than" if reaches else "is worse than"
            words.append(
                f"the {name} limit, {parameter.amount(value)}, {how} {parameter.amount(floor)}"
            )
    text = f"{'; '.join(words).capitalize()}."
    return {"value": floor, "met": not short, "short": short, "text": text}

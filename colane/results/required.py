"""Add requirements to a scenario, and refuse those that no run of it could meet or miss."""

from collections.abc import Iterable

from colane.runs.catalogue import why_unavailable
from colane.scenarios.errors import InputError
from colane.scenarios.schema.requirement import FigureBound
from colane.scenarios.schema.scenario import Scenario

Requirements = str | Iterable[str]
"""Such as "step_ms.p99 <= 50", or several."""


def parsed(require: Requirements) -> list[str]:
    """Each spelt as a scenario holds it."""
    texts = (
        list(require)
        if isinstance(require, Iterable) and not isinstance(require, str)
        else [require]
    )
    spelt, faults = [], []
    for text in texts:
        if not isinstance(text, str):
            raise InputError(f'--require: must be text, such as "step_ms.p99 <= 50", not {text!r}')
        try:
            spelt.append(str(FigureBound.parse(text)))
        except ValueError as error:
            faults.append(f"--require: {text[:60]!r} {error}")
    if faults:
        raise InputError(*faults)
    return spelt


def requiring(scenario: Scenario, require: Requirements, name: str) -> Scenario:
    """The scenario with these requirements after its own. `name` is its source, for errors."""
    texts = tuple(dict.fromkeys((*scenario.require, *parsed(require))))
    faults = [
        f"{name}: {'require' if text in scenario.require else '--require'}: {text!r}: {why}"
        for text in texts
        if (why := why_unavailable(FigureBound.parse(text).figure, scenario))
    ]
    if faults:
        raise InputError(*faults)
    return scenario if texts == scenario.require else scenario.model_copy(update={"require": texts})

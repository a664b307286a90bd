"""The processes that the virtual clock is told to end and to start again."""

from collections.abc import Iterator
from math import inf

from colane.processes import WORLD
from colane.scenarios.schema.scenario import Scenario
from colane.scenarios.validation import Fault

_NAMED = 20


def faults(scenario: Scenario) -> Iterator[Fault]:
    mortal = [name for name in scenario.processes if name != WORLD]
    mortal += [name for name, each in scenario.newcomers.items() if each.vehicle.cooperative]
    back_s: dict[str, float] = {}
    deaths = enumerate(scenario.virtual.deaths or ())
    for index, death in sorted(deaths, key=lambda each: each[1].at_s):
        key, name = f"virtual.deaths.{index}", death.process
        if name not in mortal:
            yield (
                f"{key}.process",
                f"no process {name[:60]!r} can die; use {', '.join(mortal[:_NAMED])}",
            )
        elif death.back_s is not None and death.back_s <= death.at_s:
            yield f"{key}.back_s", f"must be later than at_s, {death.at_s:g}, not {death.back_s:g}"
        elif death.at_s < back_s.get(name, 0.0):
            yield (
                f"{key}.at_s",
                f"{name!r} is still dead then; give its earlier death a back_s before it",
            )
        else:
            back_s[name] = inf if death.back_s is None else death.back_s


def warnings(scenario: Scenario) -> Iterator[Fault]:
    for index, death in enumerate(scenario.virtual.deaths or ()):
        if death.at_s >= scenario.duration_s:
            yield (
                f"virtual.deaths.{index}.at_s",
                f"is after the run's end at {scenario.duration_s:g} s",
            )

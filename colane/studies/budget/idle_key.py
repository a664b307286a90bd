"""Refuse a key that the scenario never uses, whose budget would seem to be the whole range."""

from colane.scenarios.errors import InputError
from colane.scenarios.load import load
from colane.scenarios.schema import network
from colane.scenarios.schema.scenario import Scenario
from colane.studies.budget.parameter import SweptParameter
from colane.studies.executors.pool import Pool
from colane.studies.job import Job


def links_that_replace(scenario: Scenario, key: str) -> list[str]:
    name, links = key.lower().removeprefix("network."), scenario.network.links
    return [f"network.links.{at}.{name}" for at, link in enumerate(links) if name in link.changes]


def refuse_if_idle(
    scenario: Scenario, parameter: SweptParameter, pool: Pool, allow_fmu: bool
) -> None:
    key = parameter.key
    ends = [load(scenario, {key: value}).scenario for value in (parameter.mild, parameter.harsh)]
    for name, cause in (each for end in ends for each in network.warnings(end.network)):
        if f"{key.lower()}.".startswith(f"network.{name}.") and cause.startswith("has no effect"):
            raise InputError(f"--key {key}: {cause}")
    # Several entries may cover every link between them, or from a phase on. Two runs tell.
    if links := links_that_replace(scenario, key):
        outcomes = dict(pool.run(enumerate(Job(end, "virtual", None, allow_fmu) for end in ends)))
        if outcomes[0].complete and outcomes[0] == outcomes[1]:
            raise InputError(
                f"--key {key}: changes nothing, as network.links replaces it wherever it would "
                f"act; remove it there, or search --key {links[-1]}"
            )

"""What a study was a study of: the whole scenario, and what `--set` changed in it."""

import json
from collections.abc import Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Any, NamedTuple

from colane.netsim.describe import describe_network
from colane.netsim.traces.trace import load_trace
from colane.runs.folder import write_whole
from colane.scenarios.files import with_copies
from colane.scenarios.given_class import GivenClass
from colane.scenarios.load import to_toml
from colane.scenarios.parsing.overrides import Overrides
from colane.scenarios.schema.scenario import Scenario
from colane.studies.results import spelt


class StudySetting(NamedTuple):
    scenario: Scenario
    overrides: dict[str, Any]
    """As JSON holds them."""
    start: Mapping[str, Any]
    """The values that the study's own keys have in `scenario`."""

    @classmethod
    def of(
        cls, scenario: Scenario, overrides: Overrides, start: Mapping[str, Any]
    ) -> "StudySetting":
        return cls(scenario, as_json(overrides), start)

    @property
    def changes(self) -> str:
        return assignments(self.overrides)

    @property
    def at(self) -> str:
        return assignments(self.start)

    @property
    def network(self) -> list[str]:
        return describe_network(self.scenario.network, load_trace(self.scenario.network))

    def save(self, folder: Path) -> None:
        """As `scenario.toml`, with copies of the files that it reads. A resumed sweep has it."""
        if not (path := folder / "scenario.toml").exists():
            write_whole(path, to_toml(with_copies(self.scenario, folder / "inputs"), folder))


def as_json(values: Mapping[str, Any]) -> dict[str, Any]:
    return json.loads(json.dumps(dict(values), default=_plain), parse_constant=str)


def assignments(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {spelt(value)}" for key, value in values.items())


def _plain(value: Any) -> Any:
    if isinstance(value, PathLike):
        return fspath(value)
    if isinstance(value, type):
        return GivenClass.of(value)
    return value.tolist() if hasattr(value, "tolist") else str(value)

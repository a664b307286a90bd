"""What the world's container needs for plants that are not Colane's."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from colane.scenarios.checks.plants import plants_of
from colane.scenarios.schema.plant import names_an_fmu
from colane.scenarios.schema.scenario import Scenario

SCRATCH = '\n    tmpfs: ["/tmp:exec,mode=1777"]  # an FMU is unpacked and loaded here'


def has_fmus(scenario: Scenario) -> bool:
    return any(table.is_fmu for _, table in plants_of(scenario))


def plant_modules(scenario: Scenario) -> list[str]:
    """The top-level module of each user's class."""
    names = (table.model for _, table in plants_of(scenario) if table.is_foreign)
    return sorted({n.partition(":")[0].partition(".")[0] for n in names if not names_an_fmu(n)})


def fmus_written(value: Any, folder: Path) -> Iterator[tuple[str, Path]]:
    """Each FMU that tables or overrides name: as it is spelt, and where it is on the host."""
    if names_an_fmu(value):
        path = folder / os.path.expanduser(value).replace("\\", "/")  # noqa: PTH111 (it never raises)
        if os.path.isfile(path):  # noqa: PTH113
            yield value, path
    elif isinstance(value, Mapping | list):
        for entry in value.values() if isinstance(value, Mapping) else value:
            yield from fmus_written(entry, folder)

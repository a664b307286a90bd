"""Which of the host's files the world's container must see, and by what name."""

import os
import re
from pathlib import Path
from typing import Any, NamedTuple

from colane.compose.plants import fmus_written
from colane.scenarios.load import MAX_SCENARIO_MB, PATH_KEYS, built_in_names
from colane.scenarios.parsing import toml
from colane.scenarios.parsing.overrides import Overrides
from colane.scenarios.parsing.text import read_text
from colane.scenarios.schema.scenario import Scenario
from colane.scenarios.validation import lower_keys

WORK = "/work"
"""Where the compose file's folder appears."""
_HOME = "/home"  # as the Dockerfile sets it


class MountedFiles(NamedTuple):
    source: str
    """The scenario's name or path in the container."""
    mounts: dict[str, str]
    """The host's file for each place in the container that the compose file's folder lacks."""


def inputs_of(source: str, overrides: Overrides, scenario: Scenario) -> MountedFiles:
    """For a compose file in the current folder. Each path is found just as it was written."""
    files: dict[str, Path] = {}
    written: dict[str, Any] = {}
    if source not in built_in_names():
        path = Path(source, "scenario.toml") if Path(source).is_dir() else Path(source)
        written = lower_keys(toml.parse(read_text(path, MAX_SCENARIO_MB), source)[0], [])
        here = os.path.relpath(path)
        source = f"./{here}" if _is_visible(here) else str(path.parent.resolve() / path.name)
        files[source] = path
        for named, fmu in fmus_written(written, path.parent):
            files[_place(Path(source).parent, named)] = fmu
    files |= {_place(Path(), spelling): fmu for spelling, fmu in fmus_written(overrides, Path())}
    for table, key in PATH_KEYS:
        if found := getattr(getattr(scenario, table), key):
            changed = {name.lower(): value for name, value in overrides.items()}
            if spelling := changed.get(f"{table}.{key}"):
                files[_place(Path(), spelling)] = Path(found)
            elif spelling := written.get(table, {}).get(key):
                files[_place(Path(source).parent, spelling)] = Path(found)
    mounts = {
        os.path.normpath(Path(WORK, place)): str(path.resolve())
        for place, path in files.items()
        if not _is_visible(place)
    }
    return MountedFiles(source, mounts)


def _place(folder: Path, spelling: str) -> str:
    return str(folder / re.sub(r"^~(?=/)", _HOME, spelling.replace("\\", "/")))


def _is_visible(place: str) -> bool:
    """Whether the path stays inside the current folder, and follows no link."""
    plain = Path(os.path.normpath(place))
    return not plain.is_absolute() and Path(place).resolve() == Path.cwd() / plain

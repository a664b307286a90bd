"""The files that a scenario names: a road, a latency log, and FMUs."""

import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from colane.scenarios.schema.plant import names_an_fmu
from colane.scenarios.schema.scenario import Scenario

PATH_KEYS = (("road", "file"), ("network", "trace"))
_FMU_KEYS = (("vehicles", "*", "plant", "model"), ("flows", "*", "vehicle", "plant", "model"))


def path_entries(tables: dict[str, Any]) -> Iterator[tuple[dict[str, Any], str]]:
    """Each table and key that holds a path, in raw tables that need not be valid."""
    for *route, key in (*PATH_KEYS, *_FMU_KEYS):
        for table in _tables_at(tables, route):
            if _is_path(key, table.get(key)):
                yield table, key


def with_paths(scenario: Scenario, change: Callable[[str, str], str]) -> Scenario:
    """With each path changed. `change` is given the name of the table, and the path."""
    for route in (*PATH_KEYS, *_FMU_KEYS):
        scenario = _changed(scenario, route, lambda path, table=route[-2]: change(table, path))
    return scenario


def paths_of(scenario: Scenario) -> list[str]:
    """Each file once."""
    found: dict[str, str] = {}
    with_paths(scenario, lambda _, path: found.setdefault(path, path))
    return list(found)


def with_copies(
    scenario: Scenario, folder: Path, write: Callable[[str, Path], object] = shutil.copyfile
) -> Scenario:
    """A scenario that reads its own copies, which `write` makes under `folder`."""
    copies: dict[str, Path] = {}

    def copy_of(table: str, path: str) -> str:
        if path not in copies:
            copy = folder / table / Path(path).name
            if copy in copies.values():  # two FMUs of one name
                copy = folder / table / str(len(copies)) / copy.name
            copy.parent.mkdir(parents=True, exist_ok=True)
            write(path, copies.setdefault(path, copy))
        return str(copies[path])

    return with_paths(scenario, copy_of)


def _is_path(key: str, value: object) -> bool:
    return names_an_fmu(value) if key == "model" else isinstance(value, str) and bool(value)


def _tables_at(value: Any, route: list[str]) -> Iterator[dict[str, Any]]:
    if route[:1] == ["*"]:
        for entry in value if isinstance(value, list | tuple) else ():
            yield from _tables_at(entry, route[1:])
    elif isinstance(value, dict):
        yield from _tables_at(value.get(route[0]), route[1:]) if route else [value]


def _changed(value: Any, route: tuple[str, ...], change: Callable[..., str]) -> Any:
    """What has not changed stays the same object."""
    key, onward = route[0], route[1:]
    if key == "*":
        entries = tuple(_changed(entry, onward, change) for entry in value)
        return (
            value if all(new is old for new, old in zip(entries, value, strict=True)) else entries
        )
    assert isinstance(value, BaseModel)
    old = getattr(value, key)
    new = _changed(old, onward, change) if onward else change(old) if _is_path(key, old) else old
    return value if new is old else value.model_copy(update={key: new})

"""Find, read, check and save scenario files."""

import os
import re
import unicodedata
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from colane.scenarios import checks
from colane.scenarios.errors import InputError
from colane.scenarios.files import PATH_KEYS as PATH_KEYS
from colane.scenarios.files import path_entries
from colane.scenarios.parsing import toml
from colane.scenarios.parsing.overrides import Overrides, apply_overrides
from colane.scenarios.parsing.text import decode, guessed_code_page, read_bytes, read_text
from colane.scenarios.schema.scenario import Scenario
from colane.scenarios.validation import Fault, lower_keys, validate

MAX_SCENARIO_MB = 20
_BUILT_IN = Path(__file__).parent / "builtin"
_MAX_FAULTS = 50
# tomli-w gives each number a line of its own, which makes a table of them unreadable.
_SPREAD_ROW = re.compile(r"\[\n((?: +[-+.\de]+,\n)+) *\]")

Source = str | os.PathLike[str] | Scenario | dict[str, Any]


class Loaded(NamedTuple):
    scenario: Scenario
    """Its paths are absolute."""
    warnings: list[str]


def built_in_names() -> list[str]:
    names = sorted(path.stem for path in _BUILT_IN.glob("*.toml"))
    return sorted(names, key=lambda name: not name.startswith("paper"))


def built_in_text(name: str) -> str:
    return (_BUILT_IN / f"{name}.toml").read_text(encoding="utf-8")


def earlier_versions(source: Source) -> list[Path]:
    """The files that a built-in's name stood for in earlier formats; none for any other source."""
    known = source in built_in_names()
    return sorted(_BUILT_IN.glob(f"format-*/{source}.toml"), reverse=True) if known else []


def load(source: Source, overrides: Overrides | None = None) -> Loaded:
    """A scenario that has passed every check, or an error that lists all of its faults."""
    name, tables, notes = _read(source)
    faults: list[Fault] = []
    tables = lower_keys(tables, faults)
    if not isinstance(source, Scenario | dict):
        _resolve_paths(tables, _find(source).parent)
    if overrides:
        apply_overrides(tables, overrides)
        tables = lower_keys(tables, faults)
    _resolve_paths(tables, Path())
    scenario, invalid = validate(tables)
    faults += invalid
    if scenario:
        # What only follows from a faulty key being left out is not a fault of its own.
        suspect = [key.rpartition(".")[0] or key for key, _ in invalid]
        left_out = {key.split(".")[1] for key in suspect if key.startswith("vehicles.")}
        left_out -= {vehicle.id for vehicle in scenario.vehicles}
        faults += [
            (key, cause)
            for key, cause in checks.faults(scenario)
            if key not in dict(invalid) and not any(repr(each) in cause for each in left_out)
        ]

    def line(key: str, cause: str) -> str:
        origin = " (set by an override)" if key in (overrides or ()) else ""
        return f"{name}: {key}{origin}: {cause}"

    if faults or scenario is None:
        more = [f"{name}: and {len(faults) - _MAX_FAULTS} more"] * (len(faults) > _MAX_FAULTS)
        raise InputError(*(line(*fault) for fault in faults[:_MAX_FAULTS]), *more)
    return Loaded(scenario, notes + [line(*warning) for warning in checks.warnings(scenario)])


def read_saved(path: Path) -> Scenario:
    """A run's own scenario. It was checked when it ran, so no later check may refuse it."""
    tables, _ = toml.parse(read_text(path, MAX_SCENARIO_MB), str(path))
    _resolve_paths(tables, path.parent)
    scenario, faults = validate(tables)
    if faults or scenario is None:
        raise InputError(*(f"{path}: {key}: {cause}" for key, cause in faults))
    return scenario


def to_toml(scenario: Scenario, folder: Path, *, defaults: bool = True) -> str:
    """The text of a scenario file that will lie in `folder`."""
    tables = scenario.model_dump(mode="json", exclude_none=True, exclude_unset=not defaults)
    for keys, key in path_entries(tables):
        keys[key] = os.path.relpath(Path(keys[key]).resolve(), folder.resolve())
    text = tomli_w.dumps({"format": scenario.format} | tables)
    return _SPREAD_ROW.sub(lambda row: f"[{' '.join(row[1].split())[:-1]}]", text)


def _read(source: Source) -> tuple[str, dict[str, Any], list[str]]:
    if isinstance(source, Scenario):
        return source.name, source.model_dump(exclude_none=True, exclude_unset=True), []
    if isinstance(source, dict):
        return str(source.get("name", "scenario")), source, []
    path, name = _find(source), os.fspath(source)
    data = read_bytes(path, MAX_SCENARIO_MB)
    tables, notes = toml.parse(decode(data, path), name)
    if page := guessed_code_page(data):
        notes.append(f"{name}: not Unicode, so read as {page}; if its text looks wrong, use UTF-8")
    if not any(key.lower() == "name" for key in tables):
        tables["name"] = path.stem[:200].encode(errors="replace").decode()
    return name, tables, notes


def _find(source: str | os.PathLike[str]) -> Path:
    """A built-in name wins over a file of that name, which `./name` reaches."""
    if source in built_in_names():
        return _BUILT_IN / f"{source}.toml"
    path = Path(source)
    if os.path.isfile(path / "scenario.toml"):  # noqa: PTH113 (it never raises)
        return path / "scenario.toml"
    if not os.path.lexists(path) and len(path.parts) == 1 and not path.suffix:
        names = ", ".join(built_in_names())
        raise InputError(f"{source}: no such file, and not a built-in scenario ({names})")
    return path


def _resolve_paths(tables: dict[str, Any], folder: Path) -> None:
    for keys, key in path_entries(tables):
        written = os.path.expanduser(keys[key])  # noqa: PTH111 (it never raises)
        # As Windows separates folders, and as macOS stores accents.
        slashed = written.replace("\\", "/")
        spellings = [written, *(unicodedata.normalize(f, slashed) for f in ("NFC", "NFD"))]
        paths = [str(folder.absolute() / spelling) for spelling in spellings]
        keys[key] = next(filter(os.path.lexists, paths), paths[0])

"""`--set KEY=VALUE`: changes to a scenario's tables before they are checked."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from os import PathLike, fspath
from typing import Any

from colane.scenarios.errors import InputError
from colane.scenarios.parsing.toml import parse_value
from colane.scenarios.schema.network import REPLACED_BY_MEASURED
from colane.scenarios.schema.road import ROAD_FILE_GIVES

Overrides = Mapping[str, Any]

# Taken as typed, though `--set name=1e3` would be a number in TOML.
_TEXT_KEYS = ("name", "description", "network.trace", "road.file")
_NO_RADIO = (None, "none")
# Marks a place in a list, since an id may be a number too.
_INDEX = "#"


def parse_overrides(settings: Iterable[str]) -> dict[str, Any]:
    overrides = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        key, value = key.strip(), parse_value(text)
        if not (equals and key):
            raise InputError(f"--set {setting}: write KEY=VALUE, such as network.loss=0.1")
        overrides[key] = text if key in _TEXT_KEYS and not isinstance(value, str) else value
    return overrides


def apply_overrides(tables: dict[str, Any], overrides: Overrides) -> None:
    """A measured network or a radio takes the place of the file's delay, and a road file of its
    road. Where the file has a radio already, its delay is meant to come on top, and stays."""
    keys, network = {key.lower(): value for key, value in overrides.items()}, tables.get("network")
    had = network.get("radio") if isinstance(network, dict) else None
    first_radio = had in _NO_RADIO and keys.get("network.radio") not in _NO_RADIO
    if first_radio or keys.keys() & {"network.profile", "network.trace"}:
        _drop(network, REPLACED_BY_MEASURED)
    if "road.file" in keys:
        _drop(tables.get("road"), (*ROAD_FILE_GIVES, "road_id"))
    for key, value in overrides.items():
        for parts in _spelt_out(tables, key):
            _set(tables, parts, key, value)


def _spelt_out(tables: dict[str, Any], key: str) -> list[list[str]]:
    """`flows.*` is every flow. `vehicles.*` is every vehicle, listed or of a flow."""
    parts = key.split(".")
    name, rest = parts[0].lower(), parts[2:]
    if parts[1:2] != ["*"] or name not in ("vehicles", "flows") or not rest:
        return [parts]

    def each_of(table: str, keys: list[str]) -> list[list[str]]:
        entries = tables.get(table)
        count = len(entries) if isinstance(entries, list) else 0
        return [[table, f"{_INDEX}{index}", *keys] for index in range(count)]

    found = each_of(name, rest)
    if name == "vehicles":
        own = rest[0].lower() in ("speed_mps", "driver")
        found += each_of("flows", rest if own else ["vehicle", *rest])
    if not found:
        raise InputError(f"--set {key}: the scenario has no {name}")
    return found


def _set(tables: dict[str, Any], parts: list[str], key: str, value: Any) -> None:
    *parents, last = parts
    table: Any = tables
    verbatim = False  # a parameter is a name in a user's code, and keeps its case
    for part in parents:
        place = _place(table, part, key, verbatim)
        table = table.setdefault(place, {}) if isinstance(table, dict) else table[place]
        verbatim |= place == "parameters"
    place = _place(table, last, key, verbatim)
    value = fspath(value) if isinstance(value, PathLike) else deepcopy(value)
    if value is None and isinstance(table, dict):
        table.pop(place, None)
    else:
        from_numpy = hasattr(value, "tolist") and not isinstance(value, type)
        table[place] = value.tolist() if from_numpy else value


def _drop(table: Any, keys: Iterable[str]) -> None:
    if isinstance(table, dict):
        for key in keys:
            table.pop(key, None)


def _place(table: Any, part: str, key: str, verbatim: bool) -> Any:
    """The dict key or list index that one part of a dotted key means."""
    if isinstance(table, dict):
        return part if verbatim else part.lower()
    if not isinstance(table, list):
        raise InputError(f"--set {key}: what comes before {part!r} is a value, not a table")
    ids = [str(entry.get("id", "")) if isinstance(entry, dict) else "" for entry in table]
    if part in ids:
        return ids.index(part)
    part = part.removeprefix(_INDEX)
    if part.isdecimal() and len(part) < 9 and int(part) < len(table):
        return int(part)
    known = ", ".join(filter(None, ids)) or f"a number below {len(table)}"
    raise InputError(f"--set {key}: there is no {part!r}; use {known}")

"""A user's own code in a scenario: its name and its parameters.

A file only ever holds the name, so it can run nothing that Python would not import anyway.
"""

from collections.abc import Mapping
from math import isfinite
from typing import Annotated, Any

from pydantic import AfterValidator, PlainSerializer, WrapValidator
from pydantic_core import PydanticCustomError

from colane.scenarios.given_class import GivenClass

COLANE = "colane"
"""As a controller's name: the built-in one."""
_DEEPEST = 20


def _keep_class(value: Any, as_text: Any) -> str:
    if isinstance(value, type):
        return GivenClass.of(value)
    return value if isinstance(value, GivenClass) else as_text(value)


def _plain(value: Any, depth: int = 0) -> Any:
    """What survives a TOML file and the wire, so that every clock hands over the same."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if depth < _DEEPEST and isinstance(value, Mapping) and all(type(k) is str for k in value):
        return {key: _plain(entry, depth + 1) for key, entry in value.items()}
    if depth < _DEEPEST and isinstance(value, list | tuple):
        return [_plain(entry, depth + 1) for entry in value]
    kind = type(value)
    if kind in (str, bool) or (kind is int and abs(value) < 2**63):
        return value
    if kind is float and isfinite(value):
        return value
    raise PydanticCustomError(
        "parameter",
        "may hold text, finite numbers, true, false, lists and tables, but not {shown}",
        {"shown": repr(value)[:60]},
    )


def _as_it_is(name: Any, info: Any) -> Any:
    return str(name) if info.mode_is_json() else name


ControllerName = Annotated[str, WrapValidator(_keep_class), PlainSerializer(_as_it_is)]
Parameters = Annotated[dict[str, Any], AfterValidator(lambda table: _plain(table))]

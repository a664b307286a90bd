"""Turn raw tables into a scenario, or into faults in the user's own terms."""

import types
from copy import deepcopy
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from colane.scenarios.schema.scenario import FORMAT, Scenario
from colane.scenarios.wording import nearest

Fault = tuple[str, str]
"""A dotted key and a cause."""

_PRUNINGS = 4
_WANTED = {
    "float_type": "a number",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "model_type": "a table",
    "dict_type": "a table",
    "tuple_type": "a list",
    "finite_number": "a finite number",
}


class Validated(NamedTuple):
    scenario: Scenario | None
    """With faults, what is left without the faulty keys, so that more can be found at once."""
    faults: list[Fault]


def validate(tables: dict[str, Any]) -> Validated:
    version = tables.get("format")
    if type(version) is int and version > FORMAT:
        cause = f"{version} is newer than this Colane reads ({FORMAT}); upgrade Colane"
        return Validated(None, [("format", cause)])
    faults: list[Fault] = []
    for _ in range(_PRUNINGS):
        try:
            return Validated(Scenario.model_validate(tables), faults)
        except ValidationError as failure:
            errors = [e for e in failure.errors() if _is_its_own_fault(e, failure)]
        faults = faults or [(_dotted(error["loc"], tables), _cause(error)) for error in errors]
        tables = deepcopy(tables)
        for error in reversed(errors):
            _prune(tables, error["loc"][:-1] if error["type"] == "missing" else error["loc"])
    return Validated(None, faults)


def lower_keys(value: Any, faults: list[Fault], where: str = "") -> Any:
    """`[Road]` and `Speed_mps` mean what their lower-case twins do."""
    if isinstance(value, list | tuple):
        return [lower_keys(entry, faults, where) for entry in value]
    if not isinstance(value, dict):
        return value
    lowered: dict[str, Any] = {}
    for key, entry in value.items():
        plain = key.strip().lower()
        if plain != "parameters":  # those are names in a user's code
            entry = lower_keys(entry, faults, f"{where}{plain}.")
        if plain in lowered:
            faults.append((where + plain, f"is given twice, once as {key!r}; keep one spelling"))
        lowered.setdefault(plain, entry)
    return lowered


def _is_its_own_fault(error: ErrorDetails, failure: ValidationError) -> bool:
    if error["type"] == "too_short":  # also said of a list whose every entry is faulty
        return not error["input"]
    return error["type"] != "default_factory_not_called" or failure.error_count() == 1


def _dotted(location: tuple[int | str, ...], tables: dict[str, Any]) -> str:
    parts = [str(part)[:60] for part in location]
    if len(location) > 1 and location[0] in ("vehicles", "flows") and isinstance(location[1], int):
        vehicle = tables[str(location[0])][location[1]]
        if isinstance(vehicle, dict) and isinstance(vehicle.get("id"), str):
            parts[1] = vehicle["id"][:60]
    return ".".join(parts)


def _cause(error: ErrorDetails) -> str:
    kind, given, limits = error["type"], _shown(error["input"]), error.get("ctx", {})
    if kind == "extra_forbidden":
        return _unknown_key(error["loc"])
    if kind == "missing":
        return "is required"
    if isinstance(error["input"], float) and error["input"] != error["input"]:
        return "must be a finite number, not NaN"
    if kind in _WANTED:
        return f"must be {_WANTED[kind]}, not {given}"
    if kind == "less_than_equal":
        return f"{given} is over the limit of {limits['le']:g}"
    if kind == "too_long":
        return f"has {len(error['input'])} entries, over the limit of {limits['max_length']}"
    if kind == "too_short":
        return "must not be empty"
    message = error["msg"].replace("Input should", "must").replace("String should", "must")
    return message if kind in ("share", "parameter", "requirement") else f"{message}, not {given}"


def _shown(value: object) -> str:
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    return str(value).lower() if isinstance(value, bool) else repr(value)[:60]


def _unknown_key(location: tuple[int | str, ...]) -> str:
    table: Any = Scenario
    for part in location[:-1]:
        if isinstance(part, str):
            table = _table_in(table.model_fields[part].annotation)
    key, known = str(location[-1])[:60], list(table.model_fields)
    near = [name for name in known if name.startswith(f"{key}_")][:1]
    if not near:
        for name, field in Scenario.model_fields.items():
            other = _table_in(field.annotation)
            if other and key in other.model_fields:
                return f"unknown key here; it belongs in [{name}]"
        if key in Scenario.model_fields:
            return "unknown key here; it belongs at the top, above the first table"
    guess = near[0] if near else nearest(key, known)
    return "unknown key; " + (f"did you mean {guess}?" if guess else f"use {', '.join(known)}")


def _table_in(annotation: Any) -> type[BaseModel] | None:
    is_class = isinstance(annotation, type) and not isinstance(annotation, types.GenericAlias)
    if is_class and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_table_in, get_args(annotation))), None)


def _prune(tables: Any, location: tuple[int | str, ...]) -> None:
    try:
        for part in location[:-1]:
            tables = tables[part]
        del tables[location[-1]]
    except (LookupError, TypeError):
        pass  # it went with an earlier one

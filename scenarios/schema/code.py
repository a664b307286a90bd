"""A user's own code in a scenario: its name, its parameters, and classes given from Python.

A file only ever holds the name, so it can run nothing that Python would not import anyway.
"""

import pickle
import sys
from collections.abc import Mapping
from contextlib import nullcontext
from functools import cached_property
from importlib import import_module
from math import isfinite
from typing import Annotated, Any, Self
from weakref import WeakValueDictionary

from pydantic import AfterValidator, PlainSerializer, WrapValidator
from pydantic_core import PydanticCustomError

from colane.scenarios.errors import InputError

COLANE = "colane"
"""As a controller's name: the built-in one."""
GIVEN: WeakValueDictionary[str, type] = WeakValueDictionary()
"""The newest class of each name that this process was given, so that it can replay their runs."""
_DEEPEST = 20


class GivenClass(str):
    """The `module:Class` of a class that was given as it is, and travels with its name."""

    _packed: tuple[list[str], bytes, bool] | None = None

    @classmethod
    def of(cls, kind: type) -> Self:
        name = cls(f"{kind.__module__}:{kind.__qualname__.replace('<locals>.', '')}")
        name.kind = GIVEN[str(name)] = kind
        return name

    @cached_property
    def kind(self) -> type:
        """In another process, on first use, so that a failure is that of the run."""
        assert self._packed is not None
        folders, pickled, with_casadi = self._packed
        sys.path += [folder for folder in folders if folder not in sys.path]
        with import_module("casadi").global_unpickle_context() if with_casadi else nullcontext():
            return pickle.loads(pickled)

    def __getstate__(self) -> dict[str, Any]:
        """cloudpickle sends a class of a script or a notebook whole, as it cannot be imported."""
        import cloudpickle

        if self._packed:
            return {"_packed": self._packed}
        # CasADi's symbols can be pickled only within this.
        context = getattr(sys.modules.get("casadi"), "global_pickle_context", None)
        try:
            with (context or nullcontext)():
                return {"_packed": (sys.path, cloudpickle.dumps(self.kind), bool(context))}
        except Exception as error:  # whatever the class refers to refuses in its own way
            cause = " ".join(str(error).split())[:200]
            raise InputError(
                f"{self}: cannot be sent to another process: {cause}; put the class in a module"
            ) from None

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self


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

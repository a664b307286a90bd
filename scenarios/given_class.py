"""A user's class that was given from Python, and so may have no name that can be imported."""

import pickle
import sys
from contextlib import nullcontext
from functools import cached_property
from importlib import import_module
from typing import Any, Self
from weakref import WeakValueDictionary

from colane.scenarios.errors import InputError

GIVEN: WeakValueDictionary[str, type] = WeakValueDictionary()
"""The newest class of each name that this process was given, so that it can replay their runs."""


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

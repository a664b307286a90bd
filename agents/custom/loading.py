"""Find and build a user's controller, and say how it has failed."""

import traceback
from copy import deepcopy
from inspect import signature
from pathlib import Path
from pkgutil import resolve_name
from typing import NamedTuple

from colane.agents.custom.answers import BadDriveError
from colane.agents.custom.interface import Controller, Onboard
from colane.agents.custom.onboard import loggable
from colane.scenarios.errors import InputError
from colane.scenarios.given_class import GIVEN, GivenClass
from colane.wire.messages.setup import CustomController
from colane.wire.runtime import guard
from colane.wire.runtime.machine import Clock, HungError

STARTS_WITHIN_S = 60.0
_OUR_FOLDERS = {Path(__file__).parent, Path(guard.__file__).parent}
_IMPORTING = ("<frozen ", "importlib", "pkgutil")


class Built(NamedTuple):
    instance: Controller
    negotiates: bool

    @property
    def listens(self) -> bool:
        """Whether anything but a tick can call it. A method may be delegated, or set later."""
        return any(callable(getattr(self.instance, name, None)) for name in ("receive", "wake"))


class _UnfitError(Exception):
    pass


def build_controller(custom: CustomController, car: Onboard, clock: Clock) -> Built:
    cannot = f"vehicles.{car.vehicle.id}.controller: cannot start {str(custom.name)!r}"
    try:
        return clock.guarded(lambda: _build(custom, car), STARTS_WITHIN_S)
    except _UnfitError as error:
        raise InputError(f"{cannot}: {error}") from None
    except BaseException as error:
        frames = _their_frames(error)
        where = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
        raise InputError(f"{cannot}: {' '.join(cause_of(error).split())}{where}") from None


def _build(custom: CustomController, car: Onboard) -> Built:
    kind = _find(custom.name)
    if not isinstance(kind, type) or not callable(getattr(kind, "step", None)):
        raise _UnfitError("it is not a class with a step method")
    try:
        signature(kind).bind(car, **custom.parameters)
    except TypeError as error:
        raise _UnfitError(f"it is built as {kind.__name__}(car, **parameters): {error}") from None
    except ValueError:
        pass  # a compiled class need not have a signature
    instance = kind(car, **deepcopy(custom.parameters))
    return Built(instance, getattr(instance, "negotiates", False) in (True,))


def _find(name: str) -> object:
    if isinstance(name, GivenClass):
        return name.kind
    try:
        return resolve_name(name)
    except (ModuleNotFoundError, AttributeError) as error:
        if name in GIVEN:
            return GIVEN[name]
        if not f"{name.partition(':')[0]}.".startswith(f"{error.name}."):
            raise
        raise _UnfitError(f"{error}; install it, or add its folder to PYTHONPATH") from None


def cause_of(error: BaseException) -> str:
    if isinstance(error, HungError):
        return f"it hung: {error}"
    if isinstance(error, BadDriveError):
        return loggable(str(error))
    return loggable("".join(traceback.format_exception_only(error)).strip())[:300]


def traceback_of(error: BaseException, controller: Controller) -> str:
    """Of a bad answer, where `step` is defined, since it has returned."""
    frames = _their_frames(error)
    if not frames and (code := getattr(controller.step, "__code__", None)):
        frames = [traceback.FrameSummary(code.co_filename, code.co_firstlineno, code.co_name)]
    lines = ["Traceback (most recent call last):\n", *traceback.format_list(frames)]
    return loggable("".join([*lines, *traceback.format_exception_only(error)]).rstrip())


def _their_frames(error: BaseException) -> list[traceback.FrameSummary]:
    stack = error.stack if isinstance(error, HungError) else None
    return [
        frame
        for frame in stack or traceback.extract_tb(error.__traceback__)
        if Path(frame.filename).parent not in _OUR_FOLDERS
        and not any(part in frame.filename for part in _IMPORTING)
    ]

"""The process in which users' plants and FMUs run: calls in on stdin, answers out on stdout."""

import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from inspect import signature
from pathlib import Path
from pkgutil import resolve_name

from colane.scenarios.fmu import wiring_of
from colane.scenarios.given_class import GivenClass
from colane.scenarios.schema.plant import PlantTable
from colane.world.plants.chassis import Schedule
from colane.world.plants.interface import Plant, PlantStart
from colane.world.plants.planar import BadMotionError, Stepper, Stride
from colane.world.serving import serve

_NOT_THEIRS = (str(Path(__file__).parents[1]), "<frozen ", "importlib", "pkgutil")


class _NoPlantError(Exception):
    pass


class _Host:
    def __init__(self) -> None:
        self._makers: dict[int, tuple[Callable[[PlantStart], Plant], float]] = {}
        self._steppers: dict[str, Stepper] = {}

    def load(self, number: int, table: PlantTable, scratch: str | None) -> None:
        """`scratch` is a folder to unpack into, and is given only where FMUs are allowed."""
        maker = _of_fmu(table, Path(scratch)) if scratch else _of_class(table)
        self._makers[number] = maker, table.step_s

    def build(self, number: int, start: PlantStart) -> None:
        make, step_s = self._makers[number]
        self._steppers[start.id] = Stepper(make(start), start.speed_mps, step_s)

    def stride(self, name: str, schedule: Schedule, period_s: float) -> Stride:
        return self._steppers[name].stride(schedule, period_s)

    def close(self, name: str) -> None:
        self._steppers.pop(name).close()


def _of_fmu(table: PlantTable, scratch: Path) -> Callable[[PlantStart], Plant]:
    from colane.world.plants.fmu import FmuPlant, Unpacked

    wiring, unpacked = wiring_of(table), Unpacked(scratch)
    unpacked.place_of(wiring)  # now, and not in the step in which a vehicle enters
    return lambda start: FmuPlant(start, wiring, unpacked)


def _of_class(table: PlantTable) -> Callable[[PlantStart], Plant]:
    name, parameters = table.model, table.parameters or {}
    try:
        kind = name.kind if isinstance(name, GivenClass) else resolve_name(name)
    except ModuleNotFoundError as error:
        raise _NoPlantError(f"{error}; install it, or add its folder to PYTHONPATH") from None
    if not isinstance(kind, type) or not callable(getattr(kind, "advance", None)):
        raise _NoPlantError("it is not a class with an advance method")
    try:
        with suppress(ValueError):  # a compiled class need not have a signature
            signature(kind).bind(None, **parameters)
    except TypeError as error:
        raise _NoPlantError(
            f"it is built as {kind.__name__}(start, **parameters): {error}"
        ) from None
    return lambda start: kind(start, **deepcopy(parameters))


def _cause_of(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [each for each in frames if not any(part in each.filename for part in _NOT_THEIRS)]
    if isinstance(error, BadMotionError | _NoPlantError):
        return str(error)
    where = f" ({theirs[-1].filename}, line {theirs[-1].lineno})" if theirs else ""
    return f"{type(error).__name__}: {str(error)[:300]}{where}"


def main(callers_path: list[str]) -> None:
    sys.path += [folder for folder in callers_path if folder not in sys.path]
    serve(_Host(), _cause_of)


if __name__ == "__main__":
    main(sys.argv[1:])

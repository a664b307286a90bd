"""Match a `plant` table to an FMU's model description. None of the unit's code is run."""

from collections.abc import Iterator
from difflib import get_close_matches
from functools import lru_cache
from math import pi
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple
from zipfile import BadZipFile, ZipFile

from colane.motion.friction import GRAVITY_MPS2
from colane.scenarios.errors import InputError
from colane.scenarios.schema.plant import FmuVariable, FmuVariables, PlantTable

INPUTS = ("accel_command", "steer_command")
OUTPUTS = ("x", "y", "yaw", "speed", "accel", "lateral_accel", "steer")
"""In the order of `Motion`."""
_OPTIONAL = ("friction", "mass", "steer")

# The size of each unit, in SI.
_LENGTH = {"m": 1.0, "mm": 0.001, "cm": 0.01, "km": 1000.0, "ft": 0.3048}
_ANGLE = {"rad": 1.0, "deg": pi / 180}
_SPEED = {"m/s": 1.0, "km/h": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704, "ft/s": 0.3048}
_ACCEL = {"m/s2": 1.0, "m/s^2": 1.0, "g": GRAVITY_MPS2, "ft/s2": 0.3048}
_UNITS = {
    "accel_command": _ACCEL,
    "steer_command": _ANGLE,
    "start_speed": _SPEED,
    "friction": {"1": 1.0, "-": 1.0},
    "mass": {"kg": 1.0, "t": 1000.0, "lb": 0.45359237},
    "x": _LENGTH,
    "y": _LENGTH,
    "yaw": _ANGLE,
    "speed": _SPEED,
    "accel": _ACCEL,
    "lateral_accel": _ACCEL,
    "steer": _ANGLE,
}
_REAL = ("Real", "Float64", "Float32")


class Wire(NamedTuple):
    reference: int
    type: str
    """As in the names of FMI's getters and setters."""
    scale: float = 1.0
    """Colane's quantity, when the variable is 1."""


class Wiring(NamedTuple):
    path: str
    description: Any
    """FMPy's."""
    wires: dict[str, Wire]
    """By the keys of `variables`."""
    parameters: list[tuple[Wire, Any]]


class _MismatchError(Exception):
    pass


def wiring_of(table: PlantTable) -> Wiring:
    """Each fault of its error is a key within the table, a colon and the cause."""
    path, faults = Path(table.model), []
    try:
        description = _description(path, path.stat().st_mtime_ns)
    except OSError as error:
        raise InputError(f"model: {path}: {error.strerror}") from None
    except _MismatchError as error:
        raise InputError(f"model: {path.name} {error}") from None
    known = {each.name: each for each in description.modelVariables}
    wiring = Wiring(table.model, description, {}, [])
    for key, mapped in _mapped(table.variables or FmuVariables()):
        try:
            wiring.wires[key] = _wire(key, mapped, _find(mapped.name, known))
        except _MismatchError as error:
            faults.append(f"variables.{key}: {path.name} {error}")
    for name, value in (table.parameters or {}).items():
        try:
            wiring.parameters.append((_parameter(_find(name, known), value), value))
        except _MismatchError as error:
            faults.append(f"parameters.{name}: {path.name} {error}")
    if faults:
        raise InputError(*faults)
    return wiring


@lru_cache(maxsize=8)
def _description(path: Path, _version: int) -> Any:
    try:
        import fmpy
    except ImportError:
        raise _MismatchError("needs FMPy: pip install 'colane[fmu]'") from None
    try:
        with ZipFile(path) as archive:
            files = list(map(PurePosixPath, archive.namelist()))
    except BadZipFile:
        raise _MismatchError("is not an FMU: it is not a zip archive") from None
    try:
        # Exporters often break rules of the standard that do not matter here.
        description = fmpy.read_model_description(path, validate=False)
    except Exception as error:  # FMPy raises any kind
        raise _MismatchError(f"has no readable modelDescription.xml: {error!s:.200}") from None
    if description.fmiVersion == "1.0" or description.coSimulation is None:
        raise _MismatchError("is not for co-simulation in FMI 2 or 3; export it as that")
    here = fmpy.platform if description.fmiVersion == "2.0" else fmpy.platform_tuple
    library = f"{description.coSimulation.modelIdentifier}{fmpy.sharedLibraryExtension}"
    if PurePosixPath("binaries", here, library) not in files:
        built = {
            file.parts[1] for file in files if file.parts[:1] == ("binaries",) and file.parts[2:]
        }
        others = f"; it has one for {', '.join(sorted(built - {here}))}" * bool(built - {here})
        raise _MismatchError(f"has no binary for this platform, {here}{others}")
    return description


def _mapped(variables: FmuVariables) -> Iterator[tuple[str, FmuVariable]]:
    for key in _UNITS:
        if (mapped := getattr(variables, key)) or key not in _OPTIONAL:
            yield key, mapped or FmuVariable(name=key)


def _find(name: str, known: dict[str, Any]) -> Any:
    if name not in known:
        hint = "".join(f"; did you mean {each!r}?" for each in get_close_matches(name, known, 1))
        raise _MismatchError(f"has no variable {name!r}{hint}")
    if known[name].dimensions:
        raise _MismatchError(f"has an array as {name!r}, where one value is needed")
    return known[name]


def _wire(key: str, mapped: FmuVariable, variable: Any) -> Wire:
    if variable.type not in _REAL:
        raise _MismatchError(f"has {variable.name!r} as {variable.type}, and not as a real number")
    if key in INPUTS and variable.causality != "input":
        raise _MismatchError(f"has {variable.name!r} as {variable.causality}, and not as an input")
    if key not in OUTPUTS:
        _need_settable(variable)
    if not mapped.factor:
        raise _MismatchError(f"cannot have {variable.name!r} with a factor of 0")
    unit = mapped.unit or variable.unit or getattr(variable.declaredType, "unit", None)
    if unit and unit not in _UNITS[key]:
        units = ", ".join(_UNITS[key])
        raise _MismatchError(f"has {variable.name!r} in {unit!r}; give a unit from {units}")
    size = _UNITS[key][unit] if unit else 1.0
    return Wire(variable.valueReference, variable.type, size / mapped.factor)


def _parameter(variable: Any, value: Any) -> Wire:
    _need_settable(variable)
    kind = variable.type
    takes: tuple[type, ...] = {"Boolean": (bool,), "String": (str,)}.get(kind, (int,))
    if type(value) not in ((float, int) if kind in _REAL else takes):
        raise _MismatchError(f"has {variable.name!r} as {kind}, which cannot be {value!r:.60}")
    return Wire(variable.valueReference, kind)


def _need_settable(variable: Any) -> None:
    if variable.start is None or variable.variability == "constant":
        raise _MismatchError(f"does not let {variable.name!r} be set")

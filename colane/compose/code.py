"""Which of the host's folders a vehicle's container must see, to import a user's own code."""

import os
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from colane.scenarios.schema.scenario import SOLVERS, Scenario

LIBRARY = "/opt/colane/lib"  # the image's PYTHONPATH, as the Dockerfile sets it
_CODE = "/code"


class MountedCode(NamedTuple):
    folders: list[str]
    """For the container's PYTHONPATH."""
    mounts: dict[str, str]
    """The host's file or folder for each place in the container."""


def modules_of(scenario: Scenario) -> dict[str, str]:
    """For each vehicle or flow that runs a user's controller or solver, its top-level module."""
    names = {
        each.id: scenario.controller_of(each) or each.solver or scenario.control.solver
        for each in scenario.kinds
        if each.cooperative
    }
    return {
        vehicle: name.partition(":")[0].partition(".")[0]
        for vehicle, name in names.items()
        if name not in SOLVERS
    }


def code_for(module: str) -> MountedCode | None:
    """The folders on PYTHONPATH, or else the installed module alone. Nothing is imported."""
    try:
        spec = find_spec(module)
    except ValueError:
        spec = None
    if spec is None:
        return None
    places = spec.submodule_search_locations or [spec.origin or ""] * spec.has_location
    found = next((Path(place).absolute() for place in places if place), None)
    if found is None or module == "colane" or found.is_relative_to(LIBRARY):
        return MountedCode([], {})
    listed = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    folders = [Path(each).resolve() for each in listed if each != LIBRARY and Path(each).is_dir()]
    home = found.parent.resolve()
    if home not in folders:
        return MountedCode([_CODE], {f"{_CODE}/{found.name}": str(found.resolve())})
    mounts = {f"{_CODE}/{at}": _source(each) for at, each in enumerate(dict.fromkeys(folders))}
    return MountedCode(list(mounts), mounts)


def _source(folder: Path) -> str:
    """Relative where it lies in the compose file's folder, so that the two can move together."""
    here = Path.cwd()
    return (
        f"./{folder.relative_to(here).as_posix()}" if folder.is_relative_to(here) else str(folder)
    )

"""Bring roads and recordings in from other tools, and hand runs back to them."""

import filecmp
import os
import textwrap
from itertools import count
from pathlib import Path
from typing import NamedTuple

from colane.results import Run
from colane.scenarios.errors import InputError
from colane.scenarios.load import MAX_SCENARIO_MB, to_toml
from colane.scenarios.parsing.text import MEGABYTE
from colane.scenarios.schema.scenario import Scenario

FilePath = str | os.PathLike[str]


class Imported(NamedTuple):
    path: Path
    scenario: Scenario
    notes: tuple[str, ...]
    """What was chosen, assumed and left out. They also head the scenario file."""


def import_scenario(
    file: FilePath, out: FilePath, *, road_id: str | None = None, cooperative: int = 0
) -> Imported:
    """Write a new scenario file from an OpenDRIVE or a CommonRoad file.

    `road_id` picks an OpenDRIVE road. `cooperative` turns that many of the nearest recorded
    vehicles into agents. An OpenDRIVE file is copied beside `out` unless it is in that folder.
    """
    from colane.scenarios.maps.importing import import_file  # scipy and shapely are slow to load

    source, out = Path(file), Path(out)
    _refuse_existing(out)
    scenario, notes = import_file(source, road_id=road_id, cooperative=cooperative)
    files = {}
    if scenario.road.file and not source.resolve().is_relative_to(out.parent.resolve()):
        copy = _place_for_copy(source, out)
        if not copy.exists():
            files[copy] = source.read_bytes()
        road = scenario.road.model_copy(update={"file": str(copy.absolute())})
        scenario = scenario.model_copy(update={"road": road})
        notes += (f"The scenario reads a copy of the map, {copy.name}; keep the two together.",)
    files[out] = _scenario_text(scenario, notes, out.parent).encode(errors="replace")
    if len(files[out]) > MAX_SCENARIO_MB * MEGABYTE:
        raise InputError(f"{source}: gives a scenario over the limit of {MAX_SCENARIO_MB} MB")
    _write_new(files)
    return Imported(out, scenario, notes)


def export_commonroad(run: Run | FilePath, out: FilePath) -> Path:
    """Write a run as a new CommonRoad 2020a file."""
    from colane.scenarios.maps.commonroad.export import run_as_xml

    run, out = run if isinstance(run, Run) else Run(run), Path(out)
    if out.suffix.lower() not in ("", ".xml"):
        raise InputError(
            f"{out}: --out: a run is exported only as CommonRoad XML, and not as {out.suffix}; "
            "end the name in .xml"
        )
    _refuse_existing(out)
    tracks = {vehicle.id: run.trajectory(vehicle.id) for vehicle in run.scenario.fleet}
    if not any(len(track) > 1 for track in tracks.values()):
        raise InputError(f"{run.folder}: nothing to export: it recorded fewer than two steps")
    _write_new({out: run_as_xml(run.scenario, run.road, tracks)})
    return out


def _refuse_existing(out: Path) -> None:
    if os.path.lexists(out):
        raise InputError(f"{out}: exists, and is never overwritten; choose a new --out")


def _place_for_copy(source: Path, out: Path) -> Path:
    """A free name beside the scenario, or one that already holds the same map."""
    numbered = (f"{source.stem}-{number}{source.suffix}" for number in count(2))
    copy = out.parent / source.name
    while copy == out or (
        os.path.lexists(copy) and not (copy.is_file() and filecmp.cmp(source, copy, shallow=False))
    ):
        copy = out.parent / next(numbered)
    return copy


def _scenario_text(scenario: Scenario, notes: tuple[str, ...], folder: Path) -> str:
    # Notes quote the file's ids, and a TOML comment may hold no control character.
    plain = ("".join(char if char.isprintable() else " " for char in note) for note in notes)
    comments = [f"# {line}\n" for note in plain for line in textwrap.wrap(note, 98)]
    return "".join(comments) + "\n" + to_toml(scenario, folder, defaults=False)


def _write_new(files: dict[Path, bytes]) -> None:
    """All of them or none."""
    begun = []
    for path, content in files.items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                begun.append(path)
                file.write(content)
        except OSError as error:
            for ours in begun:
                ours.unlink()
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None

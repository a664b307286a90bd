"""Read a run's folder, finished or not."""

import json
import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import msgpack
import msgspec
import numpy as np

from colane.motion.road import Road
from colane.processes import WORLD
from colane.runs.radio_frames import as_maps
from colane.runs.stays import Stay, stays_of
from colane.runs.tables import CsvFile, VehicleRows
from colane.runs.trips import Trips
from colane.runs.versions import FIRST_CONTROLLER_REVISION, RUN_FORMAT
from colane.scenarios.errors import InputError
from colane.scenarios.load import read_saved
from colane.scenarios.maps.road_table import build_road
from colane.scenarios.parsing.text import read_text
from colane.scenarios.schema.scenario import Scenario
from colane.scenarios.wording import listed

_MAX_TEXT_MB = 4000
_NAMED = 20
# What a brief record does without, as the subject of a sentence.
_ONLY_IN_FULL = {
    "messages": "the table of single messages",
    "journal": "the journal",
    "commands": "the list of commands",
}


class LaneChange(NamedTuple):
    vehicle: str
    to_lane: int
    requested_s: float | None
    """None for a merge out of an ending lane, which nobody asked for."""
    started_s: float | None
    """When the gap was open and the vehicle began to move over."""
    done_s: float | None


class RunFiles:
    """What a run's folder holds. Verdicts, figures and the report are all made from this."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        path = self.folder / "summary.json"
        if not os.path.isfile(path):  # noqa: PTH113 (it never raises)
            raise InputError(f"{self.folder}: not a run folder: it has no summary.json")
        try:
            self.summary: dict[str, Any] = json.loads(read_text(path, _MAX_TEXT_MB))
            version, self.clock = self.summary["format"], str(self.summary["clock"])
            self.complete, self.passed = (
                bool(self.summary["complete"]),
                bool(self.summary["passed"]),
            )
            self.verdicts: dict[str, bool] = dict(self.summary["verdicts"])
            self.controller_revision = int(
                self.summary.get("controller_revision", FIRST_CONTROLLER_REVISION)
            )
            newer = version > RUN_FORMAT
        except (ValueError, LookupError, TypeError, OverflowError, RecursionError) as error:
            raise InputError(f"{path}: not the summary of a run: {error!r}") from None
        if newer:
            raise InputError(f"{path}: format: {version} is newer than this Colane; upgrade Colane")

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self.folder)!r})"

    @property
    def report_path(self) -> Path:
        return self.folder / "report.html"

    @cached_property
    def scenario(self) -> Scenario:
        return read_saved(self.folder / "scenario.toml")

    @cached_property
    def road(self) -> Road:
        return build_road(self.scenario.road)

    @property
    def brief(self) -> bool:
        """Whether it kept only what verdicts and figures need."""
        return self.scenario.record == "brief"

    def need_full_record(self, what: str) -> None:
        if self.brief:
            raise InputError(
                f"{self.folder}: {what} needs the full record, and this run kept a brief one; "
                "run its scenario.toml again with --set record=full"
            )

    def table(self, name: str) -> CsvFile:
        """One of the CSV files, not yet read."""
        if name in _ONLY_IN_FULL:
            self.need_full_record(_ONLY_IN_FULL[name])
        return CsvFile(self.folder, name, self.complete)

    @cached_property
    def motion(self) -> VehicleRows:
        """The rows of `trajectories` in less memory, for whatever takes a vehicle at a time."""
        return VehicleRows(self.table("trajectories"))

    def take_motion(self) -> VehicleRows:
        """The same, for a caller that uses it up. It is read afresh if it is asked for again."""
        motion = self.motion
        del self.motion
        return motion

    @cached_property
    def stays(self) -> dict[str, Stay]:
        """When each vehicle arrived, entered and left."""
        path = self.log_path(WORLD)
        try:
            return stays_of(self.scenario, self.log(WORLD) if path.exists() else (), self.motion)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path}: a vehicle's line is damaged: {error!r}") from None

    @cached_property
    def trips(self) -> Trips:
        """What `vehicles.csv` is written from."""
        return Trips(self.scenario, self.stays, self.motion, len(self.steps))

    @cached_property
    def vehicles(self) -> np.recarray:
        """A row for each vehicle that arrived. Empty for a run of an earlier release."""
        return self.table("vehicles").whole()

    @cached_property
    def trajectories(self) -> np.recarray:
        return self.table("trajectories").whole()

    @cached_property
    def poses(self) -> np.recarray:
        """Where the vehicles were off the ticks: within long periods, and at the run's end."""
        return self.table("poses").whole()

    @cached_property
    def steps(self) -> np.recarray:
        return self.table("steps").whole()

    @property
    def timed_steps(self) -> np.recarray:
        """Those of `steps` in which a vehicle with a radio was on the road."""
        return self.steps[self.steps.vehicles != 0].view(np.recarray)

    @cached_property
    def messages(self) -> np.recarray:
        return self.table("messages").whole()

    @cached_property
    def frames(self) -> np.recarray:
        """What went on the air. Empty for a run of the first release."""
        return self.table("frames").whole()

    def trajectory(self, vehicle: str) -> np.recarray:
        """One vehicle's rows of `trajectories`."""
        if vehicle not in self.motion.places:
            known = [each.id for each in self.scenario.fleet]
            if vehicle not in known:
                raise InputError(
                    f"{self.folder}: there is no vehicle {vehicle!r}; use {listed(known, _NAMED)}"
                )
        return self.motion.of(vehicle)

    @property
    def figures(self) -> dict[str, Any]:
        """Empty while the run is going."""
        return self.summary.get("figures", {})

    @property
    def not_judged(self) -> list[str]:
        """The verdicts that a run which stopped early leaves open. They are false in `verdicts`."""
        if "not_judged" in self.summary or self.complete:
            return list(self.summary.get("not_judged", ()))
        if "reasons" not in self.summary:
            return list(self.verdicts)
        # The first release passed such a run as far as it had got.
        return [name for name, passed in self.verdicts.items() if passed or name == "manoeuvre"]

    @property
    def closest_approach_m(self) -> float | None:
        """Between the outlines of two vehicles; None with only one."""
        return self.figures.get("closest_approach_m")

    @property
    def lane_changes(self) -> list[LaneChange]:
        return [LaneChange(**change) for change in self.figures.get("lane_changes", ())]

    def lane_change(self, vehicle: str) -> LaneChange:
        """The vehicle's first."""
        for change in self.lane_changes:
            if change.vehicle == vehicle:
                return change
        raise InputError(f"{self.folder}: {vehicle!r} has no lane change")

    @property
    def processes(self) -> list[str]:
        return list(self.scenario.processes)

    @property
    def log_names(self) -> list[str]:
        """Those, and then the flows' vehicles that have a radio."""
        newcomers = self.scenario.newcomers.items()
        return self.processes + [name for name, each in newcomers if each.vehicle.cooperative]

    def log_path(self, name: str) -> Path:
        newcomer = self.scenario.newcomers.get(name)
        if not (newcomer.vehicle.cooperative if newcomer else name in self.processes):
            why = ", which has no radio" * bool(newcomer)
            known = listed(self.log_names, len(self.processes) + _NAMED)
            raise InputError(f"{self.folder}: there is no log of {name!r}{why}; use {known}")
        return self.folder / "logs" / f"{name}.jsonl"

    def log(self, name: str) -> list[dict[str, Any]]:
        """The log of a vehicle, or of `coordinator`, `netsim` or `world`."""
        path, lines = self.log_path(name), []
        if name in self.scenario.newcomers and not path.exists():
            return []  # it never got a process
        for number, text in enumerate(self._whole_lines(path), 1):
            try:
                lines.append(msgspec.json.decode(text, type=dict))
            except msgspec.DecodeError as error:
                raise InputError(f"{path}: line {number}: {error}") from None
        return lines

    def records(self, name: str, **options: Any) -> Iterator[Any]:
        """The entries of one of the run's msgpack files, up to the last whole one.

        Those of "radio" come as maps, and a broadcast reply as one for each vehicle.
        """
        return self._entries(name, name == "radio", options)

    def raw_records(self, name: str, **options: Any) -> Iterator[Any]:
        """The same entries, as they stand in the file."""
        return self._entries(name, False, options)

    def _entries(self, name: str, expand: bool, options: dict[str, Any]) -> Iterator[Any]:
        path = self.folder / f"{name}.msgpack"
        if name in _ONLY_IN_FULL:
            self.need_full_record(_ONLY_IN_FULL[name])
        if path.exists():
            with path.open("rb") as file:
                try:
                    for entry in msgpack.Unpacker(file, strict_map_key=False, **options):
                        yield from as_maps(entry) if expand else (entry,)
                except (ValueError, TypeError) as error:
                    raise InputError(f"{path}: damaged: {error!r}") from None

    def _whole_lines(self, path: Path) -> list[str]:
        """A run that was killed may have left half a line, or no file yet."""
        if not path.exists() and not self.complete:
            return []
        lines = read_text(path, _MAX_TEXT_MB).split("\n")
        return list(filter(None, lines if self.complete else lines[:-1]))

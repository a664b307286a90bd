"""Read a run's folder, finished or not."""

import csv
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
from colane.runs.radio_frames import as_maps
from colane.runs.versions import FIRST_CONTROLLER_REVISION, RUN_FORMAT
from colane.scenarios.errors import InputError
from colane.scenarios.load import read_saved
from colane.scenarios.maps.road_table import build_road
from colane.scenarios.parsing.text import read_text
from colane.scenarios.schema.scenario import Scenario

_MAX_TABLE_MB = 4000
# Each column's kind: text, a whole number, true or false, or else a number that may be missing.
# A column of numbers that is marked + is not in the folders of the first release.
_COLUMNS = {
    "trajectories": "time_s vehicle:U s_m offset_m heading_error_rad speed_mps accel_mps2 "
    "steer_rad phase:U x_m y_m yaw_rad lane:i peak_accel_mps2:+ peak_braking_mps2:+ "
    "peak_lateral_accel_mps2:+ peak_total_accel_mps2:+ peak_steer_rad:+",
    "poses": "time_s vehicle:U s_m offset_m heading_error_rad speed_mps x_m y_m yaw_rad",
    "steps": "step:i time_s rounds:i outcome:U elapsed_ms deadline_met:? solve_ms uplink_ms "
    "coordinator_ms downlink_ms resends_ms stall_ms cause:U reason:U",
    "messages": "step:i round:i source:U target:U kind:U bytes planned_ms measured_ms fate:U "
    "cause:U sent_s copy:i seq:+ waited_ms:+",
    "frames": "start_s station:U bytes:i airtime_ms source:U seq:i",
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
            self.summary: dict[str, Any] = json.loads(read_text(path, _MAX_TABLE_MB))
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

    @cached_property
    def trajectories(self) -> np.recarray:
        return self._table("trajectories")

    @cached_property
    def poses(self) -> np.recarray:
        """Where the vehicles were off the ticks: within long periods, and at the run's end."""
        return self._table("poses", optional=True)

    @cached_property
    def steps(self) -> np.recarray:
        return self._table("steps")

    @cached_property
    def messages(self) -> np.recarray:
        return self._table("messages")

    @cached_property
    def frames(self) -> np.recarray:
        """What went on the air. Empty for a run of the first release."""
        return self._table("frames", optional=True)

    def trajectory(self, vehicle: str) -> np.recarray:
        """One vehicle's rows of `trajectories`."""
        known = [each.id for each in self.scenario.vehicles]
        if vehicle not in known:
            raise InputError(
                f"{self.folder}: there is no vehicle {vehicle!r}; use {', '.join(known)}"
            )
        return self.trajectories[self.trajectories.vehicle == vehicle].view(np.recarray)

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

    def log_path(self, name: str) -> Path:
        if name not in self.processes:
            raise InputError(
                f"{self.folder}: there is no log of {name!r}; use {', '.join(self.processes)}"
            )
        return self.folder / "logs" / f"{name}.jsonl"

    def log(self, name: str) -> list[dict[str, Any]]:
        """The log of a vehicle, or of `coordinator`, `netsim` or `world`."""
        path, lines = self.log_path(name), []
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
        if path.exists():
            with path.open("rb") as file:
                try:
                    for entry in msgpack.Unpacker(file, strict_map_key=False, **options):
                        yield from as_maps(entry) if expand else [entry]
                except (ValueError, TypeError) as error:
                    raise InputError(f"{path}: damaged: {error!r}") from None

    def _whole_lines(self, path: Path) -> list[str]:
        """A run that was killed may have left half a line, or no file yet."""
        if not path.exists() and not self.complete:
            return []
        lines = read_text(path, _MAX_TABLE_MB).split("\n")
        return list(filter(None, lines if self.complete else lines[:-1]))

    def _table(self, name: str, optional: bool = False) -> np.recarray:
        path = self.folder / f"{name}.csv"
        kinds = dict(column.partition(":")[::2] for column in _COLUMNS[name].split())
        lines = [] if optional and not path.exists() else self._whole_lines(path)
        header, *rows = list(csv.reader(lines)) or [list(kinds)]
        try:
            cells = dict(
                zip(header, zip(*rows, strict=True) if rows else [()] * len(header), strict=True)
            )
            cells = {column: ("",) * len(rows) for column in kinds if kinds[column] == "+"} | cells
            columns = [_column(cells[column], kind) for column, kind in kinds.items()]
        except KeyError as error:
            raise InputError(f"{path}: the column {error} is missing") from None
        except ValueError as error:
            raise InputError(f"{path}: damaged: {error}") from None
        return np.rec.fromarrays(columns, formats=None, names=list(kinds))


def _column(cells: tuple[str, ...], kind: str) -> np.ndarray:
    if kind == "U":
        return np.array(cells, dtype=str)
    if kind == "?":
        return np.array([cell.lower() == "true" for cell in cells], dtype=bool)
    if kind == "i":
        return np.array(list(map(int, cells)), dtype=int)
    return np.array([float(cell or "nan") for cell in cells], dtype=float)

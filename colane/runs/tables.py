"""Read a run's CSV files a piece at a time, so that their text is never in memory as a whole."""

import csv
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from colane.scenarios.errors import InputError

Columns = dict[str, np.ndarray]

_PIECE_BYTES = 1 << 17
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
_HELD_AS = {"U": np.int32, "i": np.int32}
_NOT_IN_THE_FIRST_RELEASE = ("poses", "frames")


class CsvFile:
    """One file. A run that is not `complete` may have left half a line, or no file yet."""

    def __init__(self, folder: Path, name: str, complete: bool) -> None:
        self._path, self._complete = folder / f"{name}.csv", complete
        self._optional = not complete or name in _NOT_IN_THE_FIRST_RELEASE
        self.kinds = dict(column.partition(":")[::2] for column in _COLUMNS[name].split())

    def whole(self) -> np.recarray:
        pieces = list(self.pieces())
        columns = [
            np.concatenate([_column((), kind), *(piece.pop(name) for piece in pieces)])
            for name, kind in self.kinds.items()
        ]
        return np.rec.fromarrays(columns, formats=None, names=list(self.kinds))

    def pieces(self, names: Collection[str] = ()) -> Iterator[Columns]:
        """These columns, or all, for some hundreds of rows at a time."""
        header: list[str] = []
        try:
            for lines in self._lines():
                header = header or next(csv.reader([lines.pop(0)]))
                cells: dict[str, Sequence[str]]
                cells = {name: ("",) * len(lines) for name in self.kinds if self.kinds[name] == "+"}
                cells |= zip(header, _cells(lines, len(header)), strict=True)
                yield {name: _column(cells[name], self.kinds[name]) for name in names or self.kinds}
        except KeyError as error:
            raise InputError(f"{self._path}: the column {error} is missing") from None
        except (ValueError, OverflowError, csv.Error) as error:
            raise InputError(f"{self._path}: damaged: {error}") from None

    def most_rows(self) -> int:
        return sum(map(len, self._lines()))

    def _lines(self) -> Iterator[list[str]]:
        if self._optional and not self._path.exists():
            return
        try:
            with self._path.open(encoding="utf-8-sig") as file:
                for lines in iter(partial(file.readlines, _PIECE_BYTES), []):
                    if not (self._complete or lines[-1].endswith("\n")):
                        lines.pop()
                    if whole := list(filter(None, "".join(lines).split("\n"))):
                        yield whole
        except OSError as error:
            raise InputError(f"{self._path}: cannot be read: {error.strerror}") from None
        except UnicodeError as error:
            raise InputError(f"{self._path}: damaged: {error}") from None


class VehicleRows:
    """A table with a column `vehicle`, held compactly and handed out a vehicle at a time.

    Text is held as codes. Finding a vehicle's rows does not take longer for there being others.
    """

    def __init__(self, table: CsvFile, names: Sequence[str] = ()) -> None:
        kinds = {name: table.kinds[name] for name in names or table.kinds}
        self._kinds = kinds
        self.codes: dict[str, dict[str, int]] = {name: {} for name in kinds if kinds[name] == "U"}
        """For each column of text, the number that stands for each of its values."""
        fields = [(name, _HELD_AS.get(kind, float)) for name, kind in kinds.items()]
        cells, count = np.empty(table.most_rows(), fields), 0
        for piece in table.pieces(kinds):
            # A run that is still going has more rows by now than were counted.
            rows = cells[count : count + len(piece["vehicle"])]
            for name, column in piece.items():
                rows[name] = self._coded(name, column[: len(rows)])
            count += len(rows)
        self.cells = cells[:count]
        """In the file's order."""

    def __len__(self) -> int:
        return len(self.cells)

    def count(self, vehicle: str) -> int:
        return len(self._places(vehicle))

    def of(self, vehicle: str) -> np.recarray:
        rows = self.cells[self._places(vehicle)]
        columns = [
            self._texts[name][rows[name]] if kind == "U" else rows[name]
            for name, kind in self._kinds.items()
        ]
        columns = [each.astype(int) if each.dtype == np.int32 else each for each in columns]
        return np.rec.fromarrays(columns, formats=None, names=list(self._kinds))

    def _places(self, vehicle: str) -> np.ndarray:
        order, starts = self._index
        code = self.codes["vehicle"].get(vehicle)
        return order[:0] if code is None else order[starts[code] : starts[code + 1]]

    @cached_property
    def _index(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows in the order of their vehicles, and where each vehicle's begin."""
        codes = self.cells["vehicle"]
        starts = np.append(0, np.bincount(codes).cumsum())
        return np.argsort(codes, kind="stable").astype(np.int32), starts

    @cached_property
    def _texts(self) -> dict[str, np.ndarray]:
        return {name: np.array(list(codes), dtype=str) for name, codes in self.codes.items()}

    def _coded(self, name: str, column: np.ndarray) -> np.ndarray | list[int]:
        if (codes := self.codes.get(name)) is None:
            return column
        return [codes.setdefault(text, len(codes)) for text in column.tolist()]


def _cells(lines: list[str], width: int) -> list[Sequence[str]]:
    """By column. Where no cell is in quotes, splitting is much quicker than a CSV reader."""
    text = ",".join(lines)
    if '"' in text:
        rows = list(csv.reader(lines))
        widths, cells = set(map(len, rows)), [cell for row in rows for cell in row]
    else:
        widths, cells = {line.count(",") + 1 for line in lines}, text.split(",") if lines else []
    if widths - {width}:
        raise ValueError(f"a row has {min(widths - {width})} cells, and the header {width}")
    return [cells[at::width] for at in range(width)]


def _column(cells: Sequence[str], kind: str) -> np.ndarray:
    if kind == "U":
        return np.array(cells, dtype=str)
    if kind == "?":
        return np.array([cell.lower() == "true" for cell in cells], dtype=bool)
    if kind == "i":
        return np.fromiter(map(int, cells), int, len(cells))
    if "" in cells:
        cells = [cell or "nan" for cell in cells]
    return np.fromiter(map(float, cells), float, len(cells))

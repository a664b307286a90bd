"""Read a run's CSV files a piece at a time, so that their text is never in memory as a whole."""

import csv
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import partial
from operator import methodcaller
from pathlib import Path

import msgspec
import numpy as np

from colane.scenarios.errors import InputError

Columns = dict[str, np.ndarray]

_PIECE_BYTES = 1 << 17
# Each column's kind: text, a whole number, true or false, or else a number that may be missing.
# A column of numbers that is marked + is not in the folders of every release.
_COLUMNS = {
    "trajectories": "time_s vehicle:U s_m offset_m heading_error_rad speed_mps accel_mps2 "
    "steer_rad phase:U x_m y_m yaw_rad lane:i peak_accel_mps2:+ peak_braking_mps2:+ "
    "peak_lateral_accel_mps2:+ peak_total_accel_mps2:+ peak_steer_rad:+ news_age_ms:+",
    "poses": "time_s vehicle:U s_m offset_m heading_error_rad speed_mps x_m y_m yaw_rad",
    "steps": "step:i time_s rounds:i outcome:U elapsed_ms deadline_met:? solve_ms uplink_ms "
    "coordinator_ms downlink_ms resends_ms stall_ms cause:U reason:U vehicles:+ on_time:+ "
    "link_ms:+",
    "messages": "step:i round:i source:U target:U kind:U bytes planned_ms measured_ms fate:U "
    "cause:U sent_s copy:i seq:+ waited_ms:+ distance_m:+",
    "frames": "start_s station:U bytes:i airtime_ms source:U seq:i busy_ratio:+",
    "vehicles": "vehicle:U flow:U radio:? arrived_s entered_s counted_s left_s no_process:? wait_s "
    "delay_s stops:i distance_m energy_kwh hardest_braking_mps2",
}
_HELD_AS = {"U": np.int32, "i": np.int32}
_NOT_IN_EVERY_RELEASE = ("poses", "frames", "vehicles")
_COMMAS = methodcaller("count", ",")
_read_numbers = msgspec.json.Decoder(list[float]).decode


class CsvFile:
    """One file. A run that is not `complete` may have left half a line, or no file yet."""

    def __init__(self, folder: Path, name: str, complete: bool) -> None:
        self._path, self._complete = folder / f"{name}.csv", complete
        self._optional = not complete or name in _NOT_IN_EVERY_RELEASE
        self.kinds = dict(column.partition(":")[::2] for column in _COLUMNS[name].split())
        self.absent: set[str] = set()
        """Those marked + that the file does without. Known once a piece has been read."""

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
                cells = dict(zip(header, _cells(lines, len(header)), strict=True))
                self.absent = {n for n, kind in self.kinds.items() if kind == "+"} - cells.keys()
                yield {
                    name: np.full(len(lines), np.nan)
                    if name in self.absent
                    else _column(cells[name], self.kinds[name])
                    for name in names or self.kinds
                }
        except KeyError as error:
            raise InputError(f"{self._path}: the column {error} is missing") from None
        except (ValueError, OverflowError, csv.Error) as error:
            raise InputError(f"{self._path}: damaged: {error}") from None

    def most_rows(self) -> int:
        """A bound on the number of rows, which is quick to find."""
        with suppress(OSError), self._path.open(encoding="latin-1") as file:
            return sum(text.count("\n") for text in iter(partial(file.read, _PIECE_BYTES), ""))
        return 0  # reading it will say why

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

    Finding a vehicle's rows does not take longer for there being others.
    """

    def __init__(self, table: CsvFile) -> None:
        self._kinds, most, self._count = table.kinds, table.most_rows(), 0
        codes: dict[str, dict[str, int]] = {n: {} for n, kind in table.kinds.items() if kind == "U"}
        self.columns: Columns = {
            n: np.empty(most, _HELD_AS.get(k, float)) for n, k in table.kinds.items()
        }
        """In the order of the vehicles. A column of text holds places in its `texts`."""
        for piece in table.pieces():
            # A run that is still going has more rows by now than were counted.
            count = min(len(piece["vehicle"]), most - self._count)
            for name, cells in piece.items():
                if name in table.absent:
                    self.columns[name] = np.broadcast_to(np.nan, most)  # which takes no memory
                    continue
                held = _coded(cells[:count], codes[name]) if name in codes else cells[:count]
                self.columns[name][self._count : self._count + count] = held
            self._count += count
        self.texts = {name: np.array(list(known), dtype=str) for name, known in codes.items()}
        vehicles = self.columns.pop("vehicle")[: self._count]
        ends = np.bincount(vehicles).cumsum().tolist()
        self.places = dict(zip(codes["vehicle"], map(slice, [0, *ends], ends), strict=True))
        """Where each vehicle's rows are in the columns."""
        order = np.argsort(vehicles, kind="stable")
        for column in (self.columns[name] for name in self.columns.keys() - table.absent):
            column[: self._count] = column[order]
        self.columns = {name: column[: self._count] for name, column in self.columns.items()}

    def __len__(self) -> int:
        return self._count

    def column(self, vehicle: str, name: str) -> np.ndarray:
        cells = self.columns[name][self.places.get(vehicle, slice(0))]
        if name in self.texts:
            return self.texts[name][cells]
        return cells.astype(int) if self._kinds[name] == "i" else cells

    def of(self, vehicle: str) -> np.recarray:
        names = np.full(len(self.column(vehicle, "time_s")), vehicle)
        columns = [names if n == "vehicle" else self.column(vehicle, n) for n in self._kinds]
        return np.rec.fromarrays(columns, formats=None, names=list(self._kinds))


def _coded(texts: np.ndarray, codes: dict[str, int]) -> list[int]:
    """Each text's code. One that is new is given the next."""
    listed = texts.tolist()
    for text in dict.fromkeys(listed):
        codes.setdefault(text, len(codes))
    return list(map(codes.__getitem__, listed))


def _cells(lines: list[str], width: int) -> list[Sequence[str]]:
    """By column. Where no cell is in quotes, splitting is much quicker than a CSV reader."""
    text = ",".join(lines)
    if '"' in text:
        rows = list(csv.reader(lines))
        widths, cells = set(map(len, rows)), [cell for row in rows for cell in row]
    else:
        widths, cells = (
            {commas + 1 for commas in set(map(_COMMAS, lines))},
            text.split(",") if lines else [],
        )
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
    # JSON's reader takes a third of the time, but knows neither empty cells nor every spelling.
    with suppress(msgspec.DecodeError):
        if len(numbers := _read_numbers(f"[{','.join(cells)}]")) == len(cells):
            return np.array(numbers, dtype=float)
    return np.array([float(cell or "nan") for cell in cells], dtype=float)

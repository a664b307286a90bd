"""Where each vehicle's outline was, from the first tick to the run's last instant."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from colane.motion.road import Road
from colane.runs import RunFiles
from colane.runs.peaks import real_axles_m
from colane.runs.tables import VehicleRows
from colane.runs.trips import SAME_TIME_S as SAME_TIME_S
from colane.scenarios.schema.scenario import VehicleTable

_STATE = ("time_s", "s_m", "offset_m", "heading_error_rad", "speed_mps")
_POSE = (*_STATE, "x_m", "y_m", "yaw_rad")
# Along each side, in lengths. On the inside of a bend, the middle of a side sticks out furthest.
_ALONG = np.linspace(-0.5, 0.5, 5)
# Working out an outline takes a kilobyte for each pose, so a long track's is done in pieces.
_PIECE_POSES = 2048


@dataclass(frozen=True)
class TrueTrack:
    """Each array but `rows` has an entry for every pose: the ticks, and those between and after."""

    vehicle: VehicleTable
    road: Road
    rows: np.recarray
    """Of `trajectories.csv`."""
    time_s: np.ndarray
    s_m: np.ndarray
    offset_m: np.ndarray
    heading_error_rad: np.ndarray
    speed_mps: np.ndarray
    centres: np.ndarray
    """On the map, as complex numbers."""
    yaw_rad: np.ndarray
    stretch_m: tuple[float, float] = (-inf, inf)
    """Where it enters and leaves the road. What sticks out beyond these is not off the road."""

    def part(self, poses: slice) -> "TrueTrack":
        """A copy of these poses, without the rows."""
        return TrueTrack(
            self.vehicle, self.road, self.rows[:0].copy().view(np.recarray),
            self.time_s[poses].copy(), self.s_m[poses].copy(), self.offset_m[poses].copy(),
            self.heading_error_rad[poses].copy(), self.speed_mps[poses].copy(),
            self.centres[poses].copy(), self.yaw_rad[poses].copy(), self.stretch_m,
        )  # fmt: skip

    def pieces(self) -> Iterator["TrueTrack"]:
        if 0 < len(self.time_s) <= _PIECE_POSES:
            yield self  # so that its outline is worked out once
            return
        for first in range(0, len(self.time_s), _PIECE_POSES):
            yield self.part(slice(first, first + _PIECE_POSES))

    @cached_property
    def outline(self) -> tuple[np.ndarray, np.ndarray]:
        """The s and the offset of points along both sides, with a row for each pose."""
        along_m, half_m = _ALONG * self.vehicle.length_m, self.vehicle.width_m / 2
        body = np.concatenate([along_m + 1j * half_m, along_m - 1j * half_m])
        points = np.exp(1j * self.heading_error_rad)[:, None] * body
        ahead_m, aside_m = points.real, points.imag + self.offset_m[:, None]
        # The road bends away under a straight body: take it for an arc from the centre to each
        # point. Where curvature changes evenly, that of a third of the way gives the same offset.
        bend = self.road.curvature(self.s_m[:, None] + ahead_m / 3)
        bend = np.where(np.abs(bend) < 1e-9, 1e-9, bend)
        inward = 1 - bend * aside_m
        s_m = self.s_m[:, None] + np.arctan2(bend * ahead_m, inward) / bend
        squares = 2 * aside_m - bend * (aside_m**2 + ahead_m**2)
        return s_m.clip(*self.stretch_m), squares / (1 + np.hypot(inward, bend * ahead_m))

    def beyond_lane_m(self, lane: int) -> np.ndarray:
        """How far each point of `outline` lies beyond the lane's lines; negative between them."""
        s_m, offset_m = self.outline
        return np.abs(offset_m - self.road.centre(lane, s_m)) - self.road.width(lane, s_m) / 2


class Tracks:
    """Every vehicle's track, each made when it is asked for. All together would fill the memory."""

    def __init__(self, run: RunFiles, poses: VehicleRows, end_s: float) -> None:
        self._run, self._poses, self._end_s = run, poses, end_s
        entered = (each for each in run.scenario.newcomers if each in run.motion.places)
        self._vehicles = [*run.scenario.vehicles, *map(run.scenario.vehicle, entered)]

    def __getitem__(self, index: int) -> TrueTrack:
        vehicle = self._vehicles[index]
        return _track(self._run, vehicle, self._poses.of(vehicle.id), self._end_s)

    def __iter__(self) -> Iterator[TrueTrack]:
        return map(self.__getitem__, range(len(self._vehicles)))


def tracks_of(run: RunFiles) -> Tracks:
    period_s = run.scenario.control.period_s
    end_s = round(float(run.motion.columns["time_s"].max(initial=-period_s)) + period_s, 6)
    return Tracks(run, VehicleRows(run.table("poses")), end_s)


def _track(run: RunFiles, vehicle: VehicleTable, off_ticks: np.recarray, end_s: float) -> TrueTrack:
    rows = run.motion.of(vehicle.id)
    known = [rows, off_ticks]
    poses = np.hstack([np.array([table[name] for name in _POSE]) for table in known])
    if len(run.motion) and vehicle.recording:
        poses = np.hstack(
            [poses, _on_the_map(run.road, _recorded(vehicle, _until_s(run, vehicle, end_s)))]
        )
    elif len(rows) and poses[0].max() < end_s - SAME_TIME_S:
        poses = np.hstack([poses, _on_the_map(run.road, _one_period_on(run, vehicle, rows[-1]))])
    poses[0] = poses[0].round(6)
    _, firsts = np.unique(poses[0], return_index=True)
    time_s, s_m, offset_m, heading_rad, speed_mps, x_m, y_m, yaw_rad = poses[:, firsts]
    entry_m = vehicle.s_m - vehicle.length_m / 2 if vehicle.id in run.scenario.newcomers else -inf
    return TrueTrack(
        vehicle, run.road, rows, time_s, s_m, offset_m, heading_rad, speed_mps, x_m + 1j * y_m,
        np.unwrap(yaw_rad), (entry_m, run.road.map.end_m if run.scenario.flows else inf),
    )  # fmt: skip


def _until_s(run: RunFiles, vehicle: VehicleTable, end_s: float) -> float:
    """With flows, a recording too leaves at the road's end."""
    stay = run.stays.get(vehicle.id) if run.scenario.flows else None
    return end_s if stay is None or stay.left_s is None else stay.left_s


def _on_the_map(road: Road, states: np.ndarray) -> np.ndarray:
    _, s_m, offset_m, heading_rad, _ = states
    x_m, y_m, yaw_rad = road.pose(s_m, offset_m)
    return np.vstack([states, x_m, y_m, yaw_rad + heading_rad])


def _recorded(vehicle: VehicleTable, end_s: float) -> np.ndarray:
    """A recording's own rows within the run. It may begin, swerve or end between two ticks."""
    columns = np.array(vehicle.recording).T
    times_s = np.append(columns[0], end_s)
    times_s = times_s[
        (times_s >= max(columns[0, 0], 0.0)) & (times_s <= min(columns[0, -1], end_s))
    ]
    return np.array([np.interp(times_s, columns[0], column) for column in columns])


def _one_period_on(run: RunFiles, vehicle: VehicleTable, row: np.record) -> np.ndarray:
    """Where the last inputs lead: for a run that was killed, or written without `poses.csv`."""
    time_s, s_m, offset_m, heading_rad, speed_mps = (float(row[name]) for name in _STATE)
    period_s, accel_mps2 = run.scenario.control.period_s, float(row["accel_mps2"])
    moving_s = min(period_s, speed_mps / -accel_mps2) if accel_mps2 < 0 else period_s
    way_m = speed_mps * moving_s + accel_mps2 * moving_s**2 / 2
    rear_m, wheelbase_m = real_axles_m(vehicle)
    slip_rad = np.arctan(np.tan(row["steer_rad"]) * rear_m / wheelbase_m)
    bend = run.road.curvature_at(s_m + way_m / 2)
    stretch = 1 / (1 - offset_m * bend)
    turn_rad = way_m * (np.sin(slip_rad) / rear_m - bend * stretch)
    travel_rad = heading_rad + slip_rad + turn_rad / 2
    return np.array(
        [
            [time_s + period_s],
            [s_m + way_m * np.cos(travel_rad) * stretch],
            [offset_m + way_m * np.sin(travel_rad)],
            [heading_rad + turn_rad],
            [max(speed_mps + accel_mps2 * moving_s, 0.0)],
        ]
    )

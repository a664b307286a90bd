"""Who drove next behind whom in a lane, for every row of a run, without trying pairs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from colane.motion.road import Road
from colane.runs.files import RunFiles

_PIECE_ROWS = 100_000


class Queued(NamedTuple):
    """Vehicles that are next to each other in a lane, with an entry for each pair and step."""

    step: np.ndarray
    follower: np.ndarray
    """By place in `scenario.fleet`."""
    leader: np.ndarray
    follower_row: np.ndarray
    """In `run.motion.columns`."""
    leader_row: np.ndarray
    gap_m: np.ndarray
    """From nose to tail."""
    in_line: np.ndarray
    """Whether the follower would strike the leader if it drove straight on."""


def queued(run: RunFiles) -> Iterator[Queued]:
    """Some steps at a time, in their order. A vehicle is in the lane that its middle is in."""
    fleet, columns = run.scenario.fleet, run.motion.columns
    lengths_m, widths_m = (
        np.array([(each.length_m, each.width_m) for each in fleet]).reshape(-1, 2).T
    )
    owners = np.zeros(len(run.motion), dtype=np.int32)
    for index, vehicle in enumerate(fleet):
        owners[run.motion.places.get(vehicle.id, slice(0))] = index
    steps = np.rint(columns["time_s"] / run.scenario.control.period_s).astype(np.int32)
    by_step = np.argsort(steps, kind="stable")
    cuts = np.searchsorted(steps[by_step], steps[by_step[_PIECE_ROWS::_PIECE_ROWS]])
    for rows in np.split(by_step, cuts):
        s_m, offset_m, step = columns["s_m"][rows], columns["offset_m"][rows], steps[rows]
        lanes = nearest_lanes(run.road, s_m, offset_m)
        order = np.lexsort((s_m, lanes, step))
        together = (np.diff(step[order]) == 0) & (np.diff(lanes[order]) == 0)
        behind, ahead = order[:-1][together], order[1:][together]
        follower, leader = owners[rows[behind]], owners[rows[ahead]]
        gap_m = s_m[ahead] - s_m[behind] - (lengths_m[follower] + lengths_m[leader]) / 2
        aside_m = np.abs(offset_m[ahead] - offset_m[behind])
        in_line = aside_m < (widths_m[follower] + widths_m[leader]) / 2
        yield Queued(step[behind], follower, leader, rows[behind], rows[ahead], gap_m, in_line)


def nearest_lanes(road: Road, s_m: np.ndarray, offset_m: np.ndarray) -> np.ndarray:
    """The lane of each place, of those that exist there; -1 for NaN."""
    off_centre_m = [
        np.where(
            (lane.start_m <= s_m) & (s_m <= lane.end_m),
            np.abs(offset_m - road.centre(index, s_m)),
            np.inf,
        )
        for index, lane in enumerate(road.lanes)
    ]
    return np.where(np.isnan(s_m), -1, np.argmin(off_centre_m, axis=0))

"""A vehicle's lane changes, asked for or not, from where its outline really was."""

from math import inf

import numpy as np

from colane.runs import LaneChange
from colane.runs.trips import target_speeds_mps
from colane.verdicts.exits import exit_from
from colane.verdicts.limits import TOLERANCE
from colane.verdicts.tracks import SAME_TIME_S, TrueTrack

# A merge is owed once the place where the way is shut is this near.
_MERGE_DUE_M = 150.0
_MERGE_DUE_S = 12.0


class LaneHistory:
    """A vehicle holds a lane from when its whole outline is inside, until it is inside another."""

    def __init__(self, track: TrueTrack, merge_ahead_s: float | None) -> None:
        self._merge_ahead_s = merge_ahead_s
        self._track, self._times_s, self._road = track, track.time_s, track.road
        lanes = range(len(self._road.lanes))
        self._inside = np.hstack(
            [[self._is_inside(piece, lane) for lane in lanes] for piece in track.pieces()]
        )
        poses = np.arange(len(self._times_s))
        last_inside = np.maximum.accumulate(np.where(self._inside.any(axis=0), poses, -1))
        self.held = np.where(
            last_inside < 0, track.vehicle.lane, self._inside.argmax(axis=0)[last_inside]
        )
        self._arrivals: list[int] = (np.flatnonzero(np.diff(self.held)) + 1).tolist()

    def changes(self) -> list[LaneChange]:
        """Those that were requested, then the others."""
        requested = self._requested()
        others = [
            change
            for from_lane, change in self._moves()
            if not any(_serves(from_lane, change, request) for request in requested)
        ]
        changes = requested + others
        if changes and all(change.done_s is not None for change in changes):
            last = max(range(len(changes)), key=lambda index: (changes[index].done_s, index))
            if not self._inside[changes[last].to_lane, -1]:
                changes[last] = changes[last]._replace(done_s=None)
        return changes

    def merge_owed(self) -> int | None:
        """The lane that it still has to merge into at the run's end, unless it is parked."""
        parked = target_speeds_mps(self._track.vehicle, self._times_s[-1:])[0] == 0
        return None if parked else self._way_out(-1)

    def _is_inside(self, track: TrueTrack, lane: int) -> np.ndarray:
        vehicle = track.vehicle
        # Where no pose would fit between the lines, that much may stick out.
        needs_m = (
            vehicle.width_m + np.abs(self._road.curvature(track.s_m)) * vehicle.length_m**2 / 8
        )
        spare_m = np.clip(needs_m - self._road.width(lane, track.s_m), 0.0, vehicle.width_m / 4)
        shape = self._road.lanes[lane]
        exists = (shape.start_m <= track.s_m) & (track.s_m <= shape.end_m)
        return exists & (track.beyond_lane_m(lane).max(axis=1) <= spare_m + TOLERANCE)

    def _requested(self) -> list[LaneChange]:
        vehicle, changes, free_s = self._track.vehicle, [], 0.0
        asked_s = [*(request.at_s for request in vehicle.lane_changes), inf]
        for request, next_at_s in zip(vehicle.lane_changes, asked_s[1:], strict=True):
            from_s = max(request.at_s, free_s)
            done_s = self._stays_from_s(request.to_lane, from_s, next_at_s)
            started_s = self._started_s(from_s, done_s)
            changes.append(LaneChange(vehicle.id, request.to_lane, request.at_s, started_s, done_s))
            free_s = inf if done_s is None else done_s
        return changes

    def _stays_from_s(self, lane: int, from_s: float, next_request_s: float) -> float | None:
        """When it came inside the lane, to leave it only when asked to or forced to."""
        there = self._inside[lane] & (self._times_s >= from_s - SAME_TIME_S)
        for at in self._arrivals:
            if there[:at].any() and self.held[at - 1] == lane:
                if self._times_s[at] >= next_request_s or self._is_a_merge(at):
                    break
                there[:at] = False
        return float(self._times_s[there.argmax()]) if there.any() else None

    def _moves(self) -> list[tuple[int, LaneChange]]:
        """Each with the lane that it leaves: all that were made, and one that is still owed."""
        name, rows, moves, from_s = self._track.vehicle.id, self._track.rows, [], 0.0
        for at in self._arrivals:
            done_s = float(self._times_s[at])
            change = LaneChange(
                name, int(self.held[at]), None, self._started_s(from_s, done_s), done_s
            )
            moves.append((int(self.held[at - 1]), change))
            from_s = done_s
        under_way = rows.phase[-1] == "changing" and rows.lane[-1] != self.held[-1]
        owed = int(rows.lane[-1]) if under_way else self.merge_owed()
        if owed is not None:
            change = LaneChange(name, owed, None, self._started_s(from_s, None), None)
            moves.append((int(self.held[-1]), change))
        return moves

    def _way_out(self, at: int) -> int | None:
        """The neighbouring lane to merge into, if the way out of the one that it holds is near."""
        s_m, speed_mps = self._track.s_m[at], self._track.speed_mps[at]
        way = exit_from(self._road, int(self.held[at]), s_m)
        due_m = max(_MERGE_DUE_M, _MERGE_DUE_S * speed_mps)
        return way.to_lane if way and way.shut_m - s_m < due_m else None

    def _is_a_merge(self, arrival: int) -> bool:
        """Whether that move was owed, or took the way out no sooner than `merge_ahead_s` allows."""
        if self._way_out(arrival - 1) is not None:
            return True
        track, lane = self._track, int(self.held[arrival - 1])
        stay = slice(max((at for at in self._arrivals if at < arrival), default=0), arrival)
        s_m, speeds_mps = track.s_m[stay], track.speed_mps[stay]
        # The way as it was when the vehicle last lay wholly in the lane: it may be shut by now.
        way = exit_from(self._road, lane, s_m[self._inside[lane, stay]].max(initial=s_m[0]))
        if way is None or way.to_lane != self.held[arrival]:
            return False
        ahead_m = _MERGE_DUE_S * speeds_mps
        if self._merge_ahead_s is not None:
            targets_mps = target_speeds_mps(track.vehicle, self._times_s[stay])
            ahead_m = self._merge_ahead_s * np.maximum(speeds_mps, targets_mps)
        return bool((way.shut_m - s_m < np.maximum(ahead_m, _MERGE_DUE_M)).any())

    def _started_s(self, from_s: float, done_s: float | None) -> float | None:
        """When it first steered out of the lane that it held at `from_s`."""
        rows = self._track.rows
        times_s = rows.time_s
        at = min(int(np.searchsorted(self._times_s, from_s - SAME_TIME_S)), len(self.held) - 1)
        leaving = (rows.phase == "changing") & (rows.lane != self.held[at])
        leaving &= (times_s >= from_s - SAME_TIME_S) & (
            times_s <= (inf if done_s is None else done_s)
        )
        return float(times_s[leaving.argmax()]) if leaving.any() else None


def _serves(from_lane: int, move: LaneChange, request: LaneChange) -> bool:
    """Whether the move leads towards the lane of a request that is open."""
    assert request.requested_s is not None
    moved_s, closed_s = (inf if each.done_s is None else each.done_s for each in (move, request))
    towards = (move.to_lane - from_lane) * (request.to_lane - from_lane) > 0
    return towards and request.requested_s <= moved_s <= closed_s

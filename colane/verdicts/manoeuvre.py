"""Every lane change, asked for or forced, was completed, and nobody was left standing."""

from typing import Any

import numpy as np

from colane.runs import LaneChange, RunFiles
from colane.scenarios.wording import counted
from colane.verdicts.lane_changes import LaneHistory
from colane.verdicts.standing import has_room, idle_since_s, last_seconds
from colane.verdicts.stuck import Stand, had_a_way_on, long_waits, stands
from colane.verdicts.tracks import Tracks
from colane.verdicts.verdict import Verdict


def judge(run: RunFiles, tracks: Tracks, whole: bool) -> Verdict:
    return (_with_flows if run.scenario.flows else _with_a_fixed_fleet)(run, tracks, whole)


def _with_a_fixed_fleet(run: RunFiles, tracks: Tracks, whole: bool) -> Verdict:
    changes, ends, idle, merging = [], [], [], {}
    for track in tracks:
        if len(track.time_s):
            ends.append(last_seconds(track))
        if not track.vehicle.recording and len(track.rows):
            history = LaneHistory(track, run.scenario.control.merge_ahead_s)
            merging[track.vehicle.id] = history.merge_owed()
            own = history.changes()
            if track.vehicle.driven_by_sumo and merging[track.vehicle.id] is None:
                # Its driver changes lanes unasked at any time, and the run's end may fall in one.
                own = [c for c in own if c.done_s is not None or c.requested_s is not None]
            changes += own
            if whole and (since_s := idle_since_s(track)) is not None:
                idle.append((ends[-1], int(history.held[-1]), since_s))
    standing = {
        end.vehicle.id: since_s
        for end, lane, since_s in idle
        if has_room(end, lane, ends, merging, run.scenario.control.headway_m)
    }
    figures = _figures(changes, standing)
    unfinished = [change for change in changes if change.done_s is None]
    if not whole:
        done = f"{len(changes) - len(unfinished)} of {len(changes)} lane changes were done when "
        return Verdict.not_judged(done * bool(changes) + "the run stopped before its end", figures)
    faults = []
    if unfinished:
        more = f", and {len(unfinished) - 1} more are unfinished" * (len(unfinished) > 1)
        faults.append(_unfinished(unfinished[0], run) + more)
    if standing:
        name = min(standing, key=standing.__getitem__)
        more = f", as were {len(standing) - 1} more" * (len(standing) > 1)
        faults.append(
            f"{name} was left standing from {standing[name]:g} s with a free road ahead{more}"
        )
    if faults:
        return Verdict(False, "; ".join(faults), figures)
    few = {0: "no lane change was requested", 1: "the lane change was completed"}
    reason = few.get(len(changes), f"all {len(changes)} lane changes were completed")
    return Verdict(True, reason, figures)


def _with_flows(run: RunFiles, tracks: Tracks, whole: bool) -> Verdict:
    """The run's end cuts trips short, so it fails nobody. Leaving or being stuck may."""
    changes, forgone, stood, waits = [], [], [], []
    control = run.scenario.control
    for track in tracks:
        name, rows = track.vehicle.id, track.rows
        stood += stands(track)
        if not track.vehicle.recording and len(rows):
            history = LaneHistory(track, control.merge_ahead_s)
            changes += (own := history.changes())
            waits += [(name, *wait) for wait in long_waits(track, history.held)]
            if (left_s := run.stays[name].left_s) is not None and rows.phase[-1] != "changing":
                asked = [c for c in own if c.requested_s is not None and c.requested_s < left_s]
                forgone += [change for change in asked if change.done_s is None]
    others = np.array(stood).reshape(-1, len(Stand._fields))
    stuck: dict[str, float] = {}
    for name, wait, lane in waits:
        if had_a_way_on(wait, lane, others, run.road, control.headway_m):
            stuck.setdefault(name, wait.from_s)
    figures, faults = _figures(changes, stuck), []
    if stuck:
        name = min(stuck, key=stuck.__getitem__)
        more = f", as did {len(stuck) - 1} more" * (len(stuck) > 1)
        faults.append(f"{name} stood for a minute from {stuck[name]:g} s with a way on{more}")
    if forgone:
        more = f", and {len(forgone) - 1} more left likewise" * (len(forgone) > 1)
        faults.append(f"{_unfinished(forgone[0], run)} before it left the road{more}")
    if faults:
        return Verdict(False, "; ".join(faults), figures)
    done = sum(change.done_s is not None for change in changes)
    reason = f"nobody was stuck; {counted(done, 'lane change')} completed"
    reason += f", and {len(changes) - done} under way or still to come" * (done < len(changes))
    if not whole:
        return Verdict.not_judged(f"until the run stopped: {reason}", figures)
    return Verdict(True, reason, figures)


def _figures(changes: list[LaneChange], standing: dict[str, float]) -> dict[str, Any]:
    return {
        "lane_changes": [change._asdict() for change in changes],
        "left_standing": [{"vehicle": name, "since_s": at_s} for name, at_s in standing.items()],
    }


def _unfinished(change: LaneChange, run: RunFiles) -> str:
    """A vehicle's own log may say why; it has no say in the verdict."""
    if run.scenario.vehicle(change.vehicle).cooperative:
        lines = [line for line in run.log(change.vehicle) if line["event"] == "boxed_in"]
        if lines and lines[-1].get("by"):
            return f"{change.vehicle} is boxed in by {lines[-1]['by']}, too near to pull out"
    state = "never got a gap in" if change.started_s is None else "did not get all the way into"
    return f"{change.vehicle} {state} lane {change.to_lane}"

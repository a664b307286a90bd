"""Every lane change, asked for or forced, was completed, and nobody was left standing."""

from colane.runs import LaneChange, RunFiles
from colane.verdicts.lane_changes import LaneHistory
from colane.verdicts.standing import has_room, idle_since_s, last_seconds
from colane.verdicts.tracks import Tracks
from colane.verdicts.verdict import Verdict


def judge(run: RunFiles, tracks: Tracks, whole: bool) -> Verdict:
    changes, ends, idle, merging = [], [], [], {}
    for track in tracks:
        if len(track.time_s):
            ends.append(last_seconds(track))
        if not track.vehicle.recording and len(track.rows):
            history = LaneHistory(track, run.scenario.control.merge_ahead_s)
            merging[track.vehicle.id] = history.merge_owed()
            changes += history.changes()
            if whole and (since_s := idle_since_s(track)) is not None:
                idle.append((ends[-1], int(history.held[-1]), since_s))
    standing = {
        end.vehicle.id: since_s
        for end, lane, since_s in idle
        if has_room(end, lane, ends, merging, run.scenario.control.headway_m)
    }
    figures = {
        "lane_changes": [change._asdict() for change in changes],
        "left_standing": [{"vehicle": name, "since_s": at_s} for name, at_s in standing.items()],
    }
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
    counted = {0: "no lane change was requested", 1: "the lane change was completed"}
    reason = counted.get(len(changes), f"all {len(changes)} lane changes were completed")
    return Verdict(True, reason, figures)


def _unfinished(change: LaneChange, run: RunFiles) -> str:
    """A vehicle's own log may say why; it has no say in the verdict."""
    if run.scenario.vehicle(change.vehicle).cooperative:
        lines = [line for line in run.log(change.vehicle) if line["event"] == "boxed_in"]
        if lines and lines[-1].get("by"):
            return f"{change.vehicle} is boxed in by {lines[-1]['by']}, too near to pull out"
    state = "never got a gap in" if change.started_s is None else "did not get all the way into"
    return f"{change.vehicle} {state} lane {change.to_lane}"

"""The four verdicts, from a run's files alone. Nothing here is shared with the controllers."""

from colane.runs import RunFiles
from colane.verdicts import deadline, manoeuvre, privacy, safety
from colane.verdicts.tracks import tracks_of
from colane.verdicts.verdict import Verdict


def judge(run: RunFiles) -> dict[str, Verdict]:
    """Files that stop short of the scenario's end can fail a verdict, but never pass one."""
    tracks, steps = tracks_of(run), run.scenario.steps
    all_steps = len(run.steps) >= steps
    all_motion = all(
        len(run.motion.column(each.id, "time_s")) >= steps
        for each in run.scenario.vehicles
        if not each.recording
    )
    return {
        "deadline": deadline.judge(run, all_steps),
        "privacy": privacy.judge(run, all_steps),
        "safety": safety.judge(run, tracks, all_motion),
        "manoeuvre": manoeuvre.judge(run, tracks, all_motion),
    }

"""The four verdicts, from a run's files alone. Nothing here is shared with the controllers."""

from colane.runs import RunFiles
from colane.verdicts import deadline, manoeuvre, privacy, safety
from colane.verdicts.tracks import tracks_of
from colane.verdicts.verdict import Verdict


def judge(run: RunFiles) -> dict[str, Verdict]:
    """Files that stop short of the scenario's end can fail a verdict, but never pass one."""
    tracks, steps = tracks_of(run), run.scenario.steps
    all_steps = len(run.steps) >= steps
    all_motion = _all_stays(run) and all_steps if run.scenario.flows else _all_rows(run)
    return {
        "deadline": deadline.judge(run, all_steps),
        "privacy": privacy.judge(run, all_steps),
        "safety": safety.judge(run, tracks, all_motion),
        "manoeuvre": manoeuvre.judge(run, tracks, all_motion),
    }


def _all_rows(run: RunFiles) -> bool:
    return all(
        len(run.motion.column(each.id, "time_s")) >= run.scenario.steps
        for each in run.scenario.vehicles
        if not each.recording
    )


def _all_stays(run: RunFiles) -> bool:
    """Whether every vehicle has its rows from when it entered until it left, or the run ended."""
    scenario = run.scenario
    period_s = scenario.control.period_s
    driven = [each.id for each in scenario.vehicles if not each.recording]
    if any(name not in run.motion.places for name in driven):
        return False
    return all(
        len(run.motion.column(name, "time_s"))
        >= round(((stay.left_s or scenario.steps * period_s) - stay.entered_s) / period_s)
        for name in (*driven, *scenario.newcomers)
        if (stay := run.stays.get(name)) and stay.entered_s is not None
    )

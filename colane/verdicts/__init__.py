"""The four verdicts, from a run's files alone. Nothing here is shared with the controllers."""

from colane.runs import Run
from colane.verdicts import deadline, manoeuvre, privacy, safety
from colane.verdicts.verdict import Verdict


def judge(run: Run) -> dict[str, Verdict]:
    return {
        "deadline": deadline.judge(run),
        "privacy": privacy.judge(run),
        "safety": safety.judge(run),
        "manoeuvre": manoeuvre.judge(run),
    }

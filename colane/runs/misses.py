"""Missed steps as a reader thinks of them: stretches of time, each with a cause."""

import re
from collections import Counter
from functools import partial
from itertools import groupby
from typing import NamedTuple

from colane.runs.files import RunFiles

# `steps.csv` names the part of the step that took longest, which is not always what went wrong.
_CAUSES = {
    "resends": "lost message",
    "uplink": "slow uplink",
    "downlink": "slow downlink",
    "coordinator": "coordinator",
    "solve": "solver",
    "stall": "host stall",
    "link": "real network",
    "rounds": "too many rounds",
    "process": "process down",
}
_LOSSES = {
    "outage": "outage",
    "burst": "burst of loss",
    "queue": "full queue",
    "collision": "collision",
    "half duplex": "collision",
    "receiver busy": "collision",
    "too weak": "weak signal",
    "noise": "weak signal",
    "replaced": "wait for the channel",
    "expired": "wait for the channel",
}
_WHY_LOST = re.compile(r" was lost \(([\w ]+)\)")
_WAITED = re.compile(r" took (\d+) ms, having waited (\d+) ms for the channel")


class MissedStretch(NamedTuple):
    first: int
    last: int
    causes: dict[str, int]
    """The commonest first."""
    reason: str
    """Of the first step."""


def missed_stretches(run: RunFiles) -> list[MissedStretch]:
    missed = run.steps[~run.steps.deadline_met]
    rows = zip(*(missed[name].tolist() for name in ("step", "cause", "reason")), strict=True)
    stretches = []
    for _, group in groupby(enumerate(rows), lambda each: each[1][0] - each[0]):
        steps, parts, reasons = zip(*(row for _, row in group), strict=True)
        causes = Counter(map(partial(_cause, run.scenario.among_peers), parts, reasons))
        stretches.append(MissedStretch(steps[0], steps[-1], dict(causes.most_common()), reasons[0]))
    return stretches


def _cause(among_peers: bool, part: str, reason: str) -> str:
    waited = _WAITED.search(reason)
    if (waited and 2 * int(waited[2]) > int(waited[1])) or " still waiting for the " in reason:
        return "wait for the channel"
    if " for its turn to send" in reason:
        return "wait for a turn"
    if among_peers and part == "uplink":
        return "slow link"
    lost = _WHY_LOST.search(reason) if part == "resends" else None
    return _LOSSES.get(lost[1] if lost else "") or _CAUSES.get(part, part)

"""Who caused a contact, from the trajectories alone. The rules are the same for any driver."""

from typing import NamedTuple

import numpy as np

import colane

# No stop from these speeds takes longer, so the cause lies within this time.
_LOOK_BACK_S = 10.0
_REACTION_S = 0.1
_TOLERANCE_MPS2 = 0.01


class Blame(NamedTuple):
    vehicle: str
    why: str


def blame(run: colane.Run, time_s: float, leader: str, follower: str) -> Blame:
    """Whoever last pulled in too near; or else a leader that braked too hard; or the follower."""
    assumed_mps2 = run.scenario.control.leader_brake_mps2
    assert assumed_mps2 is not None
    rows = {name: run.trajectory(name) for name in (leader, follower)}
    from_s = max(time_s - _LOOK_BACK_S, *(each.time_s[0] for each in rows.values()))
    rows = {
        name: each[(from_s <= each.time_s) & (each.time_s <= time_s)] for name, each in rows.items()
    }
    ahead, behind = rows[leader], rows[follower]
    starts = [
        (int(at) + 1, name)
        for name, each in rows.items()
        for at in np.flatnonzero(np.diff(each.lane))
    ]
    if starts:
        at, name = max(starts)
        lengths_m = sum(run.scenario.vehicle(each).length_m for each in rows) / 2
        gap_m = ahead.s_m[at] - behind.s_m[at] - lengths_m
        closing_m = (behind.speed_mps[at] ** 2 - ahead.speed_mps[at] ** 2) / (2 * assumed_mps2)
        needed_m = max(closing_m + _REACTION_S * behind.speed_mps[at], 0.0)
        if gap_m < needed_m:
            gap = f"a gap of {gap_m:.1f} m, where a stop takes {needed_m:.1f}"
            return Blame(name, f"changed lanes at {ahead.time_s[at]:g} s into {gap}")
    if (braking_mps2 := ahead.peak_braking_mps2.max()) > assumed_mps2 + _TOLERANCE_MPS2:
        return Blame(leader, f"braked at {braking_mps2:.1f} m/s²")
    return Blame(follower, "ran into a leader that braked no harder than was assumed")

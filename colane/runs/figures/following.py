"""How closely vehicles followed, and how old their news of their leaders was."""

from typing import Any, NamedTuple

import numpy as np

from colane.runs.figures.spread import spread
from colane.runs.files import RunFiles
from colane.runs.queueing import queued

# Slower than this, a time gap says little and grows without bound.
_ROLLING_MPS = 1.0


class Followings(NamedTuple):
    """An entry for each step in which a vehicle has another in line ahead, within sensor range."""

    step: np.ndarray
    follower: np.ndarray
    """By place in `scenario.fleet`."""
    gap_m: np.ndarray
    speed_mps: np.ndarray
    age_ms: np.ndarray


def followings(run: RunFiles) -> Followings:
    """A recording follows nobody."""
    scenario, columns = run.scenario, run.motion.columns
    drives = np.array([not each.recording for each in scenario.fleet], dtype=bool)
    pieces = []
    for pairs in queued(run):
        counts = pairs.in_line & drives[pairs.follower] & (pairs.gap_m <= scenario.sensors.range_m)
        rows = pairs.follower_row[counts]
        ages_ms = np.nan_to_num(columns["news_age_ms"][rows], nan=1000 * scenario.sensors.delay_s)
        numbers = np.maximum(pairs.gap_m[counts], 0.0), columns["speed_mps"][rows], ages_ms
        compact = (each.astype(np.float32) for each in numbers)
        pieces.append((pairs.step[counts], pairs.follower[counts], *compact))
    return Followings(*map(np.concatenate, zip(*pieces, strict=True)))


def following(run: RunFiles) -> dict[str, Any] | None:
    """Of the time after the warm-up. None if nobody followed anybody then."""
    found, scenario = followings(run), run.scenario
    counts = found.step * scenario.control.period_s >= scenario.measure.from_s - 1e-9
    if not counts.any():
        return None
    rolling = counts & (found.speed_mps > _ROLLING_MPS)
    return {
        "median_gap_m": _median(found.gap_m[counts]),
        "median_time_gap_s": _median(found.gap_m[rolling] / found.speed_mps[rolling]),
        "news_age_ms": spread(found.age_ms[counts].astype(float), "median", "p99"),
    }


def _median(values: np.ndarray) -> float | None:
    return round(float(np.median(values)), 3) if len(values) else None

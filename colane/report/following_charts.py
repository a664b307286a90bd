"""The gap at which vehicles follow, beside the age of their news. Only where sensors are late."""

import numpy as np

from colane.report.chart import Bound, Chart, Curve, Style
from colane.report.scene import NO_RADIO_COLOUR, PART_COLOURS, RunView
from colane.report.trouble import trouble
from colane.runs.figures.following import followings


def following_charts(scene: RunView) -> list[Chart]:
    delay_ms = 1000 * scene.run.scenario.sensors.delay_s
    if not delay_ms or not len((found := followings(scene.run)).step):
        return []

    def curves(values: np.ndarray, style: Style, name: str, share: float) -> list[Curve]:
        median, extreme = _by_step(found.step, values, scene.steps, (0.5, share))
        return [
            Curve(name, NO_RADIO_COLOUR, extreme, style),
            Curve("median", PART_COLOURS["uplink"], median, style),
        ]

    gaps = Chart(
        "following", "Following gap, nose to tail", "gap (m)",
        curves(found.gap_m, "line", "least", 0.0), scene.period_s, scale="from zero",
        spans=trouble(scene), note="Over all vehicles that have another ahead in their lane.",
    )  # fmt: skip
    ages = Chart(
        "news-age", "Age of the news of the leader", "age (ms)",
        curves(found.age_ms, "stairs", "oldest", 1.0), scene.period_s,
        (Bound(delay_ms, "sensors alone"),), scale="from zero", spans=gaps.spans,
        note="In whole periods. News that comes within its own step has an age of 0.",
    )  # fmt: skip
    return [gaps, ages]


def _by_step(
    steps: np.ndarray, values: np.ndarray, count: int, shares: tuple[float, ...]
) -> np.ndarray:
    """A row for each share: the value that lies so far up each step's. NaN for a step with none."""
    ordered = values[np.lexsort((values, steps))].astype(float)
    present, sizes = np.unique(steps, return_counts=True)
    rows = np.full((len(shares), max(count, present[-1] + 1)), np.nan)
    for row, share in zip(rows, shares, strict=True):
        row[present] = ordered[sizes.cumsum() - sizes + (share * (sizes - 1)).astype(int)]
    return rows[:, :count].round(2)

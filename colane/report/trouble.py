"""When the radio was out and when steps missed, for every plot over time to show."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby
from typing import TypeVar

import numpy as np

from colane.netsim.faults.windows import is_off_air
from colane.processes import COORDINATOR
from colane.report.chart import Curve, TimeSpan
from colane.report.scene import RunView
from colane.runs.tallies import tallies_of

MISS_COLOUR = "#c62a2f"
OUTAGE_COLOUR = "#39424e"

Key = TypeVar("Key", bound=Hashable)


def trouble(scene: RunView) -> tuple[TimeSpan, ...]:
    """Outages come from the lost messages, so those that began with a phase are placed rightly."""
    period_s = scene.period_s
    cut_off = _counted_outages(scene) if scene.run.brief else _listed_outages(scene)
    outages = [
        TimeSpan("outage", OUTAGE_COLOUR, first * period_s, end * period_s, tuple(sorted(names)))
        for names, first, end in _stretches(cut_off)
    ]
    misses = [
        TimeSpan("missed", MISS_COLOUR, first * period_s, end * period_s, strip=True)
        for _, first, end in _stretches((~scene.run.steps.deadline_met).tolist())
    ]
    return (*outages, *misses)


def _listed_outages(scene: RunView) -> list[frozenset[str]]:
    """For each step, the vehicles that lost a message to an outage."""
    messages, vehicle = scene.run.messages, dict(zip(scene.ids, scene.vehicles, strict=True))
    lost = messages[messages.cause == "outage"]
    cut_off: list[frozenset[str]] = [frozenset()] * scene.steps
    for sent_s, source, target in lost[["sent_s", "source", "target"]].tolist():
        step = min(max(int(sent_s / scene.period_s + 1e-6), 0), scene.steps - 1)
        ends = {source, target} - {COORDINATOR}
        # Between two vehicles it is the one whose radio is out, or else the link that both lose.
        cut_off[step] |= {end for end in ends if is_off_air(vehicle[end], scene.cuts[step])} or ends
    return cut_off


def _counted_outages(scene: RunView) -> list[frozenset[str]]:
    """A tally names nobody, so these are the vehicles whose radios were out, or else all."""
    cut_off: list[frozenset[str]] = [frozenset()] * scene.steps
    for tally in tallies_of(scene.run) if scene.run.scenario.network.outages else ():
        if tally.cause == "outage" and 0 <= tally.step < scene.steps:
            there = [scene.vehicles[index] for index in scene.owner[scene.at(tally.step)]]
            off_air = [each.id for each in there if is_off_air(each, scene.cuts[tally.step])]
            cut_off[tally.step] = frozenset(off_air or [v.id for v in there if v.cooperative])
    return cut_off


def along_the_top(name: str, marked: np.ndarray, below: list[Curve], least: float) -> list[Curve]:
    """Crosses for what has no value. At zero they would pass for the best of all."""
    if not np.isfinite(marked).any():
        return []
    top = 1.15 * max([least, *(np.fmax.reduce(each.y, initial=0.0) for each in below)])
    return [Curve(name, MISS_COLOUR, (marked * top).round(3), "crosses")]


def _stretches(keys: Sequence[Key]) -> Iterator[tuple[Key, int, int]]:
    end = 0
    for key, same in groupby(keys):
        first, end = end, end + len(list(same))
        if key:
            yield key, first, end

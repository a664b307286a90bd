"""What `assets/report.html` shows. Verdicts and figures are plain HTML; scripts draw the rest."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from colane.report.motion_charts import motion_charts
from colane.report.page import page_in_pieces
from colane.report.payload import payload
from colane.report.scene import PHASE_COLOURS, PHASES, RunView
from colane.report.time_space import time_space_charts
from colane.report.timing_charts import timing_charts
from colane.report.traffic_charts import traffic_charts
from colane.runs import RunFiles, summary_text
from colane.runs.misses import missed_stretches
from colane.scenarios.wording import counted

# These rows of the summary bear on whether the verdicts can be believed.
_WARNINGS = ("stopped", "replay", "contact", "host", "process", "pool")


class Badge(NamedTuple):
    word: str
    tone: str
    """A class of `assets/page.css`."""


def document(run: RunFiles) -> Iterator[str]:
    scene = RunView(run)
    motion, timing = (motion_charts(scene), timing_charts(scene)) if scene.steps else ([], [])
    lanes = time_space_charts(scene) if scene.steps else []
    traffic = traffic_charts(scene) if scene.steps else []
    phases = {PHASES[phase] for phase in np.flatnonzero(np.bincount(scene.phase)).tolist()}
    return page_in_pieces(
        "report/assets/report.html",
        payload(scene, motion + lanes + traffic + timing) if scene.steps else None,
        title=summary_text.headline(run),
        scenario=run.scenario,
        vehicles=counted(len(run.stays if scene.flowing else scene.ids), "vehicle"),
        any_without_radio=not all(each.cooperative for each in scene.vehicles),
        steps=scene.steps,
        complete=run.complete,
        clock=run.clock,
        timing_label=summary_text.timing_label(run.clock),
        outcome=_outcome(run),
        warnings=[row for row in summary_text.figure_rows(run) if row[0] in _WARNINGS],
        verdicts=[
            (name, _verdict(run, name, word), reason)
            for name, word, reason in summary_text.verdict_rows(run)
        ],
        figures=_figures(run),
        phase_colours={phase: colour for phase, colour in PHASE_COLOURS.items() if phase in phases},
        spans={span.name: span for chart in motion[:1] for span in chart.spans},
        missed_stretches=[each._asdict() for each in missed_stretches(run)],
        # Without their curves, which the data has by now in a fraction of the memory.
        motion=[replace(chart, series=[]) for chart in motion],
        lanes=[replace(chart, trails=()) for chart in lanes],
        traffic=traffic,
        timing=[replace(chart, series=[]) for chart in timing],
    )


def _outcome(run: RunFiles) -> Badge:
    tone = "fail" if run.complete and not run.passed else "pass"
    if tone == "pass" and (not run.complete or any(summary_text.excused_contacts(run))):
        tone = "warn"
    return Badge(summary_text.outcome(run), tone)


def _verdict(run: RunFiles, name: str, word: str) -> Badge:
    held = run.verdicts[name]
    if name in run.not_judged:
        return Badge(word, "")
    if run.passed and not held:
        return Badge(word, "warn")  # it does not set the status
    if held and name == "safety" and any(summary_text.excused_contacts(run)):
        return Badge(word, "warn")
    return Badge(word, "pass" if held else "fail")


def _figures(run: RunFiles) -> dict[str, list[str]]:
    rows: dict[str, list[str]] = {}
    for label, text in summary_text.figure_rows(run):
        if label not in _WARNINGS:
            rows.setdefault(label, []).append(text)
    versions = run.summary.get("versions", {})
    rows["made with"] = [", ".join(f"{name} {version}" for name, version in versions.items())]
    if started := run.summary.get("started"):
        rows["started"] = [started]
    return rows

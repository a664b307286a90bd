"""Where each step's time went, and how ADMM converged."""

import numpy as np
from msgspec.structs import replace

from colane.algorithms import ALGORITHMS
from colane.report.chart import Bound, Chart, Curve, Style
from colane.report.page import COLOURS
from colane.report.radio_charts import radio_charts
from colane.report.scene import PART_COLOURS, RunView
from colane.report.trouble import MISS_COLOUR, along_the_top, trouble
from colane.runs.figures.agreement_ages import oldest_agreement_ms
from colane.scenarios.wording import counted

_PART_NAMES = {"stall": "host stall", "resends": "lost message", "link": "real network"}
_PEERS_PART_NAMES = {"solve": "solves and QP", "uplink": "radio"} | _PART_NAMES
_UNAGREED_COLOUR = "#f3c1c3"
# Logs hold six decimals, and a logarithmic axis has no zero.
_LEAST_RESIDUAL = 1e-6
_RESIDUALS: dict[str, tuple[str, Style]] = {
    "primal": (COLOURS[0], "ups"),
    "dual": (COLOURS[1], "downs"),
}


def timing_charts(scene: RunView) -> list[Chart]:
    if len(scene.run.steps) and not len(scene.run.timed_steps):
        return []  # nobody had a radio
    admm = [*_ages(scene), _rounds(scene)] if scene.run.scenario.group else []
    if admm and not scene.run.brief:
        admm.append(_residuals(scene))
    if not admm and scene.run.figures.get("negotiating"):
        admm = [replace(_rounds(scene), title="Rounds, by the controllers' own count")]
    charts = [step_time(scene), *admm, *radio_charts(scene)]
    spans = tuple(span for span in trouble(scene) if not span.strip)  # these have crosses
    return [replace(chart, spans=spans) if chart.over_time else chart for chart in charts]


def step_time(scene: RunView) -> Chart:
    steps, budget_ms, note = scene.run.steps, scene.period_s * 1000, ""
    names = {part: part for part in PART_COLOURS} | _PART_NAMES
    if scene.run.scenario.among_peers:
        names = _PEERS_PART_NAMES
    series = [
        Curve(names[part], colour, steps[f"{part}_ms"], "stacked")
        for part, colour in PART_COLOURS.items()
        if part in names and (part != "link" or (steps.link_ms > 0).any())
    ]
    if not steps.deadline_met.all():
        missed_ms = np.where(steps.deadline_met, np.nan, np.maximum(steps.elapsed_ms, budget_ms))
        rest_ms = np.nan_to_num(missed_ms - steps.elapsed_ms).round(3)
        agrees = bool(scene.run.scenario.group or scene.run.figures.get("negotiating"))
        lack = "agreement" if agrees else "command"
        series.append(Curve(f"no {lack}", _UNAGREED_COLOUR, rest_ms, "stacked"))
        series.append(Curve("missed", MISS_COLOUR, missed_ms, "crosses"))
        why = ": its commands left without an agreement" * agrees
        note = f"A missed step is filled up to the budget{why}."
    title, label = "Step time, along the critical path", scene.in_ms("step time")
    return Chart(
        "step-time", title, label, series, scene.period_s, (Bound(budget_ms, "budget"),),
        scale="from zero", note=note, wide=True,
    )  # fmt: skip


def _ages(scene: RunView) -> list[Chart]:
    """Only where steps missed, as otherwise it repeats the step time."""
    if scene.run.steps.deadline_met.all() or not scene.run.figures.get("agreement_age_ms"):
        return []
    oldest_ms = oldest_agreement_ms(scene.run)
    without = np.where(np.isinf(oldest_ms), 1, np.nan)
    oldest_ms[np.isinf(oldest_ms)] = np.nan
    series = [Curve("the oldest", COLOURS[0], oldest_ms.round(1), "stairs")]
    series += along_the_top("a vehicle had none", without, series, scene.period_s * 1000)
    title = "Age of the agreement behind each step's commands"
    note = "Above the budget, a vehicle drove on prices or paths of an earlier step."
    return [
        Chart("agreement-age", title, scene.in_ms("age"), series, scene.period_s,
              (Bound(scene.period_s * 1000, "budget"),), scale="from zero", note=note, wide=True)
    ]  # fmt: skip


def _rounds(scene: RunView) -> Chart:
    steps = scene.run.steps
    series = [
        Curve("rounds", COLOURS[0], np.where(steps.deadline_met, steps.rounds, np.nan), "stairs")
    ]
    if not steps.deadline_met.all():
        gave_up = np.where(steps.deadline_met, np.nan, steps.rounds)
        series.append(Curve("no agreement after these", MISS_COLOUR, gave_up, "crosses"))
    return Chart("rounds", "ADMM rounds", "rounds", series, scene.period_s, scale="from zero")


def _residuals(scene: RunView) -> Chart:
    """A round that went on without somebody says nothing of how near they were to agreeing."""
    steps = scene.run.steps
    partial = set(steps.step[steps.outcome == "fallback"].tolist())
    partial |= {step for step, line in scene.logs.rounds.items() if line["unheard"]}
    series = []
    for key, (colour, marks) in _RESIDUALS.items():
        values = np.full(scene.steps, np.nan)
        for step, line in scene.logs.rounds.items():
            # The dual residual is the change since the round before.
            if step not in partial and (key == "primal" or line["round"] > 1):
                values[step] = max(line[key], _LEAST_RESIDUAL)
        series += [Curve(key, colour, values, marks)] * bool(np.isfinite(values).any())
    notes = ["Those below 10⁻⁶ are drawn at 10⁻⁶."] * bool(series)
    if series and ALGORITHMS[scene.run.scenario.control.algorithm].tests_locally:
        notes.append("Vehicles that can follow their copy agree without another round.")
    if series and scene.run.scenario.among_peers:
        notes.append("Each is the largest on board any vehicle.")
    if partial:
        notes.append(
            f"Left out: {counted(len(partial), 'step')} in which no round reached everyone."
        )
    title, note = "Residuals after each step's last round", " ".join(notes)
    return Chart("residuals", title, "residual", series, scene.period_s, scale="log", note=note)

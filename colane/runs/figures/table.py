"""The figures of `summary.json` that are measured from a run's files, by their keys."""

from collections.abc import Callable
from typing import Any

from colane.runs.figures.agreement_ages import agreement_ages
from colane.runs.figures.driving import closed_loop_cost, comfort
from colane.runs.figures.following import following
from colane.runs.figures.messages import message_counts
from colane.runs.figures.radio_load import radio_load
from colane.runs.figures.real_links import real_links
from colane.runs.figures.spacing import closest_alongside, closest_at_start, least_gap
from colane.runs.figures.timing import timing
from colane.runs.figures.traffic import traffic
from colane.runs.files import RunFiles

Figures = dict[str, Any]


def all_figures(run: RunFiles, known: Figures) -> Figures:
    """`known`, which must hold the verdicts' own figures, and whatever it lacks.

    So a new run is given all of them, and a summary of an earlier release those added since.
    """
    figures = dict(known)

    def add(key: str, measure: Callable[[], Any]) -> None:
        if key not in figures:
            figures[key] = measure()

    if "on_time" not in figures:
        figures = figures | timing(run) | known
    add("cost", lambda: closed_loop_cost(run))
    add("messages", lambda: message_counts(run))
    add("comfort", lambda: comfort(run))
    if "oldest_agreement_ms" not in figures:
        figures = figures | agreement_ages(run) | known
    add("least_gap", lambda: least_gap(run))
    add("closest_at_start", lambda: closest_at_start(run, known))
    add("closest_alongside", lambda: closest_alongside(run, known))
    add("radio", lambda: radio_load(run))
    add("real_links", lambda: real_links(run))
    add("traffic", lambda: traffic(run))
    add("following", lambda: following(run))
    return figures

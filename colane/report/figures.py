"""The report's plots as files for a paper, drawn with matplotlib."""

from collections.abc import Iterator, Sequence
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from colane.report.chart import MOST_NAMED, Chart, Curve, TimeSpan
from colane.report.motion_charts import motion_charts
from colane.report.scene import PHASE_COLOURS, RunView
from colane.report.time_space import time_space_charts
from colane.report.timing_charts import timing_charts
from colane.report.top_view import INK, TopView
from colane.report.traffic_charts import traffic_charts
from colane.runs import RunFiles
from colane.scenarios.errors import InputError

MUTED = "#5b6775"
STYLE: dict[Any, Any] = {
    "font.size": 8,
    "text.parse_math": False,
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "pdf.fonttype": 42,  # TrueType, which publishers ask for
    "svg.fonttype": "none",
    "svg.hashsalt": "colane",
}
_WIDTH_IN, _DPI = 7.0, 300
_SNAPSHOTS = 4
# The paths of more vehicles than this run together, unless they are drawn thin.
_MANY_VEHICLES = 60
_USUAL_PLOTS = ("gaps", "offset", "speed", "step-time")
_USUAL_FOR_FLOWS = ("flow", "delay", "speed", "time-space-0")
_BACKDROP: dict[str, Any] = {"color": "#c9cfd6", "lw": 0.6, "zorder": 1}
_LOOKS: dict[str, dict[str, Any]] = {
    "line": {"lw": 1.2},
    "points": {"lw": 1.2, "marker": "o", "ms": 2.5},
    "dashed": {"lw": 1.2, "ls": "--"},
    "stairs": {"lw": 1.0, "drawstyle": "steps-mid"},
    "crosses": {"ls": "", "marker": "x", "ms": 3},
    "ups": {"ls": "", "marker": "^", "ms": 2.5},
    "downs": {"ls": "", "marker": "v", "ms": 2.5},
}


class NotebookFigure(Figure):
    """Shows itself in a notebook, without pyplot."""

    def _repr_png_(self) -> bytes:
        content = BytesIO()
        self.savefig(content, format="png", dpi=120)
        return content.getvalue()


def stacked_figure(run: RunFiles, names: Sequence[str]) -> Figure:
    scene = RunView(run)
    if not scene.steps:
        raise InputError(f"{run.folder}: it recorded no step, so there is nothing to draw")
    charts = {chart.name: chart for chart in _charts(scene)}
    if "residuals" in names:
        run.need_full_record("the plot of the residuals")
    if unknown := [name for name in names if name not in charts]:
        raise InputError(f"{run.folder}: there is no plot {unknown[0]!r}; use {', '.join(charts)}")
    names = names or [
        n for n in (_USUAL_FOR_FLOWS if scene.flowing else _USUAL_PLOTS) if n in charts
    ]
    with rc_context(STYLE):
        figure = NotebookFigure((_WIDTH_IN, 0.4 + 1.8 * len(names)), layout="constrained")
        for axes, name in zip(figure.subplots(len(names), squeeze=False).flat, names, strict=True):
            _draw_labelled(axes, charts[name], scene)
            axes.set_title(charts[name].title, size=9, loc="left")
    return figure


def figures(scene: RunView, file_format: str) -> Iterator[tuple[str, bytes]]:
    """Each figure's file name and content."""
    with rc_context(STYLE):
        yield f"road.{file_format}", saved(_snapshots(scene), file_format)
        for chart in _charts(scene):
            figure = Figure((_WIDTH_IN, 4.0 if chart.trails else 2.4), layout="constrained")
            _draw_labelled(figure.add_subplot(), chart, scene)
            figure.suptitle(chart.title, size=9)
            yield f"{chart.name}.{file_format}", saved(figure, file_format)


def _charts(scene: RunView) -> list[Chart]:
    return (
        motion_charts(scene)
        + time_space_charts(scene)
        + traffic_charts(scene)
        + timing_charts(scene)
    )


def _draw_labelled(axes: Axes, chart: Chart, scene: RunView) -> None:
    draw_chart(axes, chart, scene)
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
    _add_legend(axes, chart, scene)
    if chart.trails:
        _add_speed_key(axes, chart)


def draw_chart(axes: Axes, chart: Chart, scene: RunView) -> None:
    below: np.ndarray | float = 0.0
    for series in (each for each in chart.series if each.role in ("main", "overview")):
        x = _x(chart, series)
        look: dict[str, Any] = {"color": series.colour, "label": series.name}
        if series.style == "stacked":
            axes.fill_between(x, below, below + series.y, step="mid", lw=0, **look)
            below = below + series.y
        else:
            axes.plot(x, series.y, **look, **_LOOKS[series.style])
    for trail in chart.trails:
        width_pt = 0.6 if len(scene.ids) > _MANY_VEHICLES else 1.2
        axes.plot(trail.time_s, trail.s_m, color=trail.colour, lw=width_pt, solid_capstyle="round")
    for bound in chart.bounds:
        if not bound.crowded:
            axes.axhline(bound.value, color=MUTED, lw=0.8, ls=":")
            axes.annotate(
                bound.label, (bound.label_at, bound.value), (0, -2 if bound.floor else 1),
                ("axes fraction", "data"), textcoords="offset points", color=MUTED,
                ha="right", va="top" if bound.floor else "bottom",
            )  # fmt: skip
    for band in scene.bands() if chart.shaded else ():
        axes.axvspan(band.from_s, band.to_s, color=PHASE_COLOURS[band.phase], alpha=0.14, lw=0)
    axes.update_datalim([(0, value) for value in chart.reach])
    axes.margins(y=0.05 if chart.trails else 0.12)
    _draw_behind(axes, chart)
    axes.set_xlim(0, max(scene.steps - 1, 1) * scene.period_s if chart.over_time else chart.x_max)
    if chart.scale == "from zero":
        axes.set_ylim(bottom=0)
        axes.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    elif chart.scale == "log" and any(np.isfinite(series.y).any() for series in chart.series):
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:.0e}")
        axes.minorticks_off()


def _x(chart: Chart, series: Curve) -> np.ndarray:
    return (series.first + np.arange(len(series.y))) * chart.spacing


def _draw_behind(axes: Axes, chart: Chart) -> None:
    """None of it sets the scale."""
    for index, series in enumerate(each for each in chart.series if each.role == "backdrop"):
        label = None if index else "no radio"
        axes.add_artist(Line2D(_x(chart, series), series.y, label=label, **_BACKDROP))
    for name, (*_, span) in (spans := _spans_by_name(chart)).items():
        height, alpha = (0.035, 1.0) if span.strip else (1.0, 0.16)
        boxes = [
            [(s.from_s, 0), (s.to_s, 0), (s.to_s, height), (s.from_s, height)] for s in spans[name]
        ]
        look: dict[str, Any] = {"fc": span.colour, "alpha": alpha, "lw": 0, "label": name}
        shapes = PolyCollection(boxes, transform=axes.get_xaxis_transform(), **look)
        axes.add_collection(shapes, autolim=False)


def _spans_by_name(chart: Chart) -> dict[str, list[TimeSpan]]:
    names = dict.fromkeys(span.name for span in chart.spans)
    return {name: [span for span in chart.spans if span.name == name] for name in names}


def _add_legend(axes: Axes, chart: Chart, scene: RunView) -> None:
    handles, labels = axes.get_legend_handles_labels()
    entries = list(dict(zip(labels[::-1], handles[::-1], strict=True)).values())[::-1]
    if sum(series.role in ("main", "overview") for series in chart.series) > MOST_NAMED:
        entries = [each for each in entries if each.get_label() in _spans_by_name(chart)]
    phases = dict.fromkeys(band.phase for band in scene.bands() if chart.shaded)
    entries += [Patch(color=PHASE_COLOURS[phase], alpha=0.3, label=phase) for phase in phases]
    if len(entries) > 1:
        axes.legend(
            handles=entries, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False,
            labelspacing=0.2,
        )  # fmt: skip


def _add_speed_key(axes: Axes, chart: Chart) -> None:
    speeds_mps = [trail.speed_mps for trail in chart.trails]
    half_mps = (speeds_mps[1] - speeds_mps[0]) / 2
    scale = Normalize(speeds_mps[0] - half_mps, speeds_mps[-1] + half_mps)
    shades = ScalarMappable(scale, ListedColormap([trail.colour for trail in chart.trails]))
    axes.figure.colorbar(shades, ax=axes, label="speed (m/s)", pad=0.02, aspect=30)


def _snapshots(scene: RunView) -> Figure:
    """From the start to the end of the last lane change."""
    ends_s = [band.to_s for band in scene.bands()] or [np.inf]
    last = round(min(max(ends_s) / scene.period_s, scene.steps - 1))
    steps = np.unique(np.linspace(0, last, _SNAPSHOTS).round().astype(int)).tolist()
    figure, view = Figure((_WIDTH_IN, 1.25 * len(steps))), TopView(scene)
    rows = figure.add_gridspec(len(steps), left=0, right=1, bottom=0, top=1, hspace=0.04)
    for row, step in enumerate(steps):
        axes = figure.add_subplot(rows[row])
        view.draw(axes, step, font_pt=7)
        text = f"{step * scene.period_s:g} s"
        axes.text(0.01, 0.95, text, transform=axes.transAxes, va="top", color=INK, zorder=7)
    return figure


def saved(figure: Figure, file_format: str) -> bytes:
    content = BytesIO()
    # Without a date, the same run gives the same file.
    undated = {"CreationDate" if file_format == "pdf" else "Date": None}
    figure.savefig(content, format=file_format, dpi=_DPI, metadata=undated)
    return content.getvalue()

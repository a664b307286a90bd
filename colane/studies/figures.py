"""A study's plots as files for a paper, drawn with matplotlib.

They are drawn from the numbers in the study's own page. So the two always agree, and a folder of
an earlier release gives the plots that it had.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import cast

import msgspec
import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from colane.report.figures import MUTED, STYLE, saved
from colane.report.page import COLOURS
from colane.scenarios.errors import InputError
from colane.scenarios.parsing.text import read_text

_MAX_PAGE_MB = 500
_DATA = re.compile(r'<script[^>]* id="data"[^>]*>(.*?)</script>', re.DOTALL)
# One column of a paper's two.
_SIZE_IN = 3.5, 2.6
# Curves that coincide must show through each other, and differ in black and white.
_MARKERS, _DASHES = "osD^", ("-", "--", ":", "-.")


class _Plotted(msgspec.Struct):
    id: str
    title: str
    unit: str
    is_verdict: bool
    estimates: list[list[tuple[float, float, float] | None]]
    bounds: list[float] = []

    @property
    def table(self) -> np.ndarray:
        """By line and x: the value, and its interval's two ends."""
        return np.array([[each or (np.nan,) * 3 for each in line] for line in self.estimates])


class _StudyData(msgspec.Struct):
    key: str
    x: list[float | str]
    lines: list[str]
    is_random: bool
    measures: list[_Plotted]
    limits: dict[str, float] = {}
    logarithmic: bool = False

    def __post_init__(self) -> None:
        shape = [len(self.x)] * len(self.lines)
        if any(list(map(len, each.estimates)) != shape for each in self.measures):
            raise ValueError("a plot has not one point for each value")

    @property
    def is_numeric(self) -> bool:
        return not any(isinstance(each, str) for each in self.x)


def study_figures(page: Path, file_format: str) -> Iterator[tuple[str, bytes]]:
    """Each figure's file name and content."""
    found = _DATA.search(read_text(page, _MAX_PAGE_MB))
    try:
        data = msgspec.json.decode(found[1] if found else "", type=_StudyData)
    except msgspec.DecodeError as error:
        raise InputError(f"{page}: damaged: {error}; repeat the study's command") from None
    measures = [each for each in data.measures if np.isfinite(each.table).any()]
    if not measures:
        raise InputError(f"{page.parent}: no run of it is complete, so there is nothing to draw")
    with rc_context(STYLE):
        for measure in measures:
            figure = Figure(_SIZE_IN, layout="constrained")
            axes = figure.add_subplot()
            (_curves if len(data.lines) <= len(COLOURS) else _heat_map)(axes, data, measure)
            axes.set_xlabel(data.key)
            axes.set_title(measure.title, size=9)
            name = re.sub(r"[^\w-]", "-", measure.id)
            yield f"{name}.{file_format}", saved(figure, file_format)


def _curves(axes: Axes, data: _StudyData, measure: _Plotted) -> None:
    table, count = measure.table, len(data.lines)
    x = np.array(data.x, dtype=float) if data.is_numeric else np.arange(len(data.x))
    for line, (value, low, high) in enumerate(table.swapaxes(1, 2)):
        aside = 0.0 if data.is_numeric else 0.6 * (line - (count - 1) / 2) / count
        axes.errorbar(
            x + aside, value, np.abs([value - low, high - value]) if data.is_random else None,
            color=COLOURS[line], marker=_MARKERS[line % len(_MARKERS)], ms=3.5, lw=1.2,
            ls=_DASHES[line % len(_DASHES)] if data.is_numeric else "",
            mfc="none" if line else None, elinewidth=0.7, capsize=2, label=data.lines[line],
        )  # fmt: skip
    for (name, at), style in zip(data.limits.items(), _DASHES[1:], strict=False):
        axes.axvline(at, color=MUTED, lw=0.8, ls=style, label=f"{name} limit")
    for bound in measure.bounds:
        axes.axhline(bound, color=MUTED, lw=0.8, label="required")
    if not data.is_numeric:
        _name_columns(axes, data)
    elif data.logarithmic:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
    if measure.is_verdict:
        axes.set_ylim(-5, 105)
    elif np.nanmin(table) >= 0 and not measure.bounds:
        axes.set_ylim(0, 1.08 * np.nanmax(table) or 1)
    axes.set_ylabel(measure.unit)
    axes.grid(axis="y", color="#e8ebef", lw=0.6)
    if count > 1 or data.limits or measure.bounds:
        axes.legend(frameon=False, fontsize=7, labelspacing=0.2)


def _heat_map(axes: Axes, data: _StudyData, measure: _Plotted) -> None:
    """For more lines than there are colours."""
    cast(Figure, axes.figure).set_size_inches(2 * _SIZE_IN[0], min(1 + 0.16 * len(data.lines), 9))
    image = axes.imshow(measure.table[..., 0], aspect="auto", origin="lower")
    axes.figure.colorbar(image, ax=axes, label=measure.unit)
    axes.set_yticks(range(len(data.lines)), data.lines)
    _name_columns(axes, data)


def _name_columns(axes: Axes, data: _StudyData) -> None:
    labels = [each if isinstance(each, str) else f"{each:g}" for each in data.x]
    crowded = sum(map(len, labels)) > 40
    turn_deg, side = (30, "right") if crowded else (0, "center")
    axes.set_xticks(range(len(labels)), labels, rotation=turn_deg, ha=side)
    axes.set_xlim(-0.5, len(labels) - 0.5)

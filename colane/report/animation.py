"""A GIF of a run: the road from above, over each step's time against the budget."""

from collections.abc import Iterator
from io import BytesIO
from math import ceil

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from PIL import Image

from colane.report.figures import MUTED, STYLE, draw_chart
from colane.report.scene import PHASES, RunView
from colane.report.timing_charts import MISS_COLOUR, step_time
from colane.report.top_view import INK, TopView
from colane.runs.summary_text import timing_label

_SIZE_IN, _DPI = (8.8, 3.7), 100
_MOST_FRAMES = 300
_FRAME_S = 0.1
_PAUSE_MS = 1200
_COLOURS = 128
_PALETTE_FRAMES = 8
_DOINGS = {
    "opening": "waits for its gap to open",
    "changing": "changes lane",
    "returning": "returns to its lane",
}


def animation(scene: RunView) -> bytes:
    """At the run's own pace, or faster if that would take more frames than a GIF should hold."""
    paced = max(1, round(_FRAME_S / scene.period_s))
    stride = max(paced, ceil(scene.steps / _MOST_FRAMES))
    with rc_context(STYLE | {"font.size": 9}):
        frames = list(_frames(scene, range(0, scene.steps, stride)))
    # With one palette and no dithering, what stands still costs nothing.
    samples = frames[:: ceil(len(frames) / _PALETTE_FRAMES)] + frames[-1:]
    sheet = Image.fromarray(np.vstack([np.asarray(frame) for frame in samples]))
    palette = sheet.quantize(_COLOURS, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations_ms = [round(paced * scene.period_s * 1000)] * len(rest) + [_PAUSE_MS]
    content = BytesIO()
    first.save(content, "GIF", save_all=True, append_images=rest, duration=durations_ms, loop=0)
    return content.getvalue()


def _frames(scene: RunView, steps: range) -> Iterator[Image.Image]:
    figure = Figure(_SIZE_IN, _DPI)
    canvas, view = FigureCanvasAgg(figure), TopView(scene)
    road, timing = figure.add_axes((0, 0.37, 1, 0.53)), _add_timing(figure, scene)
    # It hides the steps to come.
    curtain = Rectangle((0, 0), 0, 1, fc="white", transform=timing.get_xaxis_transform())
    doing = figure.text(0.015, 0.95, "", size=12, color=INK, va="center", weight="bold")
    timed = figure.text(0.985, 0.95, "", size=10, ha="right", va="center")
    budget = [timing.lines[-1], *timing.texts, timing.spines["bottom"]]
    moving = [road, timing.add_artist(curtain), *budget, doing, timed]
    for artist in moving:
        artist.set_animated(True)
    canvas.draw()
    still = canvas.copy_from_bbox(figure.bbox)
    for step in steps:
        view.draw(road, step, font_pt=10)
        curtain.set(x=(step + 0.5) * scene.period_s, width=scene.steps * scene.period_s)
        doing.set_text(f"{step * scene.period_s:.1f} s   {_doing(scene, step)}")
        timed.set(**_timed(scene, step))
        canvas.restore_region(still)
        for artist in moving:
            figure.draw_artist(artist)
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _add_timing(figure: Figure, scene: RunView) -> Axes:
    axes, chart = figure.add_axes((0.05, 0.08, 0.93, 0.2)), step_time(scene)
    draw_chart(axes, chart, scene)
    axes.set_ylim(top=1.15 * axes.get_ylim()[1])
    axes.xaxis.set_major_formatter("{x:g} s")
    axes.spines[:].set_color(MUTED)
    axes.tick_params(colors=MUTED, length=2)
    axes.legend(
        loc="lower right", bbox_to_anchor=(1, 1), ncols=len(chart.series), frameon=False,
        handlelength=0.9, handletextpad=0.4, columnspacing=1, borderpad=0, labelcolor=MUTED,
    )  # fmt: skip
    figure.text(0.015, 0.305, chart.y_label, color=INK)
    return axes


def _doing(scene: RunView, step: int) -> str:
    row = max(scene.at(step), key=scene.phase.__getitem__, default=None)
    if row is None:
        return "the road is empty"
    doing = _DOINGS.get(PHASES[scene.phase[row]])
    return f"{scene.ids[scene.owner[row]]} {doing}" if doing else "all keep their lanes"


def _timed(scene: RunView, step: int) -> dict[str, str]:
    if step >= len(scene.run.steps):
        return {"text": ""}
    row = scene.run.steps[step]
    if not row.deadline_met:
        return {"text": "deadline missed", "color": MISS_COLOUR}
    label = timing_label(scene.run.clock)
    budget_ms, ended = scene.period_s * 1000, "agreed" if row.rounds else "done"
    return {
        "text": f"{ended} in {row.elapsed_ms:.0f} of {budget_ms:g} ms"
        + f" ({label})" * bool(label),
        "color": MUTED,
    }

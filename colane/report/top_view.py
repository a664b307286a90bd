"""The road from above at one step, drawn with matplotlib."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from colane.report.camera import camera, seen_from
from colane.report.chart import MOST_NAMED
from colane.report.roadway import TONES, roadway
from colane.report.scene import PHASE_COLOURS, PHASES, RunView

INK = "#1c2530"
_WIDEST_M = 160.0
_CORNERS = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) / 2
_LETTER_EM = 0.7


class TopView:
    def __init__(self, scene: RunView) -> None:
        self._scene, self._way = scene, roadway(scene)
        self._shots = camera(scene, self._way, _WIDEST_M)

    def draw(self, axes: Axes, step: int, font_pt: float) -> None:
        """In place of what the axes held."""
        for artist in [*axes.patches, *axes.collections, *axes.lines, *axes.texts]:
            artist.remove()
        width_pt, height_pt = np.array(axes.bbox.size) * 72 / axes.figure.dpi
        along_m, across_m = self._shots.along_m[step], self._shots.across_m[step]
        scale = min(width_pt / along_m, height_pt / across_m) / 2
        axes.set_xlim(-width_pt / scale / 2, width_pt / scale / 2)
        axes.set_ylim(-height_pt / scale / 2, height_pt / scale / 2)
        axes.set_facecolor(TONES["verge"])
        axes.xaxis.set_visible(False)
        axes.yaxis.set_visible(False)
        axes.spines[:].set_visible(False)
        seen = partial(seen_from, self._way, self._shots, step)
        surface = Path.make_compound_path(*(Path(_xy(seen(o))) for o in self._way.outlines_m))
        axes.add_artist(PathPatch(surface, fc=TONES["surface"], ec=TONES["edge"], zorder=0))
        dashes_m = seen(self._way.dashes_m)
        dashes = list(_xy(dashes_m[np.abs(dashes_m[:, 0]) < width_pt / scale]))
        lines = dashes + [_xy(seen(line_m)) for line_m in self._way.solid_m]
        axes.add_artist(LineCollection(lines, color=TONES["dash"], lw=0.25 * scale, zorder=1))
        rows = self._scene.at(step)
        for row in rows[np.abs(seen(self._scene.position_m(rows))) < width_pt / scale]:
            self._draw_vehicle(axes, step, row, font_pt, scale)

    def _draw_vehicle(
        self, axes: Axes, step: int, row: np.ndarray, font_pt: float, pt_per_m: float
    ) -> None:
        scene, seen = self._scene, partial(seen_from, self._way, self._shots, step)
        vehicle, colour = scene.vehicles[scene.owner[row]], scene.colours[scene.owner[row]]
        at_m, forward = scene.position_m(row), np.exp(1j * scene.rows["yaw_rad"][row])

        def box(ahead_m: float, length_m: float, width_m: float) -> np.ndarray:
            corners_m = ahead_m + _CORNERS.real * length_m + 1j * _CORNERS.imag * width_m
            return _xy(seen(at_m + forward * corners_m)).T

        if not scene.run.brief:
            plan, dots = _xy(seen(np.append(at_m, scene.logs.plans_m[row]))).T, (0, (0.01, 2))
            axes.plot(*plan, color=colour, lw=font_pt / 4.5, ls=dots, dash_capstyle="round")
        outline = box(0, vehicle.length_m, vehicle.width_m)
        if halo := PHASE_COLOURS.get(PHASES[scene.phase[row]]):
            axes.fill(*outline, ec=halo, lw=0.6 * font_pt, alpha=0.6, joinstyle="round", zorder=3)
        body, glass = (colour, "white") if vehicle.cooperative else ("white", colour)
        edge = "-" if vehicle.cooperative else "--"
        axes.fill(*outline, fc=body, ec=colour, ls=edge, joinstyle="round", zorder=4)
        windscreen = box(vehicle.length_m / 2 - 0.8, 0.45, 0.76 * vehicle.width_m)
        axes.fill(*windscreen, fc=glass, alpha=0.6, lw=0, zorder=5)
        inside = (vehicle.length_m - 1.2) * pt_per_m > len(vehicle.id) * _LETTER_EM * font_pt
        named = vehicle.cooperative and not scene.flowing
        if not (inside or named) and len(scene.ids) > MOST_NAMED:
            return
        back_m = 0.4 if inside else vehicle.length_m / 2 + 0.5 * font_pt / pt_per_m
        x_m, y_m = _xy(seen(at_m - forward * back_m))
        axes.text(
            x_m, y_m, vehicle.id, color=glass if inside else INK, size=font_pt, weight="bold",
            ha="center" if inside else "right", va="center", clip_on=True, zorder=6,
        )  # fmt: skip


def _xy(points_m: np.ndarray) -> np.ndarray:
    return np.stack([points_m.real, points_m.imag], axis=-1)

"""Where to look: at every vehicle if they fit, or else round the one that matters most."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from colane.report.roadway import Roadway
from colane.report.scene import PHASES, RunView

_LEAST_SPAN_M = 60.0
_MARGIN_M = 5.0
_SMOOTH_S = 0.6
_ROUND_A_COLLISION_S = 2.0


class Camera(NamedTuple):
    """For each step: the middle of the picture, and how far it must reach from there."""

    s_m: np.ndarray
    aside_m: np.ndarray
    """To the left of the middle of the carriageway."""
    along_m: np.ndarray
    across_m: np.ndarray


def camera(scene: RunView, way: Roadway, widest_m: float) -> Camera:
    if scene.flowing:
        shot = _framed(way, np.array([_place_to_watch_m(scene)]), np.array([widest_m / 2]))
        return Camera(*(np.broadcast_to(each, scene.steps) for each in shot))
    lead_m, all_m = _lead_s_m(scene), scene.column("s_m")
    control = scene.run.scenario.control
    half_m = np.array([vehicle.length_m / 2 for vehicle in scene.vehicles])
    plan_m = scene.column("speed_mps") * control.horizon * control.period_s
    tail_m = np.fmin.reduce(all_m - half_m, axis=1) - 2 * _MARGIN_M
    head_m = np.fmax.reduce(all_m + np.fmax(plan_m, half_m), axis=1) + _MARGIN_M
    tail_m, head_m = np.fmin(tail_m, lead_m), np.fmax(head_m, lead_m)
    reach_m = np.minimum(head_m - tail_m, widest_m) / 2
    window = max(1, round(_SMOOTH_S / scene.period_s))
    s_m = _smooth(np.clip(lead_m, tail_m + reach_m, head_m - reach_m), window)
    shots = _framed(way, s_m, _cover(np.maximum(reach_m, _LEAST_SPAN_M / 2), window))
    return shots._replace(across_m=_cover(shots.across_m, window))


def _place_to_watch_m(scene: RunView) -> float:
    """A flow passes a camera that stands: at the first collision, or where most change lanes."""
    s_m = scene.rows["s_m"]
    for collision in scene.run.figures.get("collisions", ()):
        rows = scene.run.motion.of(collision["follower"])
        return float(np.interp(collision["time_s"], rows.time_s, rows.s_m))
    changing_m = s_m[scene.phase == PHASES.index("changing")]
    return float(np.median(changing_m) if len(changing_m) else (s_m.min() + s_m.max()) / 2)


def _framed(way: Roadway, s_m: np.ndarray, along_m: np.ndarray) -> Camera:
    # In a bend, the road at the picture's ends lies to one side of the road in its middle.
    middle_m, yaw_rad = _middle(way, s_m)
    stretch_m, _ = _middle(way, s_m[:, None] + along_m[:, None] * np.linspace(-1, 1, 9))
    aside_m = ((stretch_m - middle_m[:, None]) * np.exp(-1j * yaw_rad[:, None])).imag
    left_m, right_m = aside_m.max(axis=1), aside_m.min(axis=1)
    across_m = (left_m - right_m) / 2 + way.half_width_m + _MARGIN_M / 2
    return Camera(s_m, (left_m + right_m) / 2, along_m, across_m)


def seen_from(way: Roadway, shots: Camera, step: int, points_m: np.ndarray) -> np.ndarray:
    """Points in that step's picture: x along the road from its middle, and y to the left."""
    middle_m, yaw_rad = _middle(way, shots.s_m[step])
    return (points_m - middle_m) * np.exp(-1j * yaw_rad) - 1j * shots.aside_m[step]


def _middle(way: Roadway, s_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.interp(s_m, way.s_m, way.middle_m), np.interp(s_m, way.s_m, way.yaw_rad)


def _lead_s_m(scene: RunView) -> np.ndarray:
    """The camera stays with a vehicle until another has more going on."""
    all_m = scene.column("s_m")
    interest = scene.whole.of(scene.phase, 0)
    interest = interest + np.array([0.5 * vehicle.cooperative for vehicle in scene.vehicles])
    times_s = np.arange(scene.steps) * scene.period_s
    figures = scene.run.figures
    for collision in [*figures.get("collisions", ()), *figures.get("recorded_rear_ends", ())]:
        near = np.abs(times_s - collision["time_s"]) < _ROUND_A_COLLISION_S
        interest[near, scene.ids.index(collision["follower"])] = len(PHASES)
    interest[np.isnan(all_m)] = -1
    lead, leads = int(interest.max(axis=0).argmax()), []
    for row in interest:
        lead = int(row.argmax()) if row.max() > row[lead] else lead
        leads.append(lead)
    s_m = all_m[np.arange(scene.steps), leads]
    return np.interp(times_s, times_s[np.isfinite(s_m)], s_m[np.isfinite(s_m)])


def _smooth(values: np.ndarray, window: int) -> np.ndarray:
    """Steady motion is left as it is, at the ends too."""
    padded = np.pad(values, window, mode="reflect", reflect_type="odd")
    return sliding_window_view(padded, 2 * window + 1).mean(axis=1)


def _cover(values: np.ndarray, window: int) -> np.ndarray:
    """Smooth, and never below the values."""
    padded = np.pad(values, 2 * window, mode="edge")
    highest = sliding_window_view(padded, 2 * window + 1).max(axis=1)
    return sliding_window_view(highest, 2 * window + 1).mean(axis=1)

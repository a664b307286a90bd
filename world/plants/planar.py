"""Drive a `Plant`, which moves in a plane of its own, and lay its path on the road."""

from cmath import phase, rect
from collections.abc import Callable
from itertools import pairwise
from math import atan2, ceil, hypot, isfinite, remainder, tau
from numbers import Real
from typing import NamedTuple

from colane.motion.road import Road
from colane.motion.vehicle import Inputs, State, Sway
from colane.world.plants.chassis import POSE_SPACING_S, Peaks, Schedule, Travel
from colane.world.plants.interface import Motion, Plant

NO_SWAY = Sway(0.0, 0.0, 0.0, 0.0, 0.0)
_WILDEST = 1e9
_BACKWARDS_MPS = 0.5
# A wrong unit is out by far more than this.
_MISFIT_SHARE, _MISFIT_M = 0.2, 0.05
_HARDEST_MPS2 = 50.0


class BadMotionError(Exception):
    """`advance` returned something that no vehicle can have done."""


class Displacement(NamedTuple):
    """The way from one pose to the next, as seen from the first."""

    until_s: float
    way_m: complex
    """Ahead, and to the left."""
    turn_rad: float
    speed_mps: float


class Stride(NamedTuple):
    """One period."""

    legs: list[Displacement]
    peaks: Peaks
    accel_mps2: float
    sway: Sway


class Stepper:
    """Takes a plant through a period in equal steps. Not every FMU can vary its step."""

    def __init__(self, plant: Plant, speed_mps: float, step_s: float) -> None:
        self._plant, self._step_s = plant, step_s
        self._last, self._yaw_rate = Motion(0.0, 0.0, 0.0, speed_mps, 0.0, 0.0, 0.0), 0.0

    def stride(self, schedule: Schedule, period_s: float) -> Stride:
        steps = ceil(period_s / self._step_s - 1e-9)
        dt_s, path = period_s / steps, [self._last]
        for step in range(steps):
            inputs = _mean_inputs(schedule, step * dt_s, dt_s)
            path.append(_checked(self._plant.advance(inputs.accel_mps2, inputs.steer_rad, dt_s)))
        _check_speed(path, dt_s)
        every = max(int(POSE_SPACING_S / dt_s + 1e-9), 1)
        legs = [
            _leg(path[first], path[last := min(first + every, steps)], last * dt_s)
            for first in range(0, steps, every)
        ]
        self._last = path[-1]
        return Stride(legs, _peaks(path[1:]), path[-1].accel_mps2, self._sway(path, dt_s))

    def close(self) -> None:
        if close := getattr(self._plant, "close", None):
            close()

    def _sway(self, path: list[Motion], dt_s: float) -> Sway:
        """From the last two steps."""
        end, last = path[-1], _leg(path[-2], path[-1], dt_s)
        earlier = _leg(path[-3], path[-2], dt_s).turn_rad / dt_s if path[2:] else self._yaw_rate
        self._yaw_rate = last.turn_rad / dt_s
        gained = self._yaw_rate - earlier
        slip_rad = phase(last.way_m) - last.turn_rad / 2 if last.way_m.real > 0 else 0.0
        return Sway(
            slip_rad, self._yaw_rate + gained / 2, gained / dt_s, end.lateral_accel_mps2,
            end.steer_rad,
        )  # fmt: skip


class PlanarChassis:
    def __init__(
        self, road: Road, stride: Callable[[Schedule, float], Stride], close: Callable[[], None]
    ) -> None:
        self._road, self._stride, self._close = road, stride, close
        self.accel_mps2 = self.steer_rad = 0.0
        self.sway: Sway | None = NO_SWAY

    def drive(self, state: State, schedule: Schedule, period_s: float) -> Travel:
        legs, peaks, self.accel_mps2, sway = self._stride(schedule, period_s)
        self.sway, self.steer_rad = sway, sway.steer_rad
        poses = [(leg.until_s, state := self._after(state, leg)) for leg in legs]
        return Travel(state, poses[:-1], peaks)

    def close(self) -> None:
        self._close()

    def _after(self, state: State, leg: Displacement) -> State:
        """Under one leg, the road is taken for an arc."""
        road, way_m = self._road, leg.way_m * rect(1, state.heading_error_rad)
        along_m, offset_m = way_m.real, state.offset_m + way_m.imag
        heading_rad = state.heading_error_rad + leg.turn_rad
        if not road.is_straight:
            mean = road.mean_curvature(*sorted([state.s_m, state.s_m + along_m]))
            # Where curvature changes evenly, that of a third of the way gives the same offset.
            bend, squares = road.curvature_at(state.s_m + along_m / 3), along_m**2 + offset_m**2
            turn_rad = atan2(mean * along_m, 1 - mean * offset_m) if mean else 0.0
            stretch = 1 + hypot(1 - bend * offset_m, bend * along_m)
            offset_m = (2 * offset_m - bend * squares) / stretch
            along_m = turn_rad / mean if mean else along_m
            heading_rad -= along_m * road.mean_curvature(*sorted([state.s_m, state.s_m + along_m]))
        return State(state.s_m + along_m, offset_m, remainder(heading_rad, tau), leg.speed_mps)


def _mean_inputs(schedule: Schedule, from_s: float, dt_s: float) -> Inputs:
    mean = schedule[0][1]
    for (_, before), (at_s, inputs) in pairwise(schedule):
        if (share := min((from_s + dt_s - at_s) / dt_s, 1.0)) > 0:
            mean = Inputs(
                mean.accel_mps2 + share * (inputs.accel_mps2 - before.accel_mps2),
                mean.steer_rad + share * (inputs.steer_rad - before.steer_rad),
            )
    return mean


def _checked(motion: object) -> Motion:
    """With plain floats in place of numpy's."""
    if not isinstance(motion, Motion):
        raise BadMotionError(f"it returned {motion!r:.80}, and not a colane.Motion")
    if not all(type(value) is float and abs(value) < _WILDEST for value in motion):
        for name, value in zip(Motion._fields, motion, strict=True):
            if not (isinstance(value, Real) and isfinite(value)):
                shown = float(value) if isinstance(value, Real) else value
                raise BadMotionError(
                    f"it gave {name} = {shown!r:.80}, which is not a finite number"
                )
            if abs(float(value)) >= _WILDEST:
                raise BadMotionError(f"it gave {name} = {float(value):g}, and has diverged")
        motion = Motion._make(map(float, motion))
    if motion.speed_mps < -_BACKWARDS_MPS:
        raise BadMotionError(
            f"it reverses at {-motion.speed_mps:.3g} m/s; brakes must only stop it"
        )
    return motion


def _check_speed(path: list[Motion], dt_s: float) -> None:
    moved_m = hypot(path[-1].x_m - path[0].x_m, path[-1].y_m - path[0].y_m)
    speeds_mps, period_s = [abs(each.speed_mps) for each in path], dt_s * (len(path) - 1)
    least_m = (1 - _MISFIT_SHARE) * min(speeds_mps) * period_s - _MISFIT_M
    most_m = (1 + _MISFIT_SHARE) * max(speeds_mps) * period_s + _MISFIT_M
    leaps = abs(speeds_mps[-1] - speeds_mps[0]) > _HARDEST_MPS2 * period_s
    if leaps or not least_m <= moved_m <= most_m:
        raise BadMotionError(
            f"it moved {moved_m:.3g} m in {period_s:g} s, while its speed went from "
            f"{speeds_mps[0]:.3g} to {speeds_mps[-1]:.3g} m/s; check its start and its units"
        )


def _leg(start: Motion, end: Motion, until_s: float) -> Displacement:
    way_m = complex(end.x_m - start.x_m, end.y_m - start.y_m) * rect(1, -start.yaw_rad)
    turn_rad = remainder(end.yaw_rad - start.yaw_rad, tau)
    return Displacement(until_s, way_m, turn_rad, max(end.speed_mps, 0.0))


def _peaks(path: list[Motion]) -> Peaks:
    *_, accels_mps2, laterals_mps2, steers_rad = zip(*path, strict=True)
    return Peaks(
        max(0.0, *accels_mps2),
        max(0.0, -min(accels_mps2)),
        max(map(abs, laterals_mps2)),
        max(map(hypot, accels_mps2, laterals_mps2)),
        max(map(abs, steers_rad)),
    )

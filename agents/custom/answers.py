"""Check what a controller commands, and turn what solvers and learned policies give into floats."""

from contextlib import suppress
from math import isfinite, nan, pi
from numbers import Real
from typing import Any

import numpy as np

from colane.agents.custom.interface import Drive
from colane.wire.messages.direct import WILDEST_MPS2


class BadDriveError(Exception):
    """A controller gave something that cannot be driven."""


def checked(drive: object, how: str, lanes: int, filtered: bool) -> Drive:
    """`how` says how it came, as in "step returned"."""
    if not isinstance(drive, Drive):
        raise BadDriveError(f"{how} {drive!r:.80}, and not a colane.Drive")
    lane = None if drive.lane is None else as_float(drive.lane)
    if lane is not None and not (lane.is_integer() and 0 <= lane < lanes):
        raise BadDriveError(f"{how} lane = {drive.lane!r:.80}; the lanes are 0 to {lanes - 1}")
    accel_mps2 = _finite(f"{how} accel_mps2", drive.accel_mps2)
    if filtered:  # it holds any braking to the brakes
        accel_mps2 = max(accel_mps2, 1 - WILDEST_MPS2)
    steer_rad = None if drive.steer_rad is None else _finite(f"{how} steer_rad", drive.steer_rad)
    for name, value, most in (
        ("accel_mps2", accel_mps2, WILDEST_MPS2),
        ("steer_rad", steer_rad or 0.0, pi / 2),
    ):
        if abs(value) >= most:
            raise BadDriveError(f"{how} {name} = {value:g}, which no vehicle can do")
    return Drive(accel_mps2, steer_rad, None if lane is None else int(lane))


def as_float(value: Any) -> float:
    """Of a number, or of an array, matrix or tensor that holds just one. Otherwise NaN."""
    with suppress(Exception):  # each library refuses in its own way
        if hasattr(value, "item"):
            value = value.item()
        elif hasattr(value, "__array__"):
            value = np.asarray(value).item()
        if isinstance(value, Real):
            return float(value)
    return nan


def _finite(what: str, value: object) -> float:
    if not isfinite(number := as_float(value)):
        raise BadDriveError(f"{what} = {value!r:.80}, which is not a finite number")
    return number

"""The headway policy: the distance at which vehicles like to follow.

It is a matter of comfort and of capacity. The distance that is safe is in `envelope`.
"""

from typing import Protocol

from msgspec import Struct

from colane.motion.road import Number

# Under the smooth coupling a gap is opened this far beyond the headway, so that it is open in a
# finite time. Vehicles follow this far back too, and use it up when their leader slows.
SPARE_GAP_M = 1.0
# Peers judge distances from noisy paths, so the rim of a neighbourhood is blurred by this much. A
# broadcast reaches that far beyond it, and only those that far inside it must have been heard.
RIM_M = 8.0


class HeadwayKeys(Protocol):
    @property
    def headway_m(self) -> float: ...

    @property
    def time_gap_s(self) -> float: ...


def headway_at_m(keys: HeadwayKeys, follower_mps: Number) -> Number:
    """The headway, centre to centre, of a follower at this speed."""
    return keys.headway_m + time_gap_m(keys, follower_mps)


def time_gap_m(keys: HeadwayKeys, follower_mps: Number) -> Number:
    """The part of the headway that grows with speed. It is linear, so a QP can hold it."""
    return keys.time_gap_s * follower_mps


class Spacing(Struct, frozen=True):
    """Fields are named as in the scenario's `[control]`, which they are copied from."""

    coupling: str
    headway_m: float
    time_gap_s: float
    gap_weight: float
    patience_s: float
    opening_speed_mps: float
    opening_accel_mps2: float
    max_push_mps2: float
    lane_change_s: float | None
    """None or zero: as fast as the weights make it."""
    merge_ahead_s: float | None

    @property
    def smooth(self) -> bool:
        return self.coupling == "smooth"

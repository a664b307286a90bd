"""When a path and its copy count as agreed. `docs/method.md` says where the numbers come from.

Each holds for every vehicle on its own, so that a larger group needs no more rounds.
"""

import numpy as np
from msgspec import Struct

from colane.motion.road import Array

PRIMAL_TOLERANCE = 0.3
POSITION_TOLERANCE_M = 0.01
DUAL_TOLERANCE = 0.9


def largest_norm(rows: Array) -> float:
    if rows.size == rows.shape[-1]:
        return float(np.vdot(rows, rows)) ** 0.5
    return float((rows * rows).sum(axis=-1).max()) ** 0.5


class Mismatch(Struct, frozen=True):
    """One path's distance from its copy, or a row of that for each of several."""

    rows_m: Array
    furthest_m: float
    primal: float
    """The largest norm of a row, under the preconditioner."""

    @property
    def is_small(self) -> bool:
        return self.furthest_m <= POSITION_TOLERANCE_M and self.primal <= PRIMAL_TOLERANCE


def mismatch_of(rows_m: Array, root: Array) -> Mismatch:
    sizes_m = abs(rows_m).ravel()
    return Mismatch(rows_m, sizes_m.item(sizes_m.argmax()), largest_norm(rows_m.dot(root.T)))


def within_tolerances(mismatch_m: Array, root: Array) -> bool:
    return mismatch_of(mismatch_m, root).is_small

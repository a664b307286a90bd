"""When a path and its copy count as agreed. `docs/method.md` says where the numbers come from.

Each holds for every vehicle on its own, so that a larger group needs no more rounds.
"""

import numpy as np

from colane.motion.road import Array

PRIMAL_TOLERANCE = 0.3
POSITION_TOLERANCE_M = 0.01
DUAL_TOLERANCE = 0.9


def largest_norm(rows: Array) -> float:
    if rows.size == rows.shape[-1]:
        return float(np.vdot(rows, rows)) ** 0.5
    return float((rows * rows).sum(axis=-1).max()) ** 0.5


def are_small(furthest_m: float, primal: float) -> bool:
    """For a mismatch, given as its largest entry and its largest norm under the preconditioner."""
    return furthest_m <= POSITION_TOLERANCE_M and primal <= PRIMAL_TOLERANCE


def within_tolerances(mismatch_m: Array, root: Array) -> bool:
    """For one path's distance from its copy."""
    return are_small(float(abs(mismatch_m).max()), largest_norm(mismatch_m.dot(root.T)))

"""How far a price moves a vehicle, as the coordinator reckons it.

With the preconditioner P = TᵀT and the vehicle's penalty c, a price λ moves its path by -Gλ, where
G = P⁻¹/c. A stage that is at a limit does not move, so G is projected to leave those stages alone.
"""

from functools import lru_cache, reduce
from operator import and_

import numpy as np
from msgspec import Struct

from colane.motion.point_mass import travel
from colane.motion.road import Array


class Give(Struct, frozen=True, gc=False, cache_hash=True):
    """All that is known of one vehicle's compliance."""

    penalty: float
    at_limit: bytes = b""


class HeldStages:
    """The stages that one vehicle is taken to hold at a limit, over the rounds of a step.

    They are those that it names, unless it comes back to a set that it had left. It is then being
    priced on and off a limit, and only the stages that were held all round that cycle count, until
    the next cycle or until it names one set twice running.
    """

    def __init__(self, *named: bytes) -> None:
        """`named` is the first round's set, if that round is over."""
        self._named = list(named)
        self._cycle_from: int | None = None

    def update(self, at_limit: bytes) -> bytes:
        if at_limit in self._named:
            last_time = len(self._named) - 1 - self._named[::-1].index(at_limit)
            if self._cycle_from is not None or at_limit != self._named[-1]:
                self._cycle_from = last_time
        self._named.append(at_limit)
        if self._cycle_from is None:
            return at_limit
        return bytes(
            reduce(and_, bits) for bits in zip(*self._named[self._cycle_from :], strict=False)
        )


class Compliance:
    def __init__(self, root: Array) -> None:
        self.root, self.inverse = root, np.linalg.inv(root).astype(float)
        size = len(root)
        to_accels = np.linalg.solve(travel(size), self.inverse)
        rows = np.vstack([to_accels, np.cumsum(to_accels, axis=0)])
        self._limit_rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
        self.projector = lru_cache(maxsize=512)(self._projector)
        self.matrix = lru_cache(maxsize=512)(self._matrix)

    def factor(self, give: Give) -> Array:
        """F, in G = FFᵀ."""
        return self.inverse @ self.projector(give.at_limit) / give.penalty**0.5

    def _matrix(self, give: Give) -> Array:
        factor = self.factor(give)
        return factor @ factor.T

    def _projector(self, at_limit: bytes) -> Array:
        """Onto the moves, in the variables T·s, that change nothing which is at a limit."""
        size = len(self.root)
        if not any(at_limit):
            return np.eye(size)
        held = np.unpackbits(np.frombuffer(at_limit, np.uint8), count=2 * size).astype(bool)
        _, strengths, directions = np.linalg.svd(self._limit_rows[held])
        free = directions[(strengths > 1e-8).sum() :]
        return free.T @ free

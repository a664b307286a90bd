"""How hard each vehicle is to move, against a nominal one, learnt from its paths alone.

ADMM is quickest when the penalty matches a vehicle's own curvature. A lorry moves less for a change
of price than a nominal vehicle. Between two rounds of one step the vehicle's problem is the same,
so the change in the price that it faces, over the change in its path, measures that curvature.
"""

import numpy as np

from colane.agreement.compliance import Compliance
from colane.motion.road import Array
from colane.wire.messages.radio import PathMessage

_SOFTEST, _STIFFEST = 2.0**-4, 2.0**8
_MOST_PER_ROUND = 8.0
# Smaller moves, in the preconditioner's variables, drown in the solver's tolerance.
_TELLING_MOVE = 0.01
# Vehicles that are no longer heard are forgotten once there are more than this.
_MOST_ABSENT = 64


def in_steps(ratio: float, per_octave: int) -> float:
    """Coarse, so that what is built on it seldom changes."""
    return 2 ** (round(per_octave * np.log2(ratio)) / per_octave)


class AdaptivePenalty:
    def __init__(self, compliance: Compliance) -> None:
        self._compliance = compliance
        self._penalties: dict[str, float] = {}
        self._last: dict[str, tuple[bytes, int, Array, Array]] = {}
        """Each vehicle's limits in its last round, and its row in that round's paths and prices."""

    def of(self, name: str) -> float:
        return self._penalties.get(name, 1.0)

    def learn(
        self, heard: dict[str, PathMessage], paths_m: Array, faced: Array, first_round: bool
    ) -> None:
        if len(self._last) > len(heard) + _MOST_ABSENT:
            self._last = {name: last for name, last in self._last.items() if name in heard}
            self._penalties = {name: c for name, c in self._penalties.items() if name in heard}
        for row, (name, path) in enumerate(heard.items()):
            if path.penalty:
                # A peer has seen more of its own paths than anybody else.
                if path.penalty != self._penalties.get(name):
                    self._penalties[name] = min(max(path.penalty, _SOFTEST), _STIFFEST)
            elif not (first_round or path.fixed):
                at_limit, last, last_m, last_faced = self._last[name]
                # Meeting a limit, or leaving one, says nothing of the curvature.
                if at_limit == path.at_limit:
                    moved_m, repriced = paths_m[row] - last_m[last], faced[row] - last_faced[last]
                    self._update(name, at_limit, moved_m, repriced)
            self._last[name] = path.at_limit, row, paths_m, faced

    def _update(self, name: str, at_limit: bytes, moved_m: Array, repriced: Array) -> None:
        compliance, now = self._compliance, self.of(name)
        pushed = float(
            np.linalg.norm(repriced @ compliance.inverse @ compliance.projector(at_limit))
        )
        if pushed < _TELLING_MOVE * now:
            return
        measured = pushed / max(float(np.linalg.norm(compliance.root @ moved_m)), 1e-9)
        lowest = max(now / _MOST_PER_ROUND, _SOFTEST)
        highest = min(now * _MOST_PER_ROUND, _STIFFEST)
        self._penalties[name] = in_steps(min(max(measured, lowest), highest), 8)

"""When a process does its housekeeping: in the lull after a step, off the critical path."""

import gc
from functools import cache

_LULL_S = 0.012
_CLEAR_AHEAD_S = 0.003
_SOONEST_S = 0.08
# A lull inside a step is used only when the steps leave none between them.
_SOONEST_IN_A_STEP_S = 0.18
_LATEST_S = 0.25
_FULL_COLLECTION_EVERY = 200
# A long sleep ends late by about this much, and a very short one does not: so sleep twice.
_WAKING_S = 0.0002


@cache
def _collect_by_hand() -> None:
    """What the process has loaded is never looked through again.

    Once only: a process of the pool would otherwise keep every vehicle that it has driven.
    """
    gc.freeze()
    gc.disable()


class Housekeeping:
    def __init__(self, now_s: float) -> None:
        self._done_s = self._active_s = now_s
        self._soonest_s, self._count = _SOONEST_S, 0
        _collect_by_hand()

    def note_activity(self, now_s: float, in_a_step: bool) -> None:
        self._active_s = now_s
        self._soonest_s = _SOONEST_IN_A_STEP_S if in_a_step else _SOONEST_S

    @property
    def due_s(self) -> float:
        latest_s = self._done_s + _LATEST_S
        if self._active_s <= self._done_s:
            return latest_s
        return min(max(self._active_s + _LULL_S, self._done_s + self._soonest_s), latest_s)

    def sleep_s(self, now_s: float, next_wake_s: float | None) -> float:
        if next_wake_s is None or max(self.due_s, now_s) < next_wake_s - _CLEAR_AHEAD_S:
            return self.due_s - now_s
        left_s = next_wake_s - now_s
        return left_s - _WAKING_S if left_s > 2 * _WAKING_S else left_s

    def is_due(self, now_s: float, next_wake_s: float | None) -> bool:
        """If so, the garbage has been collected too."""
        clear = next_wake_s is None or now_s < next_wake_s - _CLEAR_AHEAD_S
        if now_s < self.due_s or not (clear or now_s > self._done_s + _LATEST_S):
            return False
        self._done_s, self._count = now_s, self._count + 1
        gc.collect(0 if self._count % _FULL_COLLECTION_EVERY else 2)
        return True

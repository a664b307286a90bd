"""How old the news of a leader usually is, and the age that a follower keeps its distance for.

Each period more than was allowed for would cost a period of hard braking. So the follower keeps a
reserve. With p the share of steps whose news was older than usual, and q the chance that such a
spell goes on for one more, news that is k periods late has a chance of p·q^(k-1). The reserve is
for the k at which that chance is `_JOLT_SHARE`.
"""

from collections import deque
from math import ceil, log

# The usual age is the least of the last `_USUAL_S`. Losses are counted over `_MEMORY_S`.
_USUAL_S, _MEMORY_S = 2.0, 30.0
_JOLT_SHARE = 5e-4
# A reserve is given up by this much age a second, so that it does not come and go with each loss.
_FADES = 0.03


class NewsAge:
    def __init__(self, age_s: float, sensor_delay_s: float, period_s: float) -> None:
        self._delay_s, self._period_s = sensor_delay_s, period_s
        self._recent_s = deque([age_s], maxlen=ceil(_USUAL_S / period_s))
        self._lateness = deque([0], maxlen=ceil(_MEMORY_S / period_s))
        """For each step, by how many periods its news was older than usual."""
        self.usual_s = self.allowed_s = age_s

    def note(self, age_s: float) -> None:
        """The age behind one step's first command."""
        self._recent_s.append(age_s)
        self._lateness.append(self._periods_late(age_s))
        if (usual_s := min(self._recent_s)) != self.usual_s:
            has_risen, self.usual_s = usual_s > self.usual_s, usual_s
            # A link that has become slower has not been losing messages meanwhile.
            for back in range(1, len(self._recent_s) + 1) if has_risen else (1,):
                self._lateness[-back] = self._periods_late(self._recent_s[-back])
        wanted_s = min(usual_s + self._reserve_s(), self._delay_s)
        self.allowed_s = max(wanted_s, self.allowed_s - _FADES * self._period_s)

    def _periods_late(self, age_s: float) -> int:
        return ceil((age_s - self.usual_s) / self._period_s - 1e-6)

    def _reserve_s(self) -> float:
        steps, periods = len(self._lateness), sum(self._lateness)
        if not periods:
            return 0.0
        late = steps - self._lateness.count(0)
        share = late / (steps + 1)
        goes_on = max(1 - late / periods, share)
        # That is k - 1. The gap that is kept beyond the safety filter's has room for one more.
        spell = max(log(_JOLT_SHARE / share) / log(goes_on), 0.0)
        return self._period_s * min(spell, max(self._lateness) + 1)

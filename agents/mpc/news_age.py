"""How old the news of a leader usually is, and the age that a follower keeps its distance for.

Each period more than was allowed for would cost a period of hard braking. So the follower keeps a
reserve. With p the share of steps whose news was older than usual, and q the chance that such a
spell goes on for one more, news that is k periods late has a chance of p·q^(k-1). The reserve is
for the k at which that chance is `_JOLT_SHARE`.
"""

from collections import deque
from math import ceil, log

from colane.motion.vehicle import clamp

# The usual age is the least of the last `_USUAL_S`. Losses are counted over `_MEMORY_S`.
_USUAL_S, _MEMORY_S = 2.0, 10.0
_JOLT_SHARE = 5e-4
# In seconds of age for each second. A whole platoon opens at once, and its gaps' rates add up.
_RISES, _FALLS = 0.03, 0.03


class NewsAge:
    def __init__(self, age_s: float, sensor_delay_s: float, period_s: float) -> None:
        self._delay_s, self._period_s = sensor_delay_s, period_s
        self._recent_s = deque([age_s], maxlen=ceil(_USUAL_S / period_s))
        self._ages_s = deque([age_s], maxlen=ceil(_MEMORY_S / period_s))
        self.usual_s = self.allowed_s = age_s

    def note(self, age_s: float) -> None:
        """The age behind one step's first command."""
        self._recent_s.append(age_s)
        self._ages_s.append(age_s)
        self.usual_s = min(self._recent_s)
        wanted_s = min(self.usual_s + self._reserve_s(), self._delay_s)
        least_s, most_s = (self.allowed_s + rate * self._period_s for rate in (-_FALLS, _RISES))
        self.allowed_s = max(clamp(wanted_s, least_s, most_s), self.usual_s)

    def _reserve_s(self) -> float:
        period_s, usual_s = self._period_s, self.usual_s
        late = [
            ceil((age_s - usual_s) / period_s - 1e-6) for age_s in self._ages_s if age_s > usual_s
        ]
        if not late:
            return 0.0
        share = len(late) / len(self._ages_s)
        goes_on = max(1 - len(late) / max(sum(late), 1), share)
        # The gap that is kept beyond the safety filter's has room for about one period.
        return period_s * min(log(_JOLT_SHARE / share) / log(goes_on), max(late) + 1)

"""The gap at which vehicles follow and the age of their news, for each of the last steps."""

from collections import deque
from itertools import groupby, pairwise
from operator import itemgetter
from statistics import median_low

from colane.scenarios.schema.scenario import Scenario

Row = dict[str, str]


class FollowingStrip:
    def __init__(self, scenario: Scenario, shown_steps: int) -> None:
        self._scenario, self._newest = scenario, list[Row]()
        self.steps: deque[tuple[float, float]] = deque(maxlen=shown_steps)
        """The median gap in metres and the median age in ms. Zeros where nobody follows."""

    def note_rows(self, rows: list[Row]) -> None:
        """Of `trajectories.csv`. A read may end within a step, so the newest step waits."""
        if rows and self._scenario.sensors.delay_s:
            by_step = groupby(self._newest + rows, itemgetter("time_s"))
            *whole, self._newest = (list(step) for _, step in by_step)
            self.steps.extend(map(self._medians, whole[-(self.steps.maxlen or 0) :]))

    def _medians(self, rows: list[Row]) -> tuple[float, float]:
        scenario, gaps_m, ages_ms = self._scenario, [], []
        queue = sorted(rows, key=lambda row: (row["lane"], float(row["s_m"])))
        for behind, ahead in pairwise(queue):
            follower, leader = (scenario.vehicle(row["vehicle"]) for row in (behind, ahead))
            gap_m = float(ahead["s_m"]) - float(behind["s_m"])
            gap_m -= (follower.length_m + leader.length_m) / 2
            if behind["lane"] == ahead["lane"] and 0 < gap_m <= scenario.sensors.range_m:
                gaps_m.append(round(gap_m, 1))
                ages_ms.append(float(behind["news_age_ms"]))
        return (median_low(gaps_m), median_low(ages_ms)) if gaps_m else (0.0, 0.0)

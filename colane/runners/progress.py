"""A run's progress as plain lines, for pipes and container logs."""

from statistics import median

from colane.runners.watch import Progress
from colane.scenarios.schema.scenario import Scenario
from colane.scenarios.wording import printable

RUNNING = "everyone is ready; the clock is running"
"""The world's note as the run starts."""

_LINES = 12


class PlainProgress:
    def __init__(self, scenario: Scenario) -> None:
        self._steps, self._period_s = scenario.steps, scenario.control.period_s
        self._every = min(max(scenario.steps // _LINES, 1), round(10 / self._period_s))
        self._batch: list[Progress] = []
        self._missed = 0

    def on_step(self, progress: Progress) -> None:
        self._batch.append(progress)
        done = progress.step + 1
        if done % self._every and done < self._steps:
            return
        missed = [each for each in self._batch if not each.deadline_met]
        line = f"{done * self._period_s:6.1f} s  {done}/{self._steps} steps"
        # A step with no connected vehicle on the road takes no time.
        if times_ms := [each.elapsed_ms for each in self._batch if each.elapsed_ms]:
            line += f"  median {median(times_ms):.1f} ms"
        if missed:
            self._missed += len(missed)
            line += f"  {len(missed)} of the last {len(self._batch)} missed, {self._missed} in all"
            line += f"; step {missed[0].step}: {printable(missed[0].reason)}"
        print(line)
        self._batch.clear()

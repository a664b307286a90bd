"""Find a value at which a share of the steps is on time, and be wrong in at most 5% of repeats.

1. Scout. A few seeds, the same at every value, find where misses begin to rise. They prove nothing.
2. Test. New seeds run at that value until they show the share, or show that they will not.
3. Step back. If they did not show it, a milder value is tested, on new seeds again.

Only a test can give a limit. It may look after every batch of runs, and the risks of all the tests
add up to 5%. So neither the search nor the adding of seeds takes anything from the confidence.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from enum import StrEnum
from math import ceil
from typing import NamedTuple

from colane.studies.budget.parameter import SweptParameter
from colane.studies.on_time import MissCount, count_misses

RISK = 0.05
FEWEST_RUNS, MOST_RUNS = 40, 100_000

_RISKS = (0.03, 0.01, 0.005, 0.0025, 0.0025)
"""Of each test in turn."""
_STEPS_BACK = (0.0, 0.1, 0.3, 0.6)
"""As shares of the way from the scouted value to the mildest, which is tested last."""
_BATCH = 10
_FIRST_LOOK = 2
"""Runs that are enough to see that a value is hopeless."""
# These four bear only on how near the true limit the answer lies, and on how often there is none.
# They did best on the runs of benchmarks/on_time.py.
_SCOUTING = 1 / 25
"""Of all the runs, at each scouted value."""
_QUICK_TEST = 0.25
"""Of all the runs: what a test should take at the scouted value."""
_AIM = 0.1
"""Where no test is that quick: the part of the mildest value's spare misses that may be spent."""
_LUCK = 0.5
"""In standard deviations: how much better than so far a test may hope to go on."""
_LOOKING_FURTHER = 0.4
"""Of all the runs: the most to spend on harsher values, where the mildest seems to fall short."""
_USUAL_RUNS = (250, 3000)


class Decision(StrEnum):
    MET = "met"
    NOT_MET = "not_met"
    UNDECIDED = "undecided"


class ShareTest(NamedTuple):
    value: float
    misses: MissCount
    decision: Decision


class Sampler(NamedTuple):
    missed: Callable[[float, range], Sequence[int]]
    """The missed steps of each run at a value. The range numbers the seeds from 0."""
    steps: Callable[[float], int]
    burst: Callable[[float], float]
    """0 where nothing is random."""


class OnTimeLimit(NamedTuple):
    share: float
    holds_to: float | None
    fails_at: float | None
    """The mildest value beyond the limit that was shown to fall short."""
    decision: Decision
    """Not met: even the mildest value falls short."""
    tests: list[ShareTest]
    runs: int
    max_runs: int
    better: ShareTest | None = None
    """Where the mildest value gives no limit: a harsher one at which the scouts saw the share."""

    @property
    def deciding(self) -> ShareTest:
        """The test that gave the limit, or else that of the mildest value that was tested."""
        return next((each for each in self.tests if each.value == self.holds_to), self.tests[-1])


def plausible_miss_share(share: float, steps: int, burst: float) -> float:
    """The most that a single run may miss without speaking against the share."""
    counts = (MissCount(1, steps, missed, burst) for missed in range(1, steps + 1))
    too_many = next((c.missed for c in counts if c.shows_less_than(share, RISK)), steps)
    return (too_many - 1) / steps


def runs_to_show(share: float, seen: MissCount) -> int | None:
    """How many runs a test would take if they went on as those seen; none: too many."""
    runs = 2 * _BATCH
    while runs <= MOST_RUNS:
        scale = runs / seen.runs
        more = MissCount(runs, round(seen.steps * scale), round(seen.missed * scale), seen.burst)
        if more.shows_at_least(share, _RISKS[0]):
            return runs
        runs += _batch(runs)
    return None


def _usual_runs(share: float, steps: int, burst: float) -> int:
    """Three times what a test takes if no step misses. If even that is too long, few."""
    least = runs_to_show(share, MissCount(1, steps, 0, burst)) or MOST_RUNS
    fewest, most = _USUAL_RUNS
    return fewest if least > most else min(max(3 * least, fewest), most)


def find_limit(
    parameter: SweptParameter, share: float, sampler: Sampler, max_runs: int | None = None
) -> OnTimeLimit:
    ends = parameter.mild, parameter.between(parameter.mild, parameter.harsh) or parameter.harsh
    max_runs = max_runs or _usual_runs(share, sampler.steps(ends[0]), max(map(sampler.burst, ends)))
    search = _Search(parameter, share, sampler, max_runs)
    search.find()
    met = [test.value for test in search.tests if test.decision is Decision.MET]
    holds_to = max(met, key=lambda value: parameter.sign * value, default=None)
    if holds_to is not None:
        decision, fails_at = Decision.MET, search.first_short_beyond(holds_to)
    else:  # the last test was of the mildest value
        decision = search.tests[-1].decision
        fails_at = parameter.mild if decision is Decision.NOT_MET else None
    better = search.better if holds_to is None else None
    return OnTimeLimit(
        share, holds_to, fails_at, decision, search.tests, search.runs, max_runs, better
    )


def _batch(runs: int) -> int:
    """It does not depend on the number of cores, so the answer does not."""
    return _BATCH * max(1, runs // (8 * _BATCH))


class _Search:
    def __init__(
        self, parameter: SweptParameter, share: float, sampler: Sampler, max_runs: int
    ) -> None:
        self._parameter, self._share, self._sampler = parameter, share, sampler
        self._max_runs, self._scouts = max_runs, max(ceil(max_runs * _SCOUTING), _FIRST_LOOK)
        self._next_seed = self._scouts
        self._scouted: dict[float, list[int]] = {}
        self.tests: list[ShareTest] = []
        self._short: set[float] = set()
        self.runs = 0
        self.better: ShareTest | None = None

    def find(self) -> None:
        mild = self._parameter.mild
        base = self._scout(mild, self._scouts)
        if base.on_time < self._share:
            self.better = self._look_further(base)
            first = self._test(mild)
            if first.decision is not Decision.MET:
                return
            base = first.misses
        for value in self._candidates(self._locate(self._aim(base))):
            if self._test(value).decision is Decision.MET:
                self._close_in(value)
                return

    def _look_further(self, base: MissCount) -> ShareTest | None:
        """What is called mild need not be: a louder radio, for one, fills the channel."""

        def is_plainly_better(seen: MissCount) -> bool:
            return seen.on_time >= self._share and seen.interval().low > base.interval().high

        mild, *harsher = self._parameter.scan()
        flawless = self._count(mild, [0] * _FIRST_LOOK)
        for value in harsher if is_plainly_better(flawless) else ():
            if base.burst and self.runs + _FIRST_LOOK > self._max_runs * _LOOKING_FURTHER:
                break
            if is_plainly_better(seen := self._scout(value, _FIRST_LOOK)):
                return ShareTest(value, seen, Decision.UNDECIDED)
        return None

    def _close_in(self, met: float) -> None:
        """A few runs bring the first value that plainly falls short nearer to the limit."""
        parameter = self._parameter
        short = self.first_short_beyond(met)
        while short is not None and (middle := parameter.between(met, short)) is not None:
            if self.runs + _FIRST_LOOK > self._max_runs:
                return
            self._scout(middle, _FIRST_LOOK)
            met, short = (met, middle) if middle in self._short else (middle, short)

    def first_short_beyond(self, value: float) -> float | None:
        sign = self._parameter.sign
        beyond = [each for each in self._short if sign * each > sign * value]
        return min(beyond, key=lambda each: sign * each, default=None)

    def _aim(self, base: MissCount) -> float:
        """The share that scouts must see: one that is quick to show, or nearly the mildest's."""
        runs = round(self._max_runs * _QUICK_TEST)
        steps = runs * (base.steps // base.runs)
        burst = max(map(self._sampler.burst, self._parameter.scan()[:2]))

        def too_many(missed: int) -> bool:
            return not MissCount(runs, steps, missed, burst).shows_at_least(self._share, _RISKS[0])

        quick = 1 - max(bisect_left(range(steps), True, key=too_many) - 1, 0) / steps
        return min(quick, base.on_time - _AIM * (base.on_time - self._share))

    def _candidates(self, scouted: float) -> Iterator[float]:
        parameter, left = self._parameter, len(_RISKS) - len(self.tests)
        values = [parameter.towards_mild(scouted, back) for back in _STEPS_BACK[: left - 1]]
        for value in dict.fromkeys([*values, parameter.mild]):
            affordable = self._max_runs - self.runs >= 2 * _BATCH or not self._sampler.burst(value)
            if (affordable or value == parameter.mild) and not self._was_tested(value):
                yield value

    def _was_tested(self, value: float) -> bool:
        return any(test.value == value for test in self.tests)

    def _locate(self, aim: float) -> float:
        """The harshest value, short of the first hopeless one, at which the scouts meet the aim."""
        parameter, values = self._parameter, [self._parameter.mild]
        for value in [*parameter.scan(), *parameter.further()][1:]:
            values.append(value)
            if (
                self._scout(value, _FIRST_LOOK).on_time < self._share / 2
                and value not in self._short
            ):
                self._scout(value, self._scouts)  # short runs need more than two to show it
            if value in self._short:
                break
        bad = None
        while not self._promising(good := values.pop(), aim):
            bad = good
        while bad is not None and (middle := parameter.between(good, bad)) is not None:
            good, bad = (middle, bad) if self._promising(middle, aim) else (good, middle)
        return good

    def _promising(self, value: float, aim: float) -> bool:
        if value == self._parameter.mild:
            return True
        if not self._sampler.burst(value):
            return self._scout(value, 1).shows_at_least(self._share, RISK)
        if self.runs + self._scouts > self._max_runs * 0.6:  # the rest is for the tests
            return False
        allowed = (1 - aim) * self._scouts * self._sampler.steps(value) + 1e-9
        for seeds in (_FIRST_LOOK, ceil(self._scouts / 2), self._scouts):
            if self._scout(value, seeds).missed > allowed:
                return False
        return True

    def _scout(self, value: float, seeds: int) -> MissCount:
        missed = self._scouted.setdefault(value, [])
        seeds = seeds if self._sampler.burst(value) else 1
        missed += self._run(value, range(len(missed), seeds))
        count = self._count(value, missed)
        if count.shows_less_than(self._share, RISK / 10):  # it is asked of some ten values
            self._short.add(value)
        return count

    def _test(self, value: float) -> ShareTest:
        risk, missed, decision = _RISKS[len(self.tests)], list[int](), None
        if not self._sampler.burst(value):
            count = self._scout(value, 1)
            decision = Decision.NOT_MET if value in self._short else Decision.MET
        elif self.runs >= self._max_runs:  # only the scouts can say what was seen
            count, decision = self._scout(value, self._scouts), Decision.UNDECIDED
        while decision is None:
            size = min(_batch(len(missed)), self._max_runs - self.runs)
            missed += self._run(value, range(self._next_seed, self._next_seed + size))
            self._next_seed += size
            count = self._count(value, missed)
            decision = self._decide(value, count, risk)
        if decision is Decision.NOT_MET:
            self._short.add(value)
        elif decision is Decision.MET:
            self._short.discard(value)
        self.tests.append(ShareTest(value, count, decision))
        return self.tests[-1]

    def _decide(self, value: float, count: MissCount, risk: float) -> Decision | None:
        # With fewer runs, their spread says nothing of the length of a burst.
        if count.runs >= 2 * _BATCH and count.shows_at_least(self._share, risk):
            return Decision.MET
        if count.shows_less_than(self._share, RISK):
            return Decision.NOT_MET
        left = self._max_runs - self.runs
        if left <= 0:
            return Decision.UNDECIDED
        if value == self._parameter.mild or count.runs < 2 * _BATCH:
            return None
        # Give up while there are runs left for a milder value, if even luck would not do.
        lucky = max(count.missed - _LUCK * (count.missed * count.burst) ** 0.5, 0) / count.runs
        runs = count.runs + left
        at_best = MissCount(
            runs, count.steps // count.runs * runs, round(count.missed + lucky * left), count.burst
        )
        return None if at_best.shows_at_least(self._share, risk) else Decision.UNDECIDED

    def _run(self, value: float, seeds: range) -> Sequence[int]:
        self.runs += len(seeds)
        return self._sampler.missed(value, seeds) if seeds else []

    def _count(self, value: float, missed: Sequence[int]) -> MissCount:
        return count_misses(missed, self._sampler.steps(value), self._sampler.burst(value))

"""The share of steps on time, when misses come in bursts.

Runs with different seeds are independent, but steps are not: one stall takes several. So steps are
counted in bursts. A burst is as long as the network can make one, or as the spread between the runs
shows it to be, whichever is longer. The first guards against a long, rare burst that no run has
met yet, which the runs alone could never tell of.
"""

from collections.abc import Callable, Iterator, Sequence
from math import ceil, floor, log, log10
from statistics import variance
from typing import NamedTuple

import numpy as np

from colane.netsim.profiles import PROFILES
from colane.netsim.traces.trace import LEAD_IN_S
from colane.scenarios.schema.network import Conditions, Network
from colane.scenarios.schema.scenario import Scenario
from colane.studies import intervals
from colane.studies.intervals import Estimate
from colane.studies.job import JobResult

# Beyond a bad period's own length: the step in which it ends, and two for ADMM to catch up.
_RECOVERY_STEPS = 3
# On a shared channel, runs of 10 to 13 missed steps of 0.1 s were seen, recovery included.
_BAD_CHANNEL_S = 1.0
# The rates of misses that a test weighs against the allowed one, as multiples of it.
_FEWER = np.array([0.1, 0.35, 0.55, 0.7, 0.85])
_MORE = np.array([1.3, 2.0, 4.0, 10.0, 100.0])


class MissCount(NamedTuple):
    """Over the seeds of one scenario."""

    runs: int
    steps: int
    missed: int
    burst: float
    """How many steps count as one trial. 0 if nothing is random, so that the count is exact."""

    @property
    def on_time(self) -> float:
        return 1 - self.missed / self.steps

    def interval(self) -> Estimate:
        """For a number of runs that was fixed beforehand."""
        if not self.burst:
            return Estimate(self.on_time, self.on_time, self.on_time)
        return intervals.exact_share(self.on_time, self.steps / self.burst)

    def shows_at_least(self, share: float, risk: float) -> bool:
        """Wrongly true with a chance of at most `risk`, however often it is asked as runs come."""
        if not self.burst:
            return self.missed <= (1 - share) * self.steps + 1e-9
        return self._log_evidence(share, _FEWER) >= -log(risk)

    def shows_less_than(self, share: float, risk: float) -> bool:
        if not self.burst:
            return not self.shows_at_least(share, risk)
        return self._log_evidence(share, _MORE) >= -log(risk)

    def _log_evidence(self, share: float, rates: np.ndarray) -> float:
        """The mean likelihood ratio of Poisson bursts. Ville's inequality bounds its maximum."""
        allowed = (1 - share) * self.steps
        each = (self.missed * np.log(rates) + allowed * (1 - rates)) / self.burst
        return float(np.logaddexp.reduce(each)) - log(len(rates))


def count_misses(missed: Sequence[int], steps: int, least_burst: float) -> MissCount:
    """From each run's missed steps, of `steps`."""
    runs, burst = len(missed), least_burst
    mean = sum(missed) / runs
    if burst and runs > 1 and 0 < mean < steps:
        burst = max(burst, variance(missed) / (mean * (1 - mean / steps)))
    return MissCount(runs, runs * steps, sum(missed), min(burst, steps))


def count_of(outcomes: Sequence[JobResult], least_burst: float) -> MissCount | None:
    """Of the runs that did not break, and of the steps that had a deadline to meet."""
    complete = [outcome for outcome in outcomes if outcome.complete and outcome.steps]
    if not complete:
        return None
    missed = [outcome.missed_steps or 0 for outcome in complete]
    count = count_misses(missed, complete[0].steps or 0, least_burst)
    steps = count.steps - sum(outcome.idle_steps for outcome in complete)
    return count._replace(steps=steps) if steps else None


def burst_steps(scenario: Scenario) -> float:
    """The length of the burst that a missed step is in, on average and at the most."""
    longest_s = max(_bad_periods_s(scenario.network, scenario.duration_s), default=0.0)
    return min(longest_s / scenario.control.period_s + _RECOVERY_STEPS, scenario.steps)


def _bad_periods_s(network: Network, duration_s: float) -> Iterator[float]:
    layers: list[Conditions] = [network]
    layers += [network.model_copy(update=link.changes) for link in network.links]
    layers += [PROFILES[layer.profile].conditions for layer in layers if layer.profile]
    for layer in layers:
        if layer.stall_share:
            yield layer.stall_ms / 1000
        if layer.burst_share:
            # Their lengths are exponential, and a miss is likelier to lie in a long one.
            yield 2 * layer.burst_ms / 1000
        if layer.rate_kbps:
            yield 8 * layer.queue_bytes / (1000 * layer.rate_kbps)
    if network.radio:
        yield _BAD_CHANNEL_S
    if network.trace and network.trace_start_s is None:
        yield LEAD_IN_S[1] - LEAD_IN_S[0]  # by this much the seeds' stretches of the log differ
    for window in (*network.outages, *network.links):
        if window.after:  # it may open in one run and not in the next
            yield (duration_s if window.to_s is None else window.to_s) - window.from_s


def percent(share: float) -> str:
    """With two figures of what is missing, so that 99.96 is not 100."""
    return _rounded(share, _decimals(share), round)


def in_words(count: MissCount) -> str:
    """As "99.52% (99.1 to 99.78)". The interval is rounded outwards."""
    value, low, high = count.interval()
    ends = _rounded(low, _decimals(low), floor), _rounded(high, _decimals(value), ceil)
    return f"{percent(value)}%" + " ({} to {})".format(*ends) * bool(count.burst)


def _decimals(share: float) -> int:
    return 0 if share >= 1 else max(0, 1 - floor(log10(100 * (1 - share)) + 1e-9))


def _rounded(share: float, decimals: int, way: Callable[[float], int]) -> str:
    whole = way(round(100 * share * 10**decimals, 6))
    return np.format_float_positional(whole / 10**decimals, trim="-")

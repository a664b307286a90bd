"""Estimates over seeds, with 95% confidence intervals."""

from collections.abc import Sequence
from math import sqrt
from statistics import NormalDist, fmean, stdev
from typing import NamedTuple

_QUANTILE = 0.975


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def share(successes: Sequence[float]) -> Estimate:
    """Wilson's interval, which does not shrink to nothing when every run agrees."""
    count, seen, z = len(successes), fmean(successes), NormalDist().inv_cdf(_QUANTILE)
    centre = (count * seen + z**2 / 2) / (count + z**2)
    half = z * sqrt(count * seen * (1 - seen) + z**2 / 4) / (count + z**2)
    return Estimate(seen, max(min(centre - half, seen), 0.0), min(max(centre + half, seen), 1.0))


def mean(values: Sequence[float]) -> Estimate:
    """Student's interval. One value has none."""
    from scipy.special import stdtrit  # slow to load

    centre, count = fmean(values), len(values)
    half = float(stdtrit(count - 1, _QUANTILE)) * stdev(values) / sqrt(count) if count > 1 else 0.0
    return Estimate(centre, centre - half, centre + half)

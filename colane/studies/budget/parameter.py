"""The key that a budget turns, the range over which it does, and the values to try."""

from dataclasses import dataclass
from itertools import pairwise
from math import ceil, floor, log
from typing import Any

import numpy as np

from colane.api import load_checked
from colane.scenarios.errors import InputError
from colane.scenarios.load import Source, load
from colane.scenarios.parsing.overrides import Overrides
from colane.scenarios.schema.scenario import Scenario

LATENCY = "network.latency_ms"

# From 0, as shares of the range: limits tend to lie near the mild end.
_FROM_ZERO = (0, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.35, 0.5, 0.75, 1)
_PRECISION = 0.04
"""A limit is found to this share of its value, or else to a thousandth of the scan."""
_LONGEST_LATENCY_MS = 1000.0
_FURTHER_RATIO = 1.4
"""The most by which one value beyond the scan exceeds the last."""
_DELAYS = ("latency_ms", "jitter_ms", "extra_ms", "solve_ms", "coordinator_ms", "hop_ms")
_RANGES = {
    **dict.fromkeys(("loss", "burst_share", "stall_share", "duplicate", "reorder"), (0, 1)),
    "rate_kbps": (10_000, 5),
    "vehicles_per_km": (0, 400),
    "tx_power_dbm": (23, -30),
    "range_m": (1000, 10),
    "slowdown": (1, 1000),
    "position_noise_m": (0, 1),
    "speed_noise_mps": (0, 2),
    "actuator_lag_s": (0, 1),
    "delay_s": (0, 1),
    "connected_share": (1, 0),
}


@dataclass(frozen=True)
class SweptParameter:
    key: str
    mild: float
    harsh: float
    """Below `mild` for a key of which less is worse."""
    whole: bool = False
    scan_to: float | None = None
    """The search goes past this value only while a limit is not yet found; none: `harsh`."""

    @property
    def sign(self) -> int:
        return 1 if self.harsh > self.mild else -1

    @property
    def logarithmic(self) -> bool:
        low, high = sorted((self.mild, self.harsh))
        return low > 0 and high >= 20 * low

    def turned(self) -> "SweptParameter":
        """The same range, from its other end."""
        return SweptParameter(self.key, self.harsh, self.mild, self.whole)

    def amount(self, value: float) -> str:
        return f"{value:g} ms" if self.key.endswith("_ms") else f"{value:g}"

    def better_from(self, value: float) -> str:
        """Advice, for a value that did better than the mildest."""
        way = "More" if self.sign > 0 else "Less"
        return f"{way} is better at first; to find where that ends, search with --from {value:g}."

    def scan(self) -> list[float]:
        """A dozen values that are always tried, the mildest first."""
        if self.mild == 0:
            values = np.multiply(_FROM_ZERO, self._scan_end)
        else:
            space = np.geomspace if self.logarithmic else np.linspace
            values = space(self.mild, self._scan_end, len(_FROM_ZERO))
        return list(dict.fromkeys([self.mild, *self._inner(values), self._scan_end]))

    def further(self) -> list[float]:
        """The values from there to the end of the range."""
        if self.scan_to is None:
            return []
        steps = ceil(log(self.harsh / self.scan_to, _FURTHER_RATIO))
        return [*self._inner(np.geomspace(self.scan_to, self.harsh, steps + 1)), self.harsh]

    def between(self, passes: float, fails: float) -> float | None:
        """The next value to try; none once the two are close enough."""
        gap, span = abs(fails - passes), abs(self.harsh - self.mild)
        least = 0 if self.logarithmic else abs(self._scan_end - self.mild) / 1000
        # A far-off origin, as of a position, must not make a wide gap look narrow.
        fine = max(_PRECISION * min(abs(passes), span / 2), least)
        if gap <= max(fine, self.whole):
            return None
        return self._plain((passes + fails) / 2, gap / 8)

    def beside(self, value: float, share: float) -> float:
        """Harsher by a share of the value, or milder by a negative one; within the range."""
        moved = value + self.sign * share * abs(value)
        if self.whole:
            moved = ceil(moved) if moved > value else floor(moved)
        low, high = sorted((self.mild, self.harsh))
        return min(max(round(moved, 9), low), high)

    def towards_mild(self, value: float, share: float) -> float:
        """About that share of the way from a value to the mildest."""
        way = share * (self.mild - value)
        return self._plain(value + way, abs(way) / 4) if way else value

    @property
    def _scan_end(self) -> float:
        return self.harsh if self.scan_to is None else self.scan_to

    def _inner(self, values: Any) -> list[float]:
        """All but the ends, rounded a little."""
        return [self._plain(x, abs(x - before) / 8) for before, x in pairwise(values[:-1])]

    def _plain(self, value: float, slack: float) -> float:
        """The value with the fewest digits within the slack."""
        if self.whole:
            return round(value)
        rounded = (float(f"{value:.{digits}g}") for digits in range(1, 18))
        return next(each for each in rounded if abs(each - value) <= slack / 2)


def find_parameter(
    source: Source, overrides: Overrides, key: str, mild: float | None, harsh: float | None
) -> SweptParameter:
    """Fill in the range, and refuse a key or a range that cannot be searched."""
    if key in overrides:
        raise InputError(f"--key {key}: is also given to --set; use --from and --to for its range")
    if key.lower() == "seed":
        raise InputError("--key seed: no seed is worse than another; use --seeds")
    scenario, name = load_checked(source, overrides).scenario, key.rpartition(".")[2].lower()
    now = _value_at(scenario, key)
    if now is not None and type(now) not in (int, float):
        raise InputError(f"--key {key}: is not a number; to compare its values, use colane sweep")
    two_periods_ms, is_latency = 2000 * scenario.control.period_s, name == "latency_ms"
    longest_ms = max(two_periods_ms, _LONGEST_LATENCY_MS * is_latency)
    usual = (0, longest_ms) if name in _DELAYS else _RANGES.get(name)
    start, end = usual or (now, None)
    start, end = start if mild is None else mild, end if harsh is None else harsh
    if start is None or end is None:
        if now is None:
            load(source, {**overrides, key: 1})  # a misspelt key is the better thing to report
        needed = "--from, its mildest value, and " * (start is None)
        raise InputError(f"--key {key}: has no usual range; give {needed}--to, its harshest value")
    if start == end:
        raise InputError(f"--key {key}: the range from {start:g} to {end:g} is empty")
    # As the scenario takes them, so that a count comes back as an int.
    ends = [int(each) if float(each).is_integer() else each for each in (start, end)]
    start, end = (_value_at(load(source, {**overrides, key: x}).scenario, key) for x in ends)
    if type(start) not in (int, float):
        raise InputError(f"--key {key}: is not a number; to compare its values, use colane sweep")
    # Deadlines are lost within a period, but late replies can carry a manoeuvre far beyond it.
    staged = is_latency and 2 * start <= two_periods_ms < end
    return SweptParameter(
        key, start, end, isinstance(start, int), scan_to=two_periods_ms if staged else None
    )


def _value_at(scenario: Scenario, key: str) -> Any:
    """None if the scenario has no such key, or leaves it unset."""
    found: Any = scenario.model_dump(mode="json")
    for part in key.split("."):
        if isinstance(found, list):
            by_id = {each["id"]: each for each in found if isinstance(each, dict) and "id" in each}
            by_place = {str(index): each for index, each in enumerate(found)}
            found = (by_place | by_id).get("0" if part == "*" else part)
        elif isinstance(found, dict):
            found = found.get(part, found.get(part.lower()))  # a parameter keeps its case
        else:
            found = None
    return found

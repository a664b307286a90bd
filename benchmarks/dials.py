"""A scene's choices, read from numbers in [0, 1), so that a search or a seed can make them."""

from collections.abc import Iterable
from typing import TypeVar

Choice = TypeVar("Choice")


class Dials:
    """Each choice uses up one number, and numbers that are near give choices that are alike."""

    def __init__(self, shares: Iterable[float]) -> None:
        self._shares = iter(shares)

    def between(self, low: float, high: float, power: int = 1) -> float:
        """A power above 1 favours values near `low`."""
        return round(low + (high - low) * float(next(self._shares)) ** power, 3)

    def around(self, middle: float, reach: float) -> float:
        """Within `reach` of `middle`, and half of the time within an eighth of that."""
        return round(middle + reach * (2 * float(next(self._shares)) - 1) ** 3, 3)

    def chance(self, share: float) -> bool:
        return next(self._shares) < share

    def one_of(self, *choices: Choice) -> Choice:
        return choices[min(int(next(self._shares) * len(choices)), len(choices) - 1)]

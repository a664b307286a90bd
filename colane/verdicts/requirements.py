"""Every bound that the user put on a figure holds. A figure without a value meets no bound."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from colane.runs.catalogue import FIGURES, entry_of, number_at
from colane.scenarios.schema.requirement import FigureBound, in_full
from colane.verdicts.verdict import Verdict


class BoundReading(NamedTuple):
    bound: FigureBound
    value: float | None

    @property
    def met(self) -> bool:
        return self.bound.is_met_by(self.value)

    @property
    def entry(self) -> dict[str, Any]:
        """For `requirements` in `summary.json`."""
        names = {"requirement": str(self.bound), "figure": self.bound.figure}
        return names | {"value": self.value, "met": self.met}

    def __str__(self) -> str:
        figure, at_least, number = self.bound
        bound = f"{'at least' if at_least else 'at most'} {in_full(number)}"
        if self.value is None:
            group = FIGURES.get(entry_of(figure))
            why = group.empty_if if group else "this Colane has no such figure"
            return f"{figure} must be {bound}, but has no value: {why}"
        but = "as required:" if self.met else "but must be"
        return f"{figure} is {in_full(self.value)}, {but} {bound}"


def read(requirements: Iterable[str], figures: Mapping[str, Any]) -> list[BoundReading]:
    return [
        BoundReading(
            each, number_at(figures, each.figure) if entry_of(each.figure) in FIGURES else None
        )
        for each in map(FigureBound.parse, requirements)
    ]


def judge(readings: list[BoundReading], whole: bool) -> Verdict:
    """The figures of a run that stopped early are not those of its scenario."""
    unmet = [each for each in readings if not each.met]
    reason = "; ".join(map(str, unmet or readings))
    if not whole:
        return Verdict.not_judged(f"until the run stopped: {reason}", {})
    return Verdict(not unmet, reason, {})

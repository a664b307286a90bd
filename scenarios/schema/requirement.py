"""An entry of `require`: a figure's path, `>=` or `<=`, and a number. It is never run as code."""

import re
from math import isfinite
from typing import Annotated, NamedTuple, Self

from pydantic import AfterValidator, Field
from pydantic_core import PydanticCustomError

MAX_REQUIREMENT_LENGTH = 200

_FORM = 'write a figure, >= or <=, and a number, such as "step_ms.p99 <= 50"'
_SIGNS = {">=": True, "≥": True, "<=": False, "≤": False}
_ANY_SIGN = re.compile(r"([<>=!≤≥]+)")
_PATH = re.compile(r"[a-z_]\w*(\.\w+)*", re.ASCII)
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?", re.ASCII)


class FigureBound(NamedTuple):
    figure: str
    """Its path in the summary's `figures`."""
    at_least: bool
    number: float

    @classmethod
    def parse(cls, text: str) -> Self:
        """Raises `ValueError` with the cause, which the caller puts after the text."""
        if len(text) > MAX_REQUIREMENT_LENGTH:
            raise ValueError(f"is longer than {MAX_REQUIREMENT_LENGTH} characters; {_FORM}")
        parts = [part.strip() for part in _ANY_SIGN.split(text.lower())]
        if len(parts) == 1:
            raise ValueError(f"has no >= or <=; {_FORM}, in quotes so that no shell takes the sign")
        if len(parts) > 3:
            raise ValueError("has more than one comparison; give each bound by itself")
        figure, sign, number = parts
        if sign not in _SIGNS:
            raise ValueError(f"compares with {sign}; use >= or <=")
        if not _PATH.fullmatch(figure):
            raise ValueError(f"does not begin with a figure's path; {_FORM}")
        if not (_NUMBER.fullmatch(number) and isfinite(float(number))):
            raise ValueError(
                "must end in a finite number, such as 0.25; the unit is in the figure's name"
            )
        return cls(figure.removeprefix("figures."), _SIGNS[sign], float(number))

    def __str__(self) -> str:
        return f"{self.figure} {'>=' if self.at_least else '<='} {in_full(self.number)}"

    def is_met_by(self, value: float | None) -> bool:
        if value is None:
            return False
        return value >= self.number if self.at_least else value <= self.number


def in_full(number: float) -> str:
    """Unrounded, so that a value which just misses its bound never reads as equal to it."""
    return repr(float(number)).removesuffix(".0")


def _spelt_alike(text: str) -> str:
    try:
        return str(FigureBound.parse(text))
    except ValueError as error:
        cause = f"{text[:60]!r} {error}"
        raise PydanticCustomError("requirement", "{cause}", {"cause": cause}) from None


Requirement = Annotated[
    str, AfterValidator(_spelt_alike), Field(examples=["following.median_gap_m <= 18"])
]

"""What a <lane> says of itself: its outline, who may drive on it and which way, and its marks."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from math import inf
from xml.etree.ElementTree import Element

import numpy as np

from colane.motion.road import Array
from colane.scenarios.maps.opendrive.geometry import NEGLIGIBLE_M
from colane.scenarios.parsing.xml import ContentError, number

SIDES = {"right": -1, "left": 1}
OPPOSITE = {"right": "left", "left": "right"}
_DRIVING_TYPES = {"driving", "entry", "exit", "onramp", "offramp", "connectingramp", "sliplane"}
_DRIVING_TYPES |= {"mwyentry", "mwyexit"}
_BUILT_TYPES = {"median", "curb", "sidewalk", "walking", "rail"}
_BUILT_MARKS = {"curb", "grass"}
_CARS = {"passengercar", "simulator", "autonomoustraffic"}
_KERB_HEIGHT_M = 0.02
_SHORT_RECORD_M = 0.01


def spans(
    records: list[Element], start: str, end_m: float = inf
) -> Iterator[tuple[Element, float, float]]:
    """Each record that holds for some length, with where it starts and where the next does."""
    records = sorted(records, key=lambda record: number(record, start, 0.0))
    bounds_m = [min(number(record, start, 0.0), end_m) for record in records] + [end_m]
    for record, (from_m, to_m) in zip(records, pairwise(bounds_m), strict=True):
        if to_m - from_m > NEGLIGIBLE_M:
            yield record, from_m, to_m


class Cubics:
    """OpenDRIVE's piecewise a + b ds + c ds² + d ds³; zero before the first record."""

    def __init__(self, records: list[Element], start: str, end_m: float) -> None:
        # A cubic fitted over next to no length has huge coefficients, and stands for a step.
        rows = [
            [from_m, number(record, "a")]
            + [number(record, k, 0.0) if to_m - from_m > _SHORT_RECORD_M else 0.0 for k in "bcd"]
            for record, from_m, to_m in spans(records, start, end_m)
        ]
        self._rows = np.array(rows).reshape(-1, 5)

    def __call__(self, s_m: Array) -> Array:
        if not len(self._rows):
            return np.zeros(len(s_m))
        row = np.searchsorted(self._rows[:, 0], s_m, side="right") - 1
        start_m, a, b, c, d = self._rows[np.maximum(row, 0)].T
        along_m = s_m - start_m
        value = a + along_m * (b + along_m * (c + along_m * d))
        return np.where(along_m > -_SHORT_RECORD_M, value, 0.0)


class FileLane:
    """A lane of the <laneSection> that runs from `from_m` to `to_m` of the file's s."""

    def __init__(self, element: Element, side: str, from_m: float, to_m: float) -> None:
        self.side, self.from_m = side, from_m
        self._element = element
        self._kind = element.get("type", "none").lower()
        direction = element.get("direction", "standard")
        self.runs_with = OPPOSITE[side] if direction == "reversed" else side
        """The side whose traffic goes its way."""
        if direction not in ("standard", "reversed"):
            self._kind += f" (direction {direction})"
        widths, borders = element.findall("width"), element.findall("border")
        if not widths and not borders and self._kind in _DRIVING_TYPES:
            raise ContentError(f"lane {element.get('id')} has neither <width> nor <border>")
        self.outline = Cubics(widths or borders, "sOffset", to_m - from_m)
        self.states_border = bool(borders and not widths)
        self._closed = _closed_to_cars(element) if self._kind in _DRIVING_TYPES else {}

    @property
    def access_changes_m(self) -> list[float]:
        states = pairwise([(0.0, False), *self._closed.items()])
        return [self.from_m + at_m for (_, was), (at_m, closed) in states if closed != was]

    def other_use(self, s_m: float) -> str | None:
        """What it is, unless it is a lane that cars may drive on there."""
        if self._kind not in _DRIVING_TYPES:
            return self._kind
        closed = [closed for at_m, closed in self._closed.items() if self.from_m + at_m <= s_m]
        return f"{self._kind} (no access for cars)" if closed and closed[-1] else None

    @property
    def is_built_up(self) -> bool:
        """Whether it is more than paint, however narrow."""
        heights_m = [0.0]
        for record in self._element.findall("height"):
            with suppress(ContentError):
                heights_m += [abs(number(record, edge, 0.0)) for edge in ("inner", "outer")]
        return self._kind in _BUILT_TYPES or max(heights_m) > _KERB_HEIGHT_M


class RoadMarks:
    """The marks on a lane's outer border, or on the centre line."""

    def __init__(self, lane: Element | None, side: str, from_m: float, to_m: float) -> None:
        records = [] if lane is None else lane.findall("roadMark")
        self._marks = [
            (record, from_m + first_m, from_m + last_m)
            for record, first_m, last_m in spans(records, "sOffset", to_m - from_m)
        ]
        self._side = side

    @property
    def kerb_changes_m(self) -> list[float]:
        return [at_m for record, *span_m in self._marks if _is_kerb(record) for at_m in span_m]

    def is_kerb(self, s_m: float) -> bool:
        return any(_is_kerb(mark) and from_m <= s_m < to_m for mark, from_m, to_m in self._marks)

    def bans(self) -> Iterator[tuple[float, float, bool, bool, bool]]:
        """From and to which s it bars a change to the file's left and right, and if it is solid."""
        for record, from_m, to_m in self._marks:
            allowed = record.get("laneChange", "").lower()
            if allowed in ("both", "increase", "decrease", "none"):  # ids increase to the left
                bars = [allowed in ("none", "decrease"), allowed in ("none", "increase")]
            else:
                # A double line is named from the inside out, and the centre line from the left.
                lines = record.get("type", "").lower().split() or [""]
                bars = [lines[end] == "solid" for end in (-1, 0)][:: -SIDES[self._side]]
            if any(bars):
                yield from_m, to_m, bars[0], bars[1], "solid" in record.get("type", "").lower()


def _is_kerb(mark: Element) -> bool:
    return mark.get("type", "").lower() in _BUILT_MARKS


def _closed_to_cars(lane: Element) -> dict[float, bool]:
    """From each sOffset on. `allow` shuts out all whom it does not name; no rule means `deny`."""
    named: dict[float, dict[bool, set[str]]] = defaultdict(lambda: defaultdict(set))
    for access in lane.findall("access"):
        users = [access.get("restriction", "")]
        users += [child.get("type", "") for child in access.findall("restriction")]  # since 1.8
        allowed = access.get("rule", "deny").lower() == "allow"
        named[number(access, "sOffset", 0.0)][allowed].update(
            user.lower().replace(" ", "") for user in users if user
        )
    return {
        at_m: bool(users[False] & _CARS)
        or bool(users[True] and not users[True] & {*_CARS, "throughtraffic", "none"})
        for at_m, users in sorted(named.items())
    }

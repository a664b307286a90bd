"""The lanes of a file, as sections: one direction of one road between two changes of layout.

A section speaks in the driving direction: its lanes run from the driver's right to left, and its
samples from where traffic enters to where it leaves. It is named after the side whose traffic goes
its way, and holds the reversed lanes of the other side too.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from xml.etree.ElementTree import Element

import numpy as np

from colane.motion.road import Array
from colane.scenarios.maps.fitting import DRIVABLE_WIDTH_M, STEP_M, WIDEST_M
from colane.scenarios.maps.markings import Marking
from colane.scenarios.maps.opendrive.geometry import NEGLIGIBLE_M, PlanView
from colane.scenarios.maps.opendrive.lanes import (
    OPPOSITE,
    SIDES,
    Cubics,
    FileLane,
    RoadMarks,
    spans,
)
from colane.scenarios.maps.plane import Points
from colane.scenarios.parsing.xml import ContentError, number
from colane.scenarios.schema.road import MAX_LANES

_DIVIDER_M = 1.0  # a wider strip between two driving lanes parts them, even if it is only paint
_PLACEHOLDER_M = 0.01  # writers keep a lane's id in use by giving it no width
_FARTHEST_M = 1000.0
_SURVEY_STEP_M = 10.0


class HalfSection:
    """One side of a <laneSection>: lanes from the inside out, and the marks round them."""

    def __init__(self, element: Element, side: str, from_m: float, to_m: float) -> None:
        self.side, self.from_m, self.to_m = side, from_m, to_m
        lanes = sorted(element.findall(f"{side}/lane"), key=lambda lane: abs(number(lane, "id")))
        self.lanes = [FileLane(lane, side, from_m, to_m) for lane in lanes]
        self.centre_line = RoadMarks(element.find("center/lane"), "right", from_m, to_m)
        self.marks = [RoadMarks(lane, side, from_m, to_m) for lane in lanes]

    @property
    def changes_m(self) -> list[float]:
        """Where the lanes that a car can reach may change."""
        changes_m = [at_m for lane in self.lanes for at_m in lane.access_changes_m]
        for marks, outer in zip([self.centre_line, *self.marks], self.lanes, strict=False):
            changes_m += [at_m for at_m in marks.kerb_changes_m if not outer.other_use(at_m)]
        return [self.from_m, *(at_m for at_m in changes_m if self.from_m < at_m < self.to_m)]

    def across(self, s_m: Array, inner_m: Array) -> Array:
        """Centre offsets, in the file's frame, and widths."""
        sign = SIDES[self.side]
        centre_m, width_m = both = np.empty((2, len(self.lanes), len(s_m)))
        for index, lane in enumerate(self.lanes):
            value_m = lane.outline(s_m - self.from_m)
            value_m = abs(value_m) - sign * inner_m if lane.states_border else value_m
            width_m[index] = np.maximum(value_m, 0)
            centre_m[index] = inner_m + sign * width_m[index] / 2
            inner_m = inner_m + sign * width_m[index]
        return both


class FileRoad:
    def __init__(self, element: Element) -> None:
        self.element = element
        self.id = element.get("id", "")
        self.plan = PlanView(element)
        self.lane_offset = Cubics(element.findall("lanes/laneOffset"), "s", self.plan.end_m)
        rule = element.get("rule", "RHT").upper() or "RHT"
        if rule not in ("RHT", "LHT"):
            raise ContentError(f"rule={rule!r} is neither RHT nor LHT")
        self.forward_side = "left" if rule == "LHT" else "right"
        self.in_junction = element.get("junction", "-1") not in ("-1", "")
        sides = sorted(SIDES, key=lambda side: side != self.forward_side)
        self._halves = {side: self._read_side(side) for side in sides}
        self.breaks = [(joint.reached_m, joint.s_m) for joint in self.plan.tears]
        """The spans of s that no section covers or crosses."""
        self.sections = {side: self._divide(side) for side in sides}

    def leave_out(self, from_m: float, to_m: float) -> None:
        self.breaks.append((max(from_m, 0.0), min(to_m, self.plan.end_m)))
        self.sections = {side: self._divide(side) for side in self.sections}

    def _read_side(self, side: str) -> list[HalfSection]:
        elements = [
            element
            for element in self.element.findall("lanes/laneSection")
            if element.get("singleSide") != "true" or element.find(side) is not None
        ]
        return [
            HalfSection(element, side, max(from_m, 0.0), to_m)
            for element, from_m, to_m in spans(elements, "s", self.plan.end_m)
        ]

    def _divide(self, side: str) -> list["Section"]:
        halves = self._halves[side] + [
            half
            for half in self._halves[OPPOSITE[side]]
            if any(lane.runs_with == side for lane in half.lanes)
        ]
        bounds_m = {at_m for half in halves for at_m in (*half.changes_m, half.to_m)}
        sections = []
        for from_m, to_m in pairwise(sorted(bounds_m.union(*self.breaks))):
            middle_m = (from_m + to_m) / 2
            here = [half for half in halves if half.from_m <= middle_m < half.to_m]
            broken = any(first_m < middle_m < last_m for first_m, last_m in self.breaks)
            if here and not broken and to_m - from_m > 10 * NEGLIGIBLE_M:
                sections.append(Section(self, side, from_m, to_m, here))
        return sections if side == self.forward_side else sections[::-1]


@dataclass(frozen=True)
class Samples:
    """Cross-sections. `centre_m` and `width_m` have a row for each lane."""

    file_s_m: Array
    points: Points
    heading_rad: Array
    centre_m: Array
    width_m: Array

    def at(self, offset_m: Array) -> Points:
        return self.points + offset_m * 1j * np.exp(1j * self.heading_rad)


class Section:
    def __init__(
        self, road: FileRoad, side: str, from_m: float, to_m: float, halves: list[HalfSection]
    ) -> None:
        self.road, self.side, self.from_m, self.to_m = road, side, from_m, to_m
        self.length_m = to_m - from_m
        self.forward = side == road.forward_side
        # Lanes are listed towards this side's kerb, so the other side's come first and backwards.
        self._halves = [(half, 1 if half.side == side else -1) for half in halves[::-1]]
        lanes = [lane for half, way in self._halves for lane in half.lanes[::way]]
        self._seams = [
            marks
            for half, way in self._halves
            for marks in (half.marks[::-1] if way < 0 else [half.centre_line, *half.marks[:-1]])
        ][: len(lanes)]
        """The marks between each lane and the one listed before it."""
        centres_m, widths_m = self._across(self._grid(_SURVEY_STEP_M))
        groups = self._carriageways(lanes, widths_m)
        kept = max(groups, key=len)
        _check_sizes(centres_m[kept], widths_m[kept])
        self._kept = kept[::-1] if road.forward_side == "right" else kept
        self.lanes = len(kept)
        self.has_parted_lanes = sum(map(len, groups)) > len(kept)
        uses = (lane.other_use(from_m + self.length_m / 2) for lane in lanes)
        self.other_types = set(filter(None, uses))
        abreast = (widths_m[kept] >= DRIVABLE_WIDTH_M).sum(axis=0)
        self.two_lane_m = float(np.mean(abreast >= 2)) * self.length_m

    @cached_property
    def ends(self) -> Samples:
        return self.sample(np.inf)

    def sample(self, step_m: float) -> Samples:
        return self.sample_at(self._grid(step_m))

    def sample_at(self, s_m: Array) -> Samples:
        """At values of the file's own s."""
        centre_m, width_m = self._across(s_m)
        points, heading = self.road.plan.pose(s_m)
        if not self.forward:
            heading, centre_m = heading + np.pi, -centre_m
        return Samples(s_m, points, heading, centre_m[self._kept], width_m[self._kept])

    def markings(self) -> Iterator[Marking]:
        """The marks between its lanes that forbid a lane change."""
        way = 1 if self.forward else -1
        for right, pair in enumerate(pairwise(self._kept)):
            for marks in self._seams[min(pair) + 1 : max(pair) + 1]:
                for from_m, to_m, *bars, solid in marks.bans():
                    from_m, to_m = max(from_m, self.from_m), min(to_m, self.to_m) - NEGLIGIBLE_M
                    if from_m < to_m:
                        count = int((to_m - from_m) / STEP_M) + 2
                        part = self.sample_at(np.linspace(from_m, to_m, count)[::way])
                        seam_m = part.centre_m[right] + part.width_m[right] / 2
                        leftwards, rightwards = bars[::way]
                        yield Marking(part.at(seam_m), leftwards, rightwards, solid)

    def _grid(self, step_m: float) -> Array:
        """Just inside the ends, where the neighbouring section's records do not yet apply."""
        count = int(self.length_m / step_m) + 2
        s_m = np.linspace(self.from_m + NEGLIGIBLE_M, self.to_m - NEGLIGIBLE_M, count)
        return s_m if self.forward else s_m[::-1]

    def _across(self, s_m: Array) -> Array:
        offset_m = self.road.lane_offset(s_m)
        parts = [half.across(s_m, offset_m)[:, ::way] for half, way in self._halves]
        return np.concatenate(parts, axis=1)

    def _carriageways(self, lanes: list[FileLane], widths_m: Array) -> list[list[int]]:
        """Indices of the lanes that can be driven, grouped where nothing parts them."""
        middle_m = self.from_m + self.length_m / 2
        groups: list[list[int]] = [[]]
        for index, lane in enumerate(lanes):
            widest_m = widths_m[index].max()
            driven = lane.runs_with == self.side and not lane.other_use(middle_m)
            if self._seams[index].is_kerb(middle_m):
                groups.append([])
            if driven and widest_m >= DRIVABLE_WIDTH_M:
                groups[-1].append(index)
            elif (widest_m > _PLACEHOLDER_M and lane.is_built_up) or (
                widest_m > _DIVIDER_M and not driven
            ):
                groups.append([])
        return groups


def _check_sizes(centres_m: Array, widths_m: Array) -> None:
    """What would spoil a whole stretch is held against its own road."""
    if (widest_m := widths_m.max(initial=0)) > WIDEST_M:
        raise ContentError(f"a lane is {widest_m:g} m wide; the limit is {WIDEST_M:g} m")
    if (farthest_m := np.abs(centres_m).max(initial=0)) > _FARTHEST_M:
        raise ContentError(
            f"a lane lies {farthest_m:g} m from the reference line; the limit is {_FARTHEST_M:g} m"
        )
    if len(widths_m) > MAX_LANES:
        raise ContentError(f"it has {len(widths_m)} lanes one way, and the limit is {MAX_LANES}")

"""Colane's road as a SUMO network: laid straight along s, and cut wherever a rule changes.

Every edge has all the lanes, so a lane keeps its number. One that is not there is closed. SUMO
knows only a vehicle's front, and only where a change begins, so the rules have margins that keep
the whole outline on the road and off solid lines until the change is over.
"""

from itertools import groupby, pairwise
from math import ceil, floor, inf, sqrt
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from colane.driving.lanes import Lanes
from colane.motion.road import Road
from colane.scenarios.checks.reach import wanted_mps
from colane.scenarios.schema.scenario import Scenario
from colane.scenarios.sumo import driven_kinds, in_bends_mps2
from colane.world.sumo.calls import CHANGE_S, Layout

TWINS_CLASS, _NOBODY = "custom1", "custom2"
# A driver is held short of a lane's end only until its centre is over the line. From there it
# drives under 5 m more before its outline is.
_SHORT_OF_THE_END_M = 10.0
# Vehicles leave by Colane's rule, so the network goes on for this long.
_RUN_OUT_S = 10.0
_BEND_STEP_M = 20

_Stretch = tuple[float, float]


class _LaneRules(NamedTuple):
    exists: bool
    is_open: bool
    """To SUMO's drivers."""
    to_right: bool
    to_left: bool


class SumoNetwork:
    def __init__(self, scenario: Scenario, road: Road) -> None:
        self._road, driven = road, driven_kinds(scenario)
        self._lateral_mps2 = in_bends_mps2(scenario)
        self._speed_mps = max(1.0, *map(wanted_mps, driven))
        self._length_m = max(each.length_m for each in driven)
        top_mps = max(self._speed_mps, *(each.speed_max_mps for each in driven))
        lanes, ways = range(len(road.lanes)), Lanes(road)
        self._exits_m = [ways.way_on(lane, -inf)[0] for lane in lanes]
        self._open_to_m = [exit_m - _SHORT_OF_THE_END_M for exit_m in self._exits_m]
        for each in driven:  # one may start nearer to the end than that
            front_m = each.s_m + each.length_m / 2 + 1
            self._open_to_m[each.lane] = max(self._open_to_m[each.lane], front_m)
        self._barred = {
            (lane, other): self._no_change(lane, other, top_mps * CHANGE_S)
            for lane in lanes
            for other in (lane - 1, lane + 1)
        }
        starts_m = [each.s_m for each in scenario.kinds]
        last_m = road.map.end_m
        if not scenario.flows:
            last_m = min(last_m, max(starts_m) + 2 * top_mps * scenario.duration_s)
        edges = self._edges(floor(min(starts_m) - self._length_m), last_m + top_mps * _RUN_OUT_S)
        self._rules = [rules for _, rules in edges]
        width_m = min(road.lanes[each.lane].width_at(each.s_m) for each in driven)
        cuts_m = [edges[0][0][0], *(to_m for (_, to_m), _ in edges)]
        self.layout = Layout(cuts_m, width_m, self._speed_mps)
        self.extents_m = [self._extent_m(lane) for lane in lanes]
        """For each lane: between where a twin's front can be."""

    def as_xml(self) -> Element:
        net, (cuts_m, width_m, _) = Element("net", version="1.20"), self.layout
        for at, (speed_mps, lanes) in enumerate(self._rules):
            ends = {"id": str(at), "from": f"cut{at}", "to": f"cut{at + 1}"}
            edge, (from_m, to_m) = SubElement(net, "edge", ends), cuts_m[at : at + 2]
            for index, rules in enumerate(lanes):
                y_m = index * width_m
                keys = {"id": f"{at}_{index}", "index": index, "speed": speed_mps}
                keys |= {"length": to_m - from_m, "width": width_m}
                keys |= {"shape": f"{from_m},{y_m} {to_m},{y_m}"} | _permissions(rules)
                SubElement(edge, "lane", {key: str(value) for key, value in keys.items()})
        indices = range(len(self._road.lanes))
        for at, s_m in enumerate(cuts_m):
            SubElement(
                net, "junction", id=f"cut{at}", x=str(s_m), y="0", intLanes="",
                type="unregulated" if 0 < at < len(self._rules) else "dead_end",
                incLanes=" ".join(f"{at - 1}_{index}" for index in indices if at),
            )  # fmt: skip
        for one, other in pairwise(map(str, range(len(self._rules)))):
            for lane in map(str, indices):
                link = {"from": one, "to": other, "fromLane": lane, "toLane": lane}
                SubElement(net, "connection", link, dir="s", state="M")
        return net

    def _no_change(self, lane: int, other: int, change_m: float) -> list[_Stretch]:
        """Where a front bumper may not be as a change into the other lane begins."""
        if not 0 <= other < len(self._road.lanes):
            return []
        # A driver slows for a line that shuts its way, as it does for its lane's end.
        lines = [
            (from_m - change_m * (from_m != self._exits_m[lane]), to_m + self._length_m)
            for from_m, to_m in self._road.solid_between(lane, other)
        ]
        return [(-inf, self._road.lanes[other].start_m + self._length_m), *lines]

    def _edges(
        self, first_m: float, last_m: float
    ) -> list[tuple[_Stretch, tuple[float, tuple[_LaneRules, ...]]]]:
        """Each stretch, with its speed limit and its lanes' rules."""
        road = self._road
        marks_m = [s_m for lane in road.lanes for s_m in (lane.start_m, lane.end_m)]
        marks_m += [s_m for each in self._barred.values() for stretch in each for s_m in stretch]
        if not road.is_straight:
            bends_m = max(road.map.s_m[0], first_m), min(road.map.s_m[-1], last_m)
            marks_m += range(floor(bends_m[0]), ceil(bends_m[1]) + 2 * _BEND_STEP_M, _BEND_STEP_M)
        inner_m = {round(s_m, 2) for s_m in marks_m + self._open_to_m if first_m < s_m < last_m}
        edges = []
        for rules, alike in groupby(pairwise(sorted({first_m, last_m} | inner_m)), self._rules_of):
            stretches = list(alike)
            edges.append(((stretches[0][0], stretches[-1][1]), rules))
        return edges

    def _rules_of(self, stretch: _Stretch) -> tuple[float, tuple[_LaneRules, ...]]:
        s_m, lanes = sum(stretch) / 2, []
        for index, lane in enumerate(self._road.lanes):
            exists = lane.start_m <= s_m and (s_m <= lane.end_m or self._exits_m[index] == inf)
            may_cross = (
                not any(from_m < s_m < to_m for from_m, to_m in self._barred[index, other])
                for other in (index - 1, index + 1)
            )
            lanes.append(_LaneRules(exists, exists and s_m < self._open_to_m[index], *may_cross))
        bend = self._road.sharpest_curvature(stretch[0] - self._length_m, stretch[1])
        bend_mps = max(floor(sqrt(self._lateral_mps2 / bend)), 1) if bend > 1e-9 else inf
        return min(bend_mps, self._speed_mps), tuple(lanes)

    def _extent_m(self, lane: int) -> _Stretch:
        there = [at for at, (_, lanes) in enumerate(self._rules) if lanes[lane].exists]
        cuts_m = self.layout.cuts_m
        return (cuts_m[there[0]], cuts_m[there[-1] + 1]) if there else (inf, -inf)


def _permissions(rules: _LaneRules) -> dict[str, str]:
    keys = {} if rules.is_open else {"allow": TWINS_CLASS if rules.exists else _NOBODY}
    keys |= {} if rules.to_right else {"changeRight": _NOBODY}
    return keys | ({} if rules.to_left else {"changeLeft": _NOBODY})

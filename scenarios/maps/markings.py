"""Lines that may not be crossed. Solid ones that bar both ways become the road's solid lines."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from colane.motion.road import Road
from colane.scenarios.maps.fitting import STEP_M, resample, runs
from colane.scenarios.maps.plane import Points
from colane.scenarios.schema.road import RoadTable, SolidLine
from colane.scenarios.wording import listed

_ON_THE_SEAM_M = 1.0
_MAX_SLANT_RAD = 0.5


@dataclass(frozen=True)
class Marking:
    """A line on the map, in the driving direction, and the crossings that it forbids."""

    points: Points
    bars_leftwards: bool
    bars_rightwards: bool
    solid: bool = True
    """Public maps have dashed lines that forbid a change, where nobody meant them to."""


@dataclass(frozen=True, order=True)
class Ban:
    """A lane change that the map forbids between two values of s."""

    lane: int
    to_lane: int
    solid: bool
    from_m: float
    to_m: float


def bans_on(road: Road, markings: Iterable[Marking]) -> list[Ban]:
    """What the markings that run between two lanes of the road forbid."""
    markings = [marking for marking in markings if np.ptp(marking.points)]
    if not markings:
        return []
    lines = [resample(marking.points) for marking in markings]
    points = np.concatenate(lines)
    s_m, offset_m = road.locate(points.real, points.imag)
    heading = np.concatenate([np.gradient(line) for line in lines])
    along = np.abs(np.angle(heading * np.exp(-1j * road.pose(s_m)[2]))) < _MAX_SLANT_RAD
    along &= (road.map.start_m - STEP_M <= s_m) & (s_m <= road.map.end_m + STEP_M)
    bounds = np.cumsum([len(line) for line in lines])[:-1]
    bans = []
    for right in range(len(road.lanes) - 1):
        seam_m = road.centre(right, s_m) + road.width(right, s_m) / 2
        between = along & (np.abs(offset_m - seam_m) < _ON_THE_SEAM_M)
        for lane in road.lanes[right : right + 2]:
            between &= (lane.start_m <= s_m) & (s_m <= lane.end_m)
        for marking, own_m, mask in zip(
            markings, np.split(s_m, bounds), np.split(between, bounds), strict=True
        ):
            changes = [(right, right + 1)] * marking.bars_leftwards
            changes += [(right + 1, right)] * marking.bars_rightwards
            for run in runs(mask):
                span_m = own_m[run].min(), own_m[run].max()
                bans += [Ban(*change, marking.solid, *span_m) for change in changes]
    return _joined(bans)


def with_solid_lines(table: RoadTable, bans: list[Ban]) -> RoadTable:
    """The table, with a solid line wherever a solid mark forbids a change both ways."""
    return table.model_copy(update={"solid_lines": lines}) if (lines := _solid(bans)) else table


def describe_bans(bans: list[Ban]) -> list[str]:
    solid = [
        f"between lanes {line.between[0]} and {line.between[1]} at s = {line.from_m:z.0f} to "
        f"{line.to_m:z.0f} m"
        for line in _solid(bans)
    ]
    others = [
        f"from lane {ban.lane} to lane {ban.to_lane} at s = {ban.from_m:z.0f} to {ban.to_m:z.0f} m"
        for ban in bans
        if not any(
            back.from_m - STEP_M <= ban.from_m and ban.to_m <= back.to_m + STEP_M
            for back in _opposite(ban, bans)
        )
    ]
    notes = [f"Nobody crosses the solid line {listed(solid, 4)}."] if solid else []
    if others:
        notes.append(
            f"A road mark forbids lane changes {listed(others, 4)}. "
            "Vehicles heed it only where it is solid, and forbids the other way too."
        )
    return notes


def _solid(bans: list[Ban]) -> tuple[SolidLine, ...]:
    spans = [
        (ban.lane, round(max(ban.from_m, back.from_m), 2), round(min(ban.to_m, back.to_m), 2))
        for ban in bans
        if ban.lane < ban.to_lane
        for back in _opposite(ban, bans)
    ]
    return tuple(
        SolidLine(between=(right, right + 1), from_m=float(from_m), to_m=float(to_m))
        for right, from_m, to_m in spans
        if to_m - from_m > STEP_M
    )


def _opposite(ban: Ban, bans: list[Ban]) -> list[Ban]:
    """The bans that, with this one, make a solid line."""
    solid = (back for back in bans if back.solid and ban.solid)
    return [back for back in solid if (back.lane, back.to_lane) == (ban.to_lane, ban.lane)]


def _joined(bans: list[Ban]) -> list[Ban]:
    joined: list[Ban] = []
    for ban in sorted(bans):
        last = joined[-1] if joined else None
        same = last and (last.lane, last.to_lane, last.solid) == (ban.lane, ban.to_lane, ban.solid)
        if last and same and ban.from_m <= last.to_m + 2 * STEP_M:
            joined[-1] = replace(last, to_m=max(last.to_m, ban.to_m))
        else:
            joined.append(ban)
    return joined

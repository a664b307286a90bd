"""From a stretch of an OpenDRIVE file to a road table, with notes on what was left behind."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from colane.motion.road import Array
from colane.scenarios.errors import InputError
from colane.scenarios.maps import fitting
from colane.scenarios.maps.fitting import DRIVABLE_WIDTH_M, Line, Survey
from colane.scenarios.maps.markings import Ban, bans_on, describe_bans, with_solid_lines
from colane.scenarios.maps.opendrive.geometry import MAX_STEP_M
from colane.scenarios.maps.opendrive.network import RoadNetwork, Stretch
from colane.scenarios.maps.opendrive.sections import FileRoad, Samples
from colane.scenarios.maps.plane import Points
from colane.scenarios.maps.road_table import build_road
from colane.scenarios.parsing.xml import ContentError, read_xml
from colane.scenarios.schema.road import RoadTable
from colane.scenarios.wording import counted, listed

ACCURACY_M = 0.05
_SMOOTHING_SCALES_M = (16.0, 8.0, 4.0, 2.5)
_TABLE_TOLERANCE_M = 0.01
_STEADY_WIDTH_M = 0.1
_NOTABLE_KINK_RAD = 0.01
_WANTED_WORTH = 1000.0
_MAX_FITS = 20
_LEAST_ROOM = 0.1
_FOLD_MARGIN_M = 10.0

# What a road may carry that a flat road without rules has no place for.
_PROFILES = {
    "elevation": "elevationProfile/elevation",
    "banking": "lateralProfile/*",
}
_FURNITURE = {"speed limits": ".//speed", "signals": "signals/*", "objects": "objects/*"}


@dataclass(frozen=True)
class Carriageway:
    road_id: str
    """Names this carriageway when the file is read again."""
    table: RoadTable
    bans: list[Ban]
    notes: tuple[str, ...]


class _FoldError(ContentError):
    """Lanes on the inside of a bend reach past its centre."""

    def __init__(self, road: FileRoad, s_m: float) -> None:
        super().__init__(f"road {road.id}: the bend at s = {s_m:.0f} is too tight for its width")
        self.part = (road, s_m - _FOLD_MARGIN_M, s_m + _FOLD_MARGIN_M)


def read_road(path: Path, road_id: str | None) -> tuple[RoadTable, tuple[str, ...]]:
    """The road in plain keys, and what the user should know about it."""
    carriageway = read_carriageway(path, read_xml(path), road_id)
    return carriageway.table, carriageway.notes


def read_carriageway(path: Path, root: Element, road_id: str | None) -> Carriageway:
    try:
        if root.tag != "OpenDRIVE":
            raise ContentError(f"not OpenDRIVE: its root element is <{root.tag}>")
        network = RoadNetwork(root, road_id)
        name, stretch, table, lane_notes = _best_that_fits(network, road_id)
    except ContentError as error:
        raise InputError(f"{path}: {error}") from None
    roads = list(dict.fromkeys(section.road for section in stretch.sections))
    markings = [marking for section in stretch.sections for marking in section.markings()]
    bans = bans_on(build_road(table), markings)
    why = "the longest stretch with two or more lanes one way" if road_id is None else "the stretch"
    origin, lanes = stretch.origin, counted(len(table.lane_shapes), "lane")
    taken = (
        f"Took {why}: road{'s' * (len(roads) > 1)} {listed([road.id for road in roads])}, "
        f"s = {table.start_m:z.0f} to {table.end_m:.0f} m, {lanes}. "
        f"s = 0 is where traffic enters the {origin.side} side of road {origin.road.id}. "
        f"It stops because {stretch.ending}."
    )
    notes = [taken, *lane_notes, *describe_bans(bans), *_bridged(stretch, roads)]
    notes += _omissions(stretch, roads) + _faults(network, roads)
    return Carriageway(name, with_solid_lines(table, bans), bans, tuple(notes))


def _best_that_fits(
    network: RoadNetwork, road_id: str | None
) -> tuple[str, Stretch, RoadTable, list[str]]:
    """What no road can be fitted to is taken out of the network, and the choice made again."""
    for _ in range(_MAX_FITS):
        name = network.longest() if road_id is None else road_id
        stretch = network.stretch(name)
        try:
            return name, stretch, *_tabulate(stretch)
        except _FoldError as error:
            network.leave_out([error.part], str(error))
        except ContentError as error:
            parts = [(section.road, section.from_m, section.to_m) for section in stretch.wanted]
            network.leave_out(parts, f"road {stretch.origin.road.id}: {error}")
    raise ContentError(f"{listed(network.faults, 3)}; name a sound road with road_id")


def _tabulate(stretch: Stretch) -> tuple[RoadTable, list[str]]:
    samples = [section.sample(fitting.STEP_M / 2) for section in stretch.sections]
    bounds = np.cumsum([0] + [len(part.points) for part in samples])
    first_rows = np.cumsum([0] + [link.pairs[0][0] - link.pairs[0][1] for link in stretch.links])
    first_rows -= first_rows.min()
    rows = max(row + len(part.width_m) for row, part in zip(first_rows, samples, strict=True))
    guide = _guide(stretch, samples)
    centres = np.tile(guide, (rows, 1))
    width_m, worth = np.zeros(centres.shape), np.ones(centres.shape)
    for index, (section, part) in enumerate(zip(stretch.sections, samples, strict=True)):
        row = first_rows[index]
        place = np.s_[row : row + section.lanes, bounds[index] : bounds[index + 1]]
        centres[place], width_m[place] = part.at(part.centre_m), part.width_m
        worth[place] = _WANTED_WORTH if section in stretch.wanted else 1.0
    origin = int(bounds[stretch.sections.index(stretch.origin)])
    line, near_m = fitting.fit_line(guide, _SMOOTHING_SCALES_M, ACCURACY_M, origin)
    s_m, centre_m, room = _project(line, centres, near_m)
    if room.min() < _LEAST_ROOM:
        column = room.min(axis=0).argmin()
        index = int(np.searchsorted(bounds, column, side="right")) - 1
        at_m = samples[index].file_s_m[column - bounds[index]]
        raise _FoldError(stretch.sections[index].road, at_m)
    survey = Survey(s_m, centre_m, width_m)
    kept, left_out = fitting.choose_runs(survey, worth)
    table = fitting.tabulate(line, survey, kept, _TABLE_TOLERANCE_M, ragged_m=MAX_STEP_M)
    return table, fitting.describe_lanes(table, survey, left_out)


def _guide(stretch: Stretch, samples: list[Samples]) -> Points:
    """Points that keep their distance from the through lanes, mostly midway across the road."""
    offsets_m = [_through_offset(part) for part in samples]
    for index, link in enumerate(stretch.links):
        leaving, entering = np.transpose(link.pairs)
        before_m = samples[index].centre_m[leaving, -1] - offsets_m[index][-1]
        after_m = samples[index + 1].centre_m[entering, 0] - offsets_m[index + 1][0]
        offsets_m[index + 1] += np.mean(after_m - before_m)
    parts = list(zip(samples, offsets_m, strict=True))
    off_middle_m = [_middle(part) - offset_m for part, offset_m in parts]
    shift_m = np.median(np.concatenate(off_middle_m))
    return np.concatenate([part.at(offset_m + shift_m) for part, offset_m in parts])


def _through_offset(part: Samples) -> Array:
    """The mean centre of the lanes that neither open nor close."""
    change_m = np.ptp(part.width_m, axis=1)
    through = part.width_m.min(axis=1) >= DRIVABLE_WIDTH_M
    if not through.any():
        through = ~through
    steady = through & (change_m <= change_m[through].min() + _STEADY_WIDTH_M)
    return part.centre_m[steady].mean(axis=0)


def _middle(part: Samples) -> Array:
    return (part.centre_m[0] - part.width_m[0] / 2 + part.centre_m[-1] + part.width_m[-1] / 2) / 2


def _project(line: Line, points: Points, near_m: Array) -> tuple[Array, Array, Array]:
    """`Road.locate` from a known s, so that a road which crosses itself cannot mislead it.

    The third array is the share of the bend's radius that is left at each point.
    """
    road = line.road()
    s_m = np.broadcast_to(near_m, points.shape)
    for _ in range(4):
        x_m, y_m, yaw = road.pose(s_m)
        local = (points - (x_m + 1j * y_m)) * np.exp(-1j * yaw)
        room = 1 - local.imag * road.curvature(s_m)
        if room.min() < _LEAST_ROOM:
            break
        s_m = s_m + local.real / room
    return s_m, local.imag, room


def _faults(network: RoadNetwork, roads: list[FileRoad]) -> list[str]:
    """The tears of the roads that were taken come first."""
    tears = [
        f"road {road.id}: the <geometry> at s = {joint.s_m:g} starts {joint.miss} away from the "
        "end of the one before"
        for road in dict.fromkeys([*roads, *network.roads.values()])
        for joint in road.plan.tears
    ]
    notes = [f"No stretch crosses these breaks: {listed(tears, 3)}."] if tears else []
    if network.faults:
        notes.append(f"Left out, as unreadable: {listed(network.faults, 3)}.")
    return notes


def _bridged(stretch: Stretch, roads: list[FileRoad]) -> list[str]:
    """The places where the reference line is flawed, but not torn."""
    flaws = [
        f"road {road.id} at s = {joint.s_m:g} by {joint.miss}"
        for road in roads
        for joint in road.plan.joints()
        if not joint.torn and (joint.gap_m > ACCURACY_M or joint.kink_rad > _NOTABLE_KINK_RAD)
    ]
    for link in stretch.links:
        before, after = link.source.ends, link.target.ends
        leaving, entering = np.transpose(link.pairs)
        steps = before.at(before.centre_m)[leaving, -1] - after.at(after.centre_m)[entering, 0]
        if (step_m := np.abs(steps).max()) > ACCURACY_M:
            at_m = link.target.from_m if link.target.forward else link.target.to_m
            flaws.append(f"road {link.target.road.id} at s = {at_m:g} by {step_m:.2f} m")
    return [f"The file's geometry jumps, and is bridged, on {listed(flaws, 4)}."] if flaws else []


def _is_set(text: str) -> bool:
    """A flaw in what is ignored does no harm."""
    with suppress(ValueError):
        return float(text) != 0
    return True


def _omissions(stretch: Stretch, roads: list[FileRoad]) -> list[str]:
    def found(path: str) -> list[Element]:
        return [element for road in roads for element in road.element.findall(path)]

    notes = []
    ignored = [
        name
        for name, path in _PROFILES.items()
        if any(_is_set(record.get(key, "0")) for record in found(path) for key in "abcd")
    ]
    ignored += [name for name, path in _FURNITURE.items() if found(path)]
    if ignored:
        notes.append(f"Ignored, as the road is flat and has no rules: {', '.join(ignored)}.")
    types = sorted({kind for section in stretch.sections for kind in section.other_types})
    if types:
        notes.append(f"Lanes of these types are not driven on: {', '.join(types)}.")
    if parted := sorted({s.road.id for s in stretch.sections if s.has_parted_lanes}):
        notes.append(f"Driving lanes beyond a divider are left out on road {listed(parted)}.")
    if crossed := [road.id for road in roads if road.in_junction]:
        notes.append(f"It crosses junctions, without their other arms, on road {listed(crossed)}.")
    return notes

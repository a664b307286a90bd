"""Choose a road, and put three cars on it, where a CommonRoad file has nobody to drive."""

from dataclasses import replace

import numpy as np

from colane.motion.road import Road
from colane.scenarios.maps.commonroad.lanelets import LaneletMap
from colane.scenarios.maps.commonroad.lanes import endless, fit_road
from colane.scenarios.maps.commonroad.route import RouteFinder
from colane.scenarios.maps.commonroad.traffic import Keys
from colane.scenarios.maps.markings import Ban, bans_on, describe_bans, with_solid_lines
from colane.scenarios.maps.road_table import build_road
from colane.scenarios.maps.three_cars import single_file, three_cars
from colane.scenarios.parsing.xml import ContentError
from colane.scenarios.schema.road import RoadTable
from colane.scenarios.wording import listed

_MAX_FITS = 8
_EXTENSION_M = 300.0


def bare_map_keys(lanelet_map: LaneletMap) -> tuple[Keys, list[str]]:
    """A lane change on the map if there is room, or else one that runs off its end."""
    lanelets = {key: each for key, each in lanelet_map.lanelets.items() if not each.reserved}
    reserved = [str(key) for key in lanelet_map.lanelets if key not in lanelets]
    nowhere, fits, fault = np.zeros(0, complex), [], "it has no <lanelet> that is open to cars"
    for chain in RouteFinder(lanelets, None).longest_chains()[:_MAX_FITS]:
        try:
            fits.append(fit_road(replace(lanelet_map, lanelets=lanelets), chain, nowhere, nowhere))
        except ContentError as error:
            fault = f"lanelet {chain[0].id}: {error}"
    for place in (three_cars, _single_file):
        for beyond_m in (0.0, _EXTENSION_M):
            for table, notes in fits:
                bans = bans_on(_extended(table, beyond_m), lanelet_map.markings)
                marked = with_solid_lines(table, bans)
                try:
                    keys, note = place(_extended(marked, beyond_m), bans)
                except ContentError as error:
                    fault = str(error)
                    continue
                notes += describe_bans(bans)
                if reserved:
                    notes.append(f"Left out, as not open to cars: lanelet {listed(reserved)}.")
                notes.append(note + " They drive on past the end of the map." * bool(beyond_m))
                return keys | {"road": endless(marked)}, notes
    raise ContentError(fault)


def _single_file(road: Road, _bans: list[Ban]) -> tuple[Keys, str]:
    return single_file(road)


def _extended(table: RoadTable, beyond_m: float) -> Road:
    assert table.end_m is not None
    return build_road(table.model_copy(update={"end_m": table.end_m + beyond_m}))

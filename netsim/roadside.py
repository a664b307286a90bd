"""Where a roadside coordinator stands, and whether the vehicles stay within its reach."""

from collections.abc import Iterator
from math import inf

from colane.motion.road import Road
from colane.netsim.channel.air import reach_m
from colane.processes import COORDINATOR
from colane.scenarios.maps.road_table import build_road
from colane.scenarios.schema.scenario import Scenario
from colane.wire.messages.setup import Place


def _roadside_s_m(scenario: Scenario) -> float | None:
    """None if there is no such coordinator, or its place does not matter."""
    roadside = scenario.has_a_group and not (scenario.among_peers or scenario.carrier)
    if not (roadside and scenario.network.depends_on_distance):
        return None
    given_m = scenario.network.roadside_s_m
    return sum(_driven_stretch_m(scenario)) / 2 if given_m is None else given_m


def _driven_stretch_m(scenario: Scenario) -> tuple[float, float]:
    """From where the group's last vehicle starts to where its first would end, unhindered.

    Only the part that the coordinator serves counts.
    """
    group, duration_s = list(filter(scenario.agrees, scenario.kinds)), scenario.duration_s
    ends_m = (each.s_m + each.target_speed_mps * duration_s for each in group)
    end_m = build_road(scenario.road).map.end_m
    from_m, to_m = scenario.control.stretch_m or (-inf, inf)
    return max(min(each.s_m for each in group), from_m), min(max(ends_m), end_m, to_m)


def roadside_places(scenario: Scenario, road: Road) -> dict[str, Place]:
    """It hangs over the middle of the carriageway, as from a gantry."""
    if (s_m := _roadside_s_m(scenario)) is None:
        return {}
    x_m, y_m, _ = road.pose([s_m], [0.0])
    return {COORDINATOR: Place(s_m, float(x_m[0]), float(y_m[0]))}


def roadside_warnings(scenario: Scenario) -> Iterator[tuple[str, str]]:
    network, key = scenario.network, "network.roadside_s_m"
    if (s_m := _roadside_s_m(scenario)) is not None:
        furthest_m = max(abs(end_m - s_m) for end_m in _driven_stretch_m(scenario))
        if furthest_m > (within_m := reach_m(network)):
            yield (
                key,
                f"vehicles will be up to {furthest_m:.0f} m from the coordinator at s = "
                f"{s_m:.0f} m, which reaches about {within_m:.0f} m; shorten the run, or let a "
                "vehicle carry it",
            )
    elif network.roadside_s_m is not None and network.depends_on_distance:
        yield key, 'has no effect without a coordinator at control.coordinator = "roadside"'

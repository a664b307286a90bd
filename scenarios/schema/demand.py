"""All of a scenario's flows together: who arrives, and of what kinds. It is worked out once."""

from collections.abc import Sequence
from functools import cached_property

from colane.motion.road import Road
from colane.scenarios.maps.road_table import build_road
from colane.scenarios.schema.arrivals import Newcomer, newcomers_of, specimens_of
from colane.scenarios.schema.flows import Flow
from colane.scenarios.schema.pool import processes_needed
from colane.scenarios.schema.road import RoadTable
from colane.scenarios.schema.vehicle import VehicleTable

_REMEMBERED = 4


class Demand:
    def __init__(
        self, flows: Sequence[Flow], road: RoadTable, seed: int, duration_s: float
    ) -> None:
        self.flows, self.table, self.seed, self.duration_s = flows, road, seed, duration_s

    @cached_property
    def _road(self) -> Road:
        return build_road(self.table)

    @cached_property
    def specimens(self) -> tuple[VehicleTable, ...]:
        return tuple(each for flow in self.flows for each in specimens_of(flow, self._road))

    @cached_property
    def processes_needed(self) -> int:
        return processes_needed(self.newcomers.values(), self._road.map.end_m)

    @cached_property
    def newcomers(self) -> dict[str, Newcomer]:
        drawn = [
            each
            for flow in self.flows
            for each in newcomers_of(flow, self._road, self.seed, self.duration_s)
        ]
        return {each.vehicle.id: each for each in sorted(drawn, key=lambda each: each.arrives_s)}


_recent: list[Demand] = []


def demand_of(flows: Sequence[Flow], road: RoadTable, seed: int, duration_s: float) -> Demand:
    """Tables are frozen, but those with a user's parameters have no hash: identity finds them."""
    for each in _recent:
        same_tables = each.flows is flows and each.table is road
        if same_tables and (each.seed, each.duration_s) == (seed, duration_s):
            return each
    demand = Demand(flows, road, seed, duration_s)
    _recent[:] = [demand, *_recent[: _REMEMBERED - 1]]
    return demand

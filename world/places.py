"""Where the vehicles truly are, for what depends on distance: the radio, and who is a neighbour."""

from collections.abc import Collection

from colane.motion.road import Road
from colane.motion.vehicle import State
from colane.wire.messages.setup import Place
from colane.world.vehicle import SimulatedVehicle


def places_of(road: Road, cars: Collection[SimulatedVehicle]) -> dict[str, Place]:
    return places_at(road, {car.id: car.state for car in cars})


def places_at(road: Road, states: dict[str, State]) -> dict[str, Place]:
    s_m = [state.s_m for state in states.values()]
    x_m, y_m, _ = road.pose(s_m, [state.offset_m for state in states.values()])
    return dict(zip(states, map(Place, s_m, x_m.tolist(), y_m.tolist()), strict=True))


def within(cars: Collection[SimulatedVehicle], reach_m: float) -> dict[str, list[str]]:
    """For each, the others that are this near along the road."""
    near: dict[str, list[str]] = {car.id: [] for car in cars}
    ordered, first = sorted((car.state.s_m, car.id) for car in cars), 0
    for index, (s_m, name) in enumerate(ordered):
        while ordered[first][0] < s_m - reach_m:
            first += 1
        for _, other in ordered[first:index]:
            near[name].append(other)
            near[other].append(name)
    return near

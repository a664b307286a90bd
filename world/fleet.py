"""Who is on the road. Flows' vehicles arrive, wait in line at their entry, enter, and leave.

The world's log has a line for each of these events. A vehicle with a radio enters only once a
process has said that it is ready to drive it.
"""

from collections import deque
from typing import NamedTuple

from colane.motion.road import Road
from colane.scenarios.schema.arrivals import Newcomer
from colane.scenarios.schema.scenario import Scenario
from colane.wire.runtime.machine import Log
from colane.world.entry import Entry
from colane.world.plants.workshop import Workshop
from colane.world.vehicle import SimulatedVehicle

_SAME_TIME_S = 1e-9


class Turnover(NamedTuple):
    """Who has entered and left at one tick."""

    entered: list[SimulatedVehicle]
    left: list[SimulatedVehicle]


class _Line:
    """The vehicles that wait at one entry."""

    def __init__(self) -> None:
        self.waiting: deque[Newcomer] = deque()
        self.first: Entry | None = None
        self.held_up = False
        """The first has been reported as lacking a process."""


class Fleet:
    def __init__(self, scenario: Scenario, road: Road, log: Log, workshop: Workshop) -> None:
        self._scenario, self._road, self._log, self._workshop = scenario, road, log, workshop
        self.cars = {spec.id: SimulatedVehicle(spec, scenario, road) for spec in scenario.vehicles}
        """The listed ones first, then by their entry."""
        for car in self.cars.values():
            self._give_plant(car)
        self._coming = deque(scenario.newcomers.values())
        self._lines: dict[tuple[int, float], _Line] = {}
        self._ready: set[str] = set()

    def note_ready(self, name: str) -> None:
        if name not in self.cars:
            self._ready.add(name)

    def turn_over(self, step: int) -> Turnover:
        """Bring the fleet to this tick."""
        period_s, end_m = self._scenario.control.period_s, self._road.map.end_m
        left = [
            car
            for car in self.cars.values()
            if car.on_road
            and car.state.s_m + car.vehicle.length_m / 2 + car.state.speed_mps * period_s >= end_m
        ]
        for car in left:
            del self.cars[car.id]
            car.plant.close()
            self._write(step, "left", car.id)
        while self._coming and self._coming[0].arrives_s <= step * period_s + _SAME_TIME_S:
            newcomer = self._coming.popleft()
            self._lines.setdefault(newcomer.entry, _Line()).waiting.append(newcomer)
            self._write(step, "arrived", newcomer.vehicle.id)
        firsts = [self._let_in(line, step) for line in self._lines.values() if line.waiting]
        return Turnover([car for car in firsts if car], left)

    def _let_in(self, line: _Line, step: int) -> SimulatedVehicle | None:
        scenario, newcomer = self._scenario, line.waiting[0]
        spec, control = newcomer.vehicle, scenario.control
        if line.first is None:
            line.first = Entry(SimulatedVehicle(spec, scenario, self._road), self._road, control)
        late_s = max(step * control.period_s - newcomer.arrives_s, 0.0)
        if (state := line.first.start(self.cars.values(), late_s)) is None:
            return None
        if spec.cooperative and spec.id not in self._ready:
            if not line.held_up:
                line.held_up = True
                self._write(step, "no_process", spec.id)
            return None
        car = self.cars[spec.id] = line.first.car
        car.state, line.first, line.held_up = state, None, False
        self._give_plant(car)
        line.waiting.popleft()
        self._ready.discard(spec.id)
        self._write(step, "entered", spec.id)
        return car

    def _give_plant(self, car: SimulatedVehicle) -> None:
        if not car.spec.driven_by_sumo:
            car.plant = self._workshop.build(car.spec, car.state.speed_mps)

    def _write(self, step: int, event: str, name: str) -> None:
        self._log.write(step * self._scenario.control.period_s, event, step=step, vehicle=name)

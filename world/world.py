"""The world's state machine: tick on absolute times, take commands, move the vehicles.

It never waits. A command counts only if it arrives within its own period, and a vehicle
without one is driven by its watchdog. A vehicle may revise its command until the period ends.
"""

from collections import deque
from collections.abc import Callable
from math import inf, isfinite, pi

from colane.driving.lanes import road_exit_m
from colane.driving.news import leaders_age_s
from colane.driving.spacing import RIM_M
from colane.motion.road import Road
from colane.processes import LIVE, NETSIM
from colane.scenarios.actions import Action, parse_action, time_of
from colane.scenarios.errors import InputError
from colane.scenarios.schema.scenario import Scenario
from colane.wire.messages.codec import Envelope
from colane.wire.messages.direct import (
    WILDEST_MPS2,
    Act,
    Acted,
    Command,
    PhaseBegan,
    Positions,
    Ready,
    Tick,
    WindowsChanged,
)
from colane.wire.runtime.machine import Log, Outgoing
from colane.world.actuation import choose_inputs
from colane.world.autopilot import Autopilot
from colane.world.fleet import Fleet
from colane.world.places import places_of, within
from colane.world.plants.chassis import Travel
from colane.world.plants.workshop import Workshop
from colane.world.sensors import Noise, Scene, SensorDelay, briefing_of
from colane.world.step_record import Arrival, Moment, Pose, StepRecord
from colane.world.sumo.traffic import SumoTraffic
from colane.world.vehicle import SimulatedVehicle

__all__ = ["Arrival", "Moment", "Pose", "StepRecord", "World", "tick_order"]

# How long a late command can still have its lateness recorded.
_REMEMBERED_STEPS = 50


def tick_order(scenario: Scenario) -> list[str]:
    """The coordinator's carrier comes last: it has no radio delay to make up for."""
    names = (vehicle.id for vehicle in scenario.vehicles if vehicle.cooperative)
    return sorted(names, key=lambda name: name == scenario.carrier)


class World:
    def __init__(
        self,
        scenario: Scenario,
        road: Road,
        log: Log,
        workshop: Workshop | None = None,
        sumo: SumoTraffic | None = None,
    ) -> None:
        self._scenario, self._log, self._period_s = scenario, log, scenario.control.period_s
        self._road, self._lanes = road, range(len(road.lanes))
        self._fleet = Fleet(scenario, road, log, workshop or Workshop(scenario, road))
        self._reach_m, self._sumo = scenario.neighbourhood_m, sumo
        self._cars = self._fleet.cars.values()
        self._agents = {name: self._fleet.cars[name] for name in tick_order(scenario)}
        self._listed = frozenset(self._agents)
        self._group: dict[str, SimulatedVehicle] = {}
        self._autopilots: dict[str, Autopilot] = {}
        self._noise: dict[str, Noise] = {}
        self._delay = SensorDelay(scenario.sensors.delay_s, self._period_s)
        self._exit_m = road_exit_m(road.map, self._period_s) if scenario.flows else inf
        for car in self._cars:
            self._take_on(car)
        self.moves: list[tuple[str, bool]] = []
        """For a runner to take: vehicles with a radio that have entered (true) or left."""
        self._recent: deque[StepRecord] = deque(maxlen=_REMEMBERED_STEPS)
        self._open: StepRecord | None = None
        self._next_step = 0
        self.closed: list[StepRecord] = []
        """Steps that have been driven, for the recorder to take."""
        self.finished = False
        self.on_action: Callable[[float, Action], None] = lambda at_s, action: None
        if not scenario.flows:  # who enters at the first tick depends on who is ready by then
            self._prepare_ticks()

    @property
    def next_wake_s(self) -> float | None:
        return None if self.finished else self._next_step * self._period_s

    @property
    def scenario(self) -> Scenario:
        return self._scenario

    @property
    def in_a_step(self) -> bool:
        return self._open is not None

    def wake(self, now_s: float) -> list[Outgoing]:
        if self.finished or now_s < self._next_step * self._period_s:
            return []
        notes = self._close_step(self._open) if self._open else []
        if self._next_step == self._scenario.steps:
            self.finished = True
            return notes
        if self._scenario.flows and not self._next_step:
            self._prepare_ticks()
            notes = self._positions()
        time_s = self._next_step * self._period_s
        agents = tuple(car.id for car in self._cars if car.spec.cooperative)
        self._open = StepRecord(self._next_step, time_s, neighbours=self._neighbours, agents=agents)
        self._recent.append(self._open)
        self._next_step += 1
        return notes + self._ticks

    def receive(self, envelope: Envelope, now_s: float) -> list[Outgoing]:
        name, command = envelope.source, envelope.body
        if isinstance(command, Act) and name == LIVE:
            try:
                return [
                    *self._act(parse_action(command.keys), envelope.seq),
                    Outgoing(LIVE, Acted()),
                ]
            except InputError as error:
                return [Outgoing(LIVE, Acted(str(error)))]
        is_new = name in self._scenario.newcomers
        if isinstance(command, Ready) and is_new:
            self._fleet.note_ready(name)
            return []
        known = is_new or name in self._listed
        if not isinstance(command, Command) or not known or not self._fits(command):
            self._log.bad_frame(now_s, f"not a usable command, from {name}")
            return []
        age = self._next_step - 1 - command.step
        if not 0 <= age < len(self._recent) or name not in self._recent[-1 - age].agents:
            return []
        record, arrival = self._recent[-1 - age], Arrival(now_s, command)
        record.commands.append((name, arrival))
        punctual = record is self._open and now_s <= record.time_s + self._period_s
        if punctual or name not in record.arrivals:
            record.arrivals[name] = arrival
        if record is self._open and record.settled:
            # Nothing more can happen in this period: do its sums now, off the next critical path.
            return self._close_step(record)
        return []

    def _act(self, action: Action, number: int) -> list[Outgoing]:
        """From the tick after next: the next may be prepared already, and netsim must be told."""
        step = 0 if action.on_the_radio and not self._next_step else self._next_step + 1
        if step >= self._scenario.steps:
            raise InputError("the run is ending")
        at_s = time_of(step, self._scenario)
        self._scenario = action.applied(self._scenario, len(self._lanes), at_s)
        for spec in self._scenario.vehicles:
            if car := self._fleet.cars.get(spec.id):
                car.take_orders(spec)
        self._log.write(at_s, "action", step=step, number=number, **action.keys)
        self.on_action(at_s, action)
        if not action.on_the_radio:
            return []
        windows = self._scenario.network.model_dump(
            mode="json", include={"outages", "links"}, exclude_none=True
        )
        return [Outgoing(NETSIM, WindowsChanged(**windows))]

    def _fits(self, command: Command) -> bool:
        course, inputs = command.course, command.inputs
        usable = inputs is None or (
            abs(inputs.accel_mps2) <= WILDEST_MPS2 and abs(inputs.steer_rad) < pi / 2
        )
        return (
            usable
            and isfinite(command.agreement_age_ms or 0.0)
            and course.lane in self._lanes
            and (course.other_lane in self._lanes if course.crossing else True)
        )

    def _take_on(self, car: SimulatedVehicle) -> None:
        scenario, name = self._scenario, car.id
        if not (car.spec.recording or car.spec.driven_by_sumo):
            self._autopilots[name] = Autopilot(car, self._road, scenario.control)
        if car.spec.cooperative:
            self._agents[name] = car
            self._noise[name] = Noise(scenario.sensors, scenario.seed, name)
        if scenario.agrees(car.spec):
            self._group[name] = car

    def _turn_over(self) -> None:
        entered, left = self._fleet.turn_over(self._next_step)
        for car in left:
            for table in (self._autopilots, self._agents, self._noise, self._group):
                table.pop(car.id, None)
        for car in entered:
            self._take_on(car)
        self.moves += [(car.id, car in entered) for car in left + entered if car.spec.cooperative]

    def _positions(self) -> list[Outgoing]:
        if not self._scenario.distance_matters:
            return []
        return [Outgoing(NETSIM, Positions(places_of(self._road, self._agents.values())))]

    def _prepare_ticks(self) -> None:
        if self._scenario.flows and self._next_step < self._scenario.steps:
            self._turn_over()
        for car in self._cars:
            car.begin_step(self._next_step * self._period_s, self._period_s)
        self._scene = Scene(
            self._next_step,
            [car for car in self._cars if car.on_road],
            self._scenario.sensors.range_m,
            self._delay,
        )
        group, reach_m = self._group.values(), self._reach_m
        self._neighbours = within(group, reach_m - RIM_M) if reach_m else None
        self._ticks = []
        for name, car in self._agents.items():
            state, detections = self._noise[name].blur(
                car.state, self._scene.around(car, car.course)
            )
            tick = Tick(
                self._next_step,
                state,
                car.course,
                car.target_speed_mps,
                detections,
                car.request,
                car.override,
                car.held_back,
                car.plant.accel_mps2 if car.state.speed_mps else max(car.plant.accel_mps2, 0.0),
                briefing_of(car, self._scene, self._exit_m),
                sway=car.plant.sway,
            )
            self._ticks.append(Outgoing(name, tick))

    def _close_step(self, record: StepRecord) -> list[Outgoing]:
        notes, phases = [], {car.id: car.course.phase for car in self._cars}
        travels = self._drive(record)
        for car in self._cars:
            if not car.on_road:
                continue
            phase, travel = phases[car.id], travels.get(car.id)
            peaks = travel.peaks if travel else None
            record.moments.append(Moment(car.id, car.state, car.inputs, car.course, peaks))
            if delay_s := self._delay.delay_s:
                age_s = leaders_age_s(car.briefing, record.step, self._period_s, delay_s)
                record.news_ages_s[car.id] = age_s
            if car.course.phase is not phase:
                began = PhaseBegan(car.id, car.course.phase, record.time_s)
                notes.append(Outgoing(NETSIM, began))
                self._log.write(
                    record.time_s, "phase", step=record.step, vehicle=car.id, phase=began.phase
                )
            if travel:
                car.state = travel.end
                for into_s, state in travel.between:
                    record.between.append(Pose(record.time_s + into_s, car.id, state))
        self._open = None
        self._prepare_ticks()
        end_s = record.time_s + self._period_s
        record.ends = [Pose(end_s, car.id, car.state) for car in self._cars if car.on_road]
        self.closed.append(record)
        return notes + self._positions()

    def _drive(self, record: StepRecord) -> dict[str, Travel]:
        """SUMO goes last, so that its drivers see a lane change that begins in this step."""
        travels, control = {}, self._scenario.control
        for name, autopilot in self._autopilots.items():
            car = self._fleet.cars[name]
            schedule = choose_inputs(car, autopilot, self._scene, record, control)
            if car.steps_without_command == 1:
                self._log.write(record.time_s, "watchdog", step=record.step, vehicle=name)
            travels[name] = car.plant.drive(car.state, schedule, self._period_s)
        return travels | self._sumo.drive(self._cars, travels) if self._sumo else travels

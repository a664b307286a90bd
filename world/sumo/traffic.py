"""Moves the vehicles that SUMO drives, and journals what it said, so that replay needs no SUMO."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing
from math import atan, ceil, floor, hypot
from pathlib import Path
from typing import NamedTuple

import msgspec

from colane.driving.course import Course, Phase
from colane.motion.road import Road
from colane.motion.vehicle import Inputs, State, greater
from colane.scenarios.errors import InputError
from colane.scenarios.schema.scenario import Scenario
from colane.scenarios.sumo import driven_kinds
from colane.world.plants.chassis import Peaks, Travel
from colane.world.sumo.calls import Drive, Sighting
from colane.world.sumo.coupling import SumoCoupling
from colane.world.vehicle import SimulatedVehicle

JOURNAL = "sumo"
"""The name of its `.msgpack` file in a run's folder, and of the folder for SUMO's own files."""
# Of a lane's width: any nearer to a lane's centre is rounding.
_CENTRED = 1e-6


class SumoJournal(NamedTuple):
    path: Path
    records: Iterator[object]


class SumoTraffic:
    """It does nothing for a scenario without SUMO's drivers. Close it when the run has ended."""

    def __init__(
        self, scenario: Scenario, road: Road, folder: Path, journal: SumoJournal | None = None
    ) -> None:
        """An earlier run's `journal` is played in SUMO's place."""
        self._road, self._period_s, self._played = road, scenario.control.period_s, journal
        self._lanes: dict[str, float] = {}
        self._coupling = self._journal = None
        self._is_needed = bool(driven_kinds(scenario))
        with ExitStack() as held:
            if self._is_needed and journal is None:
                coupling = SumoCoupling(scenario, road, folder / JOURNAL)
                self._coupling = held.enter_context(closing(coupling))
            if self._is_needed and scenario.record == "full":
                self._journal = held.enter_context((folder / f"{JOURNAL}.msgpack").open("wb", 0))
            self._held = held.pop_all()

    def drive(
        self, cars: Collection[SimulatedVehicle], travels: dict[str, Travel]
    ) -> dict[str, Travel]:
        """One period, beside the others' `travels`. It sets its vehicles' inputs and courses."""
        if not self._is_needed:
            return {}
        drivers = [car for car in cars if car.spec.driven_by_sumo]
        drives = self._coupling.drive(cars, travels) if self._coupling else self._play(drivers)
        if self._journal:
            self._journal.write(msgspec.msgpack.encode(drives))
        for car in drivers:
            self._steer(car, *drives[car.id])
        self._lanes = {name: sightings[-1][1] for name, (sightings, _) in drives.items()}
        return {car.id: self._travel(car, drives[car.id][0]) for car in drivers}

    def close(self) -> None:
        self._held.close()

    def _play(self, drivers: list[SimulatedVehicle]) -> dict[str, Drive]:
        assert self._played is not None
        path, records = self._played
        try:
            drives = msgspec.convert(next(records, None), dict[str, Drive])
        except msgspec.ValidationError:
            raise InputError(f"{path}: it is missing, cut short or damaged") from None
        last = len(self._road.lanes) - 1 + _CENTRED
        for car in drivers:
            sightings, _ = drives.get(car.id, ([], 0))
            if not sightings or not all(
                abs(front_m) < 1e9 and -_CENTRED <= lane <= last and 0 <= speed_mps < 1e3
                for front_m, lane, speed_mps in sightings
            ):
                raise InputError(f"{path}: damaged: it has no place for {car.id}")
        return {car.id: drives[car.id] for car in drivers}

    def _steer(self, car: SimulatedVehicle, sightings: list[Sighting], indicator: int) -> None:
        """What others can tell of it: a change as soon as it moves, and a wish by its indicator."""
        lane, car.waiting_for_lane = sightings[-1][1], None
        moved = lane - self._lanes.get(car.id, car.course.lane)
        if abs(lane - round(lane)) < _CENTRED:
            if car.course.crossing or car.course.lane != round(lane):
                car.course = Course(Phase.KEEPING, round(lane))
            wanted = car.course.lane + indicator
            if indicator and (car.lane_ends or car.request) and 0 <= wanted < len(self._road.lanes):
                car.waiting_for_lane = wanted
        elif moved:
            right, left = floor(lane), ceil(lane)
            car.course = Course(Phase.CHANGING, *((left, right) if moved > 0 else (right, left)))

    def _travel(self, car: SimulatedVehicle, sightings: list[Sighting]) -> Travel:
        step_s, speed_mps = self._period_s / len(sightings), car.state.speed_mps
        poses, accel_mps2, braking_mps2, lateral_mps2, total_mps2 = [], 0.0, 0.0, 0.0, 0.0
        for number, sighting in enumerate(sightings, 1):
            state = self._state(car, *sighting)
            along_mps2, speed_mps = (state.speed_mps - speed_mps) / step_s, state.speed_mps
            across_mps2 = abs(speed_mps * speed_mps * self._road.curvature_at(state.s_m))
            accel_mps2 = greater(accel_mps2, along_mps2)
            braking_mps2 = greater(braking_mps2, -along_mps2)
            lateral_mps2 = greater(lateral_mps2, across_mps2)
            total_mps2 = greater(total_mps2, hypot(along_mps2, across_mps2))
            poses.append((number * step_s, state))
        car.inputs = Inputs((speed_mps - car.state.speed_mps) / self._period_s, 0.0)
        peaks = Peaks(accel_mps2, braking_mps2, lateral_mps2, total_mps2, 0.0)
        return Travel(poses[-1][1], poses[:-1], peaks)

    def _state(self, car: SimulatedVehicle, front_m: float, lane: float, speed_mps: float) -> State:
        """SUMO's vehicles slide sideways, and point along their lane all the while."""
        half_m = car.spec.length_m / 2
        tail_m, nose_m = (self._offset_m(lane, s_m) for s_m in (front_m - 2 * half_m, front_m))
        heading_rad = atan((nose_m - tail_m) / (2 * half_m))
        return State(front_m - half_m, (tail_m + nose_m) / 2, heading_rad, speed_mps)

    def _offset_m(self, lane: float, s_m: float) -> float:
        lanes, right = self._road.lanes, floor(lane + _CENTRED)
        offset_m = lanes[right].centre_at(s_m)
        if lane - right > _CENTRED:
            offset_m += (lane - right) * (lanes[right + 1].centre_at(s_m) - offset_m)
        return offset_m

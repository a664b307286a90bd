"""One vehicle in the world: where it is, and what its driver wants of it."""

from collections import deque
from math import inf

import numpy as np

from colane.driving.course import Course, Phase, Request
from colane.driving.detection import Detection, detection_of, signalled_m
from colane.driving.lanes import lane_end_m
from colane.driving.news import Briefing
from colane.driving.view import SpeedOverride
from colane.motion.road import Road
from colane.motion.vehicle import Inputs, State
from colane.scenarios.caution import caution_of, parameters_of
from colane.scenarios.checks.reach import start_of
from colane.scenarios.schema import scenario as schema
from colane.world.plants.chassis import Chassis
from colane.world.plants.kinematic import KinematicBicycle

_SAME_TIME_S = 1e-9
# A recording has no indicators, so a steady drift stands in for them.
_DRIFT_MPS = 0.4
_DRIFT_OVER_S = 0.5
_DRIFT_AHEAD_S = 1.0


def _in_order(spec: schema.VehicleTable) -> list[schema.SpeedChange]:
    return sorted(spec.speed_changes, key=lambda change: change.at_s)


class SimulatedVehicle:
    def __init__(self, spec: schema.VehicleTable, scenario: schema.Scenario, road: Road) -> None:
        self.id, self.spec, self._road = spec.id, spec, road
        self.vehicle, self.caution = parameters_of(spec), caution_of(spec, scenario)
        self.is_idm = not (spec.cooperative or spec.recording) and spec.driver == "idm"
        follows = scenario.control.coupling == "smooth" or not scenario.has_a_group
        self.gives_way_at_lane_ends = self.is_idm or (
            spec.cooperative and follows and not scenario.controller_of(spec)
        )
        self.plant: Chassis = KinematicBicycle(spec, road)
        """The fleet fits the one that the scenario names, as the vehicle enters."""
        self._ending = [lane_end_m(road, (lane,)) < inf for lane in range(len(road.lanes))]
        self.state = start_of(spec, road)
        self.inputs = Inputs(0.0, 0.0)
        self.course = Course(Phase.KEEPING, spec.lane)
        self.target_speed_mps = spec.target_speed_mps
        self.request: Request | None = None
        self.override: SpeedOverride | None = None
        self.held_back = False
        self.briefing: Briefing | None = None
        self.on_road = True
        self.waiting_for_lane: int | None = None
        self.steps_without_command = 0
        self._lane_changes = deque(spec.lane_changes)
        self._speed_changes = deque(_in_order(spec))
        self._override_until_s, self._slowing = inf, False
        self._recording = np.array(spec.recording).T.copy()
        self._drifting_to_m: float | None = None

    def begin_step(self, time_s: float, period_s: float) -> None:
        if self.spec.recording:
            self._play_recording(time_s, period_s)
        elif self._lane_changes or self.request or self._speed_changes or self.override:
            self._update_request(time_s)
            self._update_override(time_s)

    def take_orders(self, spec: schema.VehicleTable) -> None:
        """The same vehicle, with other lane and speed changes from some time to come."""
        done = len(self.spec.lane_changes) - len(self._lane_changes)
        begun = len(self.spec.speed_changes) - len(self._speed_changes)
        self._lane_changes = deque(spec.lane_changes[done:])
        self._speed_changes = deque(_in_order(spec)[begun:])
        self.spec = spec

    @property
    def will_change_lane(self) -> bool:
        return bool(self._lane_changes) or self.lane_ends

    @property
    def keeps_its_lane(self) -> bool:
        """Whether it is in its lane, and nothing calls for another just now."""
        return self.course.phase is Phase.KEEPING and not (self.request or self.lane_ends)

    @property
    def lane_ends(self) -> bool:
        return self._ending[self.course.lane]

    def as_detected(self) -> Detection:
        vehicle, road, state = self.vehicle, self._road, self.state
        if self.spec.recording:
            return detection_of(vehicle, road, state, self._drifting_to_m)
        bound_for_m = signalled_m(vehicle, road, state, self.course)
        return detection_of(vehicle, road, state, bound_for_m, self.waiting_for_lane)

    def _update_request(self, time_s: float) -> None:
        changes, course = self._lane_changes, self.course
        self.request = None
        while changes and changes[0].at_s <= time_s + _SAME_TIME_S:
            change = changes[0]
            if course.crossing or course.lane != change.to_lane:
                self.request = Request(change.to_lane, change.behind, change.ahead_of)
                break
            changes.popleft()

    def _update_override(self, time_s: float) -> None:
        speed_mps = self.state.speed_mps
        while self._speed_changes and self._speed_changes[0].at_s <= time_s + _SAME_TIME_S:
            change = self._speed_changes.popleft()
            self.override = SpeedOverride(change.speed_mps, abs(change.accel_mps2))
            self._override_until_s = (
                time_s + abs(change.speed_mps - speed_mps) / self.override.rate_mps2
            )
            self._slowing, self.held_back = change.speed_mps < speed_mps, False
            self.target_speed_mps = change.speed_mps
        if self.override and (
            time_s >= self._override_until_s - _SAME_TIME_S
            or (self._slowing and speed_mps <= self.override.speed_mps)
        ):
            self.override, self.held_back = None, self._slowing

    def _play_recording(self, time_s: float, period_s: float) -> None:
        times_s, *columns = self._recording
        self.on_road = times_s[0] - _SAME_TIME_S <= time_s <= times_s[-1] + _SAME_TIME_S
        if not self.on_road:
            return
        state = self.state = State(
            *(float(np.interp(time_s, times_s, column)) for column in columns)
        )
        _, offsets_m, _, speeds_mps = columns
        next_mps = float(np.interp(time_s + period_s, times_s, speeds_mps))
        self.inputs = Inputs((next_mps - state.speed_mps) / period_s, 0.0)
        self.course = Course(Phase.KEEPING, self._road.lane_at(state.s_m, state.offset_m))
        earlier_m = float(np.interp(time_s - _DRIFT_OVER_S, times_s, offsets_m))
        drift_mps = (state.offset_m - earlier_m) / _DRIFT_OVER_S
        drifting = abs(drift_mps) > _DRIFT_MPS
        self._drifting_to_m = state.offset_m + drift_mps * _DRIFT_AHEAD_S if drifting else None

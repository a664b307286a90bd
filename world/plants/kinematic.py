"""The kinematic bicycle: the controller's model, solved more finely and with flaws of its own."""

from math import atan, cos, exp, hypot, sin, tan

from msgspec.structs import replace

from colane.motion.road import Road
from colane.motion.vehicle import Inputs, State, Sway
from colane.scenarios.schema import scenario as schema
from colane.world.plants.chassis import POSE_SPACING_S, Peaks, Schedule, Travel

_LONGEST_SUBSTEP_S = 0.034

_Effort = tuple[float, ...]
"""In the order of `Peaks`."""


class KinematicBicycle:
    sway: Sway | None = None

    def __init__(self, vehicle: schema.VehicleTable, road: Road) -> None:
        self._road, self._lag_s = road, vehicle.plant.actuator_lag_s
        self._rear_m = vehicle.plant.rear_axle_m or vehicle.rear_axle_m
        self._wheelbase_m = self._rear_m + (vehicle.plant.front_axle_m or vehicle.front_axle_m)
        self.accel_mps2 = self.steer_rad = self._slip_rad = 0.0

    def drive(self, state: State, schedule: Schedule, period_s: float) -> Travel:
        # With no lag and no bend, each input's stretch is one arc, however long it is.
        whole = self._road.is_straight and not self._lag_s and period_s <= POSE_SPACING_S
        if whole and len(schedule) == 1:
            state, effort = self._substep(state, schedule[0][1], period_s - schedule[0][0])
            return Travel(state, [], Peaks._make(effort))
        between, efforts, posed_s = [], [], 0.0
        untils_s = [*(from_s for from_s, _ in schedule[1:]), period_s]
        for (from_s, inputs), until_s in zip(schedule, untils_s, strict=True):
            if until_s <= from_s:
                continue
            substeps = 1 if whole else int((until_s - from_s) / _LONGEST_SUBSTEP_S) + 1
            dt_s = (until_s - from_s) / substeps
            for substep in range(substeps):
                time_s = from_s + substep * dt_s
                if time_s + dt_s - posed_s > POSE_SPACING_S + 1e-9:
                    between.append((posed_s := time_s, state))
                state, effort = self._substep(state, inputs, dt_s)
                efforts.append(effort)
        return Travel(state, between, Peaks(*map(max, zip(*efforts, strict=True))))

    def close(self) -> None:
        pass

    def _substep(self, state: State, inputs: Inputs, dt_s: float) -> tuple[State, _Effort]:
        self._actuate(inputs, dt_s)
        speed_mps, accel_mps2 = state.speed_mps, self.accel_mps2
        move = self._arc if self._road.is_straight else self._runge_kutta
        if speed_mps + accel_mps2 * dt_s < 0:  # brakes stop a vehicle, and no more
            state = replace(move(state, -speed_mps / accel_mps2), speed_mps=0.0)
        else:
            state = move(state, dt_s)
        return state, self._effort(state.speed_mps if accel_mps2 > 0 else speed_mps)

    def _actuate(self, inputs: Inputs, dt_s: float) -> None:
        remains = exp(-dt_s / self._lag_s) if self._lag_s else 0.0
        self.accel_mps2 = inputs.accel_mps2 + remains * (self.accel_mps2 - inputs.accel_mps2)
        self.steer_rad = inputs.steer_rad + remains * (self.steer_rad - inputs.steer_rad)
        self._slip_rad = atan(tan(self.steer_rad) * self._rear_m / self._wheelbase_m)

    def _effort(self, speed_mps: float) -> _Effort:
        """At its fastest within a substep. The brakes of a vehicle that stands do not slow it."""
        accel_mps2 = self.accel_mps2 if speed_mps > 0 else 0.0
        lateral_mps2 = abs(speed_mps * speed_mps * sin(2 * self._slip_rad) / 2 / self._rear_m)
        return (
            accel_mps2 if accel_mps2 > 0 else 0.0,
            -accel_mps2 if accel_mps2 < 0 else 0.0,
            lateral_mps2,
            hypot(accel_mps2, lateral_mps2),
            abs(self.steer_rad),
        )

    def _arc(self, state: State, dt_s: float) -> State:
        """The exact motion on a straight road, where a steady wheel draws a circle."""
        gained_mps, slip_rad = self.accel_mps2 * dt_s, self._slip_rad
        driven_m = (state.speed_mps + gained_mps / 2) * dt_s
        half_turn_rad = driven_m * sin(slip_rad) / self._rear_m / 2
        chord_m = driven_m * (sin(half_turn_rad) / half_turn_rad) if half_turn_rad else driven_m
        chord_rad = state.heading_error_rad + slip_rad + half_turn_rad
        return State(
            state.s_m + chord_m * cos(chord_rad),
            state.offset_m + chord_m * sin(chord_rad),
            state.heading_error_rad + 2 * half_turn_rad,
            state.speed_mps + gained_mps,
        )

    def _runge_kutta(self, state: State, dt_s: float) -> State:
        accel_mps2, slip_rad = self.accel_mps2, self._slip_rad
        turn_per_m = sin(slip_rad) / self._rear_m
        s_rate = offset_rate = heading_rate = s_sum = offset_sum = heading_sum = 0.0
        for lead_s, weight in ((0.0, 1), (dt_s / 2, 2), (dt_s / 2, 2), (dt_s, 1)):
            curvature = self._road.curvature_at(state.s_m + lead_s * s_rate)
            stretch = 1 / (1 - (state.offset_m + lead_s * offset_rate) * curvature)
            heading_rad = state.heading_error_rad + lead_s * heading_rate
            speed_mps = state.speed_mps + lead_s * accel_mps2
            s_rate = speed_mps * cos(heading_rad + slip_rad) * stretch
            offset_rate = speed_mps * sin(heading_rad + slip_rad)
            heading_rate = speed_mps * (turn_per_m - cos(heading_rad) * curvature * stretch)
            s_sum += weight * s_rate
            offset_sum += weight * offset_rate
            heading_sum += weight * heading_rate
        return State(
            state.s_m + dt_s / 6 * s_sum,
            state.offset_m + dt_s / 6 * offset_sum,
            state.heading_error_rad + dt_s / 6 * heading_sum,
            state.speed_mps + dt_s * accel_mps2,
        )

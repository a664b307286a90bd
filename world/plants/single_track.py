"""The single-track model: one tyre for each axle, whose force follows from its slip angle.

An axle's lateral force is its load times its cornering coefficient times its slip angle. Braking
moves load to the front. That much is the model of CommonRoad (Althoff and Würsching). Beyond half
of the grip, the force bends towards the limit as in Dugoff's tyre. The pedals are served first, and
cornering has what they leave of the friction circle.

A pedal commands an acceleration, so drag is taken as made up for.
"""

from math import atan, atan2, ceil, copysign, cos, exp, radians, sin, sqrt, tan

from colane.motion.friction import GRAVITY_MPS2, pedal_limit_mps2
from colane.motion.vehicle import clamp, greater
from colane.scenarios.schema.plant import PlantTable
from colane.world.plants.interface import Motion, PlantStart

# Slip angles are undefined at rest. Below this speed the wheels roll without slip.
_SLIPS_FROM_MPS = 2.0
# The longest step, in time constants of the tyres. They shrink with the speed.
_LONGEST_STEP = 0.5
_LEAST_LOAD = 0.05


class SingleTrack:
    def __init__(self, start: PlantStart, table: PlantTable) -> None:
        self._start, self._table = start, table
        front_m, rear_m = self._front_m, self._rear_m = start.front_axle_m, start.rear_axle_m
        self._wheelbase_m = front_m + rear_m
        inertia_kgm2 = table.yaw_inertia_kgm2 or start.mass_kg * front_m * rear_m
        self._gyration_m2 = inertia_kgm2 / start.mass_kg
        stiffest = max(table.front_cornering_per_rad, table.rear_cornering_per_rad)
        self._settling_mps2 = stiffest * GRAVITY_MPS2 * max(1, front_m * rear_m / self._gyration_m2)
        self._x_m = self._y_m = self._yaw_rad = self._slip_rad = self._yaw_rate = 0.0
        self._speed_mps, self._accel_mps2, self._steer_rad = start.speed_mps, 0.0, 0.0

    def advance(self, accel_mps2: float, steer_rad: float, dt_s: float) -> Motion:
        from_rad = self._steer_rad
        self._actuate(accel_mps2, steer_rad, dt_s)
        moved = self._speed_mps > 0
        steps = ceil(
            dt_s * self._settling_mps2 / greater(self._speed_mps, _SLIPS_FROM_MPS) / _LONGEST_STEP
        )
        turned_rad = (self._steer_rad - from_rad) / steps
        for step in range(steps):
            slips = self._speed_mps + self._accel_mps2 * dt_s / steps > _SLIPS_FROM_MPS
            move = self._slide if slips and self._speed_mps > _SLIPS_FROM_MPS else self._roll
            move(from_rad + step * turned_rad, turned_rad, dt_s / steps)
        speed_mps, lateral_mps2 = self._speed_mps, self._speed_mps * self._yaw_rate
        if speed_mps > _SLIPS_FROM_MPS:
            lateral_mps2, _ = self._forces(
                speed_mps, self._slip_rad, self._yaw_rate, self._steer_rad
            )
        accel_mps2 = self._accel_mps2 if moved or speed_mps else 0.0
        return Motion(
            self._x_m, self._y_m, self._yaw_rad, speed_mps, accel_mps2, lateral_mps2,
            self._steer_rad,
        )  # fmt: skip

    def _actuate(self, accel_mps2: float, steer_rad: float, dt_s: float) -> None:
        lag_s, most_mps2 = self._start.actuator_lag_s, pedal_limit_mps2(self._start.friction)
        share = 1 - exp(-dt_s / lag_s) if lag_s else 1.0
        self._accel_mps2 += share * (clamp(accel_mps2, -most_mps2, most_mps2) - self._accel_mps2)
        most_rad = radians(self._table.steer_rate_deg_s) * dt_s
        self._steer_rad += clamp(share * (steer_rad - self._steer_rad), -most_rad, most_rad)

    def _slide(self, steer_rad: float, turned_rad: float, dt_s: float) -> None:
        """One step of the midpoint rule."""
        speed_mps, slip_rad, yaw_rate = self._speed_mps, self._slip_rad, self._yaw_rate
        lateral_mps2, yaw_accel = self._forces(speed_mps, slip_rad, yaw_rate, steer_rad)
        yaw_rad = self._yaw_rad + yaw_rate * dt_s / 2
        slip_rad += (lateral_mps2 / speed_mps - yaw_rate) * dt_s / 2
        yaw_rate += yaw_accel * dt_s / 2
        speed_mps += self._accel_mps2 * dt_s / 2
        steer_rad += turned_rad / 2
        lateral_mps2, yaw_accel = self._forces(speed_mps, slip_rad, yaw_rate, steer_rad)
        self._travel(speed_mps * dt_s, yaw_rad + slip_rad)
        self._yaw_rad += yaw_rate * dt_s
        self._slip_rad += (lateral_mps2 / speed_mps - yaw_rate) * dt_s
        self._yaw_rate += yaw_accel * dt_s
        self._speed_mps += self._accel_mps2 * dt_s

    def _roll(self, steer_rad: float, turned_rad: float, dt_s: float) -> None:
        speed_mps = self._speed_mps + self._accel_mps2 * dt_s
        if speed_mps < 0:
            speed_mps, dt_s = 0.0, -self._speed_mps / self._accel_mps2
        driven_m = (self._speed_mps + speed_mps) / 2 * dt_s
        self._slip_rad = atan(tan(steer_rad + turned_rad) * self._rear_m / self._wheelbase_m)
        curvature = sin(self._slip_rad) / self._rear_m
        self._travel(driven_m, self._yaw_rad + self._slip_rad + curvature * driven_m / 2)
        self._yaw_rad += curvature * driven_m
        self._speed_mps, self._yaw_rate = speed_mps, curvature * speed_mps

    def _travel(self, driven_m: float, course_rad: float) -> None:
        self._x_m += driven_m * cos(course_rad)
        self._y_m += driven_m * sin(course_rad)

    def _forces(
        self, speed_mps: float, slip_rad: float, yaw_rate: float, steer_rad: float
    ) -> tuple[float, float]:
        """The lateral and the yaw acceleration that the tyres give."""
        table, front_m, rear_m = self._table, self._front_m, self._rear_m
        along_mps, across_mps = speed_mps * cos(slip_rad), speed_mps * sin(slip_rad)
        front_rad = steer_rad - atan2(across_mps + front_m * yaw_rate, abs(along_mps))
        rear_rad = -atan2(across_mps - rear_m * yaw_rate, abs(along_mps))
        pedal = self._accel_mps2 / GRAVITY_MPS2
        grip = sqrt(self._start.friction**2 - pedal**2)
        on_front = (rear_m - pedal * table.cg_height_m) / self._wheelbase_m
        on_front = clamp(on_front, _LEAST_LOAD, 1 - _LEAST_LOAD)
        front = on_front * _saturated(table.front_cornering_per_rad * front_rad, grip)
        rear = (1 - on_front) * _saturated(table.rear_cornering_per_rad * rear_rad, grip)
        return (
            GRAVITY_MPS2 * (front + rear) * cos(slip_rad),
            GRAVITY_MPS2 * (front * front_m - rear * rear_m) / self._gyration_m2,
        )


def _saturated(linear: float, grip: float) -> float:
    """A force as a share of the axle's load."""
    if 2 * abs(linear) <= grip:
        return linear
    return copysign(grip - grip**2 / (4 * abs(linear)), linear)

"""A plant of your own: a car that understeers, with linear tyres.

PYTHONPATH=examples colane run highway --set 'vehicles.*.plant.model=my_car:MyCar'
"""

from math import cos, sin

from colane import Motion, PlantStart


class MyCar:
    def __init__(
        self, start: PlantStart, front_n_rad: float = 9e4, rear_n_rad: float = 14e4
    ) -> None:
        self.start, self.front_n_rad, self.rear_n_rad = start, front_n_rad, rear_n_rad
        self.x_m = self.y_m = self.yaw_rad = self.slip_rad = self.yaw_rate = 0.0
        self.speed_mps = start.speed_mps

    def advance(self, accel_mps2: float, steer_rad: float, dt_s: float) -> Motion:
        front_m, rear_m, mass_kg = (
            self.start.front_axle_m,
            self.start.rear_axle_m,
            self.start.mass_kg,
        )
        accel_mps2 = max(accel_mps2, -self.speed_mps / dt_s)  # brakes stop it, and no more
        speed_mps = self.speed_mps = self.speed_mps + accel_mps2 * dt_s
        if speed_mps > 5.0:
            turn_per_m = self.yaw_rate / speed_mps
            front_n = self.front_n_rad * (steer_rad - self.slip_rad - front_m * turn_per_m)
            rear_n = self.rear_n_rad * (rear_m * turn_per_m - self.slip_rad)
            lateral_mps2 = (front_n + rear_n) / mass_kg
            self.slip_rad += (lateral_mps2 / speed_mps - self.yaw_rate) * dt_s
            self.yaw_rate += (front_n / rear_m - rear_n / front_m) / mass_kg * dt_s
        else:  # too slow to slip
            self.slip_rad = steer_rad * rear_m / (front_m + rear_m)
            self.yaw_rate = speed_mps * steer_rad / (front_m + rear_m)
            lateral_mps2 = speed_mps * self.yaw_rate
        self.yaw_rad += self.yaw_rate * dt_s
        self.x_m += speed_mps * cos(self.yaw_rad + self.slip_rad) * dt_s
        self.y_m += speed_mps * sin(self.yaw_rad + self.slip_rad) * dt_s
        return Motion(
            self.x_m, self.y_m, self.yaw_rad, speed_mps, accel_mps2, lateral_mps2, steer_rad
        )

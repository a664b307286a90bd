"""Users' controllers that take no care at all, so that only the safety filter keeps them safe."""

from colane import Drive, Observation, Onboard


class Greedy:
    """Accelerates as hard as it can, and asks for the lane that it wants at every step."""

    def __init__(self, car: Onboard) -> None:
        self._accel_mps2 = car.vehicle.accel_max_mps2

    def step(self, now: Observation) -> Drive:
        return Drive(self._accel_mps2, lane=now.wanted_lane)


class Erratic:
    """Holds random pedals, a random lane and at times a random lock, each time for up to 2 s."""

    def __init__(self, car: Onboard) -> None:
        self._random, self._lanes = car.random, range(len(car.road.lanes))
        self._drive, self._until_s = Drive(0.0), 0.0

    def step(self, now: Observation) -> Drive:
        if now.time_s >= self._until_s:
            random = self._random
            near = [lane for lane in self._lanes if abs(lane - now.lane) <= 1]
            self._until_s = now.time_s + random.uniform(0, 2)
            self._drive = Drive(
                random.uniform(-6, 6),
                steer_rad=random.choice([None, None, random.uniform(-0.3, 0.3)]),
                lane=random.choice([now.wanted_lane, now.wanted_lane, random.choice(near)]),
            )
        return self._drive

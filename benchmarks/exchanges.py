"""The deadline limit of a user's controller that needs k exchanges a step, against 95/k ms."""

from tempfile import TemporaryDirectory

import colane
from benchmarks.running import Figures
from benchmarks.tables import markdown
from colane import Drive, Observation, Onboard, Received

EXCHANGES = (2, 5, 10)
CLOCKS = ("virtual", "realtime")
THREE_CARS = {
    "duration_s": 2.0,
    "road": {"lanes": 1, "lane_width_m": 3.5},
    "vehicles": [
        {"id": name, "lane": 0, "s_m": s_m, "speed_mps": speed_mps}
        for name, s_m, speed_mps in (("a", 120.0, 22.0), ("b", 60.0, 20.0), ("c", 0.0, 18.0))
    ],
}


class Averaging:
    """Agrees on a speed: in each round, everybody moves half way to the mean of the others."""

    negotiates = True

    def __init__(self, car: Onboard, rounds: int = 5) -> None:
        self.car, self.rounds = car, rounds

    def step(self, now: Observation) -> Drive:
        self.now, self.round, self.guess_mps = now, 1, now.state.speed_mps
        self.heard: dict[int, list[float]] = {}
        self.car.send([now.time_s, self.round, self.guess_mps])
        return Drive(0.0)

    def receive(self, message: Received) -> None:
        time_s, round_, guess_mps = message.content
        if time_s == self.now.time_s:
            self.heard.setdefault(round_, []).append(guess_mps)
        while len(guesses := self.heard.get(self.round, [])) == len(self.car.peers):
            self.guess_mps = (self.guess_mps + sum(guesses) / len(guesses)) / 2
            self.round += 1
            if self.round > self.rounds:
                self.car.command(Drive(self.guess_mps - self.now.state.speed_mps), self.rounds)
            else:
                self.car.send([self.now.time_s, self.round, self.guess_mps])


def averaging(rounds: int) -> Figures:
    return {"control.controller": Averaging, "control.parameters.rounds": rounds}


def limit_ms(rounds: int, clock: str) -> float | None:
    with TemporaryDirectory() as folder:
        found = colane.budget(THREE_CARS, averaging(rounds), clock=clock, jobs=1, out=folder)
        return found.summary["deadline_limit_ms"]


def measure() -> Figures:
    return {str(k): {clock: limit_ms(k, clock) for clock in CLOCKS} for k in EXCHANGES}


def table(figures: Figures) -> str:
    return markdown(
        "Exchanges a step, k | 95/k, ms | Virtual clock, ms | Confirmed in real time, ms",
        (
            f"{k} | {95 / int(k):.1f} | "
            + " | ".join("none" if ms is None else f"{ms:g}" for ms in limits.values())
            for k, limits in figures.items()
        ),
    )

"""What each vehicle's trip cost it, as far as it got: the rows of `vehicles.csv`.

A vehicle's delay is its wait to enter, and then the time that it took beyond what the same way
would have taken at its target speed.
"""

from collections.abc import Iterable, Iterator, Mapping
from math import ceil
from typing import NamedTuple

import numpy as np

from colane.runs.energy import work_kwh
from colane.runs.peaks import real_peaks
from colane.runs.stays import Stay
from colane.runs.tables import VehicleRows
from colane.scenarios.schema.scenario import Scenario, VehicleTable

SAME_TIME_S = 1e-6
# A stop begins below the one and ends above the other, so that creeping is not many stops.
_STOPPED_MPS, _MOVING_MPS = 0.5, 2.0


class Trip(NamedTuple):
    vehicle: str
    flow: str | None
    radio: bool
    arrived_s: float
    entered_s: float | None
    counted_s: float | None
    """When its front passed `measure.at_m`."""
    left_s: float | None
    no_process: bool
    wait_s: float
    delay_s: float | None
    """None for a recording, which has no target speed."""
    stops: int = 0
    distance_m: float = 0.0
    energy_kwh: float = 0.0
    hardest_braking_mps2: float | None = None


class Trips:
    """A trip for each vehicle that arrived, and the sums over all of them in each step."""

    def __init__(
        self, scenario: Scenario, stays: Mapping[str, Stay], motion: VehicleRows, steps: int
    ) -> None:
        """`steps` have been timed. An empty road has no rows, and a killed run may have more."""
        self._scenario, self.period_s = scenario, scenario.control.period_s
        times_s = [time_s for stay in stays.values() for time_s in stay[:2] if time_s is not None]
        last_s = float(motion.columns["time_s"].max(initial=max(times_s, default=-self.period_s)))
        self.steps = min(max(round(last_s / self.period_s) + 1, steps), scenario.steps)
        self.end_s = round(self.steps * self.period_s, 6)
        self.lost_s, self.driven_m, self.used_kwh = np.zeros((3, self.steps))
        self.last_stopped_s: dict[str, float] = {}
        self.rows = [
            self._trip(scenario.vehicle(name), stay, motion.of(name))
            for name, stay in stays.items()
        ]

    def step_at(self, time_s: float) -> int:
        """The first step that begins then or later."""
        return min(max(ceil(time_s / self.period_s - SAME_TIME_S), 0), self.steps)

    def _trip(self, vehicle: VehicleTable, stay: Stay, rows: np.recarray) -> Trip:
        newcomer = self._scenario.newcomers.get(vehicle.id)
        until_s = self.end_s if stay.entered_s is None else stay.entered_s
        wait_s = max(until_s - stay.arrived_s, 0.0)
        self.lost_s[self.step_at(stay.arrived_s) : self.step_at(until_s)] += self.period_s
        trip = Trip(
            vehicle.id, newcomer.flow if newcomer else None, vehicle.cooperative, stay.arrived_s,
            stay.entered_s, None, stay.left_s, stay.no_process, wait_s, wait_s,
        )  # fmt: skip
        if not len(rows):
            return trip
        ticks_s, period_s = rows["time_s"], self.period_s
        last_mps = max(rows["speed_mps"][-1] + rows["accel_mps2"][-1] * period_s, 0.0)
        speeds_mps = np.append(rows["speed_mps"], last_mps)
        ways_m = (speeds_mps[1:] + speeds_mps[:-1]) / 2 * period_s
        used_kwh = work_kwh(vehicle, speeds_mps, period_s)
        steps = np.rint(ticks_s / period_s).astype(int).clip(0, self.steps - 1)
        self.driven_m[steps] += ways_m
        self.used_kwh[steps] += used_kwh
        stopped = _stopped(speeds_mps[:-1], from_the_start=newcomer is not None)
        if stopped.any():
            self.last_stopped_s[vehicle.id] = float(ticks_s[stopped][-1])
        trip = trip._replace(
            counted_s=self._counted_s(vehicle, stay, ticks_s, rows["s_m"], ways_m[-1]),
            delay_s=None,
            stops=int((np.diff(stopped.astype(int), prepend=0) > 0).sum()),
            distance_m=float(ways_m.sum()),
            energy_kwh=float(used_kwh.sum()),
        )
        if vehicle.recording:
            return trip
        lost_s = _lost_s(vehicle, ticks_s, ways_m, period_s)
        self.lost_s[steps] += lost_s
        return trip._replace(
            delay_s=wait_s + float(lost_s.sum()),
            hardest_braking_mps2=float(real_peaks(vehicle, rows).braking_mps2.max()),
        )

    def _counted_s(
        self, vehicle: VehicleTable, stay: Stay, ticks_s: np.ndarray, s_m: np.ndarray, last_m: float
    ) -> float | None:
        at_m = self._scenario.measure.at_m
        if at_m is None:
            return stay.left_s
        if not starts_before(vehicle, s_m[0], at_m):
            return None
        past = np.flatnonzero(np.append(s_m, s_m[-1] + last_m) + vehicle.length_m / 2 >= at_m)
        # One that leaves is about to pass the road's end, and so any place before it.
        return float(ticks_s[max(past[0] - 1, 0)]) if len(past) else stay.left_s


def starts_before(vehicle: VehicleTable, s_m: float, at_m: float) -> bool:
    """Whether some of it has still to pass that place. A count at the entry then counts it."""
    return s_m - vehicle.length_m / 2 <= at_m + 1e-6


def target_speeds_mps(vehicle: VehicleTable, times_s: np.ndarray) -> np.ndarray:
    targets_mps = np.full(len(times_s), vehicle.target_speed_mps)
    for change in sorted(vehicle.speed_changes, key=lambda change: change.at_s):
        targets_mps[times_s >= change.at_s - SAME_TIME_S] = change.speed_mps
    return targets_mps


def as_csv(trips: Iterable[Trip]) -> Iterator[str]:
    """No cell needs quotes, since ids have neither commas nor quotes in them."""
    yield ",".join(Trip._fields) + "\n"
    for trip in trips:
        yield ",".join(map(_cell, trip)) + "\n"


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:z.6f}" if isinstance(value, float) else str(value)


def _lost_s(
    vehicle: VehicleTable, ticks_s: np.ndarray, ways_m: np.ndarray, period_s: float
) -> np.ndarray:
    """In each period. One that wants to stand loses nothing."""
    wanted_mps = np.minimum(target_speeds_mps(vehicle, ticks_s), vehicle.speed_max_mps)
    free_s = np.divide(ways_m, wanted_mps, np.full(len(ways_m), period_s), where=wanted_mps > 0)
    lost_s = period_s - free_s
    # Slowing down to a lower target is not making up time.
    slows_down = vehicle.speed_changes or vehicle.speed_mps > vehicle.target_speed_mps
    return lost_s.clip(min=0.0) if slows_down else lost_s


def _stopped(speeds_mps: np.ndarray, from_the_start: bool) -> np.ndarray:
    """At each tick. A listed vehicle that is placed at rest has not stopped."""
    ticks = np.arange(len(speeds_mps))
    slow = np.maximum.accumulate(np.where(speeds_mps < _STOPPED_MPS, ticks, -1))
    fast = np.maximum.accumulate(np.where(speeds_mps > _MOVING_MPS, ticks, -1))
    return (slow > fast) & (from_the_start | (fast >= 0))

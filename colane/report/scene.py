"""A run's vehicles, step by step: what the page, the figures and the animation all draw from."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import cycle, groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from colane.motion.road import Road
from colane.netsim.faults.windows import Calendar, off_air
from colane.report.page import COLOURS
from colane.runs import RunFiles
from colane.runs.log_lines import readable
from colane.runs.summary_text import timing_label
from colane.scenarios.schema.scenario import Scenario

# In rising order of what deserves attention.
PHASES = ("keeping", "opening", "changing", "returning")
PHASE_COLOURS = {"opening": "#f2c230", "changing": "#35b8c9", "returning": "#e5484d"}
PART_COLOURS = {
    "solve": "#009e73",
    "uplink": "#0072b2",
    "coordinator": "#e69f00",
    "downlink": "#56b4e9",
    "resends": "#cc79a7",
    "stall": "#8a94a0",
}
NO_RADIO_COLOUR = "#6b7480"
_PLAN_POINTS = 8
_DRAWN = ("s_m", "offset_m", "speed_mps", "accel_mps2", "steer_rad", "yaw_rad", "x_m", "y_m")


class Band(NamedTuple):
    phase: str
    from_s: float
    to_s: float


class Logs(NamedTuple):
    lines: list[list[tuple[float, str, str]]]
    """For each step: the time, the process and the line as `colane logs` prints it."""
    plans_m: np.ndarray
    """By step, vehicle and point: x + iy."""
    rounds: dict[int, dict[str, Any]]
    """The coordinator's line on each step's last round, or the peers' lines taken together."""
    pairs: dict[int, Iterable[Sequence[str]]]
    """The leaders and followers that the agreement couples, from each of these steps on."""


class Ground:
    """The road in the picture's frame, whose origin is where the first vehicle starts.

    Browsers draw in single precision, which map coordinates are too large for.
    """

    def __init__(self, road: Road, scenario: Scenario) -> None:
        x_m, y_m, _ = road.pose(scenario.vehicles[0].s_m)
        self.road, self.origin_m = road, complex(x_m, y_m)

    def place(self, s_m: ArrayLike, offset_m: ArrayLike) -> np.ndarray:
        """Road points as x + iy."""
        x_m, y_m, _ = self.road.pose(s_m, offset_m)
        return x_m + 1j * y_m - self.origin_m


def colours_of(scenario: Scenario) -> list[str]:
    palette = cycle(COLOURS)
    return [next(palette) if v.cooperative else NO_RADIO_COLOUR for v in scenario.vehicles]


def plan_points(horizon: int) -> np.ndarray:
    """Which periods of a plan are drawn."""
    return np.linspace(0, horizon - 1, min(horizon, _PLAN_POINTS)).round().astype(int)


class RunView:
    """Arrays are by step and vehicle, with NaN where a vehicle is not on the road."""

    def __init__(self, run: RunFiles) -> None:
        self.run, self.vehicles = run, run.scenario.vehicles
        self.ids = [vehicle.id for vehicle in self.vehicles]
        self.period_s = run.scenario.control.period_s
        self.colours, self.ground = colours_of(run.scenario), Ground(run.road, run.scenario)
        self.place = self.ground.place
        self.phase, self._grids = self._read_grids()
        self.steps, self.s_m, self.yaw_rad = len(self.phase), *map(self.column, ("s_m", "yaw_rad"))
        self.position_m = self._grids.pop("y_m") * 1j
        self.position_m += self._grids.pop("x_m")
        self.position_m -= self.ground.origin_m

    def column(self, name: str) -> np.ndarray:
        """One of those of `trajectories.csv` that are plotted."""
        return self._grids[name]

    def _read_grids(self) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The phases, and the columns of numbers. Each is let go of as its grid is made."""
        rows = self.run.take_motion()
        columns = {name: rows.columns[name] for name in ("time_s", "phase", *_DRAWN)}
        rows.columns.clear()
        # Each row's place in a grid, counted through all its steps.
        cells = np.rint(columns.pop("time_s") / self.period_s).astype(int)
        shape = cells.max(initial=-1) + 1, len(self.ids)
        cells *= len(self.ids)
        for index, name in enumerate(self.ids):
            cells[rows.places.get(name, slice(0))] += index
        known = [PHASES.index(name) if name in PHASES else 0 for name in rows.texts["phase"]]
        phase, grids = np.zeros(shape, dtype=np.int8), {}
        phase.put(cells, np.array(known, dtype=np.int8)[columns.pop("phase")])
        for name in _DRAWN:
            grids[name] = np.full(shape, np.nan)
            grids[name].put(cells, columns.pop(name))
        return phase, grids

    def in_ms(self, what: str) -> str:
        """The label of an axis of timings."""
        label = timing_label(self.run.clock)
        return f"{what} (ms, {label})" if label else f"{what} (ms)"

    @cached_property
    def off_air(self) -> np.ndarray:
        """By step and vehicle: whether an outage has its link."""
        scenario, calendar = self.run.scenario, Calendar()
        if not scenario.network.outages:
            return np.zeros(self.s_m.shape, dtype=bool)
        for index, name in enumerate(self.ids):
            for band in self.bands(index):
                calendar.note_phase(name, band.phase, band.from_s)
        times_s = (np.arange(self.steps) + 0.5) * self.period_s
        return np.array([off_air(scenario, calendar, time_s) for time_s in times_s.tolist()])

    def bands(self, vehicle: int | None = None) -> list[Band]:
        """One vehicle's phases, or at each step the most advanced phase of any."""
        phases = self.phase.max(axis=1) if vehicle is None else self.phase[:, vehicle]
        bands, step = [], 0
        for phase, same in groupby(phases.tolist()):
            first, step = step, step + len(list(same))
            if phase:
                bands.append(Band(PHASES[phase], first * self.period_s, step * self.period_s))
        return bands

    @cached_property
    def logs(self) -> Logs:
        """Read once and one at a time, since they are most of a long run's bytes."""
        horizon = self.run.scenario.control.horizon
        points = plan_points(horizon)
        # A brief record has no plans, and they should then take no memory.
        plans_m = np.broadcast_to(np.array(complex(np.nan, np.nan)), (*self.s_m.shape, 1))
        if not self.run.brief:
            plans_m = np.full((*self.s_m.shape, len(points)), np.nan, dtype=complex)
        logs = Logs([[] for _ in range(self.steps)], plans_m, {}, {})
        for name in self.run.processes:
            planned, rounds = {}, {}
            for step, line in self._by_step(name):
                if line["event"] == "dropped" and self.run.scenario.among_peers:
                    continue  # one for each receiver would bury the rest; the messages show them
                logs.lines[step].append((line["time_s"], name, readable(name, line)))
                if line["event"] == "round":
                    rounds[step] = line
                elif line["event"] == "round_changed":
                    logs.pairs[step] = line["pairs"]
                elif line.get("plan_s_m"):
                    planned[step] = (line["plan_s_m"], line["plan_offset_m"])
            for step, line in rounds.items():
                logs.rounds[step] = _together(logs.rounds.get(step, line), line)
            if planned:
                # Each list ends at the horizon; one of them may begin with the present.
                plans = np.array([(s[-horizon:], d[-horizon:]) for s, d in planned.values()])
                plans_m[list(planned), self.ids.index(name)] = self.place(
                    plans[:, 0, points], plans[:, 1, points]
                )
        logs.pairs.update({step: line["pairs"] for step, line in logs.rounds.items()})
        for lines in logs.lines:
            lines.sort(key=lambda line: line[0])
        return logs

    def _by_step(self, name: str) -> Iterator[tuple[int, dict[str, Any]]]:
        for line in self.run.log(name):
            at = min(max(int(line["time_s"] / self.period_s + 1e-6), 0), self.steps - 1)
            step = line.get("step", at)
            if 0 <= step < self.steps:
                yield step, line


def _together(one: dict[str, Any], other: dict[str, Any]) -> dict[str, Any]:
    """Of two peers' rounds: the worse residuals, and all that either paired or missed."""
    worse = {key: max(one[key], other[key]) for key in ("round", "primal", "dual")}
    return worse | {
        "pairs": {tuple(pair) for line in (one, other) for pair in line["pairs"]},
        "unheard": {*one["unheard"], *other["unheard"]},
    }

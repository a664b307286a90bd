"""A run's vehicles, step by step: what the page, the figures and the animation all draw from."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import cycle, groupby
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from colane.motion.road import Road
from colane.netsim.faults.windows import Calendar, cut_off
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
    "link": "#6a4c93",
}
NO_RADIO_COLOUR = "#6b7480"
_PLAN_POINTS = 8


class Band(NamedTuple):
    phase: str
    from_s: float
    to_s: float


class Logs(NamedTuple):
    lines: list[list[tuple[float, str, str]]]
    """For each step: the time, the process and the line as `colane logs` prints it."""
    plans_m: np.ndarray
    """By row and point: x + iy."""
    rounds: dict[int, dict[str, Any]]
    """The coordinator's line on each step's last round, or the peers' lines taken together."""
    pairs: dict[int, Iterable[Sequence[str]]]
    """The leaders and followers that the agreement couples, from each of these steps on."""


class Ground:
    """The road in the picture's frame, whose origin is where the first vehicle starts.

    Browsers draw in single precision, which map coordinates are too large for.
    """

    def __init__(self, road: Road, scenario: Scenario) -> None:
        x_m, y_m, _ = road.pose(scenario.kinds[0].s_m)
        self.road, self.origin_m = road, complex(x_m, y_m)

    def place(self, s_m: ArrayLike, offset_m: ArrayLike) -> np.ndarray:
        """Road points as x + iy."""
        x_m, y_m, _ = self.road.pose(s_m, offset_m)
        return x_m + 1j * y_m - self.origin_m


def colours_of(scenario: Scenario) -> list[str]:
    """Grey is for those without a radio, unless that is everybody."""
    palette, any_radio = cycle(COLOURS), any(each.cooperative for each in scenario.kinds)
    return [
        NO_RADIO_COLOUR if any_radio and not each.cooperative else next(palette)
        for each in scenario.fleet
    ]


def plan_points(horizon: int) -> np.ndarray:
    """Which periods of a plan are drawn."""
    return np.linspace(0, horizon - 1, min(horizon, _PLAN_POINTS)).round().astype(int)


class StepGrid(NamedTuple):
    """Some steps by some vehicles."""

    vehicles: np.ndarray
    """By place in the fleet."""
    rows: np.ndarray
    """Each one's row at each of the steps; -1 where it is not on the road."""

    def of(self, values: np.ndarray, absent: float = np.nan) -> np.ndarray:
        """From a value for each row of the run."""
        grid = values[self.rows]
        grid[self.rows < 0] = absent
        return grid


class RunView:
    """Arrays have an entry for each row of `run.motion`, which go vehicle by vehicle.

    So they grow with what was driven, however many vehicles came and went.
    """

    def __init__(self, run: RunFiles) -> None:
        self.run, self.vehicles = run, run.scenario.fleet
        self.ids = [vehicle.id for vehicle in self.vehicles]
        self.period_s, self.flowing = run.scenario.control.period_s, bool(run.scenario.flows)
        self.colours, self.ground = colours_of(run.scenario), Ground(run.road, run.scenario)
        self.place, self.rows = self.ground.place, run.motion.columns
        self.places = [run.motion.places.get(name, slice(0, 0)) for name in self.ids]
        """Where each vehicle's rows are."""
        self.step = np.rint(self.rows["time_s"] / self.period_s).astype(np.int32)
        self.steps = int(self.step.max(initial=-1)) + 1
        if self.flowing and self.steps:  # the road may be empty at the end
            self.steps = max(self.steps, len(run.steps))
        self.owner = np.zeros(len(self.step), dtype=np.int32)
        for index, place in enumerate(self.places):
            self.owner[place] = index
        known = [PHASES.index(name) if name in PHASES else 0 for name in run.motion.texts["phase"]]
        self.phase = np.array(known, dtype=np.int8)[self.rows["phase"]]
        self._by_step = np.argsort(self.step, kind="stable").astype(np.int32)
        self._starts = np.append(0, np.bincount(self.step, minlength=self.steps).cumsum())

    def stride(self, most_rows: int) -> int:
        """Every so many steps have no more rows than this together."""
        return max(ceil(len(self.step) / most_rows), 1)

    def at(self, step: int) -> np.ndarray:
        """The rows of that step."""
        return self._by_step[self._starts[step] : self._starts[step + 1]]

    def grid(self, steps: Sequence[int]) -> StepGrid:
        """Of the vehicles that are on the road in any of these steps."""
        by_step = list(map(self.at, steps))
        rows = np.concatenate(by_step)
        vehicles, columns = np.unique(self.owner[rows], return_inverse=True)
        grid = np.full((len(steps), len(vehicles)), -1, dtype=np.int32)
        grid[np.repeat(np.arange(len(steps)), list(map(len, by_step))), columns] = rows
        return StepGrid(vehicles, grid)

    @cached_property
    def whole(self) -> StepGrid:
        """Every step by every vehicle. With flows, nearly all of that would be empty."""
        assert not self.flowing
        grid = np.full((self.steps, len(self.ids)), -1, dtype=np.int32)
        grid[self.step, self.owner] = np.arange(len(self.step))
        return StepGrid(np.arange(len(self.ids)), grid)

    def column(self, name: str) -> np.ndarray:
        """One of those of `trajectories.csv`, over `whole`."""
        return self.whole.of(self.rows[name])

    def position_m(self, rows: np.ndarray) -> np.ndarray:
        """In the picture's frame. NaN for a row of -1."""
        at_m = self.rows["x_m"][rows] + 1j * self.rows["y_m"][rows] - self.ground.origin_m
        return np.where(rows < 0, complex(np.nan, np.nan), at_m)

    def in_ms(self, what: str) -> str:
        """The label of an axis of timings."""
        label = timing_label(self.run.clock)
        return f"{what} (ms, {label})" if label else f"{what} (ms)"

    @cached_property
    def cuts(self) -> list[frozenset[str | None]]:
        """For each step, the vehicles whose radios an outage has. None stands for all."""
        scenario, calendar = self.run.scenario, Calendar()
        if not scenario.network.outages:
            return [frozenset()] * self.steps
        for index, name in enumerate(self.ids):
            for band in self.bands(index):
                calendar.note_phase(name, band.phase, band.from_s)
        times_s = (np.arange(self.steps) + 0.5) * self.period_s
        return [cut_off(scenario, calendar, time_s) for time_s in times_s.tolist()]

    def bands(self, vehicle: int | None = None) -> list[Band]:
        """One vehicle's phases, or at each step the most advanced phase of any.

        In a flow somebody is always changing lanes, so there the second would say nothing.
        """
        if vehicle is None and self.flowing:
            return []
        rows = slice(None) if vehicle is None else self.places[vehicle]
        busy = self.phase[rows] > 0
        steps, phases = self.step[rows][busy], self.phase[rows][busy]
        step = int(steps.min(initial=self.steps))
        most = np.zeros(steps.max(initial=step) + 1 - step, dtype=np.int8)
        np.maximum.at(most, steps - step, phases)
        bands = []
        for phase, same in groupby(most.tolist()):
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
        plans_m = np.broadcast_to(np.array(complex(np.nan, np.nan)), (len(self.step), 1))
        if not self.run.brief:
            plans_m = np.full((len(self.step), len(points)), np.nan, dtype=complex)
        logs = Logs([[] for _ in range(self.steps)], plans_m, {}, {})
        for name in self.run.log_names:
            planned, rounds = {}, {}
            for step, line in self._lines(name):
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
                place = self.run.motion.places.get(name, slice(0, 0))
                _, rows, driven = np.intersect1d(self.step[place], [*planned], return_indices=True)
                s_m, offset_m = plans[driven][..., points].swapaxes(0, 1)
                plans_m[place.start + rows] = self.place(s_m, offset_m)
        logs.pairs.update({step: line["pairs"] for step, line in logs.rounds.items()})
        for lines in logs.lines:
            lines.sort(key=lambda line: line[0])
        return logs

    def _lines(self, name: str) -> Iterator[tuple[int, dict[str, Any]]]:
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

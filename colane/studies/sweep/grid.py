"""The runs of a sweep: every combination of the varied values, times the seeds."""

import tomllib
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import product
from math import prod
from os import PathLike, fspath
from typing import Any, NamedTuple

from colane.api import load_checked
from colane.results.required import requiring
from colane.scenarios.errors import InputError
from colane.scenarios.given_class import GivenClass
from colane.scenarios.load import Source, load
from colane.scenarios.parsing.overrides import Overrides, parse_overrides
from colane.scenarios.schema.scenario import Scenario
from colane.studies.job import seeded, seeds_of, verdicts_of
from colane.studies.results import spelt
from colane.studies.setting import assignments
from colane.studies.sweep.digest import digest_of

MAX_POINTS = 10_000
MAX_RUNS = 100_000

Axes = Mapping[str, Iterable[Any]]


class Point(NamedTuple):
    values: dict[str, Any]
    scenario: Scenario


class Grid:
    """Checks every point. Runs are numbered from 0, the last key and then the seed fastest."""

    def __init__(
        self,
        source: Source,
        vary: Axes,
        overrides: Overrides,
        seeds: int,
        require: Sequence[str] = (),
    ) -> None:
        self.axes = checked_axes(vary)
        if both := [key for key in self.axes if key in overrides]:
            raise InputError(f"--vary {both[0]}: is also given to --set; keep one")
        if "seed" in self.axes and seeds != 1:
            raise InputError("--vary seed: takes the place of --seeds; keep one")
        listed = self.axes.pop("seed", [])
        _check_size(prod(map(len, self.axes.values())), len(listed) or seeds)
        self.points: list[Point] = []
        self.warnings: dict[str, None] = {}
        self._load_points(source, overrides, require)
        self.seeds = [load(self.scenario, {"seed": seed}).scenario.seed for seed in listed]
        self.seeds = self.seeds or list(seeds_of(self.scenario, seeds))

    def __len__(self) -> int:
        return len(self.points) * len(self.seeds)

    @property
    def scenario(self) -> Scenario:
        """The first point's."""
        return self.points[0].scenario

    @cached_property
    def verdicts(self) -> tuple[str, ...]:
        return verdicts_of(*(point.scenario for point in self.points))

    @property
    def requirements(self) -> list[str]:
        """Those of any point."""
        return list(dict.fromkeys(each for point in self.points for each in point.scenario.require))

    def locate(self, number: int) -> tuple[Point, int]:
        """A run's point and seed."""
        point, seed = divmod(number, len(self.seeds))
        return self.points[point], self.seeds[seed]

    def scenario_of(self, number: int) -> Scenario:
        point, seed = self.locate(number)
        return seeded(point.scenario, seed)

    def digest(self) -> str:
        return digest_of(point.scenario for point in self.points)

    def _load_points(self, source: Source, overrides: Overrides, require: Sequence[str]) -> None:
        read_logs = set()
        for combination in product(*self.axes.values()):
            values = dict(zip(self.axes, combination, strict=True))
            scenario, warnings = load(source, {**overrides, **values})
            network = scenario.network
            reading = network.trace, *((key, getattr(network, key)) for key in network.trace_keys)
            if network.trace and reading not in read_logs:  # a long log is slow to read
                read_logs.add(reading)
                warnings = load_checked(source, {**overrides, **values}).warnings
            where = scenario.name + f", at {assignments(values)}" * bool(values)
            self.points.append(Point(values, requiring(scenario, require, where)))
            self.warnings |= dict.fromkeys(warnings)


def parse_axes(settings: Iterable[str]) -> dict[str, list[Any]]:
    """`KEY=V1,V2`. A comma inside a TOML list, table or string separates nothing."""
    axes: dict[str, list[Any]] = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not (key and equals):
            raise InputError(f"--vary {setting}: write KEY=V1,V2, such as network.loss=0,0.1")
        if key.lower() in map(str.lower, axes):
            raise InputError(f"--vary {key}: is given twice; list all its values at once")
        axes[key] = [parse_overrides([f"{key}={each}"])[key] for each in _split(text, setting)]
    return axes


def checked_axes(vary: Axes) -> dict[str, list[Any]]:
    return {key: _checked_values(key, values) for key, values in vary.items()}


def _split(text: str, setting: str) -> list[str]:
    values: list[str] = []
    for piece in text.split(","):
        if values and _is_unfinished(values[-1]):
            values[-1] += f",{piece}"
        else:
            values.append(piece.lstrip())
    if _is_unfinished(values[-1]):
        raise InputError(f"--vary {setting}: `{values[-1]}` is not a whole TOML value")
    if "" in values:
        raise InputError(f"--vary {setting}: a value is empty")
    return values


def _is_unfinished(text: str) -> bool:
    try:
        tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        return text.startswith(("[", "{", '"', "'"))
    return False


def _checked_values(key: str, given: Iterable[Any]) -> list[Any]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"--vary {key}: needs a list of values, not {given!r}")
    values: dict[str, Any] = {}
    for each in given:
        value = GivenClass.of(each) if isinstance(each, type) else each
        value = value.tolist() if hasattr(value, "tolist") else value
        value = fspath(value) if isinstance(value, PathLike) else value
        if spelt(value) in values:
            raise InputError(f"--vary {key}: {spelt(value)} is listed twice")
        values[spelt(value)] = value
        if len(values) > MAX_POINTS:
            raise InputError(f"--vary {key}: has more values than the limit of {MAX_POINTS:,}")
    if not values:
        raise InputError(f"--vary {key}: has no values")
    return list(values.values())


def _check_size(combinations: int, seeds: int) -> None:
    if combinations > MAX_POINTS:
        raise InputError(
            f"--vary: {combinations:,} combinations are over the limit of {MAX_POINTS:,}; "
            "split the sweep"
        )
    if combinations * seeds > MAX_RUNS:
        raise InputError(
            f"--seeds: {combinations * seeds:,} runs are over the limit of {MAX_RUNS:,}; "
            "split the sweep"
        )

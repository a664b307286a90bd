"""Runs that leave no folder behind, one at a time or on every core."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import colane
from colane.scenarios.load import Source

Figures = dict[str, Any]
Item = TypeVar("Item")


@contextmanager
def scratch_run(
    scenario: Source, overrides: Figures | None = None, clock: str = "virtual"
) -> Iterator[colane.Run]:
    with TemporaryDirectory() as folder:
        yield colane.run(scenario, overrides, out=folder, clock=clock, report=False)


def short_built_ins() -> list[str]:
    """Those about a lane change, without any that run for minutes."""
    scenarios = {name: colane.load_scenario(name) for name in colane.scenario_names()}
    return [
        name for name, each in scenarios.items() if each.duration_s <= 60 and each.road.lanes != 1
    ]


def built_ins_with_own_links() -> list[str]:
    """Those on a shared channel have no latency to set."""
    return [name for name in short_built_ins() if not colane.load_scenario(name).network.radio]


def on_every_core(work: Callable[[Item], Figures], items: Iterable[Item]) -> list[Figures]:
    """For work that is not timed."""
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        return list(pool.map(work, items))

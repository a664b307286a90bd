"""When each vehicle arrived, entered and left, as the world logged it."""

from collections import defaultdict
from collections.abc import Iterable
from math import ceil
from typing import Any, NamedTuple

from colane.runs.tables import VehicleRows
from colane.scenarios.schema.scenario import Scenario

_EVENTS = ("arrived", "entered", "left", "no_process")


class Stay(NamedTuple):
    arrived_s: float
    """The first tick at which it was there."""
    entered_s: float | None
    """None while it waits to enter."""
    left_s: float | None
    no_process: bool
    """At some time it waited only because no process of the pool was free."""


def stays_of(
    scenario: Scenario, world_log: Iterable[dict[str, Any]], motion: VehicleRows
) -> dict[str, Stay]:
    """Of all that arrived, in the fleet's order. A listed vehicle arrives with its first row.

    The log of a run that was killed may end sooner than its rows, which then stand in for it.
    """
    logged: dict[str, dict[str, float]] = defaultdict(dict)
    for line in world_log:
        if line["event"] in _EVENTS:
            logged[line["vehicle"]].setdefault(line["event"], float(line["time_s"]))
    stays, newcomers, period_s = {}, scenario.newcomers, scenario.control.period_s
    for vehicle in scenario.fleet:
        events, ticks_s = logged.get(vehicle.id, {}), motion.column(vehicle.id, "time_s")
        entered_s = events.get("entered", float(ticks_s[0]) if len(ticks_s) else None)
        arrived_s = entered_s
        if vehicle.id in newcomers and entered_s is not None:
            arrived_s = round(ceil(newcomers[vehicle.id].arrives_s / period_s - 1e-9) * period_s, 6)
        arrived_s = events.get("arrived", arrived_s)
        if arrived_s is not None:
            stays[vehicle.id] = Stay(
                arrived_s, entered_s, events.get("left"), "no_process" in events
            )
    return stays

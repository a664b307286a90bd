"""Whether an outage or an override applies to a link, and when."""

from typing import Literal

from colane.scenarios.schema.network import Window
from colane.scenarios.schema.scenario import Scenario, VehicleTable

Direction = Literal["up", "down"]


def covers(window: Window, vehicle: str, direction: Direction, other: str | None = None) -> bool:
    """`other` is the vehicle at the link's far end, if that is not the coordinator."""
    return (
        window.vehicle in (None, vehicle)
        and window.direction in ("both", direction)
        and (window.others is None or other in window.others)
    )


class Calendar:
    """Remembers when each phase first began, for windows that count from one."""

    def __init__(self) -> None:
        self._began_s: dict[tuple[str | None, str], float] = {}

    def note_phase(self, vehicle: str, phase: str, time_s: float) -> None:
        for key in ((vehicle, phase), (None, phase)):
            self._began_s[key] = min(self._began_s.get(key, time_s), time_s)

    def is_open(self, window: Window, time_s: float) -> bool:
        zero_s = self._began_s.get((window.after_vehicle, window.after)) if window.after else 0.0
        if zero_s is None:
            return False
        # The first message may be stamped a moment before the run's time 0.
        time_s = max(time_s, 0.0)
        ended = window.to_s is not None and time_s >= zero_s + window.to_s
        return time_s >= zero_s + window.from_s and not ended


def cut_off(scenario: Scenario, calendar: Calendar, time_s: float) -> frozenset[str | None]:
    """The vehicles whose radios an outage has, in either direction. None stands for all."""
    whole = (each for each in scenario.network.outages if each.others is None)
    cut = frozenset(each.vehicle for each in whole if calendar.is_open(each, time_s))
    return cut - {scenario.needs_no_radio or ""}


def is_off_air(vehicle: VehicleTable, cut: frozenset[str | None]) -> bool:
    return vehicle.cooperative and (vehicle.id in cut or None in cut)

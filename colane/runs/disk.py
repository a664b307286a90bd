"""How large a run's files will be, and whether the disk has room for them."""

import os
import shutil
from pathlib import Path

from colane.scenarios.errors import InputError
from colane.scenarios.maps.road_table import build_road
from colane.scenarios.schema.scenario import Scenario
from colane.scenarios.schema.vehicle import VehicleTable

# For each vehicle and step, from the `records` benchmark. One with no radio has only its row.
_ROW_BYTES, _BRIEF_BYTES, _FULL_BYTES, _FULL_PEER_BYTES = 170, 320, 2450, 3700


def expected_bytes(scenario: Scenario) -> float:
    """While traffic flows and few messages are lost. A jam keeps vehicles on the road longer."""
    end_m = build_road(scenario.road).map.end_m
    full = _FULL_PEER_BYTES if scenario.among_peers else _FULL_BYTES
    connected = _BRIEF_BYTES if scenario.record == "brief" else full

    def of(vehicle: VehicleTable, from_s: float) -> float:
        stay_s = scenario.duration_s - from_s
        if scenario.flows and vehicle.target_speed_mps:
            stay_s = min(stay_s, (end_m - vehicle.s_m) / vehicle.target_speed_mps)
        each = connected if vehicle.cooperative else _ROW_BYTES
        return each * stay_s / scenario.control.period_s

    listed = sum(of(vehicle, 0.0) for vehicle in scenario.vehicles)
    return listed + sum(of(each.vehicle, each.arrives_s) for each in scenario.newcomers.values())


def in_words(size_bytes: float) -> str:
    return f"{size_bytes / 1e9:,.1f} GB" if size_bytes >= 1e9 else f"{size_bytes / 1e6:,.1f} MB"


def check_room(scenario: Scenario, folder: Path) -> None:
    """The folder need not exist yet."""
    places = (folder.absolute(), *folder.absolute().parents)
    try:
        free = shutil.disk_usage(next(filter(os.path.isdir, places))).free
    except (OSError, StopIteration):
        return  # making the folder says what is wrong with it
    if (needed := expected_bytes(scenario)) > free:
        brief = ', set record = "brief"' * (scenario.record == "full")
        raise InputError(
            f"{scenario.name}: duration_s: its files would take about {in_words(needed)}, and "
            f"{folder} has {in_words(free)} free; shorten the run{brief} or choose another --out"
        )

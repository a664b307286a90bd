"""The fingerprint by which a sweep's folder knows its scenarios again, in any later release.

The keys of Colane 0.1.0 count by their values, set or not, in the order in which that release
wrote them. Any other key counts only where it is set. So adding a key changes no digest, provided
that leaving it unset keeps a file's meaning. Never edit the table below.
"""

import hashlib
import json
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from colane.scenarios.files import path_entries
from colane.scenarios.schema.scenario import Scenario

_CONDITIONS = """profile latency_ms jitter_ms jitter_distribution loss burst_share burst_ms
    burst_loss stall_share stall_ms duplicate reorder reorder_ms rate_kbps queue_bytes"""
_WINDOW = "vehicle direction from_s to_s after after_vehicle"
_LANE_CHANGE = "to_lane at_s behind ahead_of"
_FIRST_KEYS = {
    "": "format name description duration_s seed road control network sensors virtual vehicles",
    ".road": """lanes lane_width_m curvature lane_ends lane_shapes anchors start_m end_m file
        road_id""",
    ".road.lane_ends": "lane at_m",
    ".road.lane_shapes": "lane points start_m end_m",
    ".control": """period_s horizon headway_m time_gap_s gap_weight patience_s algorithm solver
        qp_solver tolerance_m max_rounds coordinator actuation command_margin_ms allowed_miss_share
        leader_brake_mps2""",
    ".network": f"""{_CONDITIONS} trace trace_start_s trace_column trace_unit trace_round_trip
        trace_time_column trace_time_unit trace_interval_ms trace_decimal outages links""",
    ".network.outages": _WINDOW,
    ".network.links": f"{_WINDOW} {_CONDITIONS}",
    ".sensors": "range_m position_noise_m speed_noise_mps",
    ".virtual": "solve_ms coordinator_ms hop_ms",
    ".vehicles": """id lane s_m speed_mps offset_m heading_error_rad target_speed_mps speed_max_mps
        length_m width_m front_axle_m rear_axle_m accel_max_mps2 brake_max_mps2
        lateral_accel_max_mps2 total_accel_max_mps2 steer_max_deg weights lane_change
        later_lane_changes cooperative driver recording speed_changes plant computer""",
    ".vehicles.weights": "offset heading speed accel steer",
    ".vehicles.lane_change": _LANE_CHANGE,
    ".vehicles.later_lane_changes": _LANE_CHANGE,
    ".vehicles.speed_changes": "at_s speed_mps accel_mps2",
    ".vehicles.plant": "actuator_lag_s front_axle_m rear_axle_m",
    ".vehicles.computer": "slowdown extra_ms",
}


def digest_of(scenarios: Iterable[Scenario]) -> str:
    """Their files count by content, so they may be moved."""
    digest = hashlib.sha256()
    content = cache(lambda path: hashlib.sha256(Path(path).read_bytes()).hexdigest())
    for scenario in scenarios:
        tables = _counted(scenario, "")
        for keys, key in path_entries(tables):
            keys[key] = content(keys[key])
        digest.update(json.dumps(tables).encode())
    return digest.hexdigest()


def _counted(value: Any, place: str) -> Any:
    if isinstance(value, BaseModel):
        first = _FIRST_KEYS.get(place, "").split()
        later = sorted(value.model_fields_set.difference(first))
        keys = first + [key for key in later if getattr(value, key) is not None]
        return {key: _counted(getattr(value, key), f"{place}.{key}") for key in keys}
    if isinstance(value, tuple) and any(isinstance(each, BaseModel) for each in value):
        return [_counted(each, place) for each in value]
    return to_jsonable_python(value)

"""A lane drop and an on-ramp in continuous traffic, as the reference runs in SUMO have them."""

from benchmarks.generate import Tables
from benchmarks.running import Figures, scratch_run
from benchmarks.until_settled import failed

SPEED_MPS = 25.0
_CONTROL = {"headway_m": 7.5, "time_gap_s": 0.6}
_COUNTED_M, _AFTER_M = 300.0, 500.0


def drop(per_hour: float, share: float = 1.0, seed: int = 0, duration_s: float = 600.0) -> Tables:
    """1,000 m of two lanes, and 500 m of one."""
    flows = [_flow("main", [0, 1], per_hour, share)]
    return _tables({"lanes": 2}, 1000.0, flows, seed, duration_s)


def ramp(per_hour: float, share: float = 1.0, seed: int = 0, duration_s: float = 600.0) -> Tables:
    """1,000 m of two lanes, and 250 m with a third. A fifth of the demand comes by a 300 m ramp."""
    flows = [
        _flow("main", [1, 2], 0.8 * per_hour, share),
        _flow("ramp", [0], 0.2 * per_hour, share) | {"s_m": 700.0},
    ]
    road = {"lanes": 3, "solid_lines": [{"between": [0, 1], "from_m": 0.0, "to_m": 1000.0}]}
    return _tables(road, 1250.0, flows, seed, duration_s)


ROADS = {"drop": drop, "ramp": ramp}


def traffic_of(tables: Tables, overrides: Tables | None = None) -> Figures:
    with scratch_run(tables, overrides) as run:
        faults = {"unsafe": failed(run, "safety"), "stuck": failed(run, "manoeuvre")}
        return run.figures["traffic"] | faults


def _flow(name: str, lanes: list[int], per_hour: float, share: float) -> Tables:
    keys = {"per_hour": per_hour, "speed_mps": SPEED_MPS, "connected_share": share}
    return {"id": name, "lanes": lanes, **keys}


def _tables(
    road: Tables, lane_end_m: float, flows: list[Tables], seed: int, duration_s: float
) -> Tables:
    ends = {"end_m": lane_end_m + _AFTER_M, "lane_ends": [{"lane": 0, "at_m": lane_end_m}]}
    return {
        "format": 2,
        "seed": seed,
        "duration_s": duration_s,
        "road": road | {"lane_width_m": 3.75, "start_m": 0.0} | ends,
        "control": _CONTROL,
        "flows": flows,
        "measure": {"at_m": lane_end_m + _COUNTED_M, "from_s": min(200.0, duration_s / 2)},
    }

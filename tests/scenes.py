"""Small scenarios, written as the tables of a scenario file."""

from benchmarks.ordinary import LORRY

__all__ = ["CHANGED", "LORRY", "car", "flow", "flowing", "open_gap", "scene"]

CHANGED = {"event": "step", "phase": "keeping", "lane": 1}
"""A line of sa's log. The phase alone would not do: if the host stalls, it may turn back."""


def car(name, lane, s_m, speed_mps=14.0, **keys):
    return {"id": name, "lane": lane, "s_m": s_m, "speed_mps": speed_mps, **keys}


def scene(*vehicles, lanes=2, duration_s=10.0, road=None, **tables):
    road = {"lanes": lanes, "lane_width_m": 3.75, **(road or {})}
    return {"duration_s": duration_s, "road": road, "vehicles": list(vehicles), **tables}


def open_gap(speed_mps=14.0, **tables):
    """The paper's three cars with the gap already there, so that the change begins at once."""
    change = {"to_lane": 1, "behind": "pat", "ahead_of": "fat"}
    return scene(
        car("pat", 1, 40.0, speed_mps),
        car("sa", 0, 20.0, speed_mps, lane_change=change),
        car("fat", 1, 0.0, speed_mps),
        **tables,
    )


def flow(name="main", **keys):
    return {"id": name, "lanes": [0], "per_hour": 1800, "speed_mps": 25.0, **keys}


def flowing(*flows, duration_s=20.0, road=None, control=None, **tables):
    """Flows on 200 m of two lanes, where connected cars follow at 7.5 m + 0.6 s."""
    road = {"lanes": 2, "lane_width_m": 3.75, "start_m": 0.0, "end_m": 200.0, **(road or {})}
    control = {"headway_m": 7.5, "time_gap_s": 0.6, **(control or {})}
    return {
        "duration_s": duration_s,
        "road": road,
        "control": control,
        "flows": list(flows),
    } | tables

"""What a run asked of the air, and whether ETSI would allow it on ITS-G5."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from colane.netsim.channel.air import reach_m
from colane.netsim.channel.its_g5.congestion import MAX_DUTY_CYCLE, SHORTEST_GATE_S
from colane.netsim.channel.settings import MAX_PAYLOAD_BYTES
from colane.netsim.roadside import roadside_places
from colane.runs.files import RunFiles

_LONGEST_FRAME_MS = 4.0


class _Load(NamedTuple):
    station: str
    frames: int
    frames_per_s: float
    duty_cycle: float


def radio_load(run: RunFiles) -> dict[str, Any] | None:
    """Averages over the run. None for a folder from before frames were recorded."""
    if not (run.folder / "frames.csv").exists():
        return None
    duration_s = max(len(run.steps), 1) * run.scenario.control.period_s
    counts: Counter[str] = Counter()
    airtimes_ms: dict[str, float] = defaultdict(float)
    largest_bytes, longest_ms = 0, 0.0
    for piece in run.table("frames").pieces(("start_s", "station", "bytes", "airtime_ms")):
        within = piece.pop("start_s") < duration_s
        stations, sizes, on_air_ms = (column[within].tolist() for column in piece.values())
        counts.update(stations)
        for station, airtime_ms in zip(stations, on_air_ms, strict=True):
            airtimes_ms[station] += airtime_ms
        largest_bytes, longest_ms = max([largest_bytes, *sizes]), max([longest_ms, *on_air_ms])
    loads = [
        _Load(station, count, count / duration_s, airtimes_ms[station] / 1000 / duration_s)
        for station, count in sorted(counts.items())
    ]
    busiest = max(
        loads, key=lambda load: round(load.duty_cycle, 12), default=_Load("", 0, 0.0, 0.0)
    )
    return {
        "busiest_sender": busiest.station or None,
        "frames_per_s": round(busiest.frames_per_s, 3),
        "duty_cycle": round(float(busiest.duty_cycle), 6),
        "largest_frame_bytes": largest_bytes,
        "beyond_limits": list(_beyond_limits(loads, largest_bytes, longest_ms)),
        "roadside": _roadside(run),
    }


def _beyond_limits(loads: list[_Load], largest_bytes: int, longest_ms: float) -> Iterator[str]:
    # A gate that is used to the full lets one frame more through than fits in the run.
    slack = {load: 1 - 1 / load.frames for load in loads}
    if any(load.frames_per_s * slack[load] > 1 / SHORTEST_GATE_S for load in loads):
        yield f"{1 / SHORTEST_GATE_S:g} frames a second"
    if any(load.duty_cycle * slack[load] > MAX_DUTY_CYCLE for load in loads):
        yield f"{MAX_DUTY_CYCLE:.0%} of the time on the air"
    if largest_bytes > MAX_PAYLOAD_BYTES:
        yield f"{MAX_PAYLOAD_BYTES} bytes a frame"
    elif longest_ms > _LONGEST_FRAME_MS:
        yield f"{_LONGEST_FRAME_MS:g} ms a frame"


def _roadside(run: RunFiles) -> dict[str, float] | None:
    for place in roadside_places(run.scenario, run.road).values():
        furthest_m = max(
            (
                np.hypot(rows["x_m"] - place.x_m, rows["y_m"] - place.y_m).max(initial=0.0)
                for rows in (run.motion.of(vehicle.id) for vehicle in run.scenario.group)
            ),
            default=0.0,
        )
        return {
            "s_m": round(place.s_m, 3),
            "furthest_vehicle_m": round(float(furthest_m), 3),
            "reach_m": reach_m(run.scenario.network),
        }
    return None

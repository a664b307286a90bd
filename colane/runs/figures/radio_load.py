"""What a run asked of the air, and whether ETSI would allow it on ITS-G5."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from colane.netsim.channel.air import reach_m
from colane.netsim.channel.its_g5.congestion import MAX_DUTY_CYCLE, SHORTEST_GATE_S
from colane.netsim.channel.settings import MAX_PAYLOAD_BYTES
from colane.netsim.roadside import roadside_places
from colane.runs.files import RunFiles
from colane.runs.tallies import tallies_of
from colane.world.recording.tally import BIN_M

_LONGEST_FRAME_MS = 4.0
_COLUMNS = ("start_s", "station", "bytes", "airtime_ms", "busy_ratio")


class _Load(NamedTuple):
    station: str
    frames: int
    frames_per_s: float
    duty_cycle: float
    peak_duty_cycle: float
    """In its busiest second, without the frame that ends it."""


def radio_load(run: RunFiles) -> dict[str, Any] | None:
    """Averages over the run. None for a folder from before frames were recorded."""
    if not (run.folder / "frames.csv").exists():
        return None
    duration_s = max(len(run.steps), 1) * run.scenario.control.period_s
    frames: dict[str, list[np.ndarray]] = defaultdict(list)
    largest_bytes, longest_ms, busy_sum, busy_count = 0, 0.0, 0.0, 0
    for piece in run.table("frames").pieces(_COLUMNS):
        within = piece["start_s"] < duration_s
        starts_s, stations, sizes, airtimes_ms, busy = (piece[name][within] for name in _COLUMNS)
        times_s = np.stack([starts_s, airtimes_ms / 1000])
        for station in set(stations.tolist()):
            frames[station].append(times_s[:, stations == station])
        largest_bytes = max(largest_bytes, int(sizes.max(initial=0)))
        longest_ms = max(longest_ms, airtimes_ms.max(initial=0.0))
        busy_sum, busy_count = busy_sum + np.nansum(busy), busy_count + np.isfinite(busy).sum()
    loads = [_load(name, np.hstack(frames.pop(name)), duration_s) for name in sorted(frames)]
    busiest = max(
        loads, key=lambda load: round(load.duty_cycle, 12), default=_Load("", 0, 0.0, 0.0, 0.0)
    )
    return {
        "busiest_sender": busiest.station or None,
        "frames_per_s": round(busiest.frames_per_s, 3),
        "duty_cycle": round(float(busiest.duty_cycle), 6),
        "largest_frame_bytes": largest_bytes,
        "beyond_limits": list(_beyond_limits(loads, largest_bytes, longest_ms)),
        "roadside": _roadside(run),
        "busy_ratio": round(float(busy_sum / busy_count), 4) if busy_count else None,
        "by_distance": by_distance(run),
    }


def by_distance(run: RunFiles) -> list[dict[str, Any]]:
    """The share of messages that arrived, and their mean delay, by the receiver's distance."""
    if not run.scenario.network.depends_on_distance:
        return []
    bins: dict[int, list[int]] = defaultdict(lambda: [0, 0, 0])
    for tally in tallies_of(run):
        for at, (count, total_us) in tally.by_distance.items() if tally.fate != "in_flight" else ():
            bins[at][0] += count
            if tally.fate == "delivered":
                bins[at][1] += count
                bins[at][2] += total_us
    return [
        {
            "from_m": at * BIN_M,
            "to_m": (at + 1) * BIN_M,
            "sent": sent,
            "delivery": round(delivered / sent, 4),
            "delay_ms": round(total_us / delivered / 1000, 3) if delivered else None,
        }
        for at, (sent, delivered, total_us) in sorted(bins.items())
    ]


def _load(station: str, times_s: np.ndarray, duration_s: float) -> _Load:
    starts_s, airtimes_s = times_s
    order = np.argsort(starts_s, kind="stable")
    starts_s, before_s = starts_s[order], np.concatenate([[0.0], airtimes_s[order].cumsum()])
    last = np.searchsorted(starts_s, starts_s + 1.0) - 1
    count, peak_s = len(starts_s), (before_s[last] - before_s[:-1]).max()
    return _Load(station, count, count / duration_s, before_s[-1] / duration_s, peak_s)


def _beyond_limits(loads: list[_Load], largest_bytes: int, longest_ms: float) -> Iterator[str]:
    # A gate that is used to the full lets one frame more through than fits in the run.
    slack = {load: 1 - 1 / load.frames for load in loads}
    if any(load.frames_per_s * slack[load] > 1 / SHORTEST_GATE_S for load in loads):
        yield f"{1 / SHORTEST_GATE_S:g} frames a second"
    if any(load.peak_duty_cycle > MAX_DUTY_CYCLE + 1e-6 for load in loads):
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

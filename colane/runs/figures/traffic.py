"""What the road carried, and what that cost those who drove on it."""

from collections.abc import Iterable
from math import inf
from typing import Any

import numpy as np

from colane.runs.files import RunFiles
from colane.runs.queueing import queued
from colane.runs.trips import SAME_TIME_S, Trips, starts_before

# Slower than this is rounding, and no approach.
_CLOSING_MPS = 0.01


def traffic(run: RunFiles) -> dict[str, Any]:
    """Rates, means and shares are of the time after the warm-up; counts and extremes of all."""
    trips, scenario = run.trips, run.scenario
    first, rows = trips.step_at(scenario.measure.from_s), trips.rows
    from_s, flows = first * trips.period_s, bool(scenario.flows)
    hours = (trips.steps - first) * trips.period_s / 3600
    counts = flows or scenario.measure.at_m is not None
    passed = _since(from_s, (trip.counted_s for trip in rows))
    driving = sum(t.entered_s is not None and _or_never(t.left_s) > from_s for t in rows)
    braking_mps2 = [t.hardest_braking_mps2 for t in rows if t.hardest_braking_mps2 is not None]
    entered = sum(trip.entered_s is not None for trip in rows)
    left = sum(trip.left_s is not None for trip in rows)
    return {
        "measured_s": round(hours * 3600, 6),
        "demand_per_hour": _ratio(
            _since(from_s, (trip.arrived_s for trip in rows if trip.flow)), hours * flows, 1
        ),
        "flow_per_hour": _ratio(passed, hours * counts, 1),
        "served_share": _ratio(passed, _due(run, from_s) if flows and hours else 0, 4),
        "mean_delay_s": mean_delays_s(trips, np.array([first, trips.steps]))[0],
        "stopped_share": _ratio(
            _since(from_s, trips.last_stopped_s.values()), driving * bool(hours)
        ),
        "energy_kwh_per_100km": _ratio(
            trips.used_kwh[first:].sum(), trips.driven_m[first:].sum() / 100_000
        ),
        "least_ttc_s": _least_ttc_s(run),
        "hardest_braking_mps2": round(max(braking_mps2), 3) if braking_mps2 else None,
        "arrived": len(rows),
        "entered": entered,
        "left": left,
        "on_road": _on_road(run),
        "waiting_to_enter": len(rows) - entered,
        "waited_for_process": sum(trip.no_process for trip in rows),
    }


def mean_delays_s(trips: Trips, edges: np.ndarray) -> list[float | None]:
    """From each of these steps to the next: all the time that anybody lost, for each vehicle.

    That is Little's law. A mean over finished trips would leave out those who are stuck, and one
    over all trips would be thinned by those just begun. The vehicles are those that arrived; or
    those that left if they are more, as when a queue drains; or else those that were there.
    """
    timed = [trip for trip in trips.rows if trip.delay_s is not None]
    edges_s = edges * trips.period_s - SAME_TIME_S
    edges_s[edges == trips.steps] = inf
    arrived = np.searchsorted(sorted(trip.arrived_s for trip in timed), edges_s)
    left = np.searchsorted(sorted(_or_never(trip.left_s) for trip in timed), edges_s)
    counts = np.maximum(np.diff(arrived), np.diff(left))
    counts = np.where(counts > 0, counts, (arrived - left)[:-1]) * (np.diff(edges) > 0)
    lost_s = np.diff(np.append(0.0, trips.lost_s.cumsum())[edges])
    return list(map(_ratio, lost_s.tolist(), counts.tolist()))


def _due(run: RunFiles, from_s: float) -> int:
    """How many would have been counted in the measured time, had nobody been delayed."""
    at_m, end_m, count = run.scenario.measure.at_m, run.road.map.end_m, 0
    for trip in run.trips.rows:
        vehicle = run.scenario.vehicle(trip.vehicle)
        wanted_mps = min(vehicle.target_speed_mps, vehicle.speed_max_mps)
        if trip.delay_s is None or vehicle.speed_changes or not wanted_mps:
            due_s = _or_never(trip.counted_s)  # it keeps to a timetable of its own
        elif at_m is None or starts_before(vehicle, vehicle.s_m, at_m):
            way_m = (end_m if at_m is None else at_m) - vehicle.s_m - vehicle.length_m / 2
            newcomer = run.scenario.newcomers.get(trip.vehicle)
            # Vehicles are counted by the tick before they pass.
            due_s = (newcomer.arrives_s if newcomer else 0.0) + max(
                way_m / wanted_mps - SAME_TIME_S, 0.0
            )
        else:
            continue
        count += from_s - SAME_TIME_S <= due_s < run.trips.end_s
    return count


def _on_road(run: RunFiles) -> int:
    """From the last step's rows and not from the log, so that the counts adding up is a check."""
    last_s = run.trips.end_s - run.trips.period_s - SAME_TIME_S
    return sum(
        trip.left_s is None
        and bool((run.motion.column(trip.vehicle, "time_s")[-1:] > last_s).any())
        for trip in run.trips.rows
    )


def _least_ttc_s(run: RunFiles) -> float | None:
    """The least time to collision with the next in line, had both kept their speeds."""
    least_s, speeds_mps = inf, run.motion.columns["speed_mps"]
    recorded = np.array([bool(each.recording) for each in run.scenario.fleet], dtype=bool)
    for pairs in queued(run):
        closing_mps = speeds_mps[pairs.follower_row] - speeds_mps[pairs.leader_row]
        counts = pairs.in_line & (closing_mps > _CLOSING_MPS)
        counts &= ~(recorded[pairs.follower] & recorded[pairs.leader])
        least_s = (pairs.gap_m[counts] / closing_mps[counts]).min(initial=least_s)
    return None if least_s == inf else round(max(float(least_s), 0.0), 3)


def _since(from_s: float, times_s: Iterable[float | None]) -> int:
    return sum(time_s is not None and time_s >= from_s - SAME_TIME_S for time_s in times_s)


def _or_never(time_s: float | None) -> float:
    return inf if time_s is None else time_s


def _ratio(amount: float, per: float, digits: int = 3) -> float | None:
    return round(float(amount / per), digits) + 0.0 if per else None

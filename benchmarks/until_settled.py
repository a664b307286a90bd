"""A run on the virtual clock that ends once nothing is left to happen, to save time."""

import csv
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import colane
from benchmarks.generate import Tables
from colane.runners.watch import Progress, Watch
from colane.scenarios.load import Source
from colane.scenarios.schema.scenario import Scenario

PATIENCE_S = 70.0
_MOVING_MPS = 0.5
_STRAIGHT_RAD = 0.03
# A watchdog has stopped its vehicle by then, from any ordinary speed.
_STOPPING_S = 15.0


@contextmanager
def settled_run(
    source: Source, at_least_s: float = 0.0, overrides: Tables | None = None
) -> Iterator[colane.Run]:
    """Settled: all faults and scripts are over, and everyone drives in the lane that it wants.

    Behind a vehicle that is dead for good some will stand, so then only the others' lanes count.
    The run is stopped a second after that, so a verdict can fail but not pass. One that has not
    settled within `PATIENCE_S` is complete, and judged as usual.
    """
    scenario = colane.load_scenario(source, {"duration_s": PATIENCE_S} | (overrides or {}))
    each_second = max(round(1 / scenario.control.period_s), 1)
    calm_s, watch, looks = max(_last_event_s(scenario), at_least_s), Watch(), [False]
    with TemporaryDirectory() as folder:

        def look(progress: Progress) -> None:
            if progress.step % each_second == 0:
                calm = progress.step * scenario.control.period_s >= calm_s - 1
                looks.append(calm and _is_settled(scenario, Path(folder)))
                watch.stopping = all(looks[-2:])

        watch.on_step = look
        yield colane.run(scenario, out=folder, clock="virtual", report=False, watch=watch)


def failed(run: colane.Run, verdict: str) -> str | None:
    """The reason, if what was driven fails the verdict."""
    judged = verdict not in run.summary["not_judged"]
    return run.summary["reasons"][verdict] if judged and not run.verdicts[verdict] else None


def unfinished(run: colane.Run) -> str | None:
    """Why the manoeuvre failed, if it did. In a flow, changes may be under way at the end."""
    done = bool(run.scenario.flows) or all(change.done_s is not None for change in run.lane_changes)
    return None if done and not failed(run, "manoeuvre") else run.summary["reasons"]["manoeuvre"]


def _last_event_s(scenario: Scenario) -> float:
    """Outages that wait for a phase begin while somebody is still unsettled."""
    times_s = [link.to_s or 0.0 for link in scenario.network.links]
    times_s += [each.to_s or 0.0 for each in scenario.network.outages if each.after is None]
    times_s += [death.back_s or death.at_s + _STOPPING_S for death in scenario.virtual.deaths or ()]
    for vehicle in scenario.vehicles:
        times_s += [change.at_s for change in (*vehicle.lane_changes, *vehicle.speed_changes)]
    return max(times_s, default=0.0)


def _is_settled(scenario: Scenario, folder: Path) -> bool:
    with (folder / "trajectories.csv").open("rb") as file:
        header = file.readline()
        file.seek(max(file.seek(0, 2) - 500 * len(scenario.vehicles), len(header)))
        lines = [header, *file.read().split(b"\n")[1:-1]]
    last = {row["vehicle"]: row for row in csv.DictReader(line.decode() for line in lines)}
    ending = {end.lane for end in scenario.road.lane_ends}
    dead = {death.process for death in scenario.virtual.deaths or () if death.back_s is None}
    for vehicle in scenario.vehicles:
        if not vehicle.target_speed_mps or vehicle.id in dead:
            continue
        if (row := last.get(vehicle.id)) is None:
            return False
        lane = int(row["lane"])
        wanted = vehicle.lane_changes[-1].to_lane if vehicle.lane_changes else lane
        moving = dead or float(row["speed_mps"]) > _MOVING_MPS
        # A lorry's tail is still over the line for a while after its change has ended.
        straight = abs(float(row["heading_error_rad"])) < _STRAIGHT_RAD
        if (
            row["phase"] != "keeping"
            or not straight
            or lane != wanted
            or lane in ending
            or not moving
        ):
            return False
    return True

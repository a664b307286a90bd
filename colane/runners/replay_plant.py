"""Replay a run whose controllers this Colane does not have: drive the plant from its commands.

No role runs. What the world itself chose (for a vehicle with no radio, as a watchdog, or for a
driver who stepped in) belongs to the revision too, and is taken from `trajectories.csv`.
"""

import shutil
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from itertools import groupby
from math import inf
from pathlib import Path

import msgspec
import numpy as np

from colane.driving.course import Course, Phase
from colane.motion.vehicle import Inputs, State
from colane.runners.watch import Watch
from colane.runs import RunFiles
from colane.scenarios.errors import InputError
from colane.scenarios.schema.scenario import VehicleTable
from colane.world.plants.chassis import Chassis, Schedule
from colane.world.plants.workshop import Workshop
from colane.world.recording.motion_files import MotionFiles
from colane.world.world import Moment, Pose, StepRecord

# The table's inputs are rounded, and with nobody steering that error grows without end. After this
# long, in which it stays under 0.1 mm, a vehicle is compared and then put at its recorded state.
_FREE_RUN_S = 10.0
_LAST_DECIMAL = 1e-6
_COPIED = ("steps.csv", "messages.csv", "frames.csv", "*.msgpack", "logs/*", "problems/*")


class _RecordedCommand(msgspec.Struct):
    step: int
    inputs: Inputs | None


def drive(original: RunFiles, folder: Path, watch: Watch, allow_fmu: bool = False) -> None:
    for path in (path for pattern in _COPIED for path in original.folder.glob(pattern)):
        copy = folder / path.relative_to(original.folder)
        copy.parent.mkdir(exist_ok=True)
        shutil.copyfile(path, copy)
    with (
        closing(Workshop(original.scenario, original.road, allow_fmu)) as workshop,
        (folder / "trajectories.csv").open("w", newline="", encoding="utf-8") as trajectories,
        (folder / "poses.csv").open("w", newline="", encoding="utf-8") as poses,
    ):
        files = MotionFiles(trajectories, poses, original.road)
        for record in _steps(original, workshop):
            if watch.stopping:
                break
            files.write([record])
            watch.follow_rows(original.steps[record.step])
        files.finish()


def _steps(original: RunFiles, workshop: Workshop) -> Iterator[StepRecord]:
    period_s, commands = original.scenario.control.period_s, _punctual_commands(original)
    specs, vehicles = {spec.id: spec for spec in original.scenario.fleet}, dict[str, _Driven]()
    for step, rows in groupby(original.trajectories, lambda row: round(row.time_s / period_s)):
        if step >= len(original.steps):
            return  # the run was killed before it wrote this step's commands
        record = StepRecord(step, step * period_s)
        for row in rows:
            if row.vehicle not in specs or row.phase not in tuple(Phase):
                raise InputError(
                    f"{original.folder / 'trajectories.csv'}: damaged: at {row.time_s:g} s, "
                    f"the vehicle {str(row.vehicle)!r} or its phase {str(row.phase)!r} is unknown"
                )
            if row.vehicle not in vehicles:
                plant = workshop.build(spec := specs[row.vehicle], float(row.speed_mps))
                vehicles[row.vehicle] = _Driven(spec, plant, original)
            vehicles[row.vehicle].drive(row, commands.get((row.vehicle, step), []), record)
        yield record


def _punctual_commands(original: RunFiles) -> dict[tuple[str, int], Schedule]:
    """For each vehicle and step. Empty where the last left the vehicle to its watchdog."""
    period_s = original.scenario.control.period_s
    schedules: dict[tuple[str, int], Schedule] = defaultdict(list)
    given_up = {}
    try:
        for entry in original.records("commands"):
            name, time_s, command = msgspec.convert(entry, tuple[str, float, _RecordedCommand])
            tick_s = command.step * period_s
            if time_s <= tick_s + period_s:
                given_up[name, command.step] = command.inputs is None
                if command.inputs:
                    schedules[name, command.step].append((time_s - tick_s, command.inputs))
    except msgspec.ValidationError as error:
        raise InputError(f"{original.folder / 'commands.msgpack'}: damaged: {error}") from None
    return {key: schedule for key, schedule in schedules.items() if not given_up[key]}


class _Driven:
    def __init__(self, spec: VehicleTable, plant: Chassis, original: RunFiles) -> None:
        self._spec, self._plant = spec, plant
        self._control = original.scenario.control
        self._overruled_s = min((change.at_s for change in spec.speed_changes), default=inf)
        self._state: State | None = None
        self._inputs, self._placed_s = Inputs(0.0, 0.0), -inf

    def drive(self, row: np.record, commands: Schedule, record: StepRecord) -> None:
        name, course = self._spec.id, Course(Phase(row.phase), int(row.lane))
        recorded = State(*(float(row[field]) for field in State.__struct_fields__))
        inputs = Inputs(float(row.accel_mps2), float(row.steer_rad))
        if self._spec.recording or self._spec.driven_by_sumo:
            record.moments.append(Moment(name, recorded, inputs, course, None))
            return
        start = reached = self._state or recorded
        if record.time_s >= self._placed_s + _FREE_RUN_S:
            start, self._placed_s = recorded, record.time_s
        schedule = self._schedule(commands, inputs, record.time_s)
        travel = self._plant.drive(start, schedule, self._control.period_s)
        self._state, self._inputs = travel.end, schedule[-1][1]
        record.moments.append(Moment(name, reached, self._inputs, course, travel.peaks))
        record.between += [Pose(record.time_s + at_s, name, pose) for at_s, pose in travel.between]
        record.ends.append(Pose(record.time_s + self._control.period_s, name, travel.end))

    def _schedule(self, commands: Schedule, applied: Inputs, time_s: float) -> Schedule:
        if not commands:
            return [(0.0, applied)]
        changed = abs(commands[-1][1].accel_mps2 - applied.accel_mps2) > _LAST_DECIMAL
        if changed and time_s >= self._overruled_s - 1e-9:
            commands = [(at_s, Inputs(applied.accel_mps2, own.steer_rad)) for at_s, own in commands]
        if self._control.actuation == "on-arrival":
            return [(0.0, self._inputs), *commands]
        return [(0.0, commands[-1][1])]

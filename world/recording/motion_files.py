"""The rows of `trajectories.csv` and `poses.csv`: where the vehicles really were."""

from collections.abc import Iterator
from typing import TextIO

import msgspec
import numpy as np

from colane.motion.road import Road
from colane.motion.vehicle import State
from colane.world.plant import Peaks
from colane.world.world import Pose, StepRecord

TRAJECTORY_COLUMNS = (
    "time_s", "vehicle", "s_m", "offset_m", "heading_error_rad", "speed_mps", "accel_mps2",
    "steer_rad", "phase", "x_m", "y_m", "yaw_rad", "lane",
    *(f"peak_{name}" for name in Peaks._fields),
)  # fmt: skip
POSE_COLUMNS = (
    "time_s", "vehicle", "s_m", "offset_m", "heading_error_rad", "speed_mps", "x_m", "y_m",
    "yaw_rad",
)  # fmt: skip
# A whole row is formatted at once, which takes half the time of a CSV writer.
_ON_ROAD, _ON_MAP = "%s,%s,%.6f,%.6f,%.8f,%.6f", "%.6f,%.6f,%.8f"
_TICK = f"{_ON_ROAD},%.6f,%.8f,%s,{_ON_MAP},%d"
_DRIVEN = _TICK + ",%.6f" * len(Peaks._fields) + "\n"
_RECORDED = _TICK + "," * len(Peaks._fields) + "\n"
_POSE = f"{_ON_ROAD},{_ON_MAP}\n"


class MotionFiles:
    """No cell needs quotes: a vehicle's id has neither commas nor quotes in it."""

    def __init__(
        self, trajectories: TextIO, poses: TextIO, road: Road, with_news: bool = False
    ) -> None:
        self._road, self._trajectories, self._poses = road, trajectories, poses
        trajectories.write(",".join(TRAJECTORY_COLUMNS) + ",news_age_ms" * with_news + "\n")
        poses.write(",".join(POSE_COLUMNS) + "\n")
        self._last_poses: list[Pose] = []

    def write(self, records: list[StepRecord]) -> None:
        if not records:
            return
        places = self._places([moment.state for record in records for moment in record.moments])
        lines = []
        for record in records:
            time_s = str(round(record.time_s, 6))
            for vehicle, _, inputs, course, peaks in record.moments:
                s_m, offset_m, heading_rad, speed_mps, x_m, y_m, yaw_rad = next(places)
                cells = (
                    time_s, vehicle, s_m, offset_m, heading_rad, speed_mps, inputs.accel_mps2,
                    inputs.steer_rad, course.phase, x_m, y_m, yaw_rad, course.lane,
                )  # fmt: skip
                lines.append(_DRIVEN % (cells + peaks) if peaks else _RECORDED % cells)
                if record.news_ages_s:
                    lines[-1] = f"{lines[-1][:-1]},{1000 * record.news_ages_s[vehicle]:g}\n"
        self._trajectories.write("".join(lines))
        self._write_poses([pose for record in records for pose in record.between])
        self._last_poses = records[-1].ends

    def finish(self) -> None:
        """The last period has no tick after it to say where it left the vehicles."""
        self._write_poses(self._last_poses)

    def _write_poses(self, poses: list[Pose]) -> None:
        places = self._places([pose.state for pose in poses])
        self._poses.writelines(
            _POSE % (round(pose.time_s, 6), pose.vehicle, *place)
            for pose, place in zip(poses, places, strict=True)
        )

    def _places(self, states: list[State]) -> Iterator[list[float]]:
        """Each state's cells in the road's frame, and then on the map."""
        if not states:
            return iter(())
        table = np.array(list(map(msgspec.structs.astuple, states)))
        x_m, y_m, yaw_rad = self._road.pose(table[:, 0], table[:, 1])
        return iter(np.column_stack([table, x_m, y_m, yaw_rad + table[:, 2]]).tolist())

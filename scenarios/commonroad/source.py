"""What Colane needs of a CommonRoad file, as plain data. Only this module uses commonroad-io."""

import logging
import warnings
from dataclasses import dataclass
from math import isfinite
from typing import Any
from xml.etree.ElementTree import Element, tostring

import numpy as np
import shapely

from scenarios.opendrive.geometry import MAX_LENGTH_M, Points
from scenarios.road import Array
from scenarios.xml import MAX_NUMBER, ContentError, number

VERSIONS = ("2018b", "2020a")
_NOT_FOR_CARS = {"sidewalk", "crosswalk", "bicycleLane", "shoulder", "parking", "border"}
_NUMERIC_TAGS = {"x", "y", "exact", "intervalStart", "intervalEnd", "length", "width", "radius"}
_IGNORED = {
    "traffic signs": "trafficSign",
    "speed limits": "lanelet/speedLimit",
    "traffic lights": "trafficLight",
    "stop lines": "lanelet/stopLine",
    "right of way at intersections": "intersection",
    "buildings": "environmentObstacle",
    "phantom obstacles": "phantomObstacle",
    "elevation": "lanelet/leftBound/point/z",
}


@dataclass(frozen=True, eq=False)
class Lanelet:
    id: int
    left: Points
    right: Points
    before: tuple[int, ...]
    after: tuple[int, ...]
    beside: tuple[int, ...]
    """Neighbours with the same driving direction."""

    @property
    def centre(self) -> Points:
        return (self.left + self.right) / 2

    @property
    def outline(self) -> Any:
        ring = np.concatenate([self.left, self.right[::-1], self.left[:1]])
        return shapely.make_valid(shapely.polygons(np.column_stack([ring.real, ring.imag])))


@dataclass(frozen=True)
class Track:
    """States of an outline's middle. A shape or an interval is replaced by its own middle."""

    time_s: Array
    points: Points
    yaw_rad: Array
    speed_mps: Array


@dataclass(frozen=True)
class Obstacle:
    name: str
    length_m: float
    width_m: float
    track: Track
    static: bool
    set_based: bool


@dataclass(frozen=True)
class Problem:
    name: str
    start: Track
    goal: Any
    """A shapely area, or None if any place will do."""
    goal_speed_mps: tuple[float, float] | None
    goal_time_s: float


@dataclass(frozen=True)
class Source:
    benchmark: str
    lanelets: dict[int, Lanelet]
    obstacles: list[Obstacle]
    problems: list[Problem]
    ignored: list[str]


def read_source(root: Element) -> Source:
    _screen(root)
    try:
        from commonroad.common.file_reader import CommonRoadFileReader
    except ImportError:
        raise ContentError(
            "reading CommonRoad needs commonroad-io: pip install 'colane[commonroad]'"
        ) from None
    logging.getLogger("commonroad").setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about benchmark names, tags and its own old API
            return _convert(root, *CommonRoadFileReader(tostring(root)).open())
    except Exception as error:  # it reports bad files by assertion, bare Exception or accident
        cause = " ".join(str(error).split())[:300]
        raise ContentError(
            f"commonroad-io cannot read it: {type(error).__name__}: {cause}"
        ) from None


def _screen(root: Element) -> None:
    """Name the faults that commonroad-io would swallow or report without saying where."""
    version = root.get("commonRoadVersion")
    if version not in VERSIONS:
        raise ContentError(f"commonRoadVersion is {version!r}; {' and '.join(VERSIONS)} are read")
    if number(root, "timeStepSize") <= 0:
        raise ContentError("timeStepSize must be positive")
    if root.find("lanelet") is None:
        raise ContentError("<commonRoad> has no <lanelet>")
    for part in root:
        where = f"{part.tag} {part.get('id', '')}".strip()
        for element in part.iter():
            if element.tag in _NUMERIC_TAGS and not _is_number(element.text or ""):
                raise ContentError(f"{where}: <{element.tag}> does not hold a usable number")
        if len(part.findall("leftBound/point")) != len(part.findall("rightBound/point")):
            raise ContentError(f"{where}: its two bounds have different numbers of points")
        if len(part.findall("shape/*")) > 1 or part.find("shape/shapeGroup") is not None:
            raise ContentError(f"{where}: its <shape> is a group; give it one shape")


def _is_number(text: str) -> bool:
    try:
        return isfinite(float(text)) and abs(float(text)) <= MAX_NUMBER
    except ValueError:
        return False


def _convert(root: Element, scenario: Any, problems: Any) -> Source:
    shapes = {int(part.get("id", 0)): shape for part in root for shape in part.findall("shape/*")}
    lanelets = [
        _lanelet(lanelet)
        for lanelet in scenario.lanelet_network.lanelets
        if not _NOT_FOR_CARS.intersection(kind.value for kind in lanelet.lanelet_type or ())
    ]
    obstacles = [
        _obstacle(obstacle, shapes[obstacle.obstacle_id], scenario.dt)
        for obstacle in scenario.dynamic_obstacles + scenario.static_obstacles
    ]
    return Source(
        root.get("benchmarkID", "")[:100],
        {lanelet.id: lanelet for lanelet in lanelets if lanelet.centre[0] != lanelet.centre[-1]},
        obstacles,
        [_problem(problem, scenario.dt) for problem in problems.planning_problem_dict.values()],
        [name for name, path in _IGNORED.items() if root.find(path) is not None],
    )


def _lanelet(lanelet: Any) -> Lanelet:
    sides = (
        (lanelet.adj_left, lanelet.adj_left_same_direction),
        (lanelet.adj_right, lanelet.adj_right_same_direction),
    )
    left = lanelet.left_vertices[:, :2] @ (1, 1j)
    if np.abs(np.diff(left)).sum() > MAX_LENGTH_M:
        raise ValueError(f"lanelet {lanelet.lanelet_id} is over {MAX_LENGTH_M / 1000:.0f} km long")
    return Lanelet(
        lanelet.lanelet_id,
        left,
        lanelet.right_vertices[:, :2] @ (1, 1j),
        tuple(lanelet.predecessor),
        tuple(lanelet.successor),
        tuple(other for other, same_way in sides if same_way),
    )


def _obstacle(obstacle: Any, shape: Element, step_s: float) -> Obstacle:
    prediction = getattr(obstacle, "prediction", None)
    trajectory = getattr(prediction, "trajectory", None)
    track = _track([obstacle.initial_state, *(trajectory.state_list if trajectory else [])], step_s)
    length_m, width_m, middle = _box(obstacle.obstacle_shape)
    # commonroad-io drops the place and angle that a shape may have within its obstacle.
    middle += complex(float(shape.findtext("center/x", 0)), float(shape.findtext("center/y", 0)))
    points = track.points + middle * np.exp(1j * track.yaw_rad)
    yaw_rad = track.yaw_rad + float(shape.findtext("orientation", 0))
    return Obstacle(
        f"{obstacle.obstacle_type.value}-{obstacle.obstacle_id}"[-32:],
        length_m,
        width_m,
        Track(track.time_s, points, yaw_rad, track.speed_mps),
        static=obstacle.obstacle_role.value == "static",
        set_based=prediction is not None and trajectory is None,
    )


def _box(shape: Any) -> tuple[float, float, complex]:
    """Length, width and middle of the box round a shape, in its obstacle's frame."""
    from commonroad.scenario.state import CustomState

    if hasattr(shape, "radius"):
        return 2 * shape.radius, 2 * shape.radius, 0j
    at_rest = CustomState(position=np.zeros(2), orientation=0.0, hitch_angle=0.0, time_step=0)
    rear, right, front, left = shape.compute_occupancy_for_state(at_rest).shapely_object.bounds
    return front - rear, left - right, complex(front + rear, left + right) / 2


def _problem(problem: Any, step_s: float) -> Problem:
    goals = problem.goal.state_list
    areas = [getattr(goal, "position", None) for goal in goals]
    anywhere = not areas or any(area is None for area in areas)
    speed = getattr(goals[0], "velocity", None) if goals else None
    return Problem(
        f"ego-{problem.planning_problem_id}"[:32],
        _track([problem.initial_state], step_s),
        None if anywhere else shapely.union_all([_area(area) for area in areas]),
        None if speed is None else (speed.start, speed.end),
        max((goal.time_step.end * step_s for goal in goals), default=0.0),
    )


def _area(occupancy: Any) -> Any:
    if hasattr(occupancy, "radius"):  # commonroad-io's own outline has half the radius
        return occupancy.center.buffer(occupancy.radius)
    return shapely.make_valid(occupancy.shapely_object)


def _track(states: list[Any], step_s: float) -> Track:
    by_step = {_middle(state.time_step): state for state in states}
    states = [by_step[step] for step in sorted(by_step)]
    time_s = np.array(sorted(by_step)) * step_s
    points = np.array([_place(state.position) for state in states])
    moves = np.gradient(points, time_s) if len(states) > 1 else np.zeros(1, dtype=complex)
    yaw_rad, speed_mps = np.angle(moves), np.abs(moves)
    # An initial state without a speed comes with a zero, so the later states must vouch for it.
    has_speeds = all(getattr(state, "velocity", None) is not None for state in states)
    for index, state in enumerate(states):
        if getattr(state, "orientation", None) is not None:
            yaw_rad[index] = _middle(state.orientation)
        if has_speeds:
            sideways = vars(state).get("velocity_y") or 0.0
            speed_mps[index] = np.hypot(_middle(state.velocity), _middle(sideways))
    return Track(time_s, points, yaw_rad, speed_mps)


def _middle(value: Any) -> float:
    return (value.start + value.end) / 2 if hasattr(value, "start") else float(value)


def _place(position: Any) -> complex:
    if isinstance(position, np.ndarray):
        return complex(position[0], position[1])
    return complex(position.center.x, position.center.y)

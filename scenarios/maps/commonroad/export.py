"""Write a run as CommonRoad 2020a XML. It needs no commonroad-io."""

import re
from collections.abc import Iterator, Mapping
from datetime import date
from io import BytesIO
from itertools import count, pairwise
from typing import Any
from xml.etree.ElementTree import Comment, Element, SubElement, indent, tostring

import numpy as np

from colane.motion.road import Road
from colane.scenarios.schema.scenario import Scenario, VehicleTable

_MARGIN_M = 30.0
_WAITING_M, _WAITING_SPACING_M = 50.0, 70.0
_POINT_STEP_M = 2.0
_TRUCK_LENGTH_M = 7.5
# The listed vehicles count from 1. After their problems come the flows' vehicles, then lanelets.
_PROBLEM_ID_SHIFT, _FIRST_ID = 500, 1001
_END = b"</commonRoad>"
_STATE_COLUMNS = {"orientation": "yaw_rad", "velocity": "speed_mps", "acceleration": "accel_mps2"}


def run_as_xml(scenario: Scenario, road: Road, tracks: Mapping[str, np.recarray]) -> bytes:
    """Lanelets where it was driven, an obstacle for each vehicle, and each agent's task."""
    driven = {name: track for name, track in tracks.items() if len(track) > 1}
    root = _header(scenario)
    s_m = np.concatenate([track["s_m"] for track in driven.values()])
    margin_m = _MARGIN_M + max(vehicle.length_m for vehicle in scenario.kinds) / 2
    first_id = _FIRST_ID + len(scenario.newcomers)
    _add_lanelets(root, road, s_m.min() - margin_m, s_m.max() + margin_m, first_id)
    period_s, places = scenario.control.period_s, _waiting_places(root, road, driven)
    numbers = [*range(1, len(scenario.vehicles) + 1)]
    numbers += range(_FIRST_ID, first_id)
    present = [(n, v) for n, v in zip(numbers, scenario.fleet, strict=True) if v.id in driven]
    indent(root)
    whole = tostring(root, encoding="utf-8", xml_declaration=True)
    (text := BytesIO()).write(whole.removesuffix(_END))
    for number, vehicle in present:
        track = driven[vehicle.id]
        late = round(track["time_s"][0] / period_s)
        # A flow's vehicles would spend nearly all of the file waiting.
        if late and vehicle.id not in scenario.newcomers:
            track, late = _after_waiting(track, late, next(places)), 0
        text.write(_as_text(_obstacle(number, vehicle, track, late)))
    for number, vehicle in present:
        if vehicle.cooperative and vehicle.id not in scenario.newcomers:
            text.write(_as_text(_problem(_PROBLEM_ID_SHIFT + number, vehicle, driven[vehicle.id])))
    text.write(_END + b"\n")
    return text.getvalue()


def _as_text(child: Element) -> bytes:
    """At once, since elements take many times the memory of their text."""
    indent(child, level=1)
    return b"  " + tostring(child, encoding="unicode").encode() + b"\n"


def _header(scenario: Scenario) -> Element:
    name = re.sub("[^A-Za-z0-9]", "", scenario.name.title())
    root = Element(
        "commonRoad",
        timeStepSize=str(scenario.control.period_s),
        commonRoadVersion="2020a",
        author="Colane",
        affiliation="",
        source="Colane simulation",
        benchmarkID=f"ZAM_Colane{name}-1_1_T-1",  # ZAM is CommonRoad's made-up country
        date=date.today().isoformat(),
    )
    location = SubElement(root, "location")
    for tag, unknown in (("geoNameId", "-999"), ("gpsLatitude", "999"), ("gpsLongitude", "999")):
        SubElement(location, tag).text = unknown
    SubElement(SubElement(root, "scenarioTags"), "simulated")
    return root


def _add_lanelets(root: Element, road: Road, from_m: float, to_m: float, first_id: int) -> None:
    """Neighbouring lanelets must be equally long, so all are cut where a lane or a line ends."""
    from_m, to_m = max(from_m, road.map.start_m), min(to_m, road.map.end_m)
    ends_m = {at_m for lane in road.lanes for at_m in (lane.start_m, lane.end_m)}
    ends_m |= {at_m for _, *span_m in road.map.solid_lines for at_m in span_m}
    spans = list(pairwise(sorted({from_m, to_m} | {m for m in ends_m if from_m < m < to_m})))
    places = [
        (part, index)
        for part, span in enumerate(spans)
        for index, lane in enumerate(road.lanes)
        if lane.exists_at(sum(span) / 2)
    ]
    ids = dict(zip(places, map(str, count(first_id)), strict=False))
    for part, lane in places:
        first_m, last_m = spans[part]
        s_m = np.linspace(first_m, last_m, int((last_m - first_m) / _POINT_STEP_M) + 2)
        lanelet = SubElement(root, "lanelet", id=ids[part, lane])
        for tag, side in (("leftBound", 1), ("rightBound", -1)):
            x_m, y_m, _ = road.pose(s_m, road.centre(lane, s_m) + side * road.width(lane, s_m) / 2)
            bound = SubElement(lanelet, tag)
            bound.extend(map(_point, x_m, y_m))
            lines = road.solid_between(lane, lane + side)
            if any(begins_m <= first_m and last_m <= until_m for begins_m, until_m in lines):
                SubElement(bound, "lineMarking").text = "solid"
        for tag, step in (("predecessor", -1), ("successor", 1)):
            if other := ids.get((part + step, lane)):
                SubElement(lanelet, tag, ref=other)
        for tag, step in (("adjacentLeft", 1), ("adjacentRight", -1)):
            if other := ids.get((part, lane + step)):
                SubElement(lanelet, tag, ref=other, drivingDir="same")
        SubElement(lanelet, "laneletType").text = "unknown"


def _waiting_places(
    root: Element, road: Road, tracks: Mapping[str, np.recarray]
) -> Iterator[complex]:
    """A row of places clear of the lanelets, of every track, and of the road's continuation."""
    x_m, y_m = (
        np.concatenate(
            [[float(value.text or 0) for value in root.iter(axis)]]
            + [track[f"{axis}_m"] for track in tracks.values()]
        )
        for axis in "xy"
    )
    outwards = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
    corners = np.array(
        [complex(x, y) for x in (x_m.max(), x_m.min()) for y in (y_m.max(), y_m.min())]
    )
    corners += _WAITING_M * outwards
    best = np.abs(road.locate(corners.real, corners.imag)[1]).argmax()
    for place in count():
        yield corners[best] + place * _WAITING_SPACING_M * outwards[best]


def _after_waiting(track: np.recarray, steps: int, place: complex) -> np.recarray:
    """The schema has every obstacle there from step 0, so a late one waits off the map."""
    waiting = np.repeat(track[:1], steps)
    waiting["x_m"], waiting["y_m"] = place.real, place.imag
    for name in ("speed_mps", "accel_mps2", "steer_rad"):
        waiting[name] = 0.0
    return np.concatenate([waiting, track]).view(np.recarray)


def _obstacle(number: int, vehicle: VehicleTable, track: np.recarray, first_step: int) -> Element:
    obstacle = Element("dynamicObstacle", id=str(number))
    obstacle.append(_name(vehicle))
    SubElement(obstacle, "type").text = "truck" if vehicle.length_m > _TRUCK_LENGTH_M else "car"
    SubElement(obstacle, "shape").append(_rectangle(vehicle))
    columns = {tag: np.nan_to_num(track[name]) for tag, name in _STATE_COLUMNS.items()}
    columns["orientation"] = _wrapped(columns["orientation"])
    columns["steeringAngle"] = np.nan_to_num(track["steer_rad"])
    first, *later = (
        _state(track[step], first_step + step, {tag: columns[tag][step] for tag in columns})
        for step in range(len(track))
    )
    first.tag = "initialState"
    obstacle.append(first)
    SubElement(obstacle, "trajectory").extend(later)
    return obstacle


def _problem(number: int, vehicle: VehicleTable, track: np.recarray) -> Element:
    """The format wants one: from the agent's start to where it ended, in the time that it took."""
    problem = Element("planningProblem", id=str(number))
    problem.append(_name(vehicle))
    first, last = track[0], track[-1]
    values = {"orientation": _wrapped(first["yaw_rad"]), "velocity": first["speed_mps"]}
    start = _state(first, 0, values | {"yawRate": 0.0, "slipAngle": 0.0})
    start.tag = "initialState"
    problem.append(start)
    goal = SubElement(problem, "goalState")
    area = _rectangle(vehicle)
    SubElement(area, "orientation").text = f"{_wrapped(last['yaw_rad']):.6f}"
    area.append(_point(last["x_m"], last["y_m"], "center"))
    SubElement(goal, "position").append(area)
    time = SubElement(goal, "time")
    SubElement(time, "intervalStart").text = "1"
    SubElement(time, "intervalEnd").text = str(len(track) - 1)
    return problem


def _state(row: np.record, step: int, values: Mapping[str, float]) -> Element:
    state = Element("state")
    SubElement(state, "position").append(_point(row["x_m"], row["y_m"]))
    SubElement(SubElement(state, "time"), "exact").text = str(step)
    for tag, value in values.items():
        SubElement(SubElement(state, tag), "exact").text = f"{value:.6f}"
    return state


def _name(vehicle: VehicleTable) -> Any:
    return Comment(f" {re.sub('-+', '-', vehicle.id)} ")  # a comment may not hold "--"


def _rectangle(vehicle: VehicleTable) -> Element:
    rectangle = Element("rectangle")
    SubElement(rectangle, "length").text = f"{vehicle.length_m:.4f}"
    SubElement(rectangle, "width").text = f"{vehicle.width_m:.4f}"
    return rectangle


def _wrapped(yaw_rad: Any) -> Any:
    return np.angle(np.exp(1j * yaw_rad))


def _point(x_m: float, y_m: float, tag: str = "point") -> Element:
    point = Element(tag)
    SubElement(point, "x").text = f"{x_m:.4f}"
    SubElement(point, "y").text = f"{y_m:.4f}"
    return point

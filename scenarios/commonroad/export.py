"""Write a run as CommonRoad 2020a XML. It needs no commonroad-io."""

import re
from collections.abc import Mapping
from datetime import date
from itertools import count, pairwise
from xml.etree.ElementTree import Comment, Element, SubElement, indent, tostring

import numpy as np

from scenarios.road import Road
from scenarios.schema import Scenario, Vehicle

_MARGIN_M = 30.0
_POINT_STEP_M = 2.0
_TRUCK_LENGTH_M = 7.5
_FIRST_LANELET_ID = 1001  # obstacles count from 1 in the scenario's order
_STATE_COLUMNS = {"orientation": "yaw_rad", "velocity": "speed_mps", "acceleration": "accel_mps2"}


def run_as_xml(scenario: Scenario, road: Road, tracks: Mapping[str, np.recarray]) -> bytes:
    """Lanelets over the stretch that was driven, and a dynamic obstacle for each vehicle."""
    driven = {name: track for name, track in tracks.items() if len(track) > 1}
    root = _header(scenario)
    s_m = np.concatenate([track["s_m"] for track in driven.values()])
    margin_m = _MARGIN_M + max(vehicle.length_m for vehicle in scenario.vehicles) / 2
    _add_lanelets(root, road, s_m.min() - margin_m, s_m.max() + margin_m)
    for number, vehicle in enumerate(scenario.vehicles, start=1):
        if vehicle.id in driven:
            root.append(_obstacle(number, vehicle, driven[vehicle.id], scenario.control.period_s))
    indent(root)
    return tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"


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


def _add_lanelets(root: Element, road: Road, from_m: float, to_m: float) -> None:
    """Neighbouring lanelets must be equally long, so all are cut where any lane opens or ends."""
    from_m, to_m = max(from_m, road.map.start_m), min(to_m, road.map.end_m)
    ends_m = {at_m for lane in road.lanes for at_m in (lane.start_m, lane.end_m)}
    spans = list(pairwise(sorted({from_m, to_m} | {m for m in ends_m if from_m < m < to_m})))
    places = [
        (part, index)
        for part, span in enumerate(spans)
        for index, lane in enumerate(road.lanes)
        if lane.exists_at(sum(span) / 2)
    ]
    ids = dict(zip(places, map(str, count(_FIRST_LANELET_ID)), strict=False))
    for part, lane in places:
        first_m, last_m = spans[part]
        s_m = np.linspace(first_m, last_m, int((last_m - first_m) / _POINT_STEP_M) + 2)
        lanelet = SubElement(root, "lanelet", id=ids[part, lane])
        for tag, side in (("leftBound", 1), ("rightBound", -1)):
            x_m, y_m, _ = road.pose(s_m, road.centre(lane, s_m) + side * road.width(lane, s_m) / 2)
            SubElement(lanelet, tag).extend(map(_point, x_m, y_m))
        for tag, step in (("predecessor", -1), ("successor", 1)):
            if other := ids.get((part + step, lane)):
                SubElement(lanelet, tag, ref=other)
        for tag, step in (("adjacentLeft", 1), ("adjacentRight", -1)):
            if other := ids.get((part, lane + step)):
                SubElement(lanelet, tag, ref=other, drivingDir="same")
        SubElement(lanelet, "laneletType").text = "unknown"


def _obstacle(number: int, vehicle: Vehicle, track: np.recarray, period_s: float) -> Element:
    obstacle = Element("dynamicObstacle", id=str(number))
    obstacle.append(Comment(f" {re.sub('-+', '-', vehicle.id)} "))  # a comment may not hold "--"
    SubElement(obstacle, "type").text = "truck" if vehicle.length_m > _TRUCK_LENGTH_M else "car"
    rectangle = SubElement(SubElement(obstacle, "shape"), "rectangle")
    SubElement(rectangle, "length").text = f"{vehicle.length_m:.4f}"
    SubElement(rectangle, "width").text = f"{vehicle.width_m:.4f}"
    columns = {tag: np.nan_to_num(track[name]) for tag, name in _STATE_COLUMNS.items()}
    columns["orientation"] = np.angle(np.exp(1j * columns["orientation"]))
    columns["steeringAngle"] = np.nan_to_num(track["steer_rad"])
    states = []
    for row, time_s in enumerate(track["time_s"]):
        state = Element("state" if row else "initialState")
        SubElement(state, "position").append(_point(track["x_m"][row], track["y_m"][row]))
        SubElement(SubElement(state, "time"), "exact").text = str(round(time_s / period_s))
        for tag, values in columns.items():
            SubElement(SubElement(state, tag), "exact").text = f"{values[row]:.6f}"
        states.append(state)
    obstacle.append(states[0])
    if len(states) > 1:
        SubElement(obstacle, "trajectory").extend(states[1:])
    return obstacle


def _point(x_m: float, y_m: float) -> Element:
    point = Element("point")
    SubElement(point, "x").text = f"{x_m:.4f}"
    SubElement(point, "y").text = f"{y_m:.4f}"
    return point

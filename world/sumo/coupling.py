"""Runs SUMO beside the world, a period at a time. Every vehicle that is not SUMO's has twins there.

SUMO puts a vehicle in one lane, so one that takes up two has a twin in each: from when it begins to
signal its way into a lane until its outline has left the other. While its indicator asks to be let
out of a lane that ends, SUMO's drivers make room for it as they do for each other.
"""

from collections.abc import Collection
from math import gcd
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from colane.driving.envelope import polite_braking
from colane.errors import RunError
from colane.motion.road import Road
from colane.scenarios import sumo
from colane.scenarios.errors import InputError
from colane.scenarios.schema.scenario import Scenario
from colane.world.plants.chassis import POSE_SPACING_S, Travel
from colane.world.plants.hosted import HostedError, HostProcess
from colane.world.sumo import calls
from colane.world.sumo.calls import Build, Drive, Joiner, Order, Twin
from colane.world.sumo.network import TWINS_CLASS, SumoNetwork
from colane.world.vehicle import SimulatedVehicle

_HANGS_AFTER_S = 60.0
# A twin wants no lane for its own sake, and no limit of SUMO's holds it back.
_TWIN_TYPE = {
    "id": calls.TWIN, "vClass": TWINS_CLASS, "maxSpeed": "200", "emergencyDecel": "1000",
    "speedDev": "0", "sigma": "0", "lcSpeedGain": "0", "lcKeepRight": "0", "lcCooperative": "0",
}  # fmt: skip


class SumoCoupling:
    def __init__(self, scenario: Scenario, road: Road, folder: Path) -> None:
        """SUMO's own files go into `folder`."""
        if not sumo.is_installed():
            raise InputError(f'{scenario.name}: driver = "sumo" {sumo.NOT_INSTALLED}')
        self._scenario, self._period_s = scenario, scenario.control.period_s
        self._network, self._step = SumoNetwork(scenario, road), 0
        self._orders: dict[str, Order] = {}
        self._builds: dict[str, Build] = {}
        types = {
            each.id: (sumo.attributes_of(each), *sumo.pedal_limits_mps2(each, scenario, road))
            for each in sumo.driven_kinds(scenario)
        }
        _write(self._network.as_xml(), folder / calls.NETWORK_FILE)
        _write(
            self._types({kind: each[0] for kind, each in types.items()}), folder / calls.TYPES_FILE
        )
        period_ms = round(self._period_s * 1000)
        step_ms = max(gcd(period_ms, ms) for ms in range(1, round(POSE_SPACING_S * 1000) + 1))
        self._host = HostProcess("colane.world.sumo.host")
        try:
            self._host.call(
                _HANGS_AFTER_S, "start", folder.absolute(), self._network.layout, step_ms,
                period_ms // step_ms, scenario.seed, types,
            )  # fmt: skip
        except HostedError as error:
            self.close()
            raise InputError(f"{scenario.name}: SUMO cannot start: {error}") from None

    def drive(
        self, cars: Collection[SimulatedVehicle], travels: dict[str, Travel]
    ) -> dict[str, Drive]:
        """`travels` are those of the other vehicles, in the same period."""
        drivers = [car for car in cars if car.spec.driven_by_sumo]
        known, self._orders = self._orders, {car.id: self._order(car) for car in drivers}
        joiners = [self._joiner(car) for car in drivers if car.id not in known]
        leavers = [name for name in known if name not in self._orders]
        news = {name: order for name, order in self._orders.items() if order != known.get(name)}
        others = [car for car in cars if car.on_road and car.id not in self._orders]
        self._builds = {car.id: self._builds.get(car.id) or self._build(car) for car in others}
        twins = [twin for car in others for twin in self._twins(car, travels.get(car.id))]
        time_s, self._step = self._step * self._period_s, self._step + 1
        try:
            return self._host.call(_HANGS_AFTER_S, "drive", joiners, leavers, news, twins)
        except HostedError as error:
            raise RunError(f"SUMO failed at {time_s:g} s: {error}") from None

    def close(self) -> None:
        self._host.close(grace_s=1.0)

    def _types(self, attributes: dict[str, dict[str, str]]) -> Element:
        additional, edges = Element("additional"), range(len(self._network.layout.cuts_m) - 1)
        SubElement(additional, "vType", _TWIN_TYPE)
        for kind, each in attributes.items():
            SubElement(additional, "vType", {"id": kind} | each)
        SubElement(additional, "route", id=calls.ROUTE, edges=" ".join(map(str, edges)))
        return additional

    def _joiner(self, car: SimulatedVehicle) -> Joiner:
        newcomer = self._scenario.newcomers.get(car.id)
        kind = newcomer.flow if newcomer else car.id
        return Joiner(car.id, kind, car.course.lane, _front_m(car), car.state.speed_mps)

    def _order(self, car: SimulatedVehicle) -> Order:
        """A driver who is asked to change lanes at all makes no change for its own sake."""
        forced_mps, lane, speed_mps = None, None, car.state.speed_mps
        if car.override:
            accel_mps2 = car.override.accel_mps2(speed_mps, self._period_s)
            forced_mps = max(speed_mps + accel_mps2 * self._period_s, 0.0)
        if car.spec.lane_changes:
            lane = car.request.to_lane if car.request else car.course.lane
        top_mps = max(car.spec.speed_max_mps, car.target_speed_mps)
        return Order(car.target_speed_mps, top_mps, forced_mps, lane)

    def _build(self, car: SimulatedVehicle) -> Build:
        """A driver pulls in ahead of it as near as one of Colane's would, and no nearer."""
        caution = car.caution
        reaction_s = polite_braking(caution, self._period_s).delay_s + caution.sensor_delay_s
        return Build(
            car.spec.length_m,
            car.spec.width_m,
            car.spec.braking_limit_mps2,
            reaction_s + self._period_s,
            caution.margin_m,
        )

    def _twins(self, car: SimulatedVehicle, travel: Travel | None) -> list[Twin]:
        speed_mps, front_m = max(car.state.speed_mps, 0.0), _front_m(car)
        end_mps = travel.end.speed_mps if travel else speed_mps
        last_m, extents_m = (
            front_m + max(speed_mps, end_mps) * self._period_s,
            self._network.extents_m,
        )
        asks = car.waiting_for_lane is not None
        return [
            Twin(car.id, lane, self._builds[car.id], front_m, speed_mps, end_mps, asks)
            for lane in car.as_detected().lanes
            if extents_m[lane][0] <= front_m and last_m + 0.1 < extents_m[lane][1]
        ]


def _front_m(car: SimulatedVehicle) -> float:
    return car.state.s_m + car.spec.length_m / 2


def _write(root: Element, path: Path) -> None:
    path.parent.mkdir(exist_ok=True)
    indent(root)
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)

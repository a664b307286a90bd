"""The process in which SUMO runs. libsumo holds one simulation a process, and may crash it."""

import os
import sys
from bisect import bisect_right
from itertools import count
from math import inf
from pathlib import Path
from typing import Any

from colane.world.serving import serve
from colane.world.sumo import calls
from colane.world.sumo.calls import Drive, Joiner, Layout, Order, Twin

# Of SUMO's modes: a twin heeds nothing, and a driver under orders changes lanes only when told to
# or when its lane ends, and then only into a safe gap. So does a twin that asks to be let in.
_HEEDLESS, _OWN_LANES, _ORDERED_LANES = 0, 0b0110_0101_0101, 0b0010_0000_0001
_RIGHT_INDICATOR, _LEFT_INDICATOR = 1, 2
_FOR_EVER_S = 1e6
_SYSTEM_LIBRARIES = "libgl1, libx11-6, libxext6, libxrender1 and libatomic1"
# A twin follows its vehicle's speed, and is put in its place once it is this far off.
_DRIFT_M = 0.03


class _Sumo:
    def start(
        self, folder: Path, layout: Layout, step_ms: int, steps: int, seed: int,
        limits_mps2: dict[str, tuple[dict[str, str], float, float]],
    ) -> None:  # fmt: skip
        """`limits_mps2` has each vehicle type's attributes, acceleration and braking."""
        os.chdir(folder)  # SUMO would split a path at its commas
        log = os.open(calls.LOG_FILE, os.O_WRONLY | os.O_CREAT, 0o666)
        for stream in (1, 2):
            os.dup2(log, stream)
        os.environ["LIBSUMO_AS_TRACI"] = "quiet"
        import libsumo

        self._sumo: Any = libsumo
        self._layout, self._steps, self._period_s = layout, steps, steps * step_ms / 1000
        self._paces: dict[str, float] = {}
        """For each driver: SUMO's own factor on the speed that it wants."""
        self._twins: dict[tuple[str, int, bool], tuple[str, float]] = {}
        """Each one's name in SUMO, and where it is."""
        self._serials = count()
        self._furthest_aside_m = layout.lane_width_m * (0.4 - self._period_s / calls.CHANGE_S)
        options = {
            "net-file": calls.NETWORK_FILE,
            "additional-files": calls.TYPES_FILE,
            "step-length": step_ms / 1000,
            "seed": seed % 2**31,
            # By its default method a vehicle stops sooner than its braking allows.
            "step-method.ballistic": True,
            "lanechange.duration": calls.CHANGE_S,
            "collision.action": "none",
            "time-to-teleport": -1,
            "ignore-route-errors": True,
            "xml-validation": "never",
            "no-step-log": True,
            "aggregate-warnings": 20,
        }
        libsumo.start(["sumo", *(f"--{key}={value}" for key, value in options.items())])
        for kind, limits in limits_mps2.items():
            self._hold(kind, *limits)

    def drive(
        self, joiners: list[Joiner], leavers: list[str], orders: dict[str, Order], twins: list[Twin]
    ) -> dict[str, Drive]:
        vehicle, width_m = self._sumo.vehicle, self._layout.lane_width_m
        for name in leavers:
            vehicle.remove(name)
            del self._paces[name]
        for name, kind, lane, front_m, speed_mps in joiners:
            vehicle.add(name, calls.ROUTE, kind)
            self._place(name, lane, front_m, speed_mps)
            self._paces[name] = vehicle.getSpeedFactor(name)
        for name, order in orders.items():
            self._order(name, order)
        names = self._mirror(twins)
        sightings: dict[str, list[calls.Sighting]] = {name: [] for name in self._paces}
        for step in range(1, self._steps + 1):
            for name, twin in zip(names, twins, strict=True):
                gained_mps = (twin.end_mps - twin.speed_mps) * step / self._steps
                vehicle.setSpeed(name, max(twin.speed_mps + gained_mps, 0.0))
            self._sumo.simulationStep()
            for name, seen in sightings.items():
                x_m, y_m = vehicle.getPosition(name)
                seen.append((x_m, y_m / width_m, vehicle.getSpeed(name)))
        return {name: (seen, self._indicator(name)) for name, seen in sightings.items()}

    def _hold(self, kind: str, given: dict[str, str], accel_mps2: float, brake_mps2: float) -> None:
        """SUMO's defaults depend on the class of vehicle, so they are capped once it has them."""
        types = self._sumo.vehicletype
        if "accel" not in given:
            types.setAccel(kind, min(types.getAccel(kind), accel_mps2))
        hardest_mps2 = float(given.get("emergencyDecel", brake_mps2))
        if "decel" not in given:
            types.setDecel(kind, min(types.getDecel(kind), hardest_mps2))
        types.setEmergencyDecel(kind, max(types.getDecel(kind), hardest_mps2))
        if "apparentDecel" not in given:
            types.setApparentDecel(kind, types.getDecel(kind))

    def _order(self, name: str, order: Order) -> None:
        vehicle, parked = self._sumo.vehicle, not order.target_mps
        vehicle.setMaxSpeed(name, max(order.top_mps, 0.01))
        if not parked:
            pace = self._paces[name] * order.target_mps / self._layout.speed_mps
            vehicle.setSpeedFactor(name, pace)
        free_mps = 0.0 if parked else -1.0
        vehicle.setSpeed(name, free_mps if order.forced_mps is None else order.forced_mps)
        mode = _OWN_LANES if order.lane is None else _ORDERED_LANES
        vehicle.setLaneChangeMode(name, _HEEDLESS if parked else mode)
        if order.lane is not None and not parked:
            vehicle.changeLane(name, order.lane, _FOR_EVER_S)

    def _mirror(self, twins: list[Twin]) -> list[str]:
        """Put the twins where the period begins, and give their names in SUMO.

        Drivers make room only for one that is free to change lanes. So a twin that asks may begin
        to, which holds the gap open, and is replaced before it has left its vehicle's lane.
        """
        vehicle, before = self._sumo.vehicle, self._twins
        self._twins = {}
        for twin in twins:
            key = twin.name, twin.lane, twin.asks
            name, front_m = before.pop(key, (None, inf))
            has_drifted = abs(front_m - twin.front_m) > _DRIFT_M
            aside_m = abs(vehicle.getLateralLanePosition(name)) if name and twin.asks else 0.0
            if aside_m and (has_drifted or aside_m > self._furthest_aside_m):
                vehicle.remove(name)
                name = None
            if name is None:
                name, has_drifted = f"{twin.name}.{next(self._serials)}", True
                self._add_twin(name, twin)
            if has_drifted:
                self._place(name, twin.lane, front_m := twin.front_m, twin.speed_mps)
            self._twins[key] = name, front_m + (twin.speed_mps + twin.end_mps) / 2 * self._period_s
        for name, _ in before.values():
            vehicle.remove(name)
        return [name for name, _ in self._twins.values()]

    def _add_twin(self, name: str, twin: Twin) -> None:
        vehicle, build = self._sumo.vehicle, twin.build
        vehicle.add(name, calls.ROUTE, calls.TWIN)
        vehicle.setLength(name, build.length_m)
        vehicle.setWidth(name, min(build.width_m, self._layout.lane_width_m))
        vehicle.setDecel(name, build.brake_mps2)
        vehicle.setApparentDecel(name, build.brake_mps2)
        vehicle.setTau(name, build.time_gap_s)
        vehicle.setMinGap(name, build.standing_gap_m)
        vehicle.setSpeedMode(name, _HEEDLESS)
        vehicle.setLaneChangeMode(name, _ORDERED_LANES if twin.asks else _HEEDLESS)

    def _place(self, name: str, lane: int, front_m: float, speed_mps: float) -> None:
        cuts_m = self._layout.cuts_m
        edge = bisect_right(cuts_m, front_m) - 1
        self._sumo.vehicle.moveTo(name, f"{edge}_{lane}", front_m - cuts_m[edge])
        self._sumo.vehicle.setPreviousSpeed(name, speed_mps, 0.0)

    def _indicator(self, name: str) -> int:
        signals = self._sumo.vehicle.getSignals(name)
        return bool(signals & _LEFT_INDICATOR) - bool(signals & _RIGHT_INDICATOR)


def _cause_of(error: BaseException) -> str:
    """SUMO prints the reasons, and raises little more than that there were some."""
    log = Path(calls.LOG_FILE)
    lines = log.read_text("utf-8", "replace").splitlines() if log.exists() else []
    if isinstance(error, ImportError):
        return f"{error}; libsumo needs Debian's {_SYSTEM_LIBRARIES}, or their like"
    reasons = [line.removeprefix("Error: ") for line in lines if line.startswith("Error: ")]
    return " ".join(reasons)[:300] or f"{type(error).__name__}: {error}"


if __name__ == "__main__":
    sys.path += sys.argv[1:]
    serve(_Sumo(), _cause_of)

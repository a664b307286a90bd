"""What can be done to a run by hand. Each action is a change of the scenario, from a time on.

An action is written with the scenario's own keys, and alters nothing before its time. So the
changed scenario describes the whole run: the verdicts read it, and running it repeats the actions.
"""

from itertools import takewhile
from typing import Any, ClassVar

from pydantic import ValidationError

from colane.scenarios.checks.road import no_such_lane
from colane.scenarios.errors import InputError
from colane.scenarios.schema.network import MAX_WINDOWS, Chance, Link, Outage, Window
from colane.scenarios.schema.scenario import (
    LaneChangeRequest,
    Scenario,
    SpeedChange,
    VehicleTable,
)
from colane.scenarios.schema.table import Count, NotNegative, Speed, Table

# As a log keeps them. A replay reads the actions from the world's.
_DECIMALS = 6
_RESUMING_MPS2 = 1.5
_NOT_OF_THE_ACTION = ("time_s", "pid", "event", "step", "number")


class Action(Table):
    do: ClassVar[str]
    on_the_radio: ClassVar[bool] = False

    @property
    def keys(self) -> dict[str, Any]:
        return {"do": self.do} | self.model_dump(exclude_none=True)

    @property
    def words(self) -> str:
        raise NotImplementedError

    def applied(self, scenario: Scenario, lanes: int, at_s: float) -> Scenario:
        """Raises `InputError` if it makes no sense at that time."""
        raise NotImplementedError


class SetNetwork(Action):
    do, on_the_radio = "network", True
    latency_ms: NotNegative | None = None
    jitter_ms: NotNegative | None = None
    loss: Chance | None = None

    @property
    def words(self) -> str:
        settings = (("latency", self.latency_ms, 1, " ms"), ("jitter", self.jitter_ms, 1, " ms"))
        return ", ".join(
            f"{name} set to {value * scale:g}{unit}"
            for name, value, scale, unit in (*settings, ("loss", self.loss, 100, "%"))
            if value is not None
        )

    def applied(self, scenario: Scenario, lanes: int, at_s: float) -> Scenario:
        if not (changes := self.model_dump(exclude_none=True)):
            raise InputError("network: changes nothing; give latency_ms, jitter_ms or loss")
        link = Link(from_s=at_s, **changes)
        return _with_windows(scenario, "links", [*scenario.network.links, link])


class VehicleAction(Action):
    vehicle: str

    def _driven(self, scenario: Scenario, radio: bool = False) -> VehicleTable:
        able = {v.id: v for v in scenario.vehicles if (v.cooperative if radio else not v.recording)}
        if self.vehicle not in able:
            what = "has a radio" if radio else "can be given orders"
            raise InputError(
                f"vehicle: no vehicle {self.vehicle[:60]!r} {what}; use {', '.join(able)}"
            )
        return able[self.vehicle]


class CutRadio(VehicleAction):
    do, on_the_radio = "cut", True

    @property
    def words(self) -> str:
        return f"{self.vehicle}'s radio cut"

    def applied(self, scenario: Scenario, lanes: int, at_s: float) -> Scenario:
        name = self._driven(scenario, radio=True).id
        if cuts_of(scenario, name, at_s):
            raise InputError(f"vehicle: {name}'s radio is already cut")
        outage = Outage(vehicle=_link_of(scenario, name), from_s=at_s)
        return _with_windows(scenario, "outages", [*scenario.network.outages, outage])


class RestoreRadio(VehicleAction):
    do, on_the_radio = "restore", True

    @property
    def words(self) -> str:
        return f"{self.vehicle}'s radio restored"

    def applied(self, scenario: Scenario, lanes: int, at_s: float) -> Scenario:
        name = self._driven(scenario, radio=True).id
        if not (cuts := cuts_of(scenario, name, at_s)):
            raise InputError(f"vehicle: {name}'s radio is not cut")
        outages: list[Window] = [
            outage.model_copy(update={"to_s": at_s}) if outage in cuts else outage
            for outage in scenario.network.outages
            if outage not in cuts or outage.from_s < at_s
        ]
        return _with_windows(scenario, "outages", outages)


class Brake(VehicleAction):
    do = "brake"
    speed_mps: Speed = 0.0

    @property
    def words(self) -> str:
        return f"{self.vehicle} braked to " + (
            f"{self.speed_mps:g} m/s" if self.speed_mps else "a stop"
        )

    def applied(self, scenario: Scenario, lanes: int, at_s: float) -> Scenario:
        """As hard as it can, but no harder than its followers allow for."""
        vehicle = self._driven(scenario)
        if self.speed_mps >= (wanted_mps := wanted_speed_mps(vehicle, at_s)):
            raise InputError(
                f"speed_mps: must be below the {wanted_mps:g} m/s that {vehicle.id} is to drive at"
            )
        assert scenario.control.leader_brake_mps2 is not None
        rate_mps2 = min(vehicle.braking_limit_mps2, scenario.control.leader_brake_mps2)
        change = SpeedChange(at_s=at_s, speed_mps=self.speed_mps, accel_mps2=rate_mps2)
        return _with_vehicle(scenario, vehicle, speed_changes=(*vehicle.speed_changes, change))


class DriveOn(VehicleAction):
    do = "resume"

    @property
    def words(self) -> str:
        return f"{self.vehicle} sent back to its own speed"

    def applied(self, scenario: Scenario, lanes: int, at_s: float) -> Scenario:
        vehicle = self._driven(scenario)
        if wanted_speed_mps(vehicle, at_s) >= vehicle.target_speed_mps:
            raise InputError(f"vehicle: {vehicle.id} has not been braked")
        rate_mps2 = min(_RESUMING_MPS2, vehicle.accel_max_mps2, vehicle.total_accel_max_mps2)
        change = SpeedChange(at_s=at_s, speed_mps=vehicle.target_speed_mps, accel_mps2=rate_mps2)
        return _with_vehicle(scenario, vehicle, speed_changes=(*vehicle.speed_changes, change))


class ChangeLane(VehicleAction):
    do = "lane"
    to_lane: Count

    @property
    def words(self) -> str:
        return f"{self.vehicle} asked to change to lane {self.to_lane}"

    def applied(self, scenario: Scenario, lanes: int, at_s: float) -> Scenario:
        """It follows the changes that are due, and takes the place of those that are not."""
        vehicle = self._driven(scenario)
        due = _changes_before(vehicle, at_s)
        if self.to_lane >= lanes:
            raise InputError(f"to_lane: {no_such_lane(self.to_lane, lanes)}")
        if self.to_lane == (due[-1].to_lane if due else vehicle.lane):
            raise InputError(f"to_lane: {vehicle.id} is in lane {self.to_lane}, or bound for it")
        request = LaneChangeRequest(to_lane=self.to_lane, at_s=at_s)
        return _with_vehicle(scenario, vehicle, **_as_keys([*due, request]))


class EndRun(Action):
    do = "stop"

    @property
    def words(self) -> str:
        return "run stopped"

    def applied(self, scenario: Scenario, lanes: int, at_s: float) -> Scenario:
        """What the script had yet to ask for is dropped, or it would be judged as not done."""
        for vehicle in scenario.vehicles:
            speeds = tuple(change for change in vehicle.speed_changes if change.at_s < at_s)
            changes = _as_keys(_changes_before(vehicle, at_s))
            scenario = _with_vehicle(scenario, vehicle, speed_changes=speeds, **changes)
        return scenario.model_copy(update={"duration_s": at_s})


ACTIONS: dict[str, type[Action]] = {
    kind.do: kind
    for kind in (SetNetwork, CutRadio, RestoreRadio, Brake, DriveOn, ChangeLane, EndRun)
}


def parse_action(keys: object) -> Action:
    """From a table such as `{"do": "cut", "vehicle": "sa"}`."""
    if not isinstance(keys, dict) or not isinstance(do := keys.get("do"), str) or do not in ACTIONS:
        raise InputError(f"do: an action is a table whose `do` is one of {', '.join(ACTIONS)}")
    values = {k: round(v, _DECIMALS) if type(v) is float else v for k, v in keys.items()}
    del values["do"]
    try:
        return ACTIONS[do].model_validate(values)
    except ValidationError as failure:
        causes = {"missing": "is required", "extra_forbidden": f"unknown key for `{do}`"}
        raise InputError(
            *(
                f"{'.'.join(map(str, error['loc']))[:60]}: "
                + causes.get(error["type"], error["msg"].replace("Input should", "must"))
                for error in failure.errors()
            )
        ) from None


def logged_action(line: dict[str, Any]) -> Action:
    """From an `action` line of the world's log."""
    return parse_action({k: v for k, v in line.items() if k not in _NOT_OF_THE_ACTION})


def time_of(step: int, scenario: Scenario) -> float:
    return round(step * scenario.control.period_s, 9)


def cuts_of(scenario: Scenario, vehicle: str, at_s: float) -> list[Outage]:
    """The outages that restoring this vehicle's radio would end."""
    return [
        outage
        for outage in scenario.network.outages
        if outage.vehicle == _link_of(scenario, vehicle)
        and outage.after is None
        and outage.others is None
        and outage.from_s <= at_s
        and (outage.to_s is None or at_s < outage.to_s)
    ]


def wanted_speed_mps(vehicle: VehicleTable, at_s: float) -> float:
    due = sorted((c for c in vehicle.speed_changes if c.at_s <= at_s), key=lambda c: c.at_s)
    return due[-1].speed_mps if due else vehicle.target_speed_mps


def _link_of(scenario: Scenario, vehicle: str) -> str | None:
    """The radio of the vehicle that carries the coordinator is one end of everyone's link."""
    return None if vehicle == scenario.needs_no_radio else vehicle


def _changes_before(vehicle: VehicleTable, at_s: float) -> list[LaneChangeRequest]:
    return list(takewhile(lambda change: change.at_s < at_s, vehicle.lane_changes))


def _as_keys(changes: list[LaneChangeRequest]) -> dict[str, Any]:
    return {"lane_change": next(iter(changes), None), "later_lane_changes": tuple(changes[1:])}


def _with_vehicle(scenario: Scenario, vehicle: VehicleTable, **keys: Any) -> Scenario:
    changed = vehicle.model_copy(update=keys)
    vehicles = tuple(changed if each is vehicle else each for each in scenario.vehicles)
    return scenario.model_copy(update={"vehicles": vehicles})


def _with_windows(scenario: Scenario, key: str, windows: list[Window]) -> Scenario:
    if len(windows) > MAX_WINDOWS:
        raise InputError(f"network.{key}: a scenario holds at most {MAX_WINDOWS}")
    network = scenario.network.model_copy(update={key: tuple(windows)})
    return scenario.model_copy(update={"network": network})

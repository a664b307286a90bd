"""Builds each vehicle's plant as it enters, and sees that all are closed."""

from collections.abc import Iterable
from contextlib import ExitStack, suppress
from functools import partial
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from colane.errors import RunError
from colane.motion.road import Road
from colane.scenarios.checks.plants import plants_of, refuse_fmus
from colane.scenarios.errors import InputError
from colane.scenarios.given_class import GIVEN, GivenClass
from colane.scenarios.schema.plant import KINEMATIC, SINGLE_TRACK, PlantTable
from colane.scenarios.schema.scenario import Scenario, VehicleTable
from colane.world.plants.chassis import Chassis, Schedule
from colane.world.plants.hosted import HostedError, HostProcess
from colane.world.plants.interface import PlantStart
from colane.world.plants.kinematic import KinematicBicycle
from colane.world.plants.planar import PlanarChassis, Stepper, Stride
from colane.world.plants.single_track import SingleTrack

STARTS_WITHIN_S = 60.0
ANSWERS_WITHIN_S = 5.0
"""In real time, the other processes give up on a world that is silent for twice as long."""


class PlantError(RunError):
    """A plant has failed, and the run cannot go on without it."""


class Workshop:
    """The only place where an FMU is started. Close it when the run has ended."""

    def __init__(
        self,
        scenario: Scenario,
        road: Road,
        allow_fmu: bool = False,
        given: Iterable[GivenClass] = (),
    ) -> None:
        """`given` are classes from Python, for a scenario that has only their names."""
        refuse_fmus(scenario, allow_fmu)
        self._road, self._friction = road, scenario.road.friction
        self._given = {str(name): name for name in given}
        self._held = ExitStack()
        self._host: HostProcess | None = None
        self._loaded: list[PlantTable] = []
        self._open: set[str] = set()
        try:
            for key, table in plants_of(scenario):
                if table.is_foreign and table not in self._loaded:
                    self._load(key, table)
        except BaseException:
            self.close()
            raise

    def build(self, spec: VehicleTable, speed_mps: float) -> Chassis:
        table = spec.plant
        if table.model == KINEMATIC or spec.recording:
            return KinematicBicycle(spec, self._road)
        start = PlantStart(
            spec.id,
            speed_mps,
            table.front_axle_m or spec.front_axle_m,
            table.rear_axle_m or spec.rear_axle_m,
            table.mass_at_kg(spec.length_m),
            table.actuator_lag_s,
            self._friction,
        )
        if table.model == SINGLE_TRACK:
            stepper = Stepper(SingleTrack(start, table), speed_mps, table.step_s)
            return PlanarChassis(self._road, stepper.stride, stepper.close)
        assert self._host is not None
        whose = f"the plant of {spec.id}, {_shown(table)},"
        try:
            self._host.call(STARTS_WITHIN_S, "build", self._loaded.index(table), start)
        except HostedError as error:
            raise InputError(f"{whose} cannot start: {error}") from None
        self._open.add(spec.id)
        return PlanarChassis(
            self._road,
            partial(self._stride, spec.id, whose, count()),
            partial(self._close, spec.id, whose),
        )

    def close(self) -> None:
        """The run is over, so a plant that fails now changes nothing."""
        with self._held:
            for name in sorted(self._open):
                with suppress(PlantError):
                    self._close(name, name)

    def _load(self, key: str, table: PlantTable) -> None:
        if self._host is None:
            self._host = HostProcess()
            self._held.callback(self._host.close, grace_s=1.0)
        scratch, sent = None, table
        if table.is_fmu:
            folder = TemporaryDirectory(prefix="colane-fmu-", ignore_cleanup_errors=True)
            scratch = self._held.enter_context(folder)
        elif not isinstance(table.model, GivenClass):
            known = GivenClass.of(GIVEN[table.model]) if table.model in GIVEN else table.model
            sent = table.model_copy(update={"model": self._given.get(table.model, known)})
        try:
            self._host.call(STARTS_WITHIN_S, "load", len(self._loaded), sent, scratch)
        except HostedError as error:
            raise InputError(f"{key}.model: cannot load {_shown(table)}: {error}") from None
        self._loaded.append(table)

    def _stride(
        self, name: str, whose: str, periods: "count[int]", schedule: Schedule, period_s: float
    ) -> Stride:
        assert self._host is not None
        driven_s = next(periods) * period_s
        try:
            return self._host.call(ANSWERS_WITHIN_S, "stride", name, schedule, period_s)
        except HostedError as error:
            self._open.discard(name)
            raise PlantError(f"{whose} failed after {driven_s:g} s: {error}") from None

    def _close(self, name: str, whose: str) -> None:
        if name in self._open and self._host and self._host.alive:
            self._open.remove(name)
            try:
                self._host.call(ANSWERS_WITHIN_S, "close", name)
            except HostedError as error:
                raise PlantError(f"{whose} failed as it was closed: {error}") from None


def _shown(table: PlantTable) -> str:
    return Path(table.model).name if table.is_fmu else str(table.model)

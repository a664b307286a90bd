"""An FMU for co-simulation, of FMI 2 or 3, as a `Plant`. FMPy loads and calls it."""

from cmath import rect
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import fmpy

from colane.scenarios.fmu import INPUTS, OUTPUTS, Wire, Wiring
from colane.world.plants.interface import Motion, PlantStart

# FMI's status codes from here on are discard, error and fatal.
_TROUBLE = 2


class FmuError(Exception):
    """A call failed. The text has the unit's own last complaint."""


class Unpacked:
    """The FMUs of one run, each unpacked once unless it can have only one instance."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._places: dict[str, str] = {}

    def place_of(self, wiring: Wiring) -> str:
        alone = wiring.description.coSimulation.canBeInstantiatedOnlyOncePerProcess
        if alone or wiring.path not in self._places:
            self._places[wiring.path] = str(fmpy.extract(wiring.path, mkdtemp(dir=self._folder)))
        return self._places[wiring.path]


class FmuPlant:
    """No scenario can name this class: its parameters could hold no `Wiring`."""

    def __init__(self, start: PlantStart, wiring: Wiring, unpacked: Unpacked) -> None:
        self._wires, self._time_s, self._steer_rad = wiring.wires, 0.0, 0.0
        self._outputs = [wiring.wires[key] for key in OUTPUTS if key in wiring.wires]
        self._is_fmi2 = wiring.description.fmiVersion == "2.0"
        self._complaint = ""
        try:
            self._begin(start, wiring, unpacked.place_of(wiring))
            self._origin = self._read()
        except Exception as error:
            raise self._failure(error) from None

    def advance(self, accel_mps2: float, steer_rad: float, dt_s: float) -> Motion:
        self._steer_rad, self._complaint = steer_rad, ""
        try:
            for key, value in zip(INPUTS, (accel_mps2, steer_rad), strict=True):
                self._set(self._wires[key], value)
            answer = self._unit.doStep(self._time_s, dt_s)
            if not self._is_fmi2 and answer[1]:
                raise FmuError("it asked to end the simulation")
            now, origin = self._read(), self._origin
        except Exception as error:
            raise self._failure(error) from None
        self._time_s += dt_s
        place_m = complex(now.x_m - origin.x_m, now.y_m - origin.y_m) * rect(1, -origin.yaw_rad)
        return Motion(place_m.real, place_m.imag, now.yaw_rad - origin.yaw_rad, *now[3:])

    def close(self) -> None:
        self._unit.terminate()
        self._unit.freeInstance()

    def _begin(self, start: PlantStart, wiring: Wiring, place: str) -> None:
        unit = self._unit = fmpy.instantiate_fmu(
            place, wiring.description, "CoSimulation", logger=self._note
        )
        for wire, value in wiring.parameters:
            self._set(wire, value)
        told = {"start_speed": start.speed_mps, "friction": start.friction, "mass": start.mass_kg}
        for key, number in told.items():
            if key in self._wires:
                self._set(self._wires[key], number)
        if self._is_fmi2:
            unit.setupExperiment(startTime=0.0)
        unit.enterInitializationMode()
        unit.exitInitializationMode()

    def _set(self, wire: Wire, value: Any) -> None:
        value = value if wire.scale == 1 else value / wire.scale
        getattr(self._unit, f"set{wire.type}")([wire.reference], [value])

    def _read(self) -> Motion:
        values = [
            getattr(self._unit, f"get{wire.type}")([wire.reference])[0] * wire.scale
            for wire in self._outputs
        ]
        return Motion._make([*values, self._steer_rad][: len(OUTPUTS)])

    def _note(self, *call: Any) -> None:
        """The logger of either version ends with the status, a category and the message."""
        status, _, message = call[-3:]
        if status >= _TROUBLE and message:
            self._complaint = message.decode(errors="replace")

    def _failure(self, error: Exception) -> FmuError:
        return FmuError(
            " ".join([str(error), *[f"It says: {self._complaint}"] * bool(self._complaint)])
        )

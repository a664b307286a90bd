"""Does a cooperative lane change stay safe and on time over this network?

This is Colane's only public import. The modules under it are internal.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

# In a checkout, `colane/agents` and its like are links to the folders beside this one. Where they
# are missing or have become text files, as on Windows, those folders are looked for in place.
if not os.path.isdir(os.path.join(__path__[0], "agents")):  # noqa: PTH112, PTH118 (pathlib is slow to load)
    __path__.append(os.path.dirname(__path__[0]))  # noqa: PTH120

# Loaded on first use, so that a vehicle's process imports only what it needs.
_HOMES = {
    "Comparison": "colane.studies.compare",
    "Controller": "colane.agents.custom.interface",
    "Detection": "colane.driving.detection",
    "Drive": "colane.agents.custom.interface",
    "InputError": "colane.scenarios.errors",
    "LaneChange": "colane.runs",
    "Motion": "colane.world.plants.interface",
    "Observation": "colane.agents.custom.interface",
    "Onboard": "colane.agents.custom.interface",
    "Plant": "colane.world.plants.interface",
    "PlantStart": "colane.world.plants.interface",
    "Problem": "colane.motion.problem",
    "Progress": "colane.runners.watch",
    "Received": "colane.agents.custom.interface",
    "Result": "colane.agents.solvers",
    "Run": "colane.results",
    "RunError": "colane.errors",
    "Scenario": "colane.scenarios.schema.scenario",
    "VehicleNlp": "colane.motion.nlp",
    "VerdictError": "colane.results.check",
    "Watch": "colane.runners.watch",
    "budget": "colane.studies.budget",
    "compare": "colane.studies.compare",
    "export_commonroad": "colane.exchange",
    "import_scenario": "colane.exchange",
    "load_scenario": "colane.api",
    "open_run": "colane.api",
    "replay": "colane.api",
    "run": "colane.api",
    "scenario_names": "colane.api",
    "sweep": "colane.studies.sweep",
}
__all__ = [
    "Comparison",
    "Controller",
    "Detection",
    "Drive",
    "InputError",
    "LaneChange",
    "Motion",
    "Observation",
    "Onboard",
    "Plant",
    "PlantStart",
    "Problem",
    "Progress",
    "Received",
    "Result",
    "Run",
    "RunError",
    "Scenario",
    "VehicleNlp",
    "VerdictError",
    "Watch",
    "budget",
    "compare",
    "export_commonroad",
    "import_scenario",
    "load_scenario",
    "open_run",
    "replay",
    "run",
    "scenario_names",
    "sweep",
]

if TYPE_CHECKING:
    from colane.agents.custom.interface import Controller, Drive, Observation, Onboard, Received
    from colane.agents.solvers import Result
    from colane.api import load_scenario, open_run, replay, run, scenario_names
    from colane.driving.detection import Detection
    from colane.errors import RunError
    from colane.exchange import export_commonroad, import_scenario
    from colane.motion.nlp import VehicleNlp
    from colane.motion.problem import Problem
    from colane.results import Run
    from colane.results.check import VerdictError
    from colane.runners.watch import Progress, Watch
    from colane.runs import LaneChange
    from colane.scenarios.errors import InputError
    from colane.scenarios.schema.scenario import Scenario
    from colane.studies.budget import budget
    from colane.studies.compare import Comparison, compare
    from colane.studies.sweep import sweep
    from colane.world.plants.interface import Motion, Plant, PlantStart


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'colane' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

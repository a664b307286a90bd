"""Builds `car.c` into FMUs."""

import re
import shutil
import subprocess
import tomllib
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

import numpy as np
import tomli_w

import colane
from tests.tools import need

# In the order of the enumeration in car.c: a name, a causality, and a unit if one is declared.
_VARIABLES = [
    ("pedal", "input", "g"),
    ("Wheel.angle", "input", None),
    ("v0", "parameter", "km/h"),
    ("m", "parameter", "kg"),
    ("C_front", "parameter", None),
    ("fault", "parameter", None),
    ("x", "output", "m"),
    ("y", "output", None),
    ("yaw", "output", "deg"),
    ("speed", "output", "km/h"),
    ("accel", "output", "m/s2"),
    ("ay", "output", "g"),
]
MAPPED = {
    "accel_command": "pedal",
    "steer_command": {"name": "Wheel.angle", "unit": "deg", "factor": -16},
    "start_speed": "v0",
    "mass": "m",
    "lateral_accel": "ay",
}
FAULTS = {"errs": 1, "hangs": 2, "crashes": 3}


def plant_of(path, **parameters):
    """The table with which it is `my_car:MyCar`."""
    return {"model": str(path), "variables": MAPPED, "parameters": {"C_front": 9e4, **parameters}}


def apart_m(one, other):
    a, b = one.trajectories, other.trajectories
    assert len(a) == len(b) > 0
    return float(np.hypot(a.x_m - b.x_m, a.y_m - b.y_m).max())


def build_fmu(path, version=2, platform=None, interface="CoSimulation"):
    need(shutil.which("gcc") and find_spec("fmpy"), "needs gcc and FMPy")
    import fmpy

    platform = platform or (fmpy.platform if version == 2 else fmpy.platform_tuple)
    path.parent.mkdir(parents=True, exist_ok=True)
    with ZipFile(path, "w") as archive:
        archive.writestr("modelDescription.xml", _description(version, interface))
        archive.writestr(f"binaries/{platform}/car{fmpy.sharedLibraryExtension}", _library())
    return path


@cache
def _library():
    with TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name("car.c"), Path(folder, "car")
        (rest := Path(folder, "rest.c")).write_text(_other_functions())
        subprocess.run(["gcc", "-shared", "-fPIC", "-o", library, source, rest, "-lm"], check=True)
        return library.read_bytes()


def _other_functions():
    """A unit must export every function of the standard. Those that car.c lacks only fail."""
    headers = Path(find_spec("fmpy").origin).with_name("c-code").glob("fmi[23]Functions.h")
    names = re.findall(r"#define (fmi\d\w+) +fmi\dFullName", "".join(map(Path.read_text, headers)))
    return "".join(f"__attribute__((weak)) int {name}() {{ return 3; }}\n" for name in names)


def _description(version, interface):
    variables = ""
    for reference, (name, causality, unit) in enumerate(_VARIABLES):
        about = f'name="{name}" valueReference="{reference}" causality="{causality}"'
        about += ' variability="fixed"' * (causality == "parameter")
        value = f' unit="{unit}"' * bool(unit) + ' start="0"' * (causality != "output")
        kind = {2: ("Real", "Integer"), 3: ("Float64", "Int32")}[version][name == "fault"]
        if version == 2:
            variables += f"<ScalarVariable {about}><{kind}{value}/></ScalarVariable>"
        else:
            variables += f"<{kind} {about}{value}/>"
    token = "guid" if version == 2 else "instantiationToken"
    return (
        f'<fmiModelDescription fmiVersion="{version}.0" modelName="car" {token}="1">'
        f'<{interface} modelIdentifier="car"/><ModelVariables>{variables}</ModelVariables>'
        "<ModelStructure/></fmiModelDescription>"
    )


def replayed_in_python(run, folder):
    """The run's own arrivals and cut-offs, with `my_car:MyCar` in place of each FMU."""
    copy = shutil.copytree(run.folder, folder / "in Python")
    tables = tomllib.loads((copy / "scenario.toml").read_text())
    for vehicle in tables["vehicles"]:
        vehicle["plant"] = {"model": "my_car:MyCar"}
    (copy / "scenario.toml").write_text(tomli_w.dumps(tables))
    return colane.replay(copy, out=folder / "replay", report=False)

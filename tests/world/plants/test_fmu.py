"""FMUs, built from C and run by the real FMPy."""

import shutil
import sys
from contextlib import closing
from pathlib import Path

import pytest
import tomli_w

import colane
from colane.errors import Status
from colane.motion.vehicle import Inputs, State
from colane.scenarios.files import paths_of, with_copies
from colane.scenarios.maps.road_table import build_road
from colane.world.plants import workshop
from tests.scenes import car, scene
from tests.world.plants.units import (
    FAULTS,
    MAPPED,
    apart_m,
    build_fmu,
    plant_of,
    replayed_in_python,
)

REFUSED = "vehicles.me.plant.model: .*my car.fmu is a program.*--allow-fmu"


def alone(plant):
    return scene(car("me", 0, 0.0, 20.0, plant=plant), format=2) | {"duration_s": 1.0}


def drive(source, out, changes=None, clock="virtual"):
    return colane.run(source, changes, out=out, clock=clock, report=False, allow_fmu=True)


@pytest.fixture(scope="module")
def in_python(examples, simulate):
    return simulate("highway", {"vehicles.*.plant.model": "my_car:MyCar"})


@pytest.mark.parametrize("version", [2, 3])
def test_it_drives_highway_as_the_same_model_in_python_does(version, in_python, built_in, tmp_path):
    plant = plant_of(build_fmu(tmp_path / "car.fmu", version))
    run = drive("highway", tmp_path / "run", {"vehicles.*.plant": plant})
    assert run.passed and apart_m(run, in_python) < 0.01
    assert apart_m(run, built_in("highway")) > 0.1


def test_in_real_time_it_moves_as_the_same_commands_move_the_python_model(fmu, examples, tmp_path):
    """A busy host changes the arrivals. A replay has the same ones, with another plant."""
    changes = {"vehicles.*.plant": plant_of(fmu), "duration_s": 2.0, "road.curvature": [[0, 0.002]]}
    run = drive("highway", tmp_path / "run", changes, "realtime")
    assert run.complete and run.trajectories.steer_rad.max() > 0.005
    assert replayed_in_python(run, tmp_path).summary["replay"]["deviation_m"] < 0.01


def test_a_file_or_a_folder_alone_never_runs_one(fmu, tmp_path, cli):
    shutil.copy(fmu, tmp_path)
    (path := tmp_path / "mine.toml").write_text(tomli_w.dumps(alone(plant_of(fmu.name))))
    out, scenario = tmp_path / "refused", colane.load_scenario(path)
    run = drive(path, tmp_path / "run")
    (tmp_path / fmu.name).rename(tmp_path / "moved")
    assert colane.replay(run, out=tmp_path / "again", report=False, allow_fmu=True).passed
    (tmp_path / "moved").rename(tmp_path / fmu.name)
    for attempt in (
        lambda: colane.run(path, out=out, clock="virtual"),
        lambda: colane.run(run.scenario, out=out),
        lambda: colane.replay(run, out=out),
        lambda: colane.sweep(path, out=out),
        lambda: colane.sweep(alone({}), {"vehicles.me.plant": [{}, plant_of(fmu)]}, out=out),
        lambda: colane.budget(path, out=out),
        lambda: workshop.Workshop(scenario, build_road(scenario.road)),
    ):
        with pytest.raises(colane.InputError, match=REFUSED):
            attempt()
    for command in (["node", "world", path, "--out", out], ["compose", run.folder]):
        said = cli(*command)
        assert said.returncode == Status.BAD_INPUT and "--allow-fmu" in said.stderr
    assert not out.exists()


def test_naming_the_adapter_as_a_class_runs_none_either(fmu, simulate):
    parameters = {"wiring": str(fmu), "unpacked": str(fmu.parent)}
    with pytest.raises(colane.InputError, match="cannot start"):
        simulate(alone({"model": "colane.world.plants.fmu:FmuPlant", "parameters": parameters}))


def test_a_sweep_runs_it_when_allowed_and_knows_it_by_its_content(fmu, tmp_path):
    path = shutil.copy(fmu, tmp_path / "car.fmu")
    options = {"out": tmp_path / "sweep", "jobs": 1, "allow_fmu": True}
    assert [row["passed"] for row in colane.sweep(alone(plant_of(path)), **options).rows] == [True]
    build_fmu(path, version=3)
    with pytest.raises(colane.InputError, match="scenario"):
        colane.sweep(alone(plant_of(path)), **options)


def test_two_of_one_name_stay_two_in_a_folder(fmu, tmp_path):
    other = build_fmu(tmp_path / fmu.name, version=3)
    changes = {"vehicles.*.plant": plant_of(fmu), "vehicles.sa.plant.model": str(other)}
    copied = with_copies(colane.load_scenario("highway", changes), tmp_path / "inputs")
    contents = [Path(path).read_bytes() for path in paths_of(copied)]
    assert contents == [fmu.read_bytes(), other.read_bytes()]


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"variables.x": "X"}, "variables.x.*: my car.fmu has no variable 'X'"),
        ({"variables.yaw": "yaws"}, "has no variable 'yaws'; did you mean 'yaw'"),
        ({"variables": {}}, "variables.start_speed: my car.fmu has no variable 'start_speed'"),
        ({"variables.accel_command": "accel"}, "has 'accel' as output, and not as an input"),
        ({"variables.start_speed": "speed"}, "does not let 'speed' be set"),
        ({"variables.x": "speed"}, "has 'speed' in 'km/h'; give a unit from m, mm"),
        ({"variables.x": "fault"}, "as Integer, and not as a real number"),
        ({"variables.x": {"name": "x", "factor": 0}}, "with a factor of 0"),
        ({"parameters.C_rear": 1.0}, "parameters.C_rear.*: my car.fmu has no variable 'C_rear'"),
        ({"parameters.fault": 0.5}, "has 'fault' as Integer, which cannot be 0.5"),
        ({"model": "nowhere.fmu"}, "plant.model.*nowhere.fmu: No such file"),
    ],
)
def test_a_table_that_does_not_fit_is_refused_by_name(fmu, keys, fault):
    changes = {f"vehicles.me.plant.{key}": value for key, value in keys.items()}
    with pytest.raises(colane.InputError, match=fault):
        colane.load_scenario(alone(plant_of(fmu) | {"variables": dict(MAPPED)}), changes)


def test_a_unit_that_cannot_run_here_is_refused_by_name(tmp_path, monkeypatch):
    (tmp_path / "text.fmu").write_text("not a zip")
    build_fmu(tmp_path / "windows.fmu", platform="win32")
    build_fmu(tmp_path / "exchange.fmu", interface="ModelExchange")
    build_fmu(tmp_path / "good.fmu")
    for name, cause in {
        "text.fmu": "is not an FMU",
        "windows.fmu": r"has no binary for this platform, \w+; it has one for win32",
        "exchange.fmu": "is not for co-simulation",
        "good.fmu": r"needs FMPy: pip install 'colane\[fmu\]'",
    }.items():
        if name == "good.fmu":
            monkeypatch.setitem(sys.modules, "fmpy", None)
        with pytest.raises(colane.InputError, match=f"vehicles.me.plant.model: {name} {cause}"):
            colane.load_scenario(alone(plant_of(tmp_path / name)))


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("errs", "fmi2DoStep failed.*the tyre burst"),
        ("crashes", "it crashed: Abort"),
    ],
)
def test_a_unit_that_fails_ends_the_run_in_good_order(fmu, fault, cause, tmp_path):
    said = f"the plant of me, my car.fmu, failed after 0.5 s: .*{cause}"
    with pytest.raises(colane.RunError, match=said):
        drive(alone(plant_of(fmu, fault=FAULTS[fault])), tmp_path)
    run = colane.open_run(tmp_path)
    assert not run.complete and len(run.trajectories) == len(run.steps) == 5


def test_a_unit_that_hangs_is_given_up(fmu, tmp_path, monkeypatch):
    scenario = colane.load_scenario(alone(plant_of(fmu, fault=FAULTS["hangs"])))
    with closing(workshop.Workshop(scenario, build_road(scenario.road), allow_fmu=True)) as shop:
        plant = shop.build(scenario.vehicles[0], 20.0)
        monkeypatch.setattr(workshop, "ANSWERS_WITHIN_S", 0.3)
        with pytest.raises(
            colane.RunError, match=r"my car.fmu, failed .* it hung: no answer in 0.3"
        ):
            plant.drive(State(0.0, 0.0, 0.0, 20.0), [(0.0, Inputs(0.0, 0.0))], 1.0)

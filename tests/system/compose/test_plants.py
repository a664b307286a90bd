"""An FMU and a user's class, in the world's container."""

import os
import shutil

import pytest
import tomli_w

from colane.scenarios.load import built_in_text
from colane.scenarios.parsing import toml
from tests.paths import ROOT
from tests.system.compose.project import Project, copy_sources
from tests.world.plants.units import build_fmu, plant_of, replayed_in_python

pytestmark = pytest.mark.timeout(1800)


def test_an_fmu_moves_as_the_same_model_in_python_does(base, cli, tmp_path, monkeypatch):
    (folder := tmp_path / "clone").mkdir()
    copy_sources(folder)
    build_fmu(tmp_path / "units" / "my $car.fmu")
    shutil.copytree(ROOT / "examples", folder / "mine")
    tables, _ = toml.parse(built_in_text("highway"), "highway")
    pat, sa, fat = tables["vehicles"]
    pat["plant"] = sa["plant"] = plant_of("../units/my $car.fmu")
    fat["plant"] = {"model": "my_car:MyCar"}
    tables["duration_s"], tables["road"]["curvature"] = 2.0, [[0.0, 0.002]]
    (folder / "mine.toml").write_text(tomli_w.dumps(tables))
    monkeypatch.syspath_prepend(folder / "mine")
    monkeypatch.setenv("PYTHONPATH", str(folder / "mine"), prepend=os.pathsep)
    printed = cli("compose", "mine.toml", "--allow-fmu", cwd=folder)
    (folder / "docker-compose.yml").write_text(printed.stdout)
    with Project(folder, BASE_IMAGE=base) as project:
        project.compose("build")
        said = project.compose("up", check=False).stdout
        (run,) = project.runs()
    assert run.complete and run.trajectories.steer_rad.max() > 0.005, said
    assert replayed_in_python(run, tmp_path).summary["replay"]["deviation_m"] < 0.01

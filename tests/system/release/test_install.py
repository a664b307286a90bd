"""Colane as users install it: from a wheel, an sdist, a git URL and a checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile

import pytest

import colane
from tests.paths import ROOT
from tests.tools import need

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
FOLDERS = PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["hooks"]["custom"]["folders"]


def call(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    for name in ("colane", "editable", *FOLDERS):
        caches = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / name, folder / name, symlinks=True, ignore=caches)
    for name in ("pyproject.toml", "hatch_build.py", ".gitignore", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    return folder


def copy_of(source, folder, links=True):
    """Without `links`, as Git on Windows checks it out: each link is a text file."""
    shutil.copytree(source, folder, symlinks=True)
    for name in () if links else FOLDERS:
        (folder / "colane" / name).unlink()
        (folder / "colane" / name).write_text(f"../{name}")
    return folder


def build(kind, source, folder):
    call(sys.executable, "-m", "build", f"--{kind}", "--no-isolation", "--outdir", folder, source)
    (built,) = folder.iterdir()
    return built


def install(folder, *requirement):
    """Into a new environment that borrows this one's dependencies, but not its Colane."""
    venv.create(folder, symlinks=True)
    (packages,) = folder.glob("lib/*/site-packages")
    (packages / "_borrowed.pth").write_text(sysconfig.get_path("purelib"))
    offline = ("--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed")
    call(folder / "bin" / "python", "-m", "pip", "install", *offline, *requirement, cwd=folder)
    return folder / "bin" / "colane"


def run_among_the_users_files(command, folder):
    (folder / "scenarios").mkdir(parents=True)
    for name in ("agents.py", "world.py", "scenarios/__init__.py"):
        (folder / name).write_text("raise SystemExit('the user\\'s own file was imported')")
    arguments = ["run", "--set", "duration_s=0.5", "--out", "run"]
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    said = subprocess.run(
        [command, *arguments], cwd=folder, env=environment, capture_output=True, check=False
    )
    assert said.returncode == 1, said.stderr  # half a second is too short to change lanes
    assert colane.open_run(folder / "run").complete
    assert (folder / "run" / "report.html").stat().st_size > 1e6


@pytest.mark.parametrize("links", [True, False])
def test_the_wheel_holds_every_file_under_one_name(source, tmp_path, links):
    wheel = build("wheel", copy_of(source, tmp_path / "source", links), tmp_path / "dist")
    with zipfile.ZipFile(wheel) as archive:
        held = [name for name in archive.namelist() if ".dist-info/" not in name]
    own = {str(path.relative_to(source)) for path in (source / "colane").rglob("*.*")}
    below = {f"colane/{p.relative_to(source)}" for n in FOLDERS for p in (source / n).rglob("*.*")}
    assert sorted(held) == sorted(own | below)
    assert "colane/scenarios/builtin/paper.toml" in held


@pytest.mark.parametrize("kind", ["wheel", "sdist"])
def test_a_built_package_runs_beside_a_users_agents_py(source, tmp_path, kind):
    command = install(tmp_path / "env", build(kind, source, tmp_path / "dist"))
    run_among_the_users_files(command, tmp_path / "work")


@pytest.mark.parametrize("links", [True, False])
def test_a_new_file_in_a_checkout_needs_no_reinstall(source, tmp_path, links):
    checkout = copy_of(source, tmp_path / "source", links)
    python = install(tmp_path / "env", "--editable", checkout).with_name("python")
    (checkout / "agents" / "new.py").write_text("print('found')")
    assert call(python, "-I", "-c", "import colane.agents.new", cwd=tmp_path) == "found\n"


def test_the_api_leaves_a_users_modules_of_our_folders_names_alone(tmp_path):
    for name in FOLDERS:
        (tmp_path / f"{name}.py").write_text("MINE = True")
    program = f"""
import colane
run = colane.run("paper", clock="virtual", overrides={{"duration_s": 0.5}}, out="run")
print(run.complete, *(__import__(name).MINE for name in {FOLDERS}))
"""
    assert call(sys.executable, "-c", program, cwd=tmp_path).split() == ["True"] * (
        1 + len(FOLDERS)
    )


def test_it_installs_from_a_git_url(source, tmp_path):
    need(shutil.which("git"), "git is not installed")
    repository = copy_of(source, tmp_path / "repository")
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for command in (["init"], ["add", "."], [*identity, "commit", "--no-gpg-sign", "-m", "Test"]):
        call("git", *command, cwd=repository)
    run_among_the_users_files(
        install(tmp_path / "env", f"git+{repository.as_uri()}"), tmp_path / "work"
    )

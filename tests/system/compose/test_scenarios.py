"""Other scenarios than the paper's, and ones that cannot run."""

import os
import shutil
import time

import pytest
import yaml

from colane.errors import Status
from tests.system.compose.images import IMAGE, ROOT, docker

pytestmark = pytest.mark.timeout(1800)

BRIEF = "duration_s=1"
STRAIGHT = """<OpenDRIVE><header/><road id="1" length="500" junction="-1">
<planView><geometry s="0" x="0" y="0" hdg="0" length="500"><line/></geometry></planView>
<lanes><laneSection s="0"><center><lane id="0" type="none"/></center><right>
<lane id="-1" type="driving"><width sOffset="0" a="3.7" b="0" c="0" d="0"/></lane>
<lane id="-2" type="driving"><width sOffset="0" a="3.7" b="0" c="0" d="0"/></lane>
</right></laneSection></lanes></road></OpenDRIVE>"""


def write_scenario(folder, ids, trace):
    folder.mkdir()
    (folder / "a road.xodr").write_text(STRAIGHT)
    shutil.copy(ROOT / "tests/fixtures/latency/numbers.txt", folder / trace)
    vehicles = "".join(
        f'[[vehicles]]\nid = "{name}"\nlane = 0\ns_m = {20 + 30 * place}\nspeed_mps = 14\n'
        for place, name in enumerate(ids)
    )
    (folder / "my $1 case.toml").write_text(
        f'duration_s = 0.5\n[road]\nfile = "a road.xodr"\n[network]\ntrace = "{trace}"\n{vehicles}'
    )


def test_five_vehicles_start_in_any_order_and_one_ten_seconds_late(project):
    printed = docker("run", "--rm", "--network=none", IMAGE, "compose", "paper-five").stdout
    (project.folder / "docker-compose.yml").write_text(printed)
    others = {"world", "netsim", "coordinator", "live"}
    vehicles = sorted(set(yaml.safe_load(printed)["services"]) - others)
    project.compose("up", "--detach", *vehicles, "coordinator")
    project.compose("up", "--detach", "world", SET="duration_s=1")
    time.sleep(10)
    project.compose("up", "--detach", "netsim")
    statuses = project.statuses()
    (run,) = project.runs()
    assert run.complete and len(run.steps) == 10
    assert sorted(vehicle.id for vehicle in run.scenario.agents) == vehicles and len(vehicles) == 5
    assert statuses.pop("world") == Status.of(True, run.passed) and set(statuses.values()) == {0}


def test_peers_run_from_the_committed_file_and_from_their_own(project):
    project.compose("up", "--exit-code-from=world", check=False, TOPOLOGY="peers", SET=BRIEF)
    assert project.statuses()["coordinator"] == 0 and "not needed" in project.log("coordinator")
    project.compose("down", "--timeout=0")
    arguments = ("compose", "--set=control.topology=peers", f"--set={BRIEF}")
    printed = docker("run", "--rm", "--network=none", IMAGE, *arguments).stdout
    (project.folder / "docker-compose.yml").write_text(printed)
    project.compose("up")
    assert set(project.statuses()) == {"world", "netsim", "pat", "sa", "fat"}
    assert len(project.runs()) == 2
    for run in project.runs():
        heard = run.messages[run.messages.fate == "delivered"]
        assert run.complete and run.verdicts["safety"] and run.verdicts["privacy"]
        assert set(heard.source) == set(heard.target) == {"pat", "sa", "fat"}


def test_a_users_own_file_runs_with_its_road_and_trace(project):
    write_scenario(project.folder / "my study", ["fat", "pat", "sa"], "../${delays}.txt")
    printed = project.compose("up", SCENARIO="my study/my $1 case.toml").stdout
    (run,) = project.runs()
    assert run.complete and run.scenario.name == "my $1 case", printed
    assert (run.folder / "inputs/network/${delays}.txt").is_file()
    assert (run.folder / "inputs/road/a road.xodr").read_text() == STRAIGHT


def test_odd_ids_and_files_outside_the_folder_stay_text(project, cli, tmp_path):
    ids = ["no", "1e3", "Truck_A"]
    write_scenario(tmp_path / 'élan: "$HOME" #1', ids, "../${delays}.txt")
    (tmp_path / "scratch").mkdir()
    (project.folder / "runs").symlink_to(tmp_path / "scratch")
    printed = cli(
        "compose",
        '../élan: "$HOME" #1/my $1 case.toml',
        "--set=description=$5 for ${it}, {all}",
        cwd=project.folder,
    )
    (project.folder / "docker-compose.yml").write_text(printed.stdout)
    said = project.compose("up").stdout
    (run,) = project.runs()
    assert run.complete and run.scenario.description == "$5 for ${it}, {all}", said
    assert set(project.statuses()) == {"world", "netsim", "coordinator", *ids}


def test_other_vehicles_end_every_service_and_the_remedy_is_named_once(project):
    printed = project.compose("up", check=False, SCENARIO="paper-five").stdout
    statuses = project.statuses()
    assert statuses["world"] == Status.BAD_INPUT and all(statuses.values())
    assert printed.count("colane compose paper-five") == 1
    assert not (project.folder / "runs").exists()


def test_a_solver_that_cannot_load_leaves_no_service_waiting(project):
    project.compose("up", check=False, SOLVER="absent:Solver")
    assert project.statuses()["world"] == Status.BAD_INPUT
    assert "cannot load 'absent:Solver'" in project.log("world")
    for service in project.containers():
        assert "no answer from the world" not in project.log(service)


def test_a_users_controllers_negotiate_from_their_own_containers(project, cli):
    shutil.copytree(ROOT / "examples", project.folder / "my $code").chmod(0o700)
    settings = "--set=control.controller=request_grant:RequestGrant", "--set=duration_s=1"
    path = os.pathsep.join(filter(None, ["my $code", os.environ.get("PYTHONPATH")]))
    printed = cli("compose", *settings, cwd=project.folder, env={"PYTHONPATH": path})
    (project.folder / "docker-compose.yml").write_text(printed.stdout)
    said = project.compose("up", check=False).stdout
    (run,) = project.runs()
    assert run.complete and "controller_failures" not in run.figures, said
    assert {("sa", "fat", "delivered")} <= set(run.messages[["source", "target", "fate"]].tolist())
    containers = project.containers()
    assert not any(mount["RW"] for mount in containers["sa"]["Mounts"])
    assert not containers["coordinator"]["Mounts"]

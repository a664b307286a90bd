"""What `colane compose` prints, and how the variables are read. No engine is needed."""

import pytest
import yaml

import colane
from colane.compose.file import compose_file
from colane.compose.mounts import inputs_of
from colane.compose.variables import load_for_services, split_settings
from colane.scenarios.load import built_in_text
from tests.system.compose.images import ROOT

PAPER = ["pat", "sa", "fat"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The current folder, with latency logs in it and beside it."""
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("here/near.txt", "far.txt"):
        (tmp_path / name).write_text("10\n12\n11\n")
    (tmp_path / "here/link.txt").symlink_to(tmp_path / "far.txt")
    return tmp_path / "here"


def test_the_committed_file_is_what_the_command_prints(cli):
    assert cli("compose").stdout == (ROOT / "docker-compose.yml").read_text()


def test_only_cooperative_vehicles_get_a_service(cli):
    scenario = colane.load_scenario("mixed")
    services = yaml.safe_load(cli("compose", "mixed").stdout)["services"]
    assert len(scenario.agents) < len(scenario.vehicles)
    agents = [vehicle.id for vehicle in scenario.agents]
    assert list(services) == ["world", "netsim", "coordinator", *agents, "live"]


def test_a_file_for_peers_has_no_coordinator_and_refuses_a_run_that_needs_one(cli):
    printed = cli("compose", "--set=control.topology=peers").stdout
    services = yaml.safe_load(printed)["services"]
    assert list(services) == ["world", "netsim", *PAPER, "live"] and "coordination" not in printed
    assert "--no-coordinator" in services["world"]["command"]
    assert set(services["live"]["networks"]).isdisjoint(services["sa"]["networks"])
    baked, variables = ["control.topology=peers"], {"TOPOLOGY": "coordinator"}
    with pytest.raises(colane.InputError, match=r"needs a coordinator.*`colane compose paper "):
        load_for_services("paper", baked, PAPER, variables, has_coordinator=False)


def test_the_solver_is_built_for_the_scenarios_horizon(cli):
    world = yaml.safe_load(cli("compose", "--set=control.horizon=25").stdout)["services"]["world"]
    assert world["build"]["args"]["HORIZONS"] == "${HORIZONS:-25}"


def test_a_bad_scenario_prints_no_file(cli):
    done = cli("compose", "--set=network.loss=2")
    assert (done.returncode, done.stdout) == (2, "") and "network.loss" in done.stderr


@pytest.mark.parametrize(
    "settings",
    [
        [],
        ["seed=1", "network.loss = 0.1"],
        ["network.trace=my logs/day 1.txt", "seed=2"],
        ['network.outages=[{vehicle = "sa", from_s=1, to_s=2}]', "seed=3"],
        ['description="with x=1 and a ["', "name='y z=2'", "seed=4"],
        ["name=Ann's run", "description=Bo's idea"],
    ],
)
def test_set_holds_any_number_of_settings(settings):
    assert split_settings(" " + "  ".join(settings) + "\n") == settings


def test_variables_win_over_the_file_and_empty_ones_change_nothing():
    variables = {"SET": "seed=2 duration_s=3", "SEED": "5", "LATENCY_MS": "", "SCENARIO": ""}
    baked = ["duration_s=1", "network.loss=0.1"]
    scenario = load_for_services("paper", baked, PAPER, variables).scenario
    assert (scenario.seed, scenario.duration_s, scenario.network.loss) == (5, 3, 0.1)
    assert scenario.network.latency_ms == 3


@pytest.mark.parametrize(
    ("variables", "said"),
    [
        ({"LATENCY_MS": "slow"}, "network.latency_ms"),
        ({"SET": "loss"}, "write KEY=VALUE"),
        ({"SCENARIO": "/else where/a.toml"}, "`colane compose '/else where/a.toml' >"),
        ({"SET": "network.trace=/far.txt"}, "`colane compose paper --set=network.trace=/far.txt"),
        ({"SET": "vehicles.fat.id=rear vehicles.sa.lane_change.ahead_of=rear"}, "colane compose"),
    ],
)
def test_a_bad_variable_is_explained(variables, said):
    with pytest.raises(colane.InputError) as raised:
        load_for_services("paper", [], PAPER, variables)
    assert said in str(raised.value)


def test_a_linked_runs_folder_that_is_not_mounted_is_explained(folder):
    (folder / "runs").symlink_to("/on/the/host/only")
    with pytest.raises(colane.InputError, match=r"runs: is a link .* `colane compose paper >"):
        load_for_services("paper", [], PAPER, {})


@pytest.mark.parametrize(
    ("written", "place", "file"),
    [
        ("near.txt", None, None),
        ("../far.txt", "/far.txt", "far.txt"),
        ("~/far.txt", "/home/far.txt", "far.txt"),
        ("link.txt", "/work/link.txt", "far.txt"),
        ("{folder}/near.txt", "{folder}/near.txt", "here/near.txt"),
    ],
)
def test_a_trace_is_mounted_where_its_path_leads_in_the_container(folder, written, place, file):
    written = written.format(folder=folder)
    text = built_in_text("paper").replace("latency_ms = 3.0", f'trace = "{written}"')
    (folder / "mine.toml").write_text(text)
    mounts = {place.format(folder=folder): str(folder.parent / file)} if place else {}
    assert inputs_of("mine.toml", {}, colane.load_scenario("mine.toml")) == ("./mine.toml", mounts)
    change = {"network.trace": written}
    assert inputs_of("paper", change, colane.load_scenario("paper", change)) == ("paper", mounts)


@pytest.mark.parametrize("on_the_path", [True, False], ids=["on PYTHONPATH", "installed"])
def test_only_a_vehicle_that_runs_a_users_code_has_it_mounted(folder, monkeypatch, on_the_path):
    (folder / "mine.py").write_text("raise AssertionError('never imported')")
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("PYTHONPATH", "." * on_the_path)
    changes = {"vehicles.sa.controller": "mine:Driver", "vehicles.pat.solver": "absent:Solver"}
    scenario = colane.load_scenario("paper", changes)
    text = compose_file(scenario, inputs_of("paper", changes, scenario), [])
    services = yaml.safe_load(text)["services"]
    (mount,) = services["sa"]["volumes"]
    wanted = ("./.", "/code/0") if on_the_path else (str(folder / "mine.py"), "/code/mine.py")
    assert (mount["source"], mount["target"], mount["read_only"]) == (*wanted, True)
    assert "volumes" not in services["pat"] | services["fat"]

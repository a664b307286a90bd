"""What the command says is so, and is safe to show."""

import subprocess
import sys
import tomllib

import pytest
import yaml

import colane
from colane import InputError, Progress
from colane.runners.progress import PlainProgress
from colane.runs.log_lines import readable
from colane.runs.summary_text import plain_summary
from colane.studies import build
from colane.studies.executors import cluster
from colane.studies.job import Job
from tests.paths import ROOT


def test_a_run_outlives_the_reader_of_its_output(tmp_path):
    command = [sys.executable, "-P", "-m", "colane", "run", "--clock=virtual", "--out=r"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as process:
        process.stdout.close()
    run = colane.open_run(tmp_path / "r")
    assert process.returncode == 0 and run.passed and run.report_path.exists()


def test_a_progress_line_says_which_steps_it_counts(capsys):
    progress = PlainProgress(colane.load_scenario("paper"))
    for step in range(20):
        progress.on_step(Progress(step, 5.0, step % 5 > 0, "late"))
    assert "2 of the last 10 missed, 4 in all" in capsys.readouterr().out.splitlines()[1]


@pytest.mark.parametrize(("lane", "across"), [(1, True), (0, False)])
def test_passing_in_the_next_lane_is_not_shown_as_a_near_miss(simulate, lane, across):
    vehicles = [
        {"id": "slow", "lane": 0, "s_m": 20.0, "speed_mps": 5.0},
        {"id": "fast", "lane": lane, "s_m": 0.0, "speed_mps": 12.0},
    ]
    run = simulate(
        {"duration_s": 3, "road": {"lanes": 2, "lane_width_m": 3.5}, "vehicles": vehicles}
    )
    assert ("m across neighbouring lanes" in plain_summary(run)) == across


def test_a_controllers_words_cannot_steer_the_terminal(simulate):
    class Loud:
        def __init__(self, car):
            car.log("\x1b[2Jwiped\r\nPASSED\x9b")

        def step(self, now):
            raise ValueError("\x1b]0;title\x07")

    run = simulate("paper", {"duration_s": 0.2, "vehicles.sa.controller": Loud})
    shown = [readable("sa", line) for line in run.log("sa")]
    assert any(line.endswith(r"\x1b[2Jwiped\r\nPASSED\x9b") for line in shown)
    said = "\n".join([*shown, plain_summary(run)])
    assert "title" in plain_summary(run) and not {*said} & {*"\x1b\r\x07\x9b"}


def test_an_export_is_never_named_as_another_format(paper_run, tmp_path):
    with pytest.raises(InputError, match=r"only as CommonRoad XML, and not as \.mcap"):
        colane.export_commonroad(paper_run, tmp_path / "run.mcap")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("key", "hint"),
    [
        ("vehicles.sa.enters_at_s", None),
        ("vehicles.sa.colour", None),
        ("network.provider", None),
        ("vehicles.sa.sped_mps", "speed_mps"),
        ("vehicles.sa.speed_kmh", "speed_mps"),
        ("vehicles.sa.max_speed_mps", "speed_max_mps"),
        ("network.latency_s", "latency_ms"),
        ("network.packet_loss", "loss"),
    ],
)
def test_a_hint_is_given_only_when_it_is_near(key, hint):
    with pytest.raises(InputError, match=rf"did you mean {hint}\?" if hint else "unknown key; use"):
        colane.load_scenario("paper", {key: 1})


def test_every_file_names_the_same_release():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    cited = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert project["version"] == cited["version"] == colane.__version__


def test_a_worker_with_other_code_of_the_same_version_makes_no_run(tmp_path, monkeypatch):
    ours = build.build_name()
    (tmp_path / "filter.py").write_text("changed = True\n")
    monkeypatch.setattr("colane.driving.__path__", [str(tmp_path)])
    theirs = build.build_name.__wrapped__()
    assert ours != theirs and colane.__version__ in theirs
    outcome = cluster._perform(theirs, Job(colane.load_scenario("paper"), "virtual"))
    assert not outcome.complete and f"install {theirs}" in outcome.error

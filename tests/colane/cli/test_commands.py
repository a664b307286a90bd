"""The command line, as a user meets it."""

import json
import os
import pty
import re
import resource
import subprocess
import sys
from contextlib import suppress

import pytest

import colane

QUICK = ("--clock", "virtual", "--set", "duration_s=1")
COMMANDS = "run scenarios check schema logs report replay sweep budget compose import export node"


@pytest.fixture(scope="module")
def faulty(simulate):
    link = {"vehicle": "fat", "direction": "up", "latency_ms": 120.0, "from_s": 0.45, "to_s": 0.6}
    return simulate("paper", {"duration_s": 1.5, "network.links": [link]})


def test_the_version_and_the_built_in_scenarios(cli):
    assert cli("--version").stdout == f"colane {colane.__version__}\n"
    listed = [line.split(maxsplit=1) for line in cli("scenarios").stdout.splitlines()]
    assert [name for name, _description in listed] == colane.scenario_names()


@pytest.mark.parametrize("command", COMMANDS.split())
def test_each_commands_help_has_an_example(cli, command):
    said = cli(command, "--help")
    assert said.returncode == 0
    assert f"colane {command}" in said.stdout.partition("Example")[2]


def test_piped_a_run_prints_plain_lines_and_a_summary(cli, tmp_path):
    said = cli("run", "--clock", "virtual", "--set", "duration_s=8")
    (folder,) = (tmp_path / "runs").iterdir()
    assert said.returncode == 0
    assert "\x1b" not in said.stdout
    for words in ("PASSED", "simulated", "p99", "gap open at 4.", "closest"):
        assert words in said.stdout
    assert said.stdout.endswith(f"runs/{folder.name}/report.html\n")


def test_the_summary_says_how_a_punctual_step_can_miss(cli):
    assert "without agreement" in cli("run", *QUICK, "--latency-ms", "120").stdout
    assert "without agreement" not in cli("run", *QUICK).stdout


def test_on_a_terminal_a_run_shows_live_progress(tmp_path):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "colane", "run", *QUICK]
    environment = {"TERM": "xterm"} | {
        k: v for k, v in os.environ.items() if k not in ("TERM", "NO_COLOR")
    }
    shown = b""
    with subprocess.Popen(command, stdout=theirs, cwd=tmp_path, env=environment):
        os.close(theirs)
        with os.fdopen(ours, "rb", buffering=0) as terminal, suppress(OSError):
            while more := terminal.read(4096):
                shown += more
    assert b"0 missed" in shown and b"\x1b[" in shown
    assert b"FAILED" in shown and b"sa never got a gap" in shown


def test_a_run_is_never_overwritten(cli, tmp_path):
    cli("run", *QUICK, "--out", "mine")
    before = (tmp_path / "mine" / "summary.json").read_bytes()
    said = cli("run", *QUICK, "--out", "mine")
    assert said.returncode == 2 and "mine: is not empty" in said.stderr
    assert (tmp_path / "mine" / "summary.json").read_bytes() == before


def test_a_folder_that_cannot_be_made_is_named(cli, tmp_path):
    (tmp_path / "file").write_text("mine")
    said = cli("run", *QUICK, "--out", "file/run")
    assert (said.returncode, said.stderr) == (
        2,
        "error: file/run: cannot be made a folder: Not a directory\n",
    )


@pytest.mark.parametrize("clock", ["virtual", "realtime"])
def test_a_disk_that_fills_up_gives_a_clear_error_and_an_incomplete_run(tmp_path, paper_run, clock):
    said = subprocess.run(
        [sys.executable, "-m", "colane", "run", "--clock", clock, "--out", tmp_path / "run"],
        # The limit would cut short any bytecode that a process caches, and break later tests.
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
        capture_output=True,
        text=True,
        check=False,
    )
    assert said.returncode == 3
    assert re.fullmatch(f"error: .*{tmp_path / 'run'}: .*File too large\n", said.stderr)
    assert not colane.open_run(tmp_path / "run").complete


def test_logs_are_merged_in_time_order(cli, faulty):
    lines = [json.loads(text) for text in cli("logs", faulty.folder, "--json").stdout.splitlines()]
    assert {line["log"] for line in lines} == set(faulty.processes)
    assert [line["time_s"] for line in lines] == sorted(line["time_s"] for line in lines)


def test_logs_show_no_negative_zero(cli, faulty):
    said = cli("logs", faulty.folder, "--agent", "sa").stdout
    assert "accel +0.00 " in said and "-0.00 " not in said


def test_one_agents_step_tells_what_it_saw_and_did(cli, faulty):
    (line,) = cli("logs", faulty.folder, "--agent", "sa", "--step", "2").stdout.splitlines()
    for words in (
        "step 2",
        "opening",
        "14.0 m/s",
        "converged in 1 round",
        "solved",
        "waited",
        "accel",
    ):
        assert words in line


def test_misses_come_with_their_reasons(cli, faulty):
    printed = cli("logs", faulty.folder, "--misses").stdout
    assert "fat's round 1 uplink took 120 ms" in printed
    assert "step 2 " not in printed


@pytest.mark.parametrize(
    ("arguments", "said"),
    [(["--agent", "bus"], "there is no log of 'bus'"), (["--step", "99"], "there is no step 99")],
)
def test_logs_name_what_is_not_there(cli, faulty, arguments, said):
    answer = cli("logs", faulty.folder, *arguments)
    assert answer.returncode == 2 and said in answer.stderr


def test_check_says_what_it_read_from_a_latency_log(cli, tmp_path):
    (tmp_path / "rtt.csv").write_text("rtt_ms\n20\n30\nlost\n40\n")
    said = cli("check", "--set", "network.trace=rtt.csv")
    assert said.returncode == 0
    for words in ("3 samples", "25", "median 30", "halved"):
        assert words in said.stdout

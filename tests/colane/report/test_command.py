"""`colane report`."""

import json
import time
from importlib.util import find_spec

import pytest
from defusedxml import ElementTree

from colane.cli.report import Format, report
from colane.results import Run
from colane.runs.folder import begin
from colane.scenarios.errors import InputError
from tests.tools import need


@pytest.fixture
def killed(troubled_run, copy_of):
    """As a kill leaves it: the first summary, and files that stop in the middle of a line."""
    folder = copy_of(troubled_run).folder
    (folder / "scenario.toml").unlink()
    begin(folder, troubled_run.scenario, "virtual", note="kept")
    for path in [*folder.glob("*.csv"), *folder.glob("logs/*")]:
        content = path.read_bytes()
        path.write_bytes(content[: len(content) * 2 // 3])
    return folder


def test_it_writes_the_page_again_and_leaves_the_summary_alone(cli, troubled_run, copy_of):
    folder = copy_of(troubled_run).folder
    summary = json.dumps(troubled_run.summary | {"error": "the disk was full"})
    (folder / "summary.json").write_text(summary)
    result = cli("report", folder)
    assert (result.returncode, result.stdout) == (0, f"{folder / 'report.html'}\n")
    assert "the disk was full" in (folder / "report.html").read_text("utf-8")
    assert (folder / "summary.json").read_text() == summary


def test_a_killed_run_is_judged_as_far_as_it_got(killed, visit):
    report(killed)
    run = Run(killed)
    assert (run.complete, run.passed, run.summary["note"]) == (False, False, "kept")
    page = visit(run)
    assert page.inner_text("#outcome") == "INCOMPLETE"
    assert "of 15 steps" in page.inner_text(".notice")
    assert "not judged" in page.inner_text("#safety").lower()
    last = page.get_attribute("#slider", "max")
    page.fill("#slider", last)
    page.wait_for_selector(f'#step[data-step="{last}"]')


def test_a_live_run_is_not_taken_for_a_killed_one(killed, monkeypatch):
    steps = killed / "steps.csv"
    monkeypatch.setattr(time, "time", lambda: steps.stat().st_mtime)
    monkeypatch.setattr(time, "sleep", lambda _: steps.write_text(steps.read_text() + "0"))
    with pytest.raises(InputError, match="still running"):
        report(killed)
    assert "reasons" not in Run(killed).summary


def test_figures_and_an_animation_are_exported_and_never_replaced(troubled_run, copy_of, tmp_path):
    need(find_spec("matplotlib"), "the extra `figures` is not installed")
    from PIL import Image

    folder, figures, gif = copy_of(troubled_run).folder, tmp_path / "figures", tmp_path / "run.gif"
    report(folder, figures=figures, animation=gif)
    words = set(ElementTree.parse(figures / "speed.svg").getroot().itertext())
    assert {"lead", "tail", "lorry", "limit", "speed (m/s)"} <= words
    assert "simulated" in (figures / "step-time.svg").read_text("utf-8")
    with Image.open(gif) as image:
        assert image.n_frames == len(troubled_run.steps)

    gif.write_text("mine")
    with pytest.raises(InputError, match=r"run\.gif: exists"):
        report(folder, animation=gif)
    assert gif.read_text() == "mine"
    report(folder, figures=figures, file_format=Format.png)
    with Image.open(figures / "road.png") as image:
        assert image.width >= 2000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "not a run folder"),
        (("--animation", "film.mp4"), "must end in .gif"),
        (("--format", "png"), "add --figures"),
    ],
)
def test_bad_input_is_refused_by_name(cli, arguments, message):
    result = cli("report", "nowhere", *arguments)
    assert result.returncode == 2
    assert message in result.stderr
    assert "Traceback" not in result.stderr

"""Files of each released format, which every later release must open. Never regenerate them."""

import json
import shutil

import pytest

import colane
from colane.results.summary import conclude
from tests.paths import ROOT

FIXTURES = ROOT / "tests" / "fixtures" / "format-1"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FIXTURES / "run", tmp_path / "run")


def test_a_scenario_of_format_1_loads_and_runs(simulate):
    scenario = colane.load_scenario(FIXTURES / "scenario.toml")
    assert scenario.vehicle("sa").lane_change.behind == "pat"
    assert scenario.network.outages[0].to_s == 0.6
    assert simulate(scenario).verdicts["safety"]


def test_a_run_of_format_1_opens_whole(folder, cli):
    run = colane.open_run(folder)
    assert (run.complete, run.clock, len(run.steps), len(run.trajectories)) == (
        True,
        "virtual",
        10,
        40,
    )
    assert len(run.messages) == run.figures["messages"]["sent"]
    assert run.verdicts == {"deadline": False, "privacy": True, "safety": True, "manoeuvre": False}
    assert [line["step"] for line in run.log("sa") if line["event"] == "step"] == list(range(10))
    assert run.scenario.vehicle("van").cooperative is False
    assert "was lost (outage)" in cli("logs", folder, "--misses").stdout
    assert cli("report", folder).returncode == 0
    assert (folder / "report.html").exists()


def test_a_run_of_format_1_is_judged_as_it_was(folder):
    before = colane.open_run(folder)
    after = conclude(folder, report=False)
    assert (after.summary["reasons"], after.not_judged) == (before.summary["reasons"], [])
    assert (after.lane_changes, after.figures["cost"]) == (before.lane_changes, 166.255)
    assert after.closest_approach_m == pytest.approx(before.closest_approach_m, abs=0.01)
    assert after.figures["comfort"]["hardest_braking_mps2"] > 0
    assert (after.controller_revision, after.figures["agreement_age_ms"]) == (1, None)


def test_a_scenario_and_a_run_of_format_2_open_whole(tmp_path, cli):
    fixtures = FIXTURES.with_name("format-2")
    control = colane.load_scenario(fixtures / "scenario.toml").control
    assert (control.coupling, control.max_agreement_age_s, control.lane_change_s) == (
        "smooth",
        1,
        4,
    )
    assert (control.leader_brake_mps2, control.opening_speed_mps) == (4, 2.5)
    folder = shutil.copytree(fixtures / "run", tmp_path / "run")
    run = colane.open_run(folder)
    assert run.scenario.control.model_dump() == control.model_dump()
    assert (run.complete, len(run.steps), len(run.trajectories)) == (True, 10, 30)
    assert run.figures["agreement_age_ms"]["max"] > 100
    assert conclude(folder, report=False).summary["reasons"] == run.summary["reasons"]
    assert cli("report", folder).returncode == 0
    assert colane.replay(folder, out=tmp_path / "again").summary["replay"]["deviation_m"] < 1e-3


def test_a_run_from_a_newer_release_is_refused_by_name(folder):
    summary = folder / "summary.json"
    summary.write_text(json.dumps(json.loads(summary.read_text()) | {"format": 2}))
    with pytest.raises(colane.InputError, match=r"summary\.json: format: 2 is newer"):
        colane.open_run(folder)


def test_the_published_schema_is_what_colane_prints(cli):
    published = ROOT / "docs" / "scenario.schema.json"
    assert json.loads(cli("schema").stdout) == json.loads(published.read_text())


def test_a_run_of_peers_with_compact_frames_opens_whole(tmp_path, cli):
    folder = shutil.copytree(FIXTURES.with_name("format-2") / "run-of-peers", tmp_path / "run")
    run = colane.open_run(folder)
    assert (run.controller_revision, len(run.steps), len(run.trajectories)) == (3, 10, 30)
    assert len(run.messages) == run.figures["messages"]["sent"]
    assert any(record["body"].get("claim") for record in run.records("radio"))
    assert conclude(folder, report=False).summary["reasons"] == run.summary["reasons"]
    assert cli("report", folder).returncode == 0
    assert colane.replay(folder, out=tmp_path / "again").summary["replay"]["deviation_m"] < 1e-3

"""The examples run from a copy, outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import threading

import pytest

import colane
from tests.paths import ROOT
from tests.scenes import car, scene

NEGOTIATING = {"control.controller": "request_grant:RequestGrant"}


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    folder = shutil.copytree(ROOT / "examples", tmp_path_factory.mktemp("mine") / "examples")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        patch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
        yield folder


def test_idm_with_mobil_is_short_merges_and_passes_what_stands(examples, simulate):
    assert len((examples / "idm_mobil.py").read_text().splitlines()) < 60
    run = simulate("paper", {"control.controller": "idm_mobil:IdmMobil"})
    assert run.passed and not len(run.messages)
    me = car("me", 0, 0.0, controller="idm_mobil:IdmMobil", steer_max_deg=30.0)
    run = simulate(scene(me, car("wreck", 0, 45.0, 0.0, cooperative=False), format=2))
    assert run.passed and run.trajectory("me").s_m[-1] > 60


def test_a_budget_finds_that_a_grant_must_come_back_in_half_a_second(examples, tmp_path):
    changes = NEGOTIATING | {"duration_s": 7.0}
    span = {"mildest": 200, "harshest": 255}
    found = colane.budget("paper", changes, **span, clock="virtual", jobs=1, out=tmp_path).summary
    assert 235 <= found["manoeuvre_limit_ms"] < 250 <= found["manoeuvre"]["fails_at"]
    assert found["breaks_first"] == ["manoeuvre"]


def test_an_example_is_not_braked_out_of_its_own_overtaking(examples, tmp_path):
    changes = NEGOTIATING | {"duration_s": 14.0}
    run = colane.run("hard-brake", changes, out=tmp_path, clock="virtual", report=False)
    done = [(each.vehicle, each.to_lane) for each in run.lane_changes if each.done_s]
    assert done == [("sa", 1), ("fat", 0)]


def test_a_sweep_varies_classes_and_their_parameters(examples, tmp_path):
    from request_grant import RequestGrant

    class Deaf(RequestGrant):
        def receive(self, message):
            pass

    vary = {"control.controller": [RequestGrant, Deaf], "control.parameters.valid_s": [0.05, 0.5]}
    swept = colane.sweep("paper", vary, {"duration_s": 6.5}, jobs=1, out=tmp_path)
    assert [row["passed"] for row in swept.rows] == [False, True, False, False]
    assert swept.rows[1]["control.controller"] == "request_grant:RequestGrant"
    assert swept.rows[1]["privacy"] is None and not swept.rows[1]["reason"]


def test_the_pytest_file_passes(examples):
    command = [sys.executable, "-m", "pytest", "-q", "test_latency_budget.py"]
    done = subprocess.run(command, cwd=examples, capture_output=True, text=True, check=False)
    assert done.returncode == 0 and "4 passed" in done.stdout, done.stdout


def test_the_notebook_runs(examples, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    names = {"__name__": "__main__"}
    for cell in json.loads((examples / "cooperation.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    together, alone, mine = names["comparison"].runs
    assert together.passed and alone.passed and mine.passed
    assert together.lane_change("sa").done_s < alone.lane_change("sa").done_s
    assert names["comparison"].page_path.exists()


def test_a_class_that_cannot_be_sent_to_a_worker_is_explained(examples, tmp_path):
    from idm_mobil import IdmMobil

    class Locked(IdmMobil):
        lock = threading.Lock()

    with pytest.raises(colane.InputError, match=r"Locked: cannot be sent .* in a module"):
        colane.sweep("paper", {"seed": [1]}, {"control.controller": Locked}, out=tmp_path)


def test_the_distributed_mpc_is_short_and_opens_its_gap_in_three_rounds_a_step(examples, simulate):
    assert len((examples / "distributed_mpc.py").read_text().splitlines()) < 150
    changes = {"control.controller": "distributed_mpc:DistributedMpc", "duration_s": 7.0}
    run = simulate("highway", changes)
    assert run.passed and set(run.steps.rounds) == {3}
    assert run.trajectory("pat").speed_mps.max() > 31 and run.trajectory("fat").speed_mps.min() < 29

"""The size of a run's files, told before it starts."""

import shutil
from types import SimpleNamespace

import pytest

import colane
from colane.runs.disk import expected_bytes
from tests.scenes import flow, flowing


@pytest.mark.parametrize("record", ["brief", "full"])
def test_the_estimate_is_near_what_is_written(simulate, record):
    run = simulate(flowing(flow(lanes=[0, 1], per_hour=3000, connected_share=0.7), record=record))
    written = sum(path.stat().st_size for path in run.folder.rglob("*") if path.is_file())
    assert 0.6 < expected_bytes(run.scenario) / written < 1.6


def test_a_run_that_would_outgrow_the_disk_is_refused_before_it_starts(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=2e9))
    long = {"duration_s": 3600, "record": "full"}
    with pytest.raises(colane.InputError, match=r"about 4\.\d GB.* 2\.0 GB free.*brief"):
        colane.run("lane-drop-flow", long, out=tmp_path / "new" / "run", clock="virtual")
    assert list(tmp_path.iterdir()) == []

"""Batch systems cap a job's address space, so memory that is asked for counts, used or not."""

import subprocess
import sys
from pathlib import Path

import pytest

from colane.results import Run
from colane.scenarios.errors import InputError
from colane.scenarios.parsing.text import MEGABYTE, read_bytes

LIMIT_BYTES = 2_000_000_000
# The limit outlives `exec`, and every process of the run inherits it.
LIMITED = f"""
import os, resource, sys
resource.setrlimit(resource.RLIMIT_AS, ({LIMIT_BYTES}, {LIMIT_BYTES}))
os.execv(sys.executable, [sys.executable, "-P", "-m", "colane", *sys.argv[1:]])
"""


def limited(*arguments):
    command = [sys.executable, "-c", LIMITED, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(("clock", "duration_s"), [("virtual", 12), ("realtime", 1)])
def test_a_run_and_its_logs_fit_in_2_gb(tmp_path, clock, duration_s):
    folder = tmp_path / "run"
    ran = limited(
        "run", "paper", "--clock", clock, "--set", f"duration_s={duration_s}", "--out", folder
    )
    assert "Traceback" not in ran.stderr
    run = Run(folder)
    assert run.complete and run.report_path.exists()
    assert ran.returncode == (0 if run.passed else 1)

    logs = limited("logs", folder, "--agent", "sa")
    assert logs.returncode == 0, logs.stderr
    assert logs.stdout.count(" sa ") >= len(run.steps)


def test_a_file_of_just_the_limit_is_read_whole_and_one_byte_more_is_refused(tmp_path):
    path, content = tmp_path / "file", bytes(range(250)) * (2 * MEGABYTE // 250)
    path.write_bytes(content)
    assert read_bytes(path, limit_mb=2) == content
    path.write_bytes(content + b"!")
    with pytest.raises(InputError, match="file: larger than the limit of 2 MB"):
        read_bytes(path, limit_mb=2)


def test_a_file_that_states_no_size_is_read_whole_and_held_to_the_limit():
    path = Path("/proc/self/limits")
    assert path.stat().st_size == 0
    assert read_bytes(path, limit_mb=1) == path.read_bytes()
    with pytest.raises(InputError, match="larger than the limit"):
        read_bytes(path, limit_mb=0)

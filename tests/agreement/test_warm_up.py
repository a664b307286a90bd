"""The solver for large groups is slow to load. It must not be loaded within a timed step."""

import subprocess
import sys

import pytest

# A dozen vehicles, but no knot so large that a first step needs that solver.
SCRIPT = """
import sys, colane
overrides = {"duration_s": 0.2, "control.topology": sys.argv[2]}
colane.run("dense", overrides, out="run", clock=sys.argv[1], report=False)
print("osqp" in sys.modules)
"""


@pytest.mark.parametrize("topology", ["coordinator", "peers"])
@pytest.mark.parametrize(("clock", "loaded"), [("measured", True), ("virtual", False)])
def test_it_is_loaded_in_advance_only_where_time_would_be_lost(tmp_path, topology, clock, loaded):
    command = [sys.executable, "-c", SCRIPT, clock, topology]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.split()[-1] == str(loaded)

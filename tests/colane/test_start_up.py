"""A run starts many processes, so each loads only what it needs."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize("machine", ["agents.peers.peer", "coordinator.coordinator"])
def test_a_vehicle_and_the_coordinator_load_no_scenario_reader(machine):
    program = f"import sys, colane.node.member, colane.{machine}; print('pydantic' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"

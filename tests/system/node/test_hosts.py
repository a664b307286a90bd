"""Runs whose processes are started one by one, as on several hosts."""

import shutil
import socket
import subprocess

import numpy as np

import colane
from colane.errors import Status
from tests.system.node.waiting import wait_until
from tests.tools import need

ON_ANOTHER_CLOCK = ("unshare", "--map-root-user", "--time", "--monotonic=5000", "--kill-child")


def test_a_stranger_and_a_twin_are_turned_away_and_the_run_goes_ahead(hosts):
    world, call = hosts.world()
    stranger = hosts.start("agent", "--id=bus", call)
    twins = [hosts.start("agent", "--id=sa", call) for _ in range(2)]
    assert stranger.status() == Status.BAD_INPUT
    assert "no agent 'bus'; it has pat, sa, fat" in stranger.said
    wait_until(lambda: any(twin.popen.poll() for twin in twins), "one twin to be refused")
    others = hosts.others(call, but=["sa"])
    status, run = world.status(), colane.open_run(hosts.run_folder)
    assert run.complete and status == Status.of(True, run.passed)
    assert {process.status() for process in others.values()} == {0}
    admitted, refused = sorted(twins, key=lambda twin: twin.status())
    assert "'sa' is already taken" in refused.said and "m, offset" in admitted.said


def test_a_coordinator_that_peers_do_not_need_says_so_and_ends_with_the_world(hosts):
    world, call = hosts.world("--set=control.topology=peers")
    spare = hosts.start("coordinator", call)
    spare.says("not needed in this run: its vehicles agree as peers")
    assert spare.popen.poll() is None and "for netsim and pat, sa, fat" in world.said
    world.popen.terminate()
    assert spare.status() == 0


def test_the_world_names_who_never_came(hosts):
    world, _ = hosts.world("--wait-s=0.2")
    assert world.status() == Status.BROKE
    assert "not started after 0.2 s: pat, sa, fat, coordinator, netsim" in world.said
    assert not colane.open_run(hosts.run_folder).complete


def test_a_world_that_is_stopped_while_waiting_leaves_an_incomplete_run(hosts):
    world, _ = hosts.world()
    world.popen.terminate()
    assert world.status() == Status.BROKE and "INCOMPLETE" in world.said
    assert colane.open_run(hosts.run_folder).summary["error"] == "interrupted"


def test_those_who_wait_outlast_a_world_with_a_slip_in_its_command(hosts):
    with socket.create_server(("127.0.0.4", 0)) as free:
        address = f"127.0.0.4:{free.getsockname()[1]}"
    hosts.others(f"--world={address}")
    slip = hosts.start("world", f"--listen={address}", "--set=durration_s=1")
    assert slip.status() == Status.BAD_INPUT
    world, _ = hosts.world(f"--listen={address}")
    world.status()
    assert colane.open_run(hosts.run_folder).complete


def test_delay_is_reported_only_between_ends_that_share_the_worlds_clock(hosts):
    possible = shutil.which("unshare") and not subprocess.call([*ON_ANOTHER_CLOCK, "true"])
    need(possible, "a second monotonic clock needs `unshare --time`")
    world, call = hosts.world("--set=duration_s=2")
    hosts.others(call, but=["pat"])
    hosts.start("agent", "--id=pat", call, under=ON_ANOTHER_CLOCK)
    world.status()
    run = colane.open_run(hosts.run_folder)
    delivered = run.messages[run.messages.fate == "delivered"]
    of_pat = (delivered.source == "pat") | (delivered.target == "pat")
    assert of_pat.any() and np.isnan(delivered.measured_ms[of_pat]).all()
    assert (~of_pat).any() and np.isfinite(delivered.measured_ms[~of_pat]).all()
    assert run.complete and len(run.steps) == 20 and np.isfinite(run.steps.elapsed_ms).all()
    assert max(abs(line["time_s"]) for line in run.log("pat")) < 1000

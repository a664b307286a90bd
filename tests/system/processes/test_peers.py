"""Peers as real processes. Nothing here needs the machine to be fast."""

import numpy as np

import colane
from tests.scenes import CHANGED, car, open_gap

PEERS = {"format": 2, "control": {"topology": "peers"}}


def test_peers_merge_under_loss_with_no_coordinator_and_the_run_replays(live, tmp_path):
    started = live(open_gap(duration_s=600.0, network={"loss": 0.2}, **PEERS))
    started.wait_for("sa", **CHANGED)
    roles = [each.cmdline()[each.cmdline().index("node") + 1] for each in started.processes[1:]]
    run = started.finish(stop=True)

    assert sorted(roles) == ["agent", "agent", "agent", "netsim", "world"]
    assert run.lane_change("sa").done_s and "safety" in run.not_judged, "it has not failed"
    assert "loss" in run.messages.cause and set(run.messages.target) == {"pat", "sa", "fat"}
    steps = run.steps
    assert not steps.coordinator_ms.any() and not steps.downlink_ms.any()
    parts_ms = steps.solve_ms + steps.uplink_ms + steps.resends_ms + steps.stall_ms
    assert np.allclose(parts_ms, steps.elapsed_ms, atol=1e-4)
    again = colane.replay(run, out=tmp_path / "again", report=False)
    assert again.summary["replay"]["deviation_m"] < 1e-3


def test_a_lane_change_is_agreed_and_finished_after_a_neighbours_process_is_killed(live):
    scenario = open_gap(duration_s=600.0, **PEERS)
    scenario["vehicles"][1]["lane_change"]["at_s"] = 3.0
    scenario["vehicles"].append(car("last", 0, -10.0))
    started = live(scenario)
    started.process("last").kill()
    died_s = started.wait_for("world", event="died", process="last")["time_s"]
    started.wait_for("sa", **CHANGED)
    run = started.finish(stop=True)

    assert run.lane_change("sa").done_s > died_s and "safety" in run.not_judged
    assert "last was not responding" in run.steps.reason
    assert any("last" in line.get("unheard", ()) for line in run.log("sa"))

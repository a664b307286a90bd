"""Where a step's time went, and who is blamed for a miss."""

import json
import sys

import numpy as np
import pytest

from colane.agents.solvers import Result
from colane.agents.solvers.sqp import Sqp

PARTS = ("solve_ms", "uplink_ms", "coordinator_ms", "downlink_ms", "resends_ms", "stall_ms")
SHORT = {"duration_s": 2.0}


def test_the_parts_of_a_step_add_up_to_the_whole(simulate):
    run = simulate("paper", {"duration_s": 4.0, "network.loss": 0.3, "network.jitter_ms": 15.0})
    assert np.allclose(sum(run.steps[part] for part in PARTS), run.steps.elapsed_ms, atol=1e-4)
    assert [bool(reason) for reason in run.steps.reason] == (~run.steps.deadline_met).tolist()


def test_one_round_is_a_solve_two_latencies_and_the_coordinator(paper_run):
    step = paper_run.steps[-1]
    assert [step[part] for part in PARTS] == pytest.approx([0.5, 3, 0.3, 3, 0, 0], abs=1e-6)


@pytest.mark.parametrize(("vehicle", "direction"), [("fat", "up"), ("pat", "down")])
def test_a_slow_link_is_named(simulate, vehicle, direction):
    link = {"vehicle": vehicle, "direction": direction, "latency_ms": 110.0, "from_s": 0.95}
    steps = simulate("paper", SHORT | {"network.links": [link]}).steps
    assert steps.deadline_met[:10].all() and not steps.deadline_met[10:].any()
    assert set(steps.reason[10:]) == {f"{vehicle}'s round 1 {direction}link took 110 ms"}


def test_a_miss_that_no_one_message_explains_gives_the_radios_total(simulate):
    slow = {"duration_s": 0.1, "network.latency_ms": 20.0, "control.algorithm": "paper"}
    first = simulate("paper", slow).steps[0]
    assert first.rounds > 1 and not first.deadline_met
    total_ms = first.uplink_ms + first.downlink_ms + first.resends_ms
    assert first.reason.endswith(f"; the radio took {total_ms:.0f} ms in all") and total_ms > 90


def test_a_host_that_has_a_share_in_a_miss_is_named_beside_the_link(simulate):
    slow = {"duration_s": 0.1, "network.latency_ms": 45.0, "virtual.hop_ms": 8.0}
    first = simulate("paper", slow).steps[0]
    assert "link took 45 ms" in first.reason
    assert first.reason.endswith(f"; the host also stalled for {first.stall_ms:.0f} ms")


def test_a_reply_that_comes_just_after_the_cut_off_is_blamed_on_the_links(simulate):
    """It is taken up while the command is still on its way to the world."""
    slow = {"duration_s": 0.3, "network.latency_ms": 46.0, "virtual.hop_ms": 1.5}
    assert all("link took 46 ms" in reason for reason in simulate("paper", slow).steps.reason)


def test_the_virtual_clock_never_blames_the_host(simulate):
    steps = simulate("paper", {"duration_s": 6.0, "network.latency_ms": 60.0}).steps
    assert steps.stall_ms.max() < 1e-6
    assert set(steps.cause) <= {"uplink", "downlink"}


def test_a_dead_link_is_named(simulate):
    steps = simulate(
        "paper", SHORT | {"network.outages": [{"vehicle": "pat", "from_s": 0.95}]}
    ).steps
    assert set(steps.reason[10:]) == {"pat's round 1 uplink was lost (outage)"}


@pytest.mark.parametrize("extra_ms", [95.0, 150.0])
def test_a_slow_computer_is_named(simulate, extra_ms):
    run = simulate("paper", SHORT | {"vehicles.fat.computer.extra_ms": extra_ms})
    assert set(run.steps.cause) == {"solve"}
    assert all(reason.startswith("fat's") for reason in run.steps.reason)
    assert run.verdicts["safety"]


class Flaky(Sqp):
    """Solves, except while the vehicle is between 14.5 and 15 m/s."""

    def __init__(self, problem):
        super().__init__(problem)
        self.problem = problem

    def solve(self):
        if 14.5 < self.problem.setting.speed_mps[0] < 15:
            return Result(False, "gave up")
        return super().solve()


def test_a_failed_solve_ends_in_the_fallback_and_is_saved(simulate, monkeypatch):
    monkeypatch.setitem(sys.modules, "flaky", type("module", (), {"Flaky": Flaky}))
    run = simulate("paper", SHORT | {"control.solver": "flaky:Flaky"})
    failed = run.steps[run.steps.reason == "pat's solve failed"]
    assert set(failed.outcome) == {"fallback"}
    saved = json.loads((run.folder / f"problems/pat-step-{failed.step[0]}.json").read_text())
    assert saved["status"] == "gave up"
    assert 14.5 < saved["setting"]["speed_mps"] < 15
    assert run.verdicts["safety"]

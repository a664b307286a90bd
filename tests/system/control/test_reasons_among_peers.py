"""Who is blamed for a miss between vehicles, and for a wait to send under either topology."""

import numpy as np
import pytest

from colane.agreement.negotiation import Negotiation
from colane.agreement.qp import QpError
from colane.runs.misses import missed_stretches
from tests.system.control.test_reasons import PARTS

PEERS = {"duration_s": 1.5, "control.topology": "peers", "control.coupling": "smooth"}
FAT = {"vehicle": "fat", "from_s": 0.45}
FAT_TO_SA = FAT | {"others": ["sa"], "direction": "up"}
FAULTS = {
    "late": ("links", FAT_TO_SA | {"latency_ms": 120.0}, "fat's path to sa took 120 ms"),
    "steps late": ("links", FAT_TO_SA | {"latency_ms": 900.0}, "fat's path to sa took 900 ms"),
    "lost": ("links", FAT_TO_SA | {"loss": 1.0}, "fat's path to sa was lost"),
    "deaf": ("outages", FAT | {"direction": "down"}, "pat's path to fat was lost (outage)"),
    "split": ("outages", FAT | {"others": ["pat"]}, "fat's path to pat was lost (outage)"),
}


def adds_up_without_a_stall(steps):
    whole = np.allclose(sum(steps[part] for part in PARTS), steps.elapsed_ms, atol=1e-4)
    return whole and steps.stall_ms.max() < 1e-6


def test_a_step_is_two_solves_a_qp_and_one_hop(simulate):
    step = simulate("paper", PEERS).steps[-1]
    assert [step[part] for part in PARTS] == pytest.approx([1.3, 3, 0, 0, 0, 0], abs=1e-6)


def test_under_loss_and_jitter_the_parts_add_up_and_every_miss_has_a_reason(simulate):
    steps = simulate("paper", PEERS | {"network.loss": 0.5, "network.jitter_ms": 15.0}).steps
    assert adds_up_without_a_stall(steps) and steps.resends_ms.any()
    assert [bool(reason) for reason in steps.reason] == (~steps.deadline_met).tolist()


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_link_is_named_by_both_ends_also_once_nobody_waits_for_it(simulate, fault):
    key, window, reason = FAULTS[fault]
    steps = simulate("paper", PEERS | {f"network.{key}": [window]}).steps
    assert steps.deadline_met[:5].all() and set(steps.reason[5:]) == {reason}
    assert steps.elapsed_ms[5] > 50 and steps.elapsed_ms[-1] < 5
    assert adds_up_without_a_stall(steps)


def test_a_dead_peer_is_named(simulate):
    steps = simulate("paper", PEERS | {"virtual.deaths": [{"process": "fat", "at_s": 0.5}]}).steps
    assert set(steps.reason[5:]) == {"fat was not responding"} and adds_up_without_a_stall(steps)


@pytest.mark.parametrize("solve_ms", [60, 96, 150])
def test_a_slow_computer_is_named_and_not_its_links(simulate, solve_ms):
    steps = simulate("paper", PEERS | {"vehicles.fat.computer.extra_ms": solve_ms - 0.5}).steps
    missed = steps[~steps.deadline_met]
    assert len(missed) > 10 and set(missed.reason) == {f"fat's solve took {solve_ms} ms"}


def test_a_qp_that_fails_is_named_and_not_the_links(simulate, monkeypatch):
    answer = Negotiation.answer

    def fail_in_step_3(self, step, *rest):
        if step == 3:
            raise QpError("gave up")
        return answer(self, step, *rest)

    monkeypatch.setattr(Negotiation, "answer", fail_in_step_3)
    step = simulate("paper", PEERS).steps[3]
    assert step.cause == "solve" and step.reason.endswith("'s solve or QP failed")


@pytest.mark.parametrize("topology", ["peers", "coordinator"])
def test_waiting_for_a_turn_is_the_radios_time_and_not_the_hosts(simulate, topology):
    keys = PEERS | {"duration_s": 0.3, "control.topology": topology}
    steps = simulate("paper", keys | {"control.turn_ms": 10.0}).steps
    assert steps.deadline_met.all() and adds_up_without_a_stall(steps)
    assert steps.uplink_ms[-1] == pytest.approx(23, abs=1)
    run = simulate("paper", keys | {"control.turn_ms": 50.0})
    assert run.steps.reason[0] == "fat waited 100 ms for its turn to send"
    assert missed_stretches(run)[0].causes == {"wait for a turn": 3}

"""A real network between the processes, with given times: `virtual.hop_ms` stands in for it."""

import pytest

from colane.runs.summary_text import plain_summary
from colane.wire.messages.direct import Sent, Turn
from colane.world.recording.real_links import RealLinks
from colane.world.recording.recorder import Recorder
from colane.world.step_record import Arrival, StepRecord
from tests.scenes import open_gap


@pytest.fixture
def across_hosts(monkeypatch):
    monkeypatch.setattr(Recorder, "across_hosts", True)


@pytest.mark.parametrize("topology", ["coordinator", "peers"])
@pytest.mark.parametrize("latency_ms", [0.0, 40.0])
def test_a_link_is_measured_booked_and_blamed(simulate, across_hosts, topology, latency_ms):
    keys = {"virtual.hop_ms": 30.0, "network.latency_ms": latency_ms, "control.topology": topology}
    run = simulate(open_gap(duration_s=0.8, format=2), keys)
    steps, links = run.steps, run.figures["real_links"]
    assert {(link["process"], link["to"]) for link in links} >= {
        (name, peer) for name in ("pat", "sa", "fat") for peer in ("world", "netsim")
    }
    assert {link["median_ms"] for link in links} == {30.0}
    assert set(steps.cause) == {"link"} and not steps.stall_ms.round(6).any()
    assert "'s link to " in steps.reason[0] and "takes 30 ms each way" in steps.reason[0]
    parts = ("solve", "uplink", "coordinator", "downlink", "resends", "link")
    assert sum(steps[f"{part}_ms"] for part in parts) == pytest.approx(steps.elapsed_ms, abs=1e-4)
    assert "median 30.0 ms each way" in plain_summary(run) and not run.summary["host_too_busy"]


def test_sockets_and_a_slow_vehicle_are_no_link(simulate, across_hosts):
    keys = {"virtual.hop_ms": 0.3, "vehicles.sa.computer.extra_ms": 120.0}
    run = simulate(open_gap(duration_s=0.8), keys)
    assert run.figures["real_links"] == [] and not run.steps.link_ms.any()


def measured(trips_ms, behind_ms=0.0, world_clock=True):
    """Ticks and commands take these times, and the vehicle's clock is that far behind."""
    links = RealLinks()
    for step, (down_ms, up_ms) in enumerate(trips_ms):
        tick_s = step / 10
        own_s = tick_s + (down_ms - behind_ms) / 1000
        tick = Sent(step, "sa", "tick", step, 0, tick_s)
        turn = Turn(
            own_s, "world", step, 0.0, 0.0, [Sent(step, "world", "command", step, 0, own_s)]
        )
        links.note_turns("world", [Turn(tick_s, "", 0, 0.0, 0.0, [tick])], True)
        links.note_turns("sa", [turn], world_clock)
        arrival = Arrival(tick_s + (down_ms + up_ms) / 1000, None)
        links.measure(StepRecord(step, tick_s, [("sa", arrival)]), [], {"sa": [turn]})
    return links


def test_an_offset_between_two_hosts_clocks_cancels_and_a_quick_link_counts_too():
    links = measured([(0.4, 0.6)] * 5, behind_ms=17.0, world_clock=False)
    assert [line["median_ms"] for line in links.take_lines(["sa"], 0.0)] == [0.5]
    assert not any(vars(links)[name] for name in ("_links", "_elsewhere", "_ticks"))


def test_a_link_that_is_slow_one_way_is_real_and_a_host_that_is_often_slow_is_not():
    assert "takes 15 ms each way" in measured([(0.1, 30.0)] * 5).describe("sa", "world")
    assert not measured([(30.0, 30.0), (0.2, 0.1), *[(30.0, 30.0)] * 5]).describe("sa", "world")

"""With no coordinator the driving is the same, a round is one hop, and no one failure stops it."""

from collections import defaultdict

import numpy as np
import pytest

from benchmarks.adverse import adverse_among_peers, split
from benchmarks.campaign import outcome_of
from benchmarks.peers_faults import others_finish
from colane.scenarios.errors import InputError
from tests.scenes import car, open_gap, scene

PEERS = {"control.topology": "peers"}


@pytest.mark.parametrize(
    ("name", "latency_ms"), [("paper", 85.0), ("highway", 85.0), ("mixed", 85.0), ("zipper", 40.0)]
)
def test_peers_drive_as_the_coordinator_has_them_and_take_more_latency(
    simulate, built_in, name, latency_ms
):
    run = simulate(name, PEERS | {"network.latency_ms": latency_ms})
    assert run.passed and "coordinator" not in run.processes
    assert run.figures["cost"] == pytest.approx(built_in(name).figures["cost"], rel=0.03)


@pytest.mark.parametrize("fault", [{"network.loss": 0.3}, {"network.latency_ms": 250.0}])
def test_a_poor_network_costs_little(simulate, built_in, fault):
    run = simulate("truck", PEERS | fault)
    assert run.verdicts["safety"] and run.verdicts["manoeuvre"]
    assert run.figures["cost"] == pytest.approx(built_in("truck").figures["cost"], rel=0.1)


def test_what_one_peer_is_paid_another_pays(simulate):
    prices = defaultdict(list)
    for frame in simulate("truck", PEERS | {"duration_s": 5.0}).records("radio"):
        if frame["body"]["kind"] == "path" and frame["body"]["round"] == 1:
            prices[frame["body"]["step"]].append(frame["body"]["prices"])
    pushes = np.array(list(prices.values())).sum(axis=2)
    assert np.abs(pushes).max() > 10
    assert np.percentile(np.abs(pushes.sum(axis=1)), 90) < 0.01 * np.abs(pushes).max()


def test_a_vehicle_joins_a_neighbourhood_and_leaves_it(simulate):
    passing = scene(car("slow", 0, 130.0, 10.0), car("fast", 1, 0.0, 35.0), format=2)
    run = simulate(passing, PEERS)
    assert run.passed
    assert run.steps.rounds[[5, 15, 85, 98]].tolist() == [0, 1, 1, 0]
    assert run.messages.sent_s.min() > 0.5 and run.messages.sent_s.max() < 9.7


def test_a_deaf_peer_cannot_pass_for_being_alone(simulate):
    blind = {"sensors.range_m": 1.0, "network.loss": 1.0, "duration_s": 1.0}
    run = simulate(scene(car("a", 0, 0.0), car("b", 1, 50.0), format=2), PEERS | blind)
    assert run.figures["missed_steps"] == 10


def test_two_that_want_one_place_from_either_side_both_get_in(simulate):
    abreast = [
        car(name, lane, 0.0, lane_change={"to_lane": 1}) for name, lane in (("r", 0), ("l", 2))
    ]
    run = simulate(scene(*abreast, lanes=3, duration_s=16.0, format=2), PEERS)
    assert run.passed and run.closest_approach_m > 1.0


def test_the_same_two_do_not_touch_when_they_cannot_hear_each_other(simulate):
    abreast = [
        car(name, lane, 0.0, lane_change={"to_lane": 1}) for name, lane in (("r", 0), ("l", 2))
    ]
    apart = {"network.outages": split(["r"], ["l"], "both", 0.0, 6.0)}
    run = simulate(scene(*abreast, lanes=3, duration_s=24.0, format=2), PEERS | apart)
    assert run.verdicts["safety"] and run.verdicts["manoeuvre"]


@pytest.mark.parametrize("direction", ["both", "up", "down"])
def test_a_split_group_waits_and_then_merges(simulate, direction):
    outages = split(["sa"], ["fat"], direction, 0.0, 3.0)
    run = simulate(open_gap(format=2), PEERS | {"network.outages": outages})
    assert run.verdicts["safety"] and run.verdicts["manoeuvre"]
    assert run.lane_change("sa").started_s >= 3.0 and not run.steps.deadline_met[:30].any()
    lost = run.messages[run.messages.cause == "outage"]
    ways = {"up": {("sa", "fat")}, "down": {("fat", "sa")}}
    assert set(zip(lost.source, lost.target, strict=True)) == ways.get(
        direction, ways["up"] | ways["down"]
    )


@pytest.mark.parametrize(
    ("name", "victim"),
    [
        pytest.param("zipper", "right1", id="a subject's leader"),
        pytest.param("zipper", "left2", id="in the wanted lane"),
        pytest.param("paper-five", "pat", id="the named leader"),
        pytest.param("highway", "fat", id="the named follower"),
        pytest.param("mixed", "pat", id="the leader of one that asks later"),
    ],
)
def test_the_other_changes_finish_when_a_vehicle_dies(name, victim):
    assert others_finish((name, victim, 2.0)) == {"safe": True, "done_s": pytest.approx(12, abs=5)}


def test_a_run_of_the_campaign():
    outcome = outcome_of(101, adverse_among_peers)
    assert not (outcome["unsafe"] or outcome["unfinished"] or outcome["miscounted"])


@pytest.mark.parametrize("algorithm", ["paper", "centralized"])
def test_an_algorithm_that_needs_a_coordinator_is_refused(simulate, algorithm):
    with pytest.raises(InputError, match=r"control\.algorithm.*needs a coordinator"):
        simulate("highway", PEERS | {"control.algorithm": algorithm})

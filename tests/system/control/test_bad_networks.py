"""A bad network may cost time or the manoeuvre, never a collision."""

from itertools import groupby

import numpy as np
import pytest

from benchmarks import generate
from tests.scenes import car, open_gap, scene


def assert_messages_add_up(run):
    counts = run.figures["messages"]
    assert counts["sent"] == counts["delivered"] + counts["dropped"] + counts["in_flight"] > 0


@pytest.mark.parametrize("seed", [1, 2, 3, 8, 52, 91])
def test_a_slice_of_the_campaign(simulate, seed):
    tables = generate.bad_network(seed)
    run = simulate(tables)
    assert run.verdicts["safety"], run.summary["reasons"]
    assert run.verdicts["manoeuvre"] or not generate.heals(tables)
    assert_messages_add_up(run)


@pytest.mark.parametrize("fault", [{"network.loss": 0.2}, {"network.latency_ms": 45.0}])
def test_the_paper_merge_costs_little_more_on_a_poor_network(simulate, paper_run, fault):
    run = simulate("paper", fault)
    assert run.verdicts["safety"] and run.verdicts["manoeuvre"]
    assert run.figures["cost"] == pytest.approx(paper_run.figures["cost"], rel=0.1)


@pytest.mark.parametrize("log", ["cicv5g_urban_100ms_n78_v30_01", "cicv5g_arterial_n78_v80_run01"])
def test_the_paper_merge_completes_on_public_5g(simulate, paper_run, shared_data, log):
    run = simulate("paper", {"network.trace": shared_data / "latency" / f"{log}.txt"})
    assert run.verdicts["safety"] and run.verdicts["manoeuvre"]
    assert run.figures["cost"] == pytest.approx(paper_run.figures["cost"], rel=0.1)
    assert "halved" in " ".join(run.summary["network"])


def test_a_rural_outage_misses_deadlines_and_stays_safe(simulate, shared_data):
    run = simulate(
        "paper", {"network.trace": shared_data / "latency" / "cicv5g_south_n8_v10_04.txt"}
    )
    assert run.verdicts["safety"]
    assert not run.verdicts["deadline"]


def test_merge_waits_out_a_blackout_then_completes(simulate):
    run = simulate("paper", {"network.outages": [{"from_s": 3.0, "to_s": 6.0}]})
    assert run.lane_change("sa").started_s >= 6.0
    assert run.verdicts["manoeuvre"]
    assert run.closest_approach_m > 1.0
    assert set(run.steps.outcome[31:59]) == {"fallback"}


@pytest.mark.parametrize("overrides", [{}, {"vehicles.sa.lane_change": {"to_lane": 1}}])
def test_an_open_gap_is_not_taken_without_an_agreement(simulate, overrides):
    run = simulate(open_gap(duration_s=4.0, network={"loss": 1.0}), overrides)
    assert run.lane_change("sa").started_s is None
    assert np.ptp(run.trajectory("sa").offset_m) < 0.01


def test_a_change_under_way_finishes_with_no_radio(simulate):
    outage = {"after": "changing", "from_s": 0.3}
    run = simulate(open_gap(duration_s=5.0, network={"outages": [outage]}))
    assert run.verdicts["manoeuvre"] and run.verdicts["safety"]
    assert run.steps.outcome[-1] == "fallback"


def test_a_change_is_given_up_when_its_gap_closes_early(simulate):
    speeding = [{"at_s": 0.2, "speed_mps": 22.0, "accel_mps2": 8.0}]
    stranger = {"cooperative": False, "driver": "script", "speed_changes": speeding}
    me = car("me", 0, 31.0, lane_change={"to_lane": 1})
    run = simulate(scene(me, car("stranger", 1, 0.0, **stranger), duration_s=14.0))
    phases = [phase for phase, _ in groupby(run.trajectory("me").phase)]
    assert phases[:3] == ["opening", "changing", "returning"]
    assert run.passed, "it lets the stranger by, and then changes"


@pytest.mark.parametrize("at_s", [0.5, 0.8])
def test_a_named_gap_behind_a_parked_car_is_given_up_for_another(simulate, at_s):
    parking = [{"at_s": at_s, "speed_mps": 0.0}]
    run = simulate("paper", {"duration_s": 22.0, "vehicles.pat.speed_changes": parking})
    assert run.verdicts["manoeuvre"] and run.verdicts["safety"]
    assert run.trajectory("sa").s_m[-1] > run.trajectory("pat").s_m[-1]


def test_a_lost_message_is_sent_again_within_its_step(simulate):
    run = simulate("paper", {"duration_s": 3.0, "network.loss": 0.1, "network.duplicate": 0.3})
    resent = run.steps[run.steps.resends_ms > 0]
    assert len(resent) > 3
    assert resent.deadline_met.all()
    assert sum(line.get("stale", 0) for line in run.log("pat")) > 0
    assert_messages_add_up(run)


def test_one_silent_vehicle_does_not_stop_the_others_agreeing(simulate):
    run = simulate("paper-five", {"network.outages": [{"vehicle": "fa"}]})
    outcomes = [line["outcome"] for line in run.log("pat") if line["event"] == "step"]
    assert set(outcomes[1:]) == {"converged"}
    assert run.verdicts["manoeuvre"] and run.verdicts["safety"]
    assert not run.verdicts["deadline"]


@pytest.mark.parametrize("speed_mps", [8.0, 33.0])
def test_sensors_alone_stop_a_car_behind_a_braking_leader(simulate, speed_mps):
    braking = [{"at_s": 1.0, "speed_mps": 0.0, "accel_mps2": 4.0}]
    leader = car("leader", 0, 10 + 0.5 * speed_mps, speed_mps, speed_changes=braking)
    run = simulate(
        scene(leader, car("me", 0, 0.0, speed_mps), duration_s=12.0, network={"loss": 1.0})
    )
    assert run.closest_approach_m > 0.5
    assert run.trajectory("me").speed_mps[-1] < 0.05
    assert "leader" in {line.get("guard") for line in run.log("me")}


def test_the_guard_does_nothing_in_the_papers_scenario(paper_run):
    assert {line.get("guard") for name in ("pat", "sa", "fat") for line in paper_run.log(name)} == {
        None
    }


def test_a_time_gap_lengthens_the_headway_with_speed(simulate):
    vehicles = car("leader", 0, 20.0, 20.0), car("me", 0, 0.0, 20.0)
    runs = [simulate(scene(*vehicles, control={"time_gap_s": gap_s})) for gap_s in (0.0, 0.5)]
    without_m, with_m = (r.trajectory("leader").s_m[-1] - r.trajectory("me").s_m[-1] for r in runs)
    assert without_m == pytest.approx(20.0, abs=0.01)
    assert 15 + 0.5 * 20 <= with_m < 30


def test_on_arrival_a_command_acts_only_from_when_it_came(simulate):
    slow = {"duration_s": 0.3, "network.latency_ms": 20.0}
    ideal, late = (
        simulate("paper", slow),
        simulate("paper", slow | {"control.actuation": "on-arrival"}),
    )
    gained = [run.trajectory("pat").speed_mps[1] - 14.0 for run in (ideal, late)]
    assert gained[1] / gained[0] == pytest.approx(1 - late.steps.elapsed_ms[0] / 100, abs=0.01)


def test_noise_lag_and_other_axles_do_not_stop_the_merge(simulate, paper_run):
    flaws = {"sensors.position_noise_m": 0.05, "sensors.speed_noise_mps": 0.05}
    flaws["vehicles.sa.plant"] = {"actuator_lag_s": 0.15, "front_axle_m": 1.6}
    run = simulate("paper", flaws)
    assert run.verdicts["safety"] and run.verdicts["manoeuvre"]
    assert np.abs(run.trajectories.s_m - paper_run.trajectories.s_m).max() > 0.01

"""Processes that die and rejoin on the virtual clock."""

import pytest

import colane
from colane.api import load_checked
from colane.results import Run
from colane.runs.folder import begin
from colane.runs.summary_text import plain_summary
from colane.scenarios.errors import InputError
from tests.scenes import car, open_gap, scene


def dying(process, at_s, back_s=None):
    return {"process": process, "at_s": at_s} | ({} if back_s is None else {"back_s": back_s})


def events_of(run):
    return [tuple(event.values()) for event in run.summary["process_events"]]


@pytest.mark.parametrize("process", ["sa", "coordinator", "netsim"])
def test_a_process_dies_in_mid_change_and_a_new_one_takes_over(simulate, tmp_path, process):
    deaths = [dying(process, 1.0, 2.0)]
    run = simulate(open_gap(format=2, duration_s=9.0), {"virtual.deaths": deaths})

    assert events_of(run) == [(process, "died", 1.0), (process, "rejoined", 2.0)]
    assert f"{process} died at 1.0 s" in plain_summary(run)
    assert not [line for line in run.log(process) if 1.0 <= line["time_s"] < 2.0]
    steps, messages = run.steps, run.messages
    assert steps.step[~steps.deadline_met].tolist() == list(range(10, 20))
    assert set(steps.cause[10:20]) == {"process"} and process in steps.reason[15]
    meanwhile = messages[(messages.step >= 10) & (messages.step < 20)]
    if process != "netsim":
        assert process not in meanwhile.source
        meanwhile = meanwhile[meanwhile.target == process]
    assert "delivered" not in meanwhile.fate
    assert run.verdicts["safety"] and run.verdicts["manoeuvre"] and not run.verdicts["deadline"]

    again = colane.replay(run, out=tmp_path / "again", report=False)
    assert again.summary["replay"]["deviation_m"] == 0
    assert events_of(again) == events_of(run)
    assert again.steps.reason.tolist() == steps.reason.tolist()


def test_a_vehicle_whose_agent_never_returns_is_stopped_by_its_watchdog(simulate):
    cars = scene(car("me", 0, 0.0, 8.0), car("other", 1, 0.0), duration_s=6.0)
    run = simulate(cars, {"virtual.deaths": [dying("me", 0.0)]})
    assert events_of(run) == [("me", "died", 0.0)]
    assert run.complete and run.trajectory("me").speed_mps[-1] == 0
    assert run.trajectory("other").speed_mps[-1] == pytest.approx(14.0, abs=0.1)


def test_each_new_life_remembers_no_agreement(simulate):
    deaths = [dying("me", 0.5, 0.7), dying("me", 0.2, 0.5)]
    cars = scene(car("me", 0, 0.0), format=2, duration_s=1.0)
    keys = {"control.coordinator": "roadside", "network.latency_ms": 60}
    run = simulate(cars, {"virtual.deaths": deaths, **keys})
    assert [event for _, event, _ in events_of(run)] == ["died", "rejoined"] * 2
    ages = {line["step"]: line["agreement_age_ms"] for line in run.log("me") if "rounds" in line}
    assert ages[7] is None and ages[9] is not None


def test_a_solve_that_is_under_way_is_finished_first(simulate):
    cars = scene(car("me", 0, 0.0, computer={"extra_ms": 39.5}), duration_s=0.5)
    run = simulate(cars, {"virtual.deaths": [dying("me", 0.11, 0.12)]})
    assert events_of(run) == [("me", "died", 0.14), ("me", "rejoined", 0.14)]


@pytest.mark.parametrize(
    ("deaths", "fault"),
    [
        ([dying("bob", 1)], "0.process: no process 'bob' can die; use pat, sa, fat, coordinator"),
        ([dying("world", 1)], "0.process: no process 'world' can die"),
        ([dying("sa", -1)], "0.at_s: must be greater than or equal to 0"),
        ([dying("sa", 2, 2)], "0.back_s: must be later than at_s, 2, not 2"),
        ([dying("sa", 3), dying("sa", 1, 4)], "0.at_s: 'sa' is still dead then"),
        ([dying("sa", 1), dying("sa", 9, 10)], "1.at_s: 'sa' is still dead then"),
        ([{"process": "sa"}], "0.at_s: is required"),
        ([dying("sa", 1) | {"back": 2}], "0.back: unknown key; did you mean back_s"),
    ],
)
def test_a_death_that_cannot_happen_is_refused(deaths, fault):
    with pytest.raises(InputError, match=f"virtual.deaths.{fault}"):
        colane.load_scenario("paper", {"virtual.deaths": deaths})


def test_a_death_after_the_end_gets_a_warning():
    [warning] = load_checked(open_gap(), {"virtual.deaths": [dying("sa", 3000)]}).warnings
    assert "virtual.deaths.0.at_s: is after the run's end at 10 s" in warning


@pytest.mark.parametrize("clock", ["realtime", "virtual"])
def test_a_real_time_run_says_that_it_ignores_them(tmp_path, clock):
    begin(tmp_path, colane.load_scenario("paper", {"virtual.deaths": [dying("sa", 1)]}), clock)
    assert ("ignored     virtual.deaths" in plain_summary(Run(tmp_path))) == (clock == "realtime")

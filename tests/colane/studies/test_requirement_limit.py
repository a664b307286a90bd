"""Budgets and sweeps of requirements, and budgets that once gave a misleading answer."""

import csv
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from colane import InputError, budget, load_scenario, open_run, sweep
from colane.studies.budget import answer, gate
from colane.studies.budget.confirmation import Agreement, Confirmation
from colane.studies.budget.findings import Findings
from colane.studies.budget.parameter import LATENCY, SweptParameter
from colane.studies.budget.search import limits_of, search
from colane.studies.executors import pool
from colane.studies.job import Job, JobResult, is_random
from colane.studies.on_time import burst_steps, count_of
from tests.colane.test_require import FLOW
from tests.paths import FIXTURES

ANSWERS = FIXTURES / "answers"
TO_A_SECOND = SweptParameter(LATENCY, 0.0, 1000.0, scan_to=200.0)
QUICK = {"clock": "virtual", "jobs": 1}
FOLLOWING = load_scenario("paper", require="following.median_gap_m <= 18")


def found(met, parameter=TO_A_SECOND, safe=lambda x: True, also=()):
    """A made-up system, whose deadlines are met up to 40 and whose manoeuvre up to 100."""

    def run(values):
        return {
            x: [JobResult(True, False, x <= 40, True, safe(x), x <= 100, requirements=met(x))]
            for x in values
        }

    tried = search(parameter, run, limits_of(FOLLOWING), also)
    return Findings(
        FOLLOWING, parameter, range(1), tried, None, Confirmation(Agreement.NOT_CHECKED, [])
    )


@given(st.floats(1, 990), st.booleans())
def test_the_limit_is_found_whichever_direction_is_better(threshold, more_is_better):
    holds_to, fails_at, _ = found(lambda x: (x >= threshold) == more_is_better).limit("requirement")
    assert (holds_to >= threshold) == (fails_at < threshold) == more_is_better
    assert abs(holds_to - fails_at) <= max(0.0401 * holds_to, 0.2001)


@pytest.mark.parametrize(
    ("met", "words"),
    [
        (lambda x: x <= 150, "needs a one-way latency under 150 ms."),
        (lambda x: x >= 150, "needs a one-way latency over 150 ms."),
        (lambda x: x == 0, "needs a one-way latency of 0 ms."),
        (
            lambda x: True,
            "holds in the whole range searched, with a one-way latency from 0 ms to 1,000 ms.",
        ),
        (lambda x: False, "is not reached with a one-way latency from 0 ms to 1,000 ms."),
        (lambda x: 20 <= x <= 30, "is reached only with a one-way latency from 20 ms to 30 ms."),
    ],
)
def test_the_first_sentence_is_for_a_manager(met, words):
    assert answer.sentence(found(met)).startswith(
        f"Following at 18 m or less {words} Every deadline"
    )


def test_a_figure_that_is_won_by_a_crash_does_not_count():
    assert found(lambda x: True, safe=lambda x: x <= 20).limit("requirement").holds_to == 20
    assert "is not reached safely" in answer.sentence(found(lambda x: True, safe=lambda x: False))


@pytest.mark.parametrize(
    ("met", "floor", "passes"),
    [
        (lambda x: x <= 123.4, 123.4, True),
        (lambda x: x <= 123.4, 123.5, False),
        (lambda x: x <= 300 or x >= 800, 900, False),
        (lambda x: x >= 150, 160, True),
        (lambda x: x >= 150, 140, False),
        (lambda x: 20 <= x <= 30, 25, False),
    ],
)
def test_the_gate_is_exact_and_heeds_only_the_limit_that_was_asked_for(met, floor, passes):
    assert gate.judge(found(met, also=[floor]), floor)["met"] == passes


@pytest.fixture(scope="module")
def required(scenario_file, tmp_path_factory):
    """A step takes two hops and 0.8 ms, so 21 ms allow 10.1 ms each way."""
    options = {"require": "step_ms.max <= 21", "at_least": 12, "harshest": 40, **QUICK}
    keys = {"duration_s": 0.3, "vehicles.car.lane_change": None}
    return budget(scenario_file, keys, out=tmp_path_factory.mktemp("required"), **options)


def test_a_real_search_finds_the_limit_and_fails_the_gate(required):
    assert required.requirement_limit == required.summary["requirement_limit_ms"] == 10
    assert (required.status, required.summary["at_least"]["short"]) == (1, ["requirement"])
    beyond = open_run(required.folder / "runs" / "requirement-fails")
    assert 21 < beyond.figures["step_ms"]["max"] < 22 and not beyond.verdicts["requirements"]


def test_its_page_plots_the_figure_against_the_key(required, browser):
    page = browser.new_page()
    page.goto((required.folder / "budget.html").as_uri())
    plot = page.locator('[id="required-step_ms.max"]')
    plot.scroll_into_view_if_needed()
    plot.locator(".scatterlayer").wait_for()
    curve, shapes = plot.evaluate("node => [node.data[0], node.layout.shapes]")
    assert curve["y"] == pytest.approx([2 * x + 0.8 for x in curve["x"]], abs=0.51)
    assert {each["name"]: each["y0"] for each in shapes}["required"] == 21
    assert page.locator(".answer").inner_text().endswith("needs a one-way latency under 10 ms.")
    page.close()


@pytest.mark.parametrize(
    ("floor", "cause"), [(2000, "outside the range"), (float("nan"), "finite")]
)
def test_a_floor_that_could_never_be_shown_is_refused(floor, cause):
    with pytest.raises(InputError, match=f"--at-least.*{cause}"):
        budget("paper", at_least=floor, **QUICK)


def test_a_sweep_of_flows_with_and_without_radios_tabulates_the_figure(tmp_path):
    vary = {"flows.f.connected_share": [0, 1], "flows.f.per_hour": [900, 1800]}
    swept = sweep(FLOW, vary, require="traffic.demand_per_hour >= 1000", out=tmp_path, jobs=1)
    with (tmp_path / "results.csv").open() as file:
        rows = [
            (row["requirements"], row["traffic.demand_per_hour"]) for row in csv.DictReader(file)
        ]
    assert rows == [("false", "900.0"), ("true", "1800.0")] * 2
    points = swept.summary["combinations"]
    assert [each["requirements"][0]["met"] for each in points] == [0, 1] * 2
    assert [each["on_time"] is None for each in points] == [True, True, False, False]


def test_a_budget_of_flows_without_a_radio_runs_every_seed(tmp_path):
    keys = {"flows.f.connected_share": 0, "flows.f.arrivals": "random", "duration_s": 2}
    options = {"require": "traffic.arrived >= 0", "seeds": 2}
    options |= {"key": "road.lanes", "harshest": 2}
    result = budget(FLOW, keys, out=tmp_path, **options, **QUICK)
    assert (result.requirement_limit, result.status) == (2, 0)
    assert len((tmp_path / "results.csv").read_text().splitlines()) == 1 + 2 * 2


def test_a_users_controller_counts_as_random(tmp_path, monkeypatch):
    """Half of this one's seeds never change lanes."""
    monkeypatch.syspath_prepend(ANSWERS)
    keys = {"vehicles.sa.controller": "moody:Moody", "duration_s": 10, "control.algorithm": "none"}
    assert is_random(load_scenario("paper", keys)) and not is_random(load_scenario("paper"))
    options = {"key": "control.max_rounds", "mildest": 2, "harshest": 1, "seeds": 6}
    result = budget("paper", keys, out=tmp_path, **options, **QUICK)
    with (tmp_path / "results.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["control.max_rounds"] == "2"]
    assert len(rows) == 6 and {row["manoeuvre"] for row in rows} == {"true", "false"}
    assert (result.manoeuvre_limit, result.status) == (None, 1)


def test_a_louder_radio_that_does_worse_is_said_to(tmp_path):
    options = {"key": "network.tx_power_dbm", "on_time": 0.8, "max_runs": 40}
    result = budget(ANSWERS / "power.toml", out=tmp_path, **options, **QUICK)
    assert "less is better" in result.sentence and "even at" not in result.sentence
    assert result.summary["on_time"]["runs"] <= 40


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        (LATENCY, r"network\.links replaces it.*--key network\.links\.0\.latency_ms"),
        ("network.tx_power_dbm", "has no effect without radio"),
        ("network.background.vehicles_per_km", "has no effect without radio"),
    ],
)
def test_a_key_that_changes_nothing_is_refused(key, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        budget(ANSWERS / "masked.toml", {"duration_s": 0.3}, key=key, out=tmp_path / "b", **QUICK)
    assert not (tmp_path / "b").exists()


def test_a_shared_channels_misses_count_in_bursts_as_long_as_they_come():
    assert burst_steps(load_scenario("paper", {"network.radio": "802.11p"})) >= 13


def test_an_empty_road_is_not_counted_as_on_time():
    outcome = JobResult(complete=True, steps=100, missed_steps=10, idle_steps=80)
    assert count_of([outcome], 0).on_time == 0.5


def test_a_strict_umask_locks_no_other_user_out(tmp_path, monkeypatch):
    monkeypatch.setattr(pool, "_HOST_LOCK", tmp_path / "lock")
    before = os.umask(0o077)
    try:
        for _ in range(2):
            with pool.turn_on_host(Job(FOLLOWING, "realtime")):
                assert (tmp_path / "lock").stat().st_mode & 0o777 == 0o444
    finally:
        os.umask(before)

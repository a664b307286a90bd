"""The share of steps on time: its search on made-up networks whose truth is known, and on runs."""

import json

import numpy as np
import pytest

import colane
from colane.studies.budget import answer, budget
from colane.studies.budget.confirmation import Agreement, confirm
from colane.studies.budget.on_time_search import (
    Decision,
    Sampler,
    find_limit,
    plausible_miss_share,
)
from colane.studies.budget.parameter import LATENCY, SweptParameter
from colane.studies.budget.search import Limit
from colane.studies.budget.share_answer import clause, evidence
from colane.studies.job import JobResult
from colane.studies.on_time import MissCount, burst_steps, count_misses, in_words, percent

KNOB = SweptParameter(LATENCY, 0.0, 200.0)
STEPS = 200


def searched(share, miss_share, length, told, repeat=0, max_runs=None):
    """Bursts of `length` steps come at random. The search is `told` a length."""
    random = np.random.default_rng(repeat)

    def missed(value, seeds):
        bursts = random.poisson(miss_share(value) * STEPS / length, len(seeds))
        return np.minimum(bursts * length, STEPS).tolist()

    return find_limit(KNOB, share, Sampler(missed, lambda _: STEPS, lambda _: told), max_runs)


def unsafe_share(share, miss_share, length, told, repeats=200):
    limits = [searched(share, miss_share, length, told, n).holds_to for n in range(repeats)]
    return np.mean([x is not None and miss_share(x) > 1 - share for x in limits])


@pytest.mark.parametrize(
    "miss_share",
    [lambda x: 0.0101, lambda x: 0.0101 * (x > 3), lambda x: 0.009 + x / 5000],
    ids=["just short everywhere", "just short beyond a step", "a gentle slope"],
)
def test_a_limit_is_unsafe_in_at_most_one_search_of_twenty(miss_share):
    assert unsafe_share(0.99, miss_share, length=5, told=5) <= 0.05


def test_long_rare_bursts_fool_a_search_that_does_not_know_the_network():
    assert unsafe_share(0.99, lambda x: 0.0101, length=60, told=1) > 0.2
    assert unsafe_share(0.99, lambda x: 0.0101, length=60, told=60) <= 0.05


def test_bursts_longer_than_the_networks_are_seen_in_the_spread_of_the_runs():
    assert unsafe_share(0.9, lambda x: 0.101, length=20, told=1) <= 0.05


def test_asking_after_every_run_keeps_the_risk():
    totals = 4 * np.random.default_rng(0).poisson(0.5, (200, 150)).cumsum(axis=1)
    wrong = [
        any(MissCount(n, n * STEPS, k, 4).shows_at_least(0.99, 0.05) for n, k in enumerate(row, 1))
        for row in totals.tolist()
    ]
    assert 0 < np.mean(wrong) <= 0.05


def test_the_limit_is_found_just_below_a_cliff():
    found = [searched(0.99, lambda x: 0.002 + 0.5 * (x > 33), 3, 5, n) for n in range(20)]
    assert all(each.decision is Decision.MET and each.holds_to <= 33 for each in found)
    assert np.median([each.holds_to for each in found]) > 30
    assert all(33 < each.fails_at <= 40 and each.runs <= 250 for each in found)


def test_a_share_that_no_value_allows_is_said_to_be_not_met_after_few_runs():
    found = searched(0.999, lambda x: 0.005, 3, 5)
    assert (found.decision, found.holds_to, found.fails_at) == (Decision.NOT_MET, None, 0)
    assert found.runs < 150
    assert clause(found, KNOB, "0 ms").startswith("fewer than 99.9% of steps are on time even at")


def test_too_few_runs_are_said_to_be_undecided_and_the_advice_decides():
    few = searched(0.999, lambda x: 0.0, 3, 20, max_runs=40)
    assert (few.decision, few.holds_to, few.runs) == (Decision.UNDECIDED, None, 40)
    assert "40 runs cannot decide" in clause(few, KNOB, "0 ms")
    advised = int(evidence(few, KNOB).rpartition("--max-runs ")[2].rstrip("."))
    assert searched(0.999, lambda x: 0.0, 3, 20, max_runs=advised).decision is Decision.MET


def test_a_test_has_seeds_that_nothing_else_has_seen():
    asked = []

    def missed(value, seeds):
        asked.extend((value, seed) for seed in seeds)
        return [STEPS * (value > 30 and seed >= 10) for seed in seeds]  # the scouts are fooled

    found = find_limit(KNOB, 0.99, Sampler(missed, lambda _: STEPS, lambda _: 3))
    fresh = [seed for _, seed in asked if seed >= 10]
    assert len(set(fresh)) == len(fresh) == sum(test.misses.runs for test in found.tests)
    assert len(found.tests) > 1 and found.holds_to <= 30


@pytest.mark.parametrize(
    ("network", "steps"),
    [
        ({"loss": 0.1}, 3),
        ({"profile": "urban-5g"}, 5.77),
        ({"links": [{"vehicle": "pat", "profile": "urban-5g"}]}, 5.77),
        ({"burst_share": 0.01, "burst_ms": 1000}, 23),
        ({"burst_ms": 1000, "links": [{"burst_share": 0.01}]}, 23),
        ({"stall_share": 0.01, "stall_ms": 60_000}, 120),
        ({"outages": [{"after": "returning", "to_s": 2}]}, 23),
    ],
)
def test_a_burst_is_as_long_as_the_network_can_make_it(network, steps):
    scenario = colane.load_scenario("paper", {"network": network, "duration_s": 12})
    assert burst_steps(scenario) == pytest.approx(steps)


def test_a_sweeps_interval_holds_the_truth_though_most_sweeps_see_no_burst():
    sweeps = 20 * np.random.default_rng(0).poisson(0.1, (300, 3))
    found = [count_misses(runs, STEPS, 20).interval() for runs in sweeps.tolist()]
    assert np.mean([low <= 0.99 <= high for _, low, high in found]) >= 0.95
    assert in_words(count_misses([0, 0, 0], STEPS, 20)) == "100% (88 to 100)"
    assert in_words(count_misses([30, 30], STEPS, 0)) == "85%"
    assert [percent(share) for share in (0.999996, 0.5, 0.0)] == ["99.9996", "50", "0"]


@pytest.mark.parametrize(("missed", "agreement"), [(4, "consistent"), (60, "optimistic")])
def test_one_real_time_run_can_speak_against_a_share_but_not_confirm_it(missed, agreement):
    met = missed <= plausible_miss_share(0.99, STEPS, 5) * STEPS
    outcome = JobResult(True, deadline=met, steps=STEPS, missed_steps=missed)
    found = confirm(KNOB, Limit(30, 35, []), lambda _: outcome, of_a_share=True)
    assert found.agreement is Agreement(agreement)
    assert all(check.inside for check in found.checks)
    assert answer.misses(found.checks[0]) == f"{missed} of 200 steps missed"


def test_the_command_finds_a_limit_at_which_other_seeds_keep_the_share(
    cli, simulate, scenario_file, tmp_path
):
    keys = {"duration_s": 1, "network.jitter_ms": 3}
    settings = [f"--set={key}={value}" for key, value in keys.items()]
    search = ["--on-time=0.8", "--max-runs=120", "--from=20", "--to=60", "--seeds=1"]
    done = cli("budget", scenario_file, *search, *settings, "--clock=virtual", "--out=b")
    found = json.loads((tmp_path / "b" / "budget.json").read_text())
    limit_ms, test = found["deadline_limit_ms"], found["on_time"]["tests"][-1]
    assert done.stdout.startswith(
        f"At least 80% of steps are on time up to {limit_ms:g} ms one way, with 95% confidence;"
    )
    assert 20 < limit_ms < found["deadline"]["fails_at"] < 55
    assert (found["on_time"]["decision"], test["value"]) == ("met", limit_ms)
    assert found["overrides"] == keys
    keys |= {"network.latency_ms": limit_ms}
    others = [simulate(scenario_file, keys | {"seed": 1000 + n}).steps for n in range(10)]
    assert np.mean([steps.deadline_met for steps in others]) >= 0.8
    assert not colane.open_run(tmp_path / "b/runs/deadline-fails").verdicts["deadline"]
    assert "Limit for 80% on time" in (tmp_path / "b" / "budget.html").read_text()


def test_where_nothing_is_random_the_share_is_exact(scenario_file, tmp_path):
    """The outage takes 2 of 10 steps."""
    keys = {"duration_s": 1, "network.outages": [{"from_s": 0.5, "to_s": 0.7}]}
    options = {"harshest": 10, "clock": "virtual", "jobs": 1}
    found = budget(scenario_file, keys, on_time=0.9, out=tmp_path, **options)
    assert found.sentence.startswith("Fewer than 90% of steps are on time even at 0 ms one way;")
    assert "2 of 10 steps missed with any seed" in found.summary["deadline"]["text"]
    assert (found.deadline_limit, found.status, found.summary["on_time"]["runs"]) == (None, 1, 12)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"on_time": 99.9}, "for 99.9%, write 0.999"),
        ({"on_time": 1}, "no number of runs shows"),
        ({"on_time": 0}, "between 0 and 1"),
        ({"on_time": float("nan")}, "between 0 and 1"),
        ({"on_time": "0.9"}, "between 0 and 1"),
        ({"on_time": 0.9, "max_runs": 3}, "--max-runs: must be from 40"),
        ({"max_runs": 300}, "bounds the search of --on-time"),
    ],
)
def test_a_share_that_cannot_be_asked_for_is_refused_before_any_run(options, words, tmp_path):
    with pytest.raises(colane.InputError, match=words):
        budget("paper", out=tmp_path / "b", **options)
    assert not (tmp_path / "b").exists()

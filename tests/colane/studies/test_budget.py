import json

import pytest

from colane import open_run
from colane.studies.budget import budget
from colane.studies.budget.calibration import compute_times


def test_runs_pass_at_each_limit_and_fail_just_beyond_it(budgeted, simulate, scenario_file):
    found = json.loads((budgeted.folder / "budget.json").read_text())
    assert 0 < found["deadline_limit_ms"] <= found["manoeuvre_limit_ms"] < 200
    for name in ("deadline", "manoeuvre"):
        limit_ms = found[f"{name}_limit_ms"]
        assert simulate(scenario_file, {"network.latency_ms": limit_ms}).verdicts[name]
        beyond = open_run(budgeted.folder / "runs" / f"{name}-fails")
        assert not beyond.verdicts[name]
        assert limit_ms < beyond.scenario.network.latency_ms < 1.05 * limit_ms
    assert found["realtime"]["agreement"] == "not_checked"
    assert not found["simulated"]["compute_times_measured"]
    assert budgeted.status == 0


def test_late_replies_carry_the_manoeuvre_far_beyond_the_period(scenario_file, tmp_path):
    """A reply that may be 0.6 s old has 300 ms each way, less the time to compute it."""
    keys = {"format": 2, "duration_s": 5, "control.max_agreement_age_s": 0.6}
    keys |= {"control.lane_change_s": 0}
    found = budget(scenario_file, keys, clock="virtual", out=tmp_path)
    assert 40 < found.deadline_limit < 50 and 280 < found.manoeuvre_limit < 300
    assert max(found.summary["simulated"]["values"]) < 500
    assert (found.status, found.summary["breaks_first"]) == (0, ["deadline"])
    late, cause = found.summary["caveats"]
    assert "the deadline verdict fails: 50 of 50 steps miss" in late
    assert "replies count for 0.6 s (control.max_agreement_age_s)" in cause


def test_a_scenario_that_fails_on_a_perfect_network_has_no_budget(cli, scenario_file, tmp_path):
    too_short = "--set=duration_s=0.3"
    done = cli(
        "budget", scenario_file, "--key=network.loss", "--clock=virtual", too_short, "--out=b"
    )
    assert done.returncode == 1, done.stderr
    assert "does not complete safely even at 0;" in done.stdout
    found = json.loads((tmp_path / "b" / "budget.json").read_text())
    assert found["manoeuvre_limit"] is found["deadline_limit_ms"] is None
    assert 0 <= found["deadline_limit"] < 1
    rows = (tmp_path / "b" / "results.csv").read_text().splitlines()[1:]
    assert len(rows) == 3 * len(found["simulated"]["values"]) - 2  # no loss needs one seed


@pytest.mark.parametrize("latency_ms", [0, 3])
def test_calibration_recovers_the_times_that_a_run_was_charged(simulate, latency_ms):
    charged = {"solve_ms": 1.5, "coordinator_ms": 0.7, "hop_ms": 0.25}
    slow = {"slowdown": 3, "extra_ms": 2}
    overrides = {"duration_s": 1, "virtual": charged, "control.coordinator": "roadside"}
    run = simulate(
        "paper", overrides | {"vehicles.fat.computer": slow, "network.latency_ms": latency_ms}
    )
    assert compute_times(run).model_dump(exclude_none=True) == pytest.approx(charged, abs=0.01)


@pytest.mark.parametrize("topology", ["coordinator", "peers"])
def test_calibration_allows_for_a_second_solve_and_for_a_qp_on_board(simulate, topology):
    charged = {"solve_ms": 1.5, "coordinator_ms": 0.7, "hop_ms": 0.25}
    control = {"control.topology": topology, "control.coupling": "smooth"}
    run = simulate("paper", {"duration_s": 1, "virtual": charged} | control)
    assert max(line.get("solves", 0) for line in run.log("fat")) == 2
    assert compute_times(run).model_dump(exclude_none=True) == pytest.approx(charged, abs=0.01)


def test_a_real_time_budget_searches_with_measured_times_and_checks_itself(
    cli, scenario_file, tmp_path
):
    """From 60 ms, a round trip alone is longer than the period, however quick the host is."""
    done = cli("budget", scenario_file, "--from=60", "--set=duration_s=0.3", "--out=b")
    assert done.returncode == 1, done.stderr
    found = json.loads((tmp_path / "b" / "budget.json").read_text())
    measured = compute_times(open_run(tmp_path / "b/runs/calibration"))
    assert measured.solve_ms > 0
    assert open_run(tmp_path / "b/runs/deadline-fails").scenario.virtual == measured
    assert found["simulated"]["compute_times"] == measured.model_dump(exclude_none=True)
    check = open_run(tmp_path / "b" / found["realtime"]["runs"][0]["folder"])
    assert (check.clock, check.verdicts["deadline"]) == ("realtime", False)
    assert found["realtime"]["agreement"] in ("confirmed", "inconclusive")

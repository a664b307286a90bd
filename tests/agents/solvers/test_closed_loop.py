"""Each solver, and the paper's algorithm, drives as the centralized problem does."""

import msgspec
import numpy as np
import pytest

import colane
from colane.wire.messages.codec import Envelope
from colane.wire.messages.radio import PathMessage, Reply
from colane.wire.messages.series import path_exponent, price_exponent

ACCEL_RANGE_MPS2 = 8.0
# On the radio a price is up to two steps of its grid off, and a place half a step of its own.
PRICE_ROUNDING = 2 * 2.0 ** price_exponent(0.1, 15) + 100 * 2.0 ** path_exponent(0.1, 15)
PAPER = {"control.algorithm": "paper"}
# Plain ADMM needs hundreds of rounds at a tight tolerance, so they must take no time.
UNHURRIED = {
    "control.max_rounds": 1000,
    "network.latency_ms": 0,
    "virtual.solve_ms": 0,
    "virtual.coordinator_ms": 0,
}


def apart(run, other, column):
    return np.abs(run.trajectories[column] - other.trajectories[column]).max()


@pytest.fixture(scope="module")
def optimum(simulate, quick_merge):
    run = simulate("paper", quick_merge | {"control.algorithm": "centralized"})
    assert 0.2 < run.lane_change("sa").started_s < 1.5
    return run


def test_each_solver_opens_the_gap_and_moves_over_like_the_optimum(
    simulate, quick_merge, optimum, solver
):
    run = simulate("paper", quick_merge | {"control.solver": solver})
    assert run.summary["solver"].startswith(solver)
    assert set(run.steps.outcome) == {"converged"}
    assert run.verdicts["safety"] and run.verdicts["privacy"]
    assert run.lane_change("sa").started_s == optimum.lane_change("sa").started_s
    assert apart(run, optimum, "s_m") < 0.05
    assert apart(run, optimum, "offset_m") < 0.02
    assert run.figures["cost"] == pytest.approx(optimum.figures["cost"], rel=0.01)


def test_plain_admm_reaches_the_optimum_at_a_tight_tolerance_and_not_at_its_usual_one(simulate):
    start = {"duration_s": 0.3}
    optimum = simulate("paper", start | {"control.algorithm": "centralized"})
    tight = simulate("paper", start | PAPER | UNHURRIED | {"control.tolerance_m": 0.001})
    usual = simulate("paper", start | PAPER)
    assert set(tight.steps.outcome) == set(usual.steps.outcome) == {"converged"}
    assert apart(tight, optimum, "accel_mps2") < 0.01 * ACCEL_RANGE_MPS2
    assert apart(usual, optimum, "accel_mps2") > 0.05 * ACCEL_RANGE_MPS2


@pytest.mark.timeout(900)
def test_plain_admm_takes_the_same_course_with_open_as_with_the_default_solver(simulate, rust):
    start = PAPER | {"duration_s": 0.5}
    default, run = simulate("paper", start), simulate("paper", start | {"control.solver": "open"})
    assert np.abs(run.steps.rounds - default.steps.rounds).max() <= 1
    assert apart(run, default, "accel_mps2") < 0.01 * ACCEL_RANGE_MPS2


def test_plain_admm_completes_the_merge_in_about_the_papers_rounds(simulate):
    run = simulate("paper", PAPER | {"duration_s": 7.0, "control.tolerance_m": 0.6})
    phases, rounds = run.trajectory("sa").phase, run.steps.rounds
    assert run.passed
    assert rounds[0] == 9
    assert np.mean(rounds[phases == "opening"][1:] <= 6) > 0.85
    assert set(rounds[phases == "changing"]) == {1}


def test_the_paper_algorithm_moves_prices_by_rho_times_the_mismatch_and_stops_by_its_rule(simulate):
    run = simulate("paper", PAPER | {"duration_s": 0.2, "control.tolerance_m": 0.6})
    rounds = {}
    for envelope in msgspec.convert(list(run.records("radio")), list[Envelope]):
        body = envelope.body
        vehicle = envelope.source if isinstance(body, PathMessage) else envelope.target
        rounds.setdefault((body.step, body.round), {}).setdefault(vehicle, {})[type(body)] = body
    assert len(rounds) == run.steps.rounds.sum() > 2
    for exchanges in rounds.values():
        paths, replies = (
            [each[kind] for each in exchanges.values()] for kind in (PathMessage, Reply)
        )
        mismatch_m = np.array([p.path_m[1:] for p in paths]) - [r.copy_m for r in replies]
        raised = np.array([r.prices for r in replies]) - [p.prices for p in paths]
        assert raised == pytest.approx(100 * mismatch_m, abs=PRICE_ROUNDING)
        assert {r.converged for r in replies} == {np.linalg.norm(mismatch_m) <= 0.6}
    last_prices = rounds[0, run.steps.rounds[0]]["pat"][Reply].prices
    assert rounds[1, 1]["pat"][PathMessage].prices == [*last_prices[1:], 0.0]


@pytest.mark.parametrize("reference", ["ipopt", "fatrop"])
def test_the_reference_solvers_run_in_real_processes(cli, tmp_path, reference):
    done = cli("run", f"--solver={reference}", "--set=duration_s=0.3", "--out=r")
    run = colane.open_run(tmp_path / "r")
    assert run.complete, done.stderr
    assert run.summary["solver"] == reference
    assert not [line for line in run.log("sa") if line["event"] == "solve_failed"]

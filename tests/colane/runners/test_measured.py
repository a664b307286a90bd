"""The measured clock. A slow host only adds time, so these tests assert what takes too long."""

import threading
from time import perf_counter, sleep, thread_time

import pytest

import colane
from benchmarks import generate
from colane import Drive
from colane.runners import simulated_process
from colane.runs import summary_text
from colane.scenarios.errors import InputError
from colane.wire.messages.codec import decode
from colane.wire.messages.radio import Replies
from tests.scenes import car, open_gap, scene


def burn(duration_s, clock=thread_time):
    until_s = clock() + duration_s
    while clock() < until_s:
        pass


def burn_in_another_thread(duration_s):
    thread = threading.Thread(target=burn, args=(duration_s,))
    thread.start()
    thread.join()


WAYS = {
    "burns": burn,
    "watches the time": lambda duration_s: burn(duration_s, perf_counter),
    "sleeps": sleep,
    "burns in another thread": burn_in_another_thread,
}


class Slow:
    def __init__(self, car, way, duration_s):
        self._way, self._duration_s = WAYS[way], duration_s

    def step(self, now):
        self._way(self._duration_s)
        return Drive(0.0)


def slow_car(way, duration_s, **keys):
    parameters = {"way": way, "duration_s": duration_s}
    me = car("me", 0, 0.0, controller=f"{__name__}:Slow", parameters=parameters, **keys)
    return scene(me, duration_s=0.8, format=2)


def measured(scenario, folder, overrides=None, report=False):
    return colane.run(scenario, overrides, out=folder, clock="measured", report=report)


@pytest.mark.parametrize("way", WAYS)
def test_a_controller_that_takes_120_ms_misses_every_step_for_that_reason(way, tmp_path):
    run = measured(slow_car(way, 0.12), tmp_path)
    assert not run.verdicts["deadline"]
    assert not run.steps.deadline_met.any()
    assert set(run.steps.cause) == {"solve"}
    for reason in run.steps.reason:
        assert int(reason.removeprefix("me's solve took ").removesuffix(" ms")) >= 120
    assert not run.summary["host_too_busy"]


def test_a_slow_computer_multiplies_the_charge(tmp_path):
    run = measured(slow_car("sleeps", 0.002, computer={"slowdown": 60}), tmp_path)
    assert run.steps.elapsed_ms[0] >= 120
    assert not run.steps.deadline_met.any()


def test_a_solver_that_waits_is_charged_for_it(tmp_path, monkeypatch):
    from colane.agents.solvers.sqp import Sqp

    solve = Sqp.solve
    monkeypatch.setattr(Sqp, "solve", lambda self: sleep(0.02) or solve(self))
    run = measured(open_gap(duration_s=0.3), tmp_path)
    assert run.steps.solve_ms.min() >= 20


def test_each_receiver_is_charged_for_decoding_a_broadcast(tmp_path, monkeypatch):
    def slowly(frame, *limits):
        envelope = decode(frame, *limits)
        burn(0.005 * isinstance(envelope.body, Replies))
        return envelope

    monkeypatch.setattr(simulated_process, "decode", slowly)
    run = measured(open_gap(duration_s=0.2, control={"period_s": 0.2}), tmp_path)
    pages = [page for page in run.records("journal") if page[0][0] in ("pat", "sa", "fat")]
    heard = [turn for page in pages for turn in page[1] if turn[1] == "coordinator"]
    assert len(heard) >= 3
    assert min(turn[6] for turn in heard) >= 5


def test_vehicles_work_at_the_same_time_on_computers_of_their_own(tmp_path):
    keys = {"controller": f"{__name__}:Slow", "parameters": {"way": "sleeps", "duration_s": 0.01}}
    cars = [car(f"v{index}", 0, 50.0 * index, **keys) for index in range(8)]
    run = measured(scene(*cars, duration_s=0.1, format=2), tmp_path)
    took_ms = [
        line["solve_ms"] for each in cars for line in run.log(each["id"]) if "solves" in line
    ]
    assert 10 <= run.steps.elapsed_ms[0] < sum(took_ms)


@pytest.mark.parametrize("topology", ["coordinator", "peers"])
def test_it_replays_with_the_same_times(topology, tmp_path):
    changes = {"duration_s": 2.0, "control.topology": topology, "network.loss": 0.1}
    run = measured("highway", tmp_path / "run", changes)
    again = colane.replay(run, out=tmp_path / "again", report=False)
    assert again.summary["replay"]["deviation_m"] == 0
    assert again.steps.elapsed_ms.tolist() == run.steps.elapsed_ms.tolist()
    assert again.steps.solve_ms.tolist() == run.steps.solve_ms.tolist()


def test_a_hundred_peers_get_a_verdict_that_is_not_about_the_host(tmp_path):
    changes = {"duration_s": 0.3, "control.topology": "peers"}
    run = measured(generate.platoons(100) | {"format": 2}, tmp_path, changes)
    assert run.complete
    assert "deadline" not in run.summary["not_judged"]
    assert run.steps.solve_ms.min() > 0
    assert run.steps.stall_ms.max() < 0.01


def test_it_is_labelled(tmp_path):
    run = measured("paper", tmp_path, {"duration_s": 0.5}, report=True)
    assert run.summary["clock"] == "measured"
    assert "measured clock" in summary_text.headline(run)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "measured clock: each process has a simulated computer" in page
    assert "virtual clock: every timing" not in page


def test_a_budget_runs_every_seed_on_it(tmp_path):
    found = colane.budget(
        "paper", {"duration_s": 0.3}, mildest=200, harshest=201, seeds=2, clock="measured",
        out=tmp_path, jobs=1,
    )  # fmt: skip
    simulated = found.summary["simulated"]
    assert found.deadline_limit is None
    assert "measured clock" in simulated["text"]
    rows = (tmp_path / "results.csv").read_text("utf-8").splitlines()[1:]
    assert len(rows) == 2 * len(simulated["values"])
    assert all(",measured," in row for row in rows)
    assert "virtual clock" not in (tmp_path / "budget.html").read_text("utf-8")


def test_a_budget_refuses_a_key_that_it_ignores(tmp_path):
    with pytest.raises(InputError, match="the measured clock ignores it"):
        colane.budget(key="virtual.solve_ms", mildest=0, harshest=9, clock="measured", out=tmp_path)


def test_a_sweep_runs_on_it(tmp_path):
    vary = {"vehicles.sa.computer.slowdown": [10_000]}
    swept = colane.sweep("paper", vary, {"duration_s": 0.3}, clock="measured", out=tmp_path, jobs=1)
    assert [(row["clock"], row["missed_steps"]) for row in swept.rows] == [("measured", 3)]
    assert "measured clock" in (tmp_path / "sweep.html").read_text("utf-8")

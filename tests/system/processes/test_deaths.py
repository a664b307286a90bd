"""Processes that die, freeze or hang in mid-manoeuvre. Each test waits for what must follow."""

import time

import pytest

import colane
from tests.scenes import CHANGED, car, open_gap, scene


def start_changing(live):
    started = live(open_gap(8.0, duration_s=600.0))
    started.wait_for("world", event="phase", phase="changing")
    return started


def events_of(run, name):
    return [each["event"] for each in run.summary["process_events"] if each["process"] == name]


def safe_so_far(run):
    """A run that is stopped cannot pass, but it can fail."""
    return "safety" in run.not_judged


def wait_until_driven(started, until_s):
    def driven_s():
        rows = (started.folder / "trajectories.csv").read_text().split("\n")[1:-1]
        return float(rows[-1].split(",")[0])

    started.until(lambda: driven_s() > until_s)


def test_a_killed_agents_vehicle_stops_in_a_lane_and_a_new_process_takes_over(live):
    started = start_changing(live)
    started.process("sa").kill()
    died_s = started.wait_for("world", event="died", process="sa")["time_s"]
    wait_until_driven(started, died_s + 7)
    started.restart("agent", "--id", "sa")
    started.wait_for("sa", lambda line: line["time_s"] > died_s + 7, outcome="converged")
    started.wait_for(
        "sa",
        lambda line: line["time_s"] > died_s + 7 and line["state"]["speed_mps"] > 1,
        event="step",
    )
    run = started.finish(stop=True)

    rows = run.trajectory("sa")
    stopped = rows[rows.speed_mps == 0][0]
    assert abs(stopped.offset_m) > 1.0, "all of it is in one lane"
    assert safe_so_far(run)
    assert events_of(run, "sa")[-2:] == ["died", "rejoined"]
    assert f"sa died at {died_s:.1f} s" in started.output
    assert "sa was not responding" in run.steps.reason
    assert (
        colane.replay(run, out=run.folder.parent / "again", report=False).summary["replay"][
            "deviation_m"
        ]
        < 1e-3
    )


@pytest.mark.parametrize("role", ["coordinator", "netsim"])
def test_without_the_radio_the_change_finishes_and_agreement_resumes_later(live, role):
    started = start_changing(live)
    started.process(role).kill()
    died_s = started.wait_for("world", event="died", process=role)["time_s"]
    started.wait_for("world", event="phase", vehicle="sa", phase="keeping")
    started.restart(role)
    started.wait_for("pat", lambda line: line["time_s"] > died_s + 0.5, outcome="converged")
    started.wait_for("sa", **CHANGED)
    run = started.finish(stop=True)

    assert safe_so_far(run) and run.lane_change("sa").done_s
    assert events_of(run, role)[-2:] == ["died", "rejoined"]
    counts = run.figures["messages"]
    assert counts["sent"] == counts["delivered"] + counts["dropped"] + counts["in_flight"]


def test_an_agent_that_is_frozen_for_a_second_carries_on(live):
    started = start_changing(live)
    agent = started.process("sa")
    agent.suspend()
    time.sleep(1.0)
    silent_s = started.wait_for("world", event="silent", process="sa")["time_s"]
    agent.resume()
    started.wait_for(
        "sa", lambda line: line["time_s"] > silent_s + 1, outcome="converged", **CHANGED
    )
    wait_until_driven(started, started.lines("sa")[-1]["time_s"])
    run = started.finish(stop=True)
    assert safe_so_far(run) and run.lane_change("sa").done_s
    assert events_of(run, "sa")[-2:] == ["silent", "rejoined"]


def test_the_run_goes_on_to_its_end_without_a_killed_agent(live):
    started = live("paper", "--set", "duration_s=5")
    started.process("fat").kill()
    run = started.finish()
    assert run.complete and len(run.steps) == 50 and started.status == 1
    assert run.verdicts["safety"]


HANGING = """
from colane.agents.solvers.sqp import Sqp

class Solver(Sqp):
    solves = 0

    def solve(self):
        self.solves += 1
        while self.solves == 6:
            pass
        return super().solve()
"""


def test_a_hung_solve_is_broken_off_and_its_problem_saved(live, tmp_path, monkeypatch):
    (tmp_path / "hanging.py").write_text(HANGING)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    started = live(scene(car("me", 0, 0.0), duration_s=600.0), "--solver", "hanging:Solver")
    hung = started.wait_for("me", event="solve_failed", status="hung")
    started.wait_for("me", lambda line: line["step"] > hung["step"], outcome="converged")
    run = started.finish(stop=True)
    assert (run.folder / "problems" / f"me-step-{hung['step']}.json").exists()
    assert run.steps.outcome[hung["step"]] == "fallback"
    assert safe_so_far(run)

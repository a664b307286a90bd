"""Users' controllers in their vehicles' own processes."""

import os

import colane
from colane import Drive
from tests.scenes import car, scene


def test_a_class_that_cannot_be_imported_runs_over_a_lossy_radio_and_replays(tmp_path):
    gain = 0.5

    class MatchesSpeed:
        def __init__(self, car):
            self.car, self.heard_mps = car, None
            car.log(os.getpid())

        def step(self, now):
            self.car.send(now.state.speed_mps)
            return Drive(gain * ((self.heard_mps or now.state.speed_mps) - now.state.speed_mps))

        def receive(self, message):
            self.heard_mps = message.content

    case = scene(car("a", 0, 0.0, 12.0), car("b", 1, 0.0, 14.0), duration_s=3.0)
    changes = {"control.controller": MatchesSpeed, "network.loss": 0.3, "network.jitter_ms": 30.0}
    run = colane.run(case, changes, out=tmp_path / "run", report=False)
    note = next(line for line in run.log("a") if line["event"] == "note")
    assert run.complete and int(note["text"]) == note["pid"] != os.getpid()
    assert {"dropped", "delivered"} <= set(run.messages.fate)
    assert run.trajectory("a").speed_mps.max() > 12.0
    again = colane.replay(run, out=tmp_path / "again", report=False)
    assert again.summary["replay"]["deviation_m"] == 0


FAULTY = """
import ctypes, time
from colane import Drive

class Faulty:
    def __init__(self, car):
        self.fault = getattr(self, car.vehicle.id)

    def step(self, now):
        return self.fault() if now.time_s > 0.2 else Drive(0.0)

    def sleeps(self):
        time.sleep(600)

    def ignores(self):
        while True:
            try:
                time.sleep(600)
            except BaseException:
                pass

    def crashes(self):
        ctypes.string_at(0)
"""


def test_controllers_that_hang_or_crash_are_named_and_their_vehicles_stopped(
    live, tmp_path, monkeypatch
):
    (tmp_path / "faulty.py").write_text(FAULTY)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    names = ["sleeps", "ignores", "crashes"]
    cars = [car(name, 0, -15.0 * place, 8.0) for place, name in enumerate(names)]
    started = live(scene(*cars, duration_s=600.0), "--controller", "faulty:Faulty")
    hung = started.wait_for("sleeps", event="controller_failed")
    for name in names[1:]:
        started.wait_for("world", event="died", process=name)
    run = started.finish(stop=True)
    assert "in sleeps" in hung["traceback"] and "it hung" in run.summary["reasons"]["deadline"]
    for name in names[1:]:
        assert f"in {name}" in (run.folder / "logs" / f"{name}.stderr.txt").read_text()
    assert not run.figures["breaches"]
    assert all(run.trajectory(name).speed_mps[-1] < 0.1 for name in names)


def test_a_vehicle_that_is_slower_than_the_period_still_reports_as_it_goes(live):
    """It has no idle turn. Without its reports, its time would be booked as the host's."""
    slow = car("slow", 0, 0.0, computer={"extra_ms": 120.0})
    started = live(scene(slow, duration_s=600.0), "--algorithm", "none")
    started.wait_for("slow", lambda line: line["step"] > 10, event="step")
    run = started.finish(stop=True)
    assert (run.steps.solve_ms >= 99).any()

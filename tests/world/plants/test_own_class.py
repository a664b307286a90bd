"""A user's class as the plant."""

import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import colane
from colane.motion.vehicle import Inputs
from colane.runs.peaks import real_peaks
from colane.world.plants.planar import BadMotionError, Stepper
from tests.scenes import car, scene

AT_REST = colane.Motion(*[0.0] * 7)


def rail():
    """The class is local, as in a script, so it must be sent whole to where it runs."""

    class Rail:
        def __init__(self, start, fault="", lateral_mps2=0.0, diary=None):
            self.start, self.fault, self.lateral_mps2, self.diary = (
                start,
                fault,
                lateral_mps2,
                diary,
            )
            self.x_m, self.speed_mps, self.time_s = 0.0, start.speed_mps, 0.0
            if fault == "cannot start":
                raise KeyError("tyres")
            self.note("built")

        def note(self, what):
            if self.diary:
                with Path(self.diary).open("a") as file:
                    print(
                        self.start.id, what, round(self.time_s, 1), self.start.speed_mps, file=file
                    )

        def advance(self, accel_mps2, steer_rad, dt_s):
            self.time_s += dt_s
            self.x_m += (self.speed_mps + accel_mps2 * dt_s / 2) * dt_s
            self.speed_mps += accel_mps2 * dt_s
            # Between two ticks, where only its own word can show it.
            lateral_mps2 = self.lateral_mps2 * (0.345 < self.time_s < 0.355)
            motion = colane.Motion(self.x_m, 0, 0, self.speed_mps, accel_mps2, lateral_mps2, 0)
            print("a plant may print")
            return self.failed(motion) if self.fault and self.time_s > 0.55 else motion

        def failed(self, motion):
            return {
                "raises": lambda: 1 / 0,
                "exits": lambda: os._exit(0),
                "gives NaN": lambda: motion._replace(yaw_rad=np.nan),
            }[self.fault]()

        def close(self):
            self.note("closed")

    return Rail


def alone(model, **parameters):
    me = car("me", 0, 0.0, 20.0, plant={"model": model, "parameters": parameters})
    return scene(me, format=2) | {"duration_s": 1.0}


def test_the_verdict_believes_the_plants_own_peaks(simulate):
    run = simulate(alone(rail(), lateral_mps2=3.6))
    assert (
        "me exceeded lateral_accel_max_mps2 with 3.600 at 0.3 s" in run.summary["reasons"]["safety"]
    )
    # A kinematic bicycle would turn at 7 m/s^2 under this wheel, but a rail does not turn.
    rows = run.trajectories
    rows.steer_rad[:] = 0.05
    assert np.count_nonzero(real_peaks(run.scenario.vehicles[0], rows).lateral_accel_mps2) == 1


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("exits", "it ended its process, with status 0"),
        ("gives NaN", "it gave yaw_rad = nan, which is not a finite number"),
    ],
)
def test_a_plant_that_fails_ends_the_run_with_its_name_and_the_cause(fault, cause, tmp_path):
    with pytest.raises(colane.RunError, match=f"plant of me, .*Rail, failed after 0.5 s: {cause}"):
        colane.run(alone(rail(), fault=fault), out=tmp_path, clock="virtual", report=False)
    assert len(colane.open_run(tmp_path).trajectories) == 5


@pytest.mark.parametrize(
    ("motion", "cause"),
    [
        (None, "it returned None, and not a colane.Motion"),
        (AT_REST._replace(x_m="0"), "it gave x_m = '0', which is not a finite number"),
        (AT_REST._replace(accel_mps2=1e200), "it gave accel_mps2 = 1e.200, and has diverged"),
        (AT_REST._replace(speed_mps=-1.0), "it reverses at 1 m/s"),
        (AT_REST._replace(x_m=1.0), "it moved 1 m in 0.1 s, .* check its start and its units"),
        (AT_REST._replace(speed_mps=20.0), "its speed went from 0 to 20 m/s"),
    ],
)
def test_what_no_vehicle_can_do_is_refused(motion, cause):
    stepper = Stepper(SimpleNamespace(advance=lambda *_: motion), 0.0, 0.01)
    with pytest.raises(BadMotionError, match=cause):
        stepper.stride([(0.0, Inputs(0.0, 0.0))], 0.1)


def test_in_real_time_too_and_the_files_stay_readable(tmp_path):
    cause = r"plant of me, .*Rail, failed after 0.5 s: ZeroDivisionError: .*line \d+"
    with pytest.raises(colane.RunError, match=cause):
        colane.run(alone(rail(), fault="raises"), out=tmp_path)
    run = colane.open_run(tmp_path)
    assert not run.complete and len(run.trajectories) == len(run.steps) == 5
    assert "ZeroDivisionError" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("model", "parameters", "fault"),
    [
        ("tyres", {}, "model: must be kinematic, single-track, module:Class or the path of an"),
        ("nowhere:Car", {}, "cannot load nowhere:Car: No module named 'nowhere'; install it"),
        ("os:system", {}, "it is not a class with an advance method"),
        (rail(), {"mass": 1}, r"it is built as Rail\(start, \*\*parameters\): .* 'mass'"),
        (rail(), {"fault": "cannot start"}, "plant of me, .*Rail, cannot start: KeyError: 'tyres'"),
    ],
)
def test_one_that_cannot_be_built_is_bad_input(simulate, model, parameters, fault):
    with pytest.raises(colane.InputError, match=fault):
        simulate(alone(model, **parameters))


def test_a_flows_plants_are_built_at_entry_and_each_is_closed_once(simulate, tmp_path):
    plant = {"model": rail(), "parameters": {"diary": str(tmp_path / "diary")}}
    flow = {"id": "f", "lanes": [0], "per_hour": 1800, "speed_mps": 20.0, "arrivals": "even"}
    road = {"lanes": 1, "lane_width_m": 3.5, "start_m": 0.0, "end_m": 100.0}
    flows = [flow | {"connected_share": 0.0, "vehicle": {"plant": plant}}]
    run = simulate({"duration_s": 7.0, "road": road, "flows": flows})
    diary = [line.split() for line in (tmp_path / "diary").read_text().splitlines()]
    events = [(name, what) for name, what, *_ in diary]
    assert sorted(events) == [(f"f-{n}", what) for n in range(4) for what in ("built", "closed")]
    assert events.index(("f-0", "closed")) < events.index(("f-3", "built"))
    for name, what, time_s, speed_mps in diary:
        rows = run.trajectory(name)
        assert float(speed_mps) == pytest.approx(rows.speed_mps[0])
        assert float(time_s) == pytest.approx(0.1 * len(rows) * (what == "closed"))

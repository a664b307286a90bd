"""The planner skips leaders that cannot matter. Looking at all of them drives exactly the same."""

from math import inf
from random import Random
from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from benchmarks.merging import lane_drop
from benchmarks.running import scratch_run
from colane.agents.mpc import speed_limits, speed_target
from colane.agents.mpc.planner import Planner
from colane.agents.mpc.speed_limits import Leader
from colane.agents.mpc.speed_target import SpeedTarget
from colane.driving.course import Course, Phase
from colane.driving.view import View
from tests.onboard import Rig


def column_behind_a_car_that_stops():
    """Each follows closely, so that a leader's leader is near, and at times is the slower."""
    stops = {"speed_changes": [{"at_s": 1.0, "speed_mps": 0.0, "accel_mps2": 4.0}]}
    vehicles = [
        {"id": f"v{at}", "lane": 0, "s_m": -20.0 * at, "speed_mps": 20.0} | ({} if at else stops)
        for at in range(5)
    ]
    road = {"lanes": 2, "lane_width_m": 3.75}
    return {"format": 2, "duration_s": 10.0, "road": road, "vehicles": vehicles}


def merge_before_a_near_end():
    tables = lane_drop(1, 0.75, cars=8) | {"duration_s": 14.0}
    tables["road"]["lane_ends"][0]["at_m"] = 200.0
    return tables


@pytest.mark.parametrize("scene", [column_behind_a_car_that_stops, merge_before_a_near_end])
def test_the_problems_are_those_posed_with_every_leader(scene, monkeypatch):
    posed, prepare = [], Planner.prepare

    def noting(planner, *arguments):
        prepare(planner, *arguments)
        posed[-1].append(planner.problem.stage_table.tobytes())

    monkeypatch.setattr(Planner, "prepare", noting)
    for thorough in (False, True):
        if thorough:
            monkeypatch.setattr(speed_limits, "_hides", lambda *_: False)
            monkeypatch.setattr(speed_target._Approach, "span_mps", lambda *_: (-inf, inf))
        posed.append([])
        with scratch_run(scene()):
            pass
    assert len(posed[0]) > 400 and posed[0] == posed[1]


def test_the_target_behind_any_leaders_is_that_with_none_skipped(monkeypatch):
    rig, random = Rig(), Random(1)
    spacing = SimpleNamespace(headway_m=8, time_gap_s=0.6, lane_change_s=4, opening_speed_mps=2)
    group = SimpleNamespace(spacing=spacing, period_s=0.1, horizon=15)
    course, cases = Course(Phase.KEEPING, 0), []
    for _ in range(500):
        others = [
            rig.other(name, 0, random.uniform(10, 90), random.uniform(15, 25)) for name in "abc"
        ]
        outlook = rig.stack.filter.look(View(0, rig.state, course, 30.0, others), course)
        leaders = [
            Leader(replace(each, passing=random.random() < 0.2), inf, random.choice([0, 0, 2]))
            for each in outlook.obstacles
        ]
        cases.append((30.0, None, outlook, leaders, ()))

    def targets_mps():
        return [SpeedTarget(group, rig.stack).along_horizon(*case).tolist() for case in cases]

    skipping = targets_mps()
    monkeypatch.setattr(speed_target._Approach, "span_mps", lambda *_: (-inf, inf))
    assert skipping == targets_mps()

"""Solid lines and early merges, in drawn runs. Lanes are 3.75 m wide, and cars 5 m by 2 m."""

import pytest

from colane.verdicts import judge
from tests.colane.drawn import ramp
from tests.scenes import car, scene

RIGHT_M, LEFT_M = -1.875, 1.875
COARSE = {"period_s": 0.5}


def solid(**ends_m):
    return {"solid_lines": [{"between": [0, 1], **ends_m}]}


def ends(*lanes_at_m):
    return {"lane_ends": [{"lane": lane, "at_m": at_m} for lane, at_m in lanes_at_m]}


@pytest.mark.parametrize(
    ("line", "offset_m", "heading_rad", "crossed"),
    [
        ({}, -1.01, 0.0, False),
        ({}, -0.99, 0.0, True),
        ({}, 0.99, 0.0, True),
        ({"from_m": 2.4}, 0.0, 0.0, True),
        ({"from_m": 2.6}, 0.0, 0.0, False),
        ({"to_m": -2.4}, 0.0, 0.0, True),
        ({"to_m": -2.6}, 0.0, 0.0, False),
        ({"from_m": 0.3, "to_m": 0.6}, 0.0, 0.0, True),
        # Only the nose is over, from s = 0.4 on.
        ({"to_m": 0.3}, -1.045, 0.1, False),
        ({"to_m": 0.5}, -1.045, 0.1, True),
    ],
)
def test_any_part_of_the_outline_counts_where_the_line_is_solid(
    drawn, line, offset_m, heading_rad, crossed
):
    tables = scene(car("a", 0, 0.0, 0.0), road=solid(**line), duration_s=0.2)
    run = drawn(tables, a={"offset_m": offset_m, "heading_error_rad": heading_rad})
    assert judge(run)["safety"].passed is not crossed


def test_the_verdict_names_the_vehicle_and_the_time_and_excuses_a_recording(drawn):
    rows = [[0, 50.0, RIGHT_M, 0, 14], [3, 92.0, LEFT_M, 0, 14]]
    cars = car("a", 1, 0.0), car("r", 0, 50.0, cooperative=False, recording=rows)
    tables = scene(*cars, road=solid(), duration_s=3.0)
    assert judge(drawn(tables))["safety"].passed
    verdict = judge(drawn(tables, a={"offset_m": ramp((1, LEFT_M), (2, 0.0))}))["safety"]
    assert verdict.reason == "a crossed the solid line between lanes 0 and 1 at 1.5 s"


@pytest.mark.parametrize(
    ("road", "keys", "control", "done"),
    [
        (ends((1, 550.0)), {}, {"merge_ahead_s": 30.0}, True),
        (ends((1, 550.0)), {}, {"merge_ahead_s": 10.0}, False),
        (ends((1, 550.0)), {}, {}, False),
        (ends((1, 700.0)), {}, {"merge_ahead_s": 30.0}, False),
        (ends((1, 700.0)), {"target_speed_mps": 20.0}, {"merge_ahead_s": 30.0}, True),
        (ends((1, 2000.0)) | solid(from_m=500.0), {}, {"merge_ahead_s": 30.0}, True),
    ],
)
def test_a_request_stays_done_after_an_early_merge_but_no_earlier(drawn, road, keys, control, done):
    me = car("a", 0, 0.0, lane_change={"to_lane": 1}, **keys)
    there_and_back = ramp((1, RIGHT_M), (2, LEFT_M), (9, LEFT_M), (10, RIGHT_M))
    tables = scene(me, road=road, control=COARSE | control, duration_s=11.0)
    assert judge(drawn(tables, a={"offset_m": there_and_back}))["manoeuvre"].passed is done


def test_leaving_early_for_a_lane_that_ends_too_undoes_a_request(drawn):
    me = car("a", 0, 0.0, lane_change={"to_lane": 1})
    tables = scene(me, lanes=3, road=ends((0, 500.0), (1, 500.0)), format=2, control=COARSE)
    run = drawn(tables, a={"offset_m": ramp((1, -3.75), (2, 0.0), (7, 0.0), (8, -3.75))})
    assert not judge(run)["manoeuvre"].passed


@pytest.mark.parametrize(
    ("road", "owed"),
    [
        (ends((1, 200.0), (0, 900.0)), [2]),
        (ends((1, 200.0)), [0]),
        (ends((1, 200.0)) | solid(), [2]),
        (ends((1, 900.0), (2, 900.0)), []),
        (ends((1, 900.0), (2, 900.0)) | solid(from_m=200.0), [0]),
    ],
)
def test_a_merge_is_owed_by_the_way_that_is_open_and_goes_on(drawn, road, owed):
    run = drawn(scene(car("a", 1, 0.0), lanes=3, road=road, control=COARSE))
    changes = judge(run)["manoeuvre"].figures["lane_changes"]
    assert [change["to_lane"] for change in changes] == owed


def standing(run):
    return [each["vehicle"] for each in judge(run)["manoeuvre"].figures["left_standing"]]


@pytest.mark.parametrize(
    ("road", "waits"),
    [
        (ends((0, 900.0)) | solid(from_m=40.0), True),
        (ends((0, 900.0)) | solid(from_m=70.0), False),
        (ends((0, 900.0)) | solid(from_m=40.0, to_m=500.0), False),
        (solid(from_m=40.0), False),
        (ends((0, 900.0), (1, 85.0)), True),
    ],
)
def test_a_vehicle_may_wait_where_its_way_out_is_shut(drawn, road, waits):
    me = car("a", 0, 0.0, 0.0, target_speed_mps=14.0)
    assert standing(drawn(scene(me, lanes=3, road=road, control=COARSE))) == ["a"] * (not waits)


@pytest.mark.parametrize(
    ("s_m", "keys", "holds_back"),
    [
        (20.0, {}, True),
        (30.0, {}, False),
        (-8.0, {}, False),
        (20.0, {"target_speed_mps": 0}, False),
    ],
)
def test_a_connected_car_may_hold_back_for_one_that_must_merge(drawn, s_m, keys, holds_back):
    wants = {"target_speed_mps": 14.0}
    cars = car("a", 1, 0.0, 0.0, **wants), car("b", 0, s_m, 0.0, **wants | keys)
    run = drawn(scene(*cars, road=ends((0, 55.0)), control=COARSE))
    assert standing(run) == ["a"] * (not holds_back)

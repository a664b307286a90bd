"""The verdicts of continuous traffic: trips are cut short, and vehicles come and go."""

import numpy as np
import pytest

from colane.results import Run
from colane.results.summary import conclude
from colane.runs.summary_text import plain_summary
from colane.verdicts import judge
from tests.colane.drawn_flows import draw_flows, flowing
from tests.scenes import car

DROP = {"lanes": 2, "lane_ends": [{"lane": 0, "at_m": 150.0}]}


def stops(for_s):
    """Each of these vehicles stands for so long, 50 m on less 10 m for each one before it."""

    def speed_mps(number, t):
        braked_s = 5.0 - number
        return np.interp(t, np.cumsum([0, braked_s, for_s.get(number, 1e9), 9]), [20, 0, 0, 20])

    return speed_mps


def test_those_who_leave_or_are_under_way_at_the_end_pass(tmp_path):
    road = {"curvature": [[0.0, 0.004]]}  # the tail's inner corner then enters before the road
    draw_flows(tmp_path, flowing(30.0, road))
    run = conclude(tmp_path, report=False)
    assert run.passed, run.summary["reasons"]
    text = plain_summary(run)
    assert "8 arrived = 6 left + 2 on the road + 0 waiting" in text
    assert "no vehicle with a radio" in text and "step time" not in text and "pool" not in text


def test_a_merge_that_is_still_owed_at_the_end_is_no_failure(tmp_path):
    verdict = judge(draw_flows(tmp_path, flowing(6.0, DROP)))["manoeuvre"]
    assert verdict.passed
    assert "2 under way or still to come" in verdict.reason


def test_a_vehicle_that_leaves_without_its_requested_change_fails(tmp_path):
    asks = {"vehicle": {"lane_change": {"to_lane": 1}}}
    early, late = (
        judge(draw_flows(tmp_path / f"{s}", flowing(s, {"lanes": 2}, asks)))["manoeuvre"]
        for s in (9.0, 11.0)
    )
    assert early.passed
    assert late.reason == "main-0 never got a gap in lane 1 before it left the road"


@pytest.mark.parametrize(("stood_s", "stuck"), [(58, []), (61, ["main-0"])])
def test_the_head_of_a_queue_fails_after_a_minute_even_if_it_drives_on(tmp_path, stood_s, stuck):
    tables = flowing(90.0, flow={"to_s": 9.0})
    verdict = judge(draw_flows(tmp_path, tables, speed_mps=stops({0: stood_s, 1: 70, 2: 70})))
    assert [each["vehicle"] for each in verdict["manoeuvre"].figures["left_standing"]] == stuck
    assert verdict["manoeuvre"].passed == (not stuck)


@pytest.mark.parametrize(
    ("road", "parked_lane", "parked_m", "passes"),
    [
        ({}, 0, 65.0, True),
        ({}, 0, 180.0, False),
        ({"lanes": 2}, 1, 65.0, False),
        (DROP, 1, 65.0, True),
    ],
)
def test_a_parked_car_close_ahead_leaves_no_way_on(tmp_path, road, parked_lane, parked_m, passes):
    parked = car("parked", parked_lane, parked_m, 0.0, cooperative=False)
    tables = flowing(70.0, road, {"to_s": 1.0}, vehicles=[parked])
    run = draw_flows(tmp_path, tables, speed_mps=lambda n, t: stops({})(0, t) if n else None)
    assert judge(run)["manoeuvre"].passed == passes


def test_contact_between_two_of_a_flow_is_found(tmp_path):
    run = draw_flows(tmp_path, flowing(20.0), speed_mps=lambda n, _: 5.0 if n == 2 else None)
    assert judge(run)["safety"].reason.startswith("main-3 and main-2 collided at 12.9 s")


def test_rows_that_stop_without_the_vehicle_leaving_cannot_pass(tmp_path):
    draw_flows(tmp_path, flowing(20.0))
    table = tmp_path / "trajectories.csv"
    lines = table.read_text().splitlines(keepends=True)
    table.write_text("".join(x for x in lines if not (",main-1," in x and x.startswith("13."))))
    assert not judge(Run(tmp_path))["safety"].judged


def test_the_deadline_is_also_a_share_of_vehicle_steps_and_an_empty_road_earns_nothing(tmp_path):
    flow = {"connected_share": 1.0, "to_s": 5.0}
    tables = flowing(60.0, flow=flow, control={"allowed_miss_share": 0.1})
    verdict = judge(draw_flows(tmp_path, tables, misses=range(40, 60)))["deadline"]
    counts = verdict.figures["vehicle_steps"]
    assert (counts["count"], counts["on_time"]) == (196, 176)
    assert not verdict.passed
    assert verdict.reason.startswith("20 of 138 steps missed")
    assert "89.79% of vehicle-steps met it" in verdict.reason


def test_the_summary_says_who_waited_for_a_process(tmp_path):
    draw_flows(tmp_path, flowing(9.0, flow={"connected_share": 1.0}), lambda n, at_s: at_s + 9 * n)
    with (tmp_path / "logs" / "world.jsonl").open("a") as log:
        log.write('{"time_s": 4.0, "step": 40, "event": "no_process", "vehicle": "main-1"}\n')
    run = conclude(tmp_path, report=False)
    assert "1 vehicle could not enter for want of a free process" in plain_summary(run)
    assert run.vehicles.no_process.tolist() == [False, True, False]
    assert run.log("main-2") == [] and not len(run.trajectory("main-2"))

"""The deadline, and what files that stop early can say: a failure, but never a pass."""

import pytest

from colane.results import Run
from colane.verdicts import judge
from tests.colane.drawn import ramp, step_row, write_table
from tests.scenes import car, scene

LATE = {"elapsed_ms": 100.1, "cause": "uplink", "reason": "a's uplink was slow"}


def words(run):
    return {
        name: "pass" if verdict.passed else "fail" if verdict.judged else "not judged"
        for name, verdict in judge(run).items()
    }


@pytest.mark.parametrize("steps", [0, 1, 49])
def test_a_quiet_run_that_stops_early_is_not_judged(drawn, steps):
    """So far a change is not done and a car stands, but both could yet come right."""
    asks = car("a", 0, 0.0, 0.0, target_speed_mps=9.0, lane_change={"to_lane": 1})
    run = drawn(scene(asks, duration_s=5.0), steps=steps)
    assert set(words(run).values()) == {"not judged"}
    manoeuvre = judge(run)["manoeuvre"]
    assert manoeuvre.figures["left_standing"] == []
    assert manoeuvre.reason.startswith("0 of 1 lane changes") is bool(steps)


def test_a_collision_before_the_stop_fails_and_a_done_change_does_not_pass(drawn):
    cars = car("a", 0, 0.0, lane_change={"to_lane": 1}), car("b", 1, 20.0, 0.0)
    run = drawn(scene(*cars), steps=20, a={"offset_m": ramp((0, -1.875), (0.5, 1.875))})
    assert words(run)["safety"] == "fail"
    assert words(run)["manoeuvre"] == "not judged"
    assert judge(run)["manoeuvre"].reason.startswith("1 of 1 lane changes were done when the run")


def test_one_vehicle_without_its_last_row_leaves_the_motion_unjudged(drawn):
    run = drawn(scene(car("a", 0, 0.0), car("b", 1, 0.0), duration_s=1.0))
    assert set(words(run).values()) == {"pass"}
    table = run.folder / "trajectories.csv"
    table.write_bytes(table.read_bytes()[:-5])
    said = words(Run(run.folder))
    assert (said["safety"], said["manoeuvre"]) == ("not judged", "not judged")


@pytest.fixture
def deadline(drawn):
    def verdict(rows, share=0.0):
        tables = scene(car("a", 0, 0.0), duration_s=1.0, control={"allowed_miss_share": share})
        folder = drawn(tables).folder
        write_table(folder / "steps.csv", [step_row(at, **row) for at, row in enumerate(rows)])
        return judge(Run(folder))["deadline"]

    return verdict


@pytest.mark.parametrize(
    ("cells", "passes"),
    [
        ({"elapsed_ms": 100.0}, True),
        (LATE, False),
        ({"elapsed_ms": ""}, False),
        ({"outcome": "fallback"}, False),
        ({"outcome": "cut_short"}, False),
    ],
)
def test_one_late_or_unagreed_step_fails_the_deadline(deadline, cells, passes):
    assert deadline([cells] + [{}] * 9).passed is passes


@pytest.mark.parametrize(
    ("missed", "met", "passed", "judged"),
    [(3, 7, True, True), (4, 6, False, True), (3, 1, False, False), (4, 0, False, True)],
)
def test_the_allowed_share_is_of_the_whole_run(deadline, missed, met, passed, judged):
    verdict = deadline([LATE] * missed + [{}] * met, share=0.3)
    assert (verdict.passed, verdict.judged) == (passed, judged)


def test_the_reason_gives_the_first_miss_of_the_commonest_cause(deadline):
    verdict = deadline([LATE | {"cause": "solve"}, {}, LATE, LATE] + [{}] * 6, share=0.1)
    assert verdict.figures["misses_by_cause"] == {"solve": 1, "uplink": 2}
    assert verdict.reason == (
        "3 of 10 steps missed the 100 ms deadline (10% may); step 2: a's uplink was slow"
    )

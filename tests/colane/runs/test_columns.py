"""A figure is the same in a summary, a sweep's row and a comparison."""

from msgspec.structs import asdict

import colane
from colane.runs.summary_text import plain_summary
from colane.studies.job import JobResult
from tests.scenes import car, scene


def rows_of(run):
    return asdict(JobResult.of(run)), colane.compare(run, run, report=False).rows[0]


def test_steps_with_nothing_to_agree_on_do_not_lower_the_rounds_of_those_on_time(simulate):
    parting = scene(car("a", 0, 0.0, 5.0), car("b", 1, 70.0, 30.0), duration_s=8.0, format=2)
    run = simulate(parting, {"control.topology": "peers"})
    assert run.steps.deadline_met.all() and set(run.steps.rounds) == {0, 1}
    assert [row["on_time_rounds_mean"] for row in rows_of(run)] == [1.0, 1.0]
    assert "1.00 a step, at most 1" in plain_summary(run)
    assert run.figures["rounds"]["mean"] < 1


def test_without_a_radio_there_is_no_mean_of_rounds(simulate):
    run = simulate("paper", {"control.algorithm": "none", "duration_s": 0.5})
    assert [row["on_time_rounds_mean"] for row in rows_of(run)] == [None, None]


def test_a_sweep_and_a_comparison_agree_on_every_column_that_they_share(simulate):
    run = simulate("paper", {"network.loss": 0.5, "network.jitter_ms": 15.0, "duration_s": 3.0})
    swept, compared = rows_of(run)
    shared = swept.keys() & compared.keys()
    assert {"missed_steps", "on_time_max_ms", "cost", "least_gap_m"} < shared
    assert {key: swept[key] for key in shared} == {key: compared[key] for key in shared}
    assert swept["on_time_max_ms"] == round(run.steps.elapsed_ms[run.steps.deadline_met].max(), 3)
    assert 0 < swept["missed_steps"] == (~run.steps.deadline_met).sum()

"""What `summary.json` and the text beside it say of a run."""

import json

import msgpack
import pytest

import colane
from colane.results.summary import conclude
from colane.runs.summary_text import plain_summary
from tests.colane.drawn import during, ramp
from tests.scenes import car, scene


def concluded(run, commands=()):
    (run.folder / "commands.msgpack").write_bytes(b"".join(map(msgpack.packb, commands)))
    return conclude(run.folder, report=False)


def command(name, time_s, step, age_ms):
    return name, time_s, {"kind": "command", "step": step, "agreement_age_ms": age_ms}


def test_comfort_is_of_the_cooperative_vehicles(drawn):
    cars = car("a", 0, 0.0), car("b", 1, 0.0), car("van", 0, 50.0, cooperative=False)
    run = drawn(
        scene(*cars, duration_s=2.0),
        a={"accel_mps2": ramp((0, 0.0), (1, -2.5))},
        b={"peak_lateral_accel_mps2": during(1, 1.1, 1.25)},
        van={"accel_mps2": during(1, 2, -3.9), "peak_lateral_accel_mps2": 3.0},
    )
    run = concluded(run)
    assert run.figures["comfort"] == {
        "jerk_p99_mps3": 2.5,
        "hardest_braking_mps2": 2.5,
        "peak_lateral_accel_mps2": 1.25,
    }
    assert "braking up to 2.5 m/s2, lateral up to 1.2 m/s2, jerk p99 2.5" in plain_summary(run)


def test_the_agreement_age_is_of_the_commands_that_stood(drawn):
    commands = [
        command("a", 0.001, 0, 900.0),  # revised by the next
        command("a", 0.05, 0, 10.0),
        command("a", 0.11, 0, 800.0),  # late
        command("a", 0.12, 1, 20.0),
        command("b", 0.05, 0, None),  # it drove alone
        command("b", 0.13, 1, 130.0),
    ]
    run = concluded(drawn(scene(car("a", 0, 0.0), car("b", 1, 0.0), duration_s=0.2)), commands)
    assert run.figures["agreement_age_ms"] == {"median": 20.0, "p99": 127.8, "max": 130.0}
    assert "median 20 ms, p99 128 ms, worst 130 ms" in plain_summary(run)


@pytest.mark.parametrize(("latency_ms", "least_ms", "most_ms"), [(10, 20, 100), (120, 240, 1000)])
def test_no_agreement_is_younger_than_the_round_trip(simulate, latency_ms, least_ms, most_ms):
    tables = scene(car("a", 0, 0.0), car("b", 0, 40.0), duration_s=1.5, format=2)
    run = simulate(tables, {"network.latency_ms": latency_ms, "control.coordinator": "roadside"})
    age_ms = run.figures["agreement_age_ms"]
    assert least_ms <= age_ms["median"] <= age_ms["max"] <= most_ms


def test_a_run_without_a_step_has_neither_figure(drawn):
    run = concluded(drawn(scene(car("a", 0, 0.0)), steps=0))
    assert (run.figures["comfort"], run.figures["agreement_age_ms"]) == (None, None)


def test_an_excused_contact_is_in_the_headline(drawn, rear_ended):
    run = concluded(drawn(rear_ended))
    headline, *rows = plain_summary(run).splitlines()
    assert run.passed
    assert headline.startswith("PASSED, with 1 excused contact: ")
    assert any("the recording of r ran into a from behind at 2 s; excused" in row for row in rows)


def test_a_run_that_stopped_early_says_what_is_not_judged(drawn):
    run = concluded(drawn(scene(car("a", 0, 0.0)), steps=5, a={"offset_m": -3.0}))
    assert (run.complete, run.passed, any(run.verdicts.values())) == (False, False, False)
    assert run.not_judged == ["deadline", "privacy", "manoeuvre"]
    text = plain_summary(run)
    assert text.startswith("INCOMPLETE")
    assert "safety      FAIL  a left the road" in text
    assert "manoeuvre   not judged" in text


def test_passes_that_the_first_release_gave_an_interrupted_run_are_not_judged(drawn):
    path = concluded(drawn(scene(car("a", 0, 0.0)), steps=5)).folder / "summary.json"
    summary = json.loads(path.read_text())
    del summary["not_judged"]
    summary["verdicts"] = {"deadline": False, "privacy": True, "safety": True, "manoeuvre": False}
    path.write_text(json.dumps(summary))
    assert colane.open_run(path.parent).not_judged == ["privacy", "safety", "manoeuvre"]


@pytest.mark.parametrize(("algorithm", "passed"), [("centralized", True), ("fast", False)])
def test_privacy_sets_the_status_unless_the_algorithm_discloses(drawn, algorithm, passed):
    run = drawn(scene(car("a", 0, 0.0), duration_s=0.2, control={"algorithm": algorithm}))
    (run.folder / "radio.msgpack").write_bytes(msgpack.packb({"body": {"kind": "problem"}}))
    run = concluded(run)
    assert (run.verdicts["privacy"], run.passed) == (False, passed)
    assert ("discloses every vehicle's problem" in plain_summary(run)) is passed

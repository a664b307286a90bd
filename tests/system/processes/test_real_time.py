"""Real processes and sockets. Nothing here needs the machine to be fast."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

import colane

SHORT = ("--set", "duration_s=2")


def test_six_processes_drive_the_same_paths_as_the_virtual_clock(live, simulate):
    # A long period, so that even a busy machine has steps without a miss to compare.
    overrides = {"duration_s": 4.0, "control.period_s": 0.4, "control.horizon": 6}
    started = live("paper", *(f"--set={key}={value}" for key, value in overrides.items()))
    run = started.finish()
    assert run.complete and started.status == (0 if run.passed else 1)
    assert len({line["pid"] for name in run.processes for line in run.log(name)}) == 6
    assert (run.folder / "report.html").exists()
    assert "\x1b" not in started.output

    parts = sum(run.steps[name] for name in run.steps.dtype.names[6:12])
    assert np.allclose(parts, run.steps.elapsed_ms, atol=1e-4)
    delivered = run.messages[run.messages.fate == "delivered"]
    assert set(delivered.planned_ms) == {0.0, 3.0}
    assert (delivered.measured_ms >= delivered.planned_ms).all()

    punctual = int(np.append(run.steps.deadline_met, False).argmin())
    if not punctual:
        pytest.skip("this machine missed the first step, at a period of 400 ms")
    real, virtual = (r.trajectories[: 3 * punctual] for r in (run, simulate("paper", overrides)))
    for column in ("s_m", "offset_m", "accel_mps2", "steer_rad"):
        assert np.abs(real[column] - virtual[column]).max() < 1e-4


def test_60_ms_fails_the_deadline_says_why_and_harms_nobody(live):
    started = live("paper", "--latency-ms", "60", *SHORT)
    run = started.finish()
    assert started.status == 1
    assert not run.steps.deadline_met.any() and run.verdicts["safety"]
    assert "20 of 20 steps missed the 100 ms deadline; step" in started.output


def test_two_runs_at_once_never_meet(live):
    both = [live("paper", *SHORT), live("paper-five", *SHORT)]
    for run in [started.finish() for started in both]:
        assert run.complete
        assert run.figures["messages"]["bad_frames"] == 0
        assert not run.summary["error"]


def test_a_lossy_run_replays_to_a_millimetre_after_being_moved(live, tmp_path, cli):
    trace = tmp_path / "délais 1.txt"
    trace.write_text("".join(f"{20 + 90 * (n % 7 == 0)}\n" for n in range(100)))
    faults = (
        "--set=network.loss=0.3",
        "--set=network.duplicate=0.2",
        f"--set=network.trace={trace}",
    )
    run = live(
        "paper", "--set=duration_s=3", "--set=control.actuation=on-arrival", *faults
    ).finish()
    counts = run.figures["messages"]
    assert counts["dropped"] > 0
    assert counts["sent"] == counts["delivered"] + counts["dropped"] + counts["in_flight"]

    trace.unlink()
    moved = colane.open_run(shutil.move(run.folder, tmp_path / "moved elsewhere"))
    said = cli("replay", moved.folder, "--out", "again")
    assert "The replay matches" in said.stdout, said.stderr
    again = colane.open_run(tmp_path / "again")
    assert np.abs(again.trajectories.s_m - moved.trajectories.s_m).max() < 1e-3
    assert again.steps.outcome.tolist() == moved.steps.outcome.tolist()


def test_follow_prints_a_live_run_to_its_end(live):
    started = live("paper", *SHORT)
    started.until((started.folder / "summary.json").exists)
    command = [sys.executable, "-m", "colane", "logs", started.folder, "--follow", "--json"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    run = started.finish()
    lines = [json.loads(text) for text in printed.splitlines()]
    assert sum(line["log"] == "sa" for line in lines) == len(run.log("sa")) > 0


@pytest.mark.parametrize(("name", "topology"), [("its-g5", "peers"), ("sidelink", "coordinator")])
def test_a_shared_channel_is_never_early_and_replays_fate_for_fate(live, tmp_path, name, topology):
    run = live(name, f"--set=control.topology={topology}", *SHORT).finish()
    delivered = run.messages[run.messages.fate == "delivered"]
    assert len(delivered) and (delivered.measured_ms >= delivered.planned_ms).all()
    again = colane.replay(run, out=tmp_path / "again", report=False)
    assert again.summary["replay"]["deviation_m"] < 1e-3
    assert len(run.frames) and again.frames.tolist() == run.frames.tolist()


def test_fixed_cores_are_not_given_on_a_shared_channel(live):
    cores = sorted(os.sched_getaffinity(0))
    if len(cores) < 2:
        pytest.skip("needs two cores")
    os.sched_setaffinity(0, cores[:2])
    try:
        links, channel = (
            live("highway", "--set", "duration_s=600"),
            live("its-g5", "--set", "duration_s=600"),
        )
    finally:
        os.sched_setaffinity(0, cores)
    for run, expected in ((links, 1), (channel, 2)):
        run.until(lambda run=run: "listens on" in run.output)
        assert len(run.process("netsim").cpu_affinity()) == expected
        run.finish(stop=True)

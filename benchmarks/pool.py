"""The pool in real time: a light flow on time, and one process that drives 1,000 vehicles."""

import json
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
import tomli_w

import colane
from benchmarks.running import Figures, scratch_run
from benchmarks.tables import markdown

LIGHT = {"flows.main.per_hour": 600, "duration_s": 240.0, "record": "full"}
_SHORT_DROP = {
    "road.end_m": 600.0,
    "road.lane_ends": [{"lane": 0, "at_m": 500.0}],
    "measure.at_m": 550.0,
}
# A life on this road takes a little over the second for which a process lingers.
_BRIEF_VISITS = {
    "road": {"lanes": 1, "lane_width_m": 3.75, "start_m": 0.0, "end_m": 12.0},
    "flows": [{"id": "car", "lanes": [0], "per_hour": 2400, "speed_mps": 25.0, "arrivals": "even"}],
    "pool": 1,
    "duration_s": 3600.0,
}


def measure() -> Figures:
    return {"light": [light(each) for each in ("coordinator", "peers")], "reuse": reuse()}


def light(topology: str) -> Figures:
    settings = LIGHT | _SHORT_DROP | {"control.topology": topology}
    with scratch_run("lane-drop-flow", settings, "realtime") as run:
        lives = _lives(run.folder)
        again = colane.replay(run, out=run.folder / "again", report=False)
        return {
            "topology": topology,
            "pool": run.scenario.pool_size,
            "lives": sorted(lives.values()),
            "on_time": int(run.steps.on_time.sum()),
            "vehicle_steps": int(run.steps.vehicles.sum()),
            "held_up": sum(line["event"] == "no_process" for line in run.log("world")),
            "replay_mm": again.summary["replay"]["deviation_m"] * 1000,
        }


def reuse(vehicles: int = 1000) -> Figures:
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "visits.toml").write_text(tomli_w.dumps(_BRIEF_VISITS))
        command = [sys.executable, "-m", "colane", "run", "visits.toml", "--out=run"]
        with psutil.Popen(command, cwd=folder, stdout=subprocess.PIPE) as launcher:
            launcher.stdout.readline()
            (slot,) = (each for each in launcher.children() if "--pool" in each.cmdline())
            samples = []
            for number in (vehicles // 20, vehicles):
                while not (folder / "run" / "logs" / f"car-{number}.jsonl").exists():
                    assert launcher.poll() is None, "the run has ended early"
                    time.sleep(0.2)
                samples.append((slot.memory_info().rss / 1e6, slot.num_fds()))
            launcher.terminate()
            launcher.stdout.read()
        return {"lives": _lives(folder / "run")[slot.pid], "samples": samples}


def _lives(folder: Path) -> dict[int, int]:
    """How many vehicles each process has driven."""
    lives: dict[int, int] = {}
    for path in (folder / "logs").glob("*-*.jsonl"):
        lines = map(json.loads, path.read_text("utf-8").splitlines())
        for pid in {line["pid"] for line in lines if line["event"].startswith("step")}:
            lives[pid] = lives.get(pid, 0) + 1
    return lives


def table(figures: Figures) -> str:
    rows = markdown(
        "Topology | Pool | Vehicles for each process | Vehicle-steps on time | "
        "Waited for a process | Replay, mm",
        (
            f"{run['topology']} | {run['pool']} | {run['lives'][0]} to {run['lives'][-1]} | "
            f"{run['on_time']:,} of {run['vehicle_steps']:,} | {run['held_up']} | "
            f"{run['replay_mm']:.3f}"
            for run in figures["light"]
        ),
    )
    (early_mb, early_files), (late_mb, late_files) = figures["reuse"]["samples"]
    return (
        f"{rows}\n\nOne process drove {figures['reuse']['lives']:,} vehicles in turn. It went from "
        f"{early_mb:.0f} to {late_mb:.0f} MB, and from {early_files} to {late_files} open files."
    )

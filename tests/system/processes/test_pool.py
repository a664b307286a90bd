"""The flows' vehicles in real time, in processes that are used again and again."""

import subprocess
import sys
from collections import Counter

import colane
from tests.scenes import flow, flowing


def light(**tables):
    """Each car is on the road for about a second."""
    cars = flow(lanes=[0, 1], per_hour=2400, arrivals="even")
    return flowing(cars, road={"end_m": 30.0}, duration_s=600.0, record="full", **tables)


def pids(run, name):
    return list(dict.fromkeys(line["pid"] for line in run.log(name)))


def test_processes_are_reused_and_a_killed_one_is_replaced_by_another(live):
    started = live(light(pool=5))
    started.wait_for("world", event="ready", process="main-4")
    victim = started.process("main-4")
    victim.kill()
    started.wait_for("world", event="left", vehicle="main-8")
    run = started.finish(stop=True)

    drivers = Counter(pids(run, f"main-{number}")[-1] for number in range(9))
    assert len(drivers) <= 5 and max(drivers.values()) > 1
    assert pids(run, "main-4")[-1] != victim.pid
    deaths = [e["process"] for e in run.summary["process_events"] if e["event"] == "died"]
    assert set(deaths) <= {"main-4"} and "safety" in run.not_judged
    for number in range(9):
        assert any(line["event"] == "step" for line in run.log(f"main-{number}"))
    again = colane.replay(run, out=run.folder.parent / "again", report=False)
    assert again.summary["replay"]["deviation_m"] < 1e-3


def test_a_vehicle_with_no_process_free_waits_and_is_reported(live, cli):
    started = live(light(pool=1))
    started.wait_for("world", event="left", vehicle="main-1")
    run = started.finish(stop=True)

    said = [(line["event"], line.get("vehicle")) for line in run.log("world")]
    assert said.index(("no_process", "main-1")) < said.index(("entered", "main-1"))
    assert pids(run, "main-0") == pids(run, "main-1")
    assert "pool" in started.output
    assert "main-1" in cli("logs", run.folder, "--agent", "main-1").stdout


def test_what_a_later_vehicle_leaves_behind_is_collected():
    code = """
import gc, weakref
from colane.wire.runtime.housekeeping import Housekeeping
class Vehicle: pass
Housekeeping(0.0)
second = Vehicle()
second.itself, watched = second, weakref.ref(second)
Housekeeping(0.0)
del second
gc.collect()
assert watched() is None
"""
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0

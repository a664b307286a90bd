"""Each way in which a controller can fail. It is named, and its watchdog stops the vehicle."""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from math import inf, nan

import casadi
import psutil
import pytest

import colane
from colane import Drive
from colane.agents.custom import agent, loading
from colane.scenarios.given_class import GivenClass
from colane.wire.runtime import clocks
from colane.wire.runtime.warden import HUNG
from tests.scenes import car, scene

RELEASED = threading.Event()


def spin(_=None):
    while True:
        pass


def wait_and_ignore_errors(_):
    while not RELEASED.is_set():
        with suppress(BaseException):
            RELEASED.wait()


def recurse(car):
    return recurse(car)


def flood(car):
    while True:
        car.send("again")


FAULTS = {
    "raises": (lambda car: 1 / 0, "ZeroDivisionError"),
    "exits": (lambda car: sys.exit(3), "SystemExit: 3"),
    "recurses": (recurse, "RecursionError"),
    "odd-text": (lambda car: getattr(car, "\udc80" * 9000), "AttributeError"),
    "spins": (spin, "it hung"),
    "waits": (wait_and_ignore_errors, "it hung"),
    "nan": (lambda car: Drive(nan), "accel_mps2 = nan"),
    "infinite": (lambda car: Drive(0.0, inf), "steer_rad = inf"),
    "absurd": (lambda car: Drive(1e9), "no vehicle can do"),
    "text": (lambda car: Drive("1"), "not a finite number"),
    "none": (lambda car: None, "returned None"),
    "tuple": (lambda car: (0.0, 0.0), "not a colane.Drive"),
    "lane": (lambda car: Drive(0.0, lane=2), "the lanes are 0 to 1"),
    "unsendable": (lambda car: car.send(object()), "cannot be sent"),
    "oversized": (lambda car: car.send(bytes(70_000)), "over the limit"),
    "no-peer": (lambda car: car.send(1, to="nobody"), "cannot hear"),
    "odd-kind": (lambda car: car.send(1, kind=3), "kind must be text"),
    "odd-command": (lambda car: car.command(1.0), "car.command was given 1.0"),
    "odd-rounds": (lambda car: car.command(Drive(0.0), -1), "rounds must be from 0"),
    "odd-timer": (lambda car: car.wake_at(nan), "needs a finite time"),
    "timers": (lambda car: [car.wake_at(0.0) for _ in range(101)], "more than 100 timers"),
    "floods": (flood, "more than 100 messages"),
}


@pytest.fixture
def impatient(monkeypatch):
    """Only for code that does hang, so that a slow host cannot matter to other tests."""
    monkeypatch.setattr(clocks, "LEAST_PATIENCE_S", 0.0)
    monkeypatch.setattr(loading, "STARTS_WITHIN_S", 2.0)
    RELEASED.clear()
    yield
    RELEASED.set()


def towards_a_parked_car(controller, **keys):
    """Unfiltered, and bound to hit it unless the watchdog brakes harder than it usually does."""
    me = car("me", 0, 0.0, 10.0, controller=controller, safety_filter=False, **keys)
    return scene(me, car("parked", 0, 27.0, 0.0, cooperative=False), duration_s=4.5, format=2)


def failure_of(run, name="me"):
    (line,) = (line for line in run.log(name) if line["event"] == "controller_failed")
    return line


@pytest.mark.parametrize("fault", FAULTS)
def test_a_step_that_fails(simulate, request, fault):
    act, cause = FAULTS[fault]
    if cause == "it hung":
        request.getfixturevalue("impatient")

    class Faulty:
        def __init__(self, car):
            self.car = car

        def step(self, now):
            return act(self.car) if now.time_s == 0.3 else Drive(0.0)

    run = simulate(towards_a_parked_car(Faulty))
    line = failure_of(run)
    assert cause in line["cause"] and line["step"] == 3
    assert __file__ in line["traceback"] and agent.__file__ not in line["traceback"]
    assert run.complete and not run.passed and "Faulty" in run.summary["reasons"]["deadline"]
    assert run.verdicts["safety"] and run.trajectory("me").speed_mps[-1] < 0.5
    assert run.steps.reason[-1] == "me's controller has failed"
    if fault in ("raises", "spins"):
        again = colane.replay(run, out=run.folder / "again", report=False)
        assert again.summary["replay"]["deviation_m"] == 0 and failure_of(again)["step"] == 3


class Echo:
    def __init__(self, car):
        self.car = car

    def step(self, now):
        self.car.send(0)
        return Drive(0.0)

    def receive(self, message):
        self.car.send(message.content + 1)


def test_an_endless_exchange_in_no_time_ends(simulate):
    cars = car("a", 0, 0.0), car("b", 1, 0.0), car("c", 0, 50.0)
    free = {"control.controller": Echo, "network.latency_ms": 0.0, "virtual.solve_ms": 0.0}
    run = simulate(scene(*cars, duration_s=0.5), free | {"control.allowed_miss_share": 1.0})
    assert run.complete and not run.verdicts["deadline"]
    assert (
        "in receive"
        in failure_of(run, run.figures["controller_failures"][0]["vehicle"])["traceback"]
    )


@pytest.mark.parametrize("filtered", [True, False])
@pytest.mark.parametrize("steers", [True, False])
def test_a_failure_between_two_lanes_ends_in_one(simulate, filtered, steers):
    class Midway(Echo):
        def step(self, now):
            assert now.state.offset_m < -0.3
            steer_rad = 0.008 * (1.875 - now.state.offset_m) - 0.3 * now.state.heading_error_rad
            return Drive(0.0, steer_rad if steers else None, 1 if filtered or not steers else None)

    me = car("me", 0, 20.0, controller=Midway, safety_filter=filtered)
    run = simulate(scene(me, car("ours", 1, -20.0), duration_s=8.0, format=2))
    rows = run.trajectory("me")
    assert failure_of(run) and run.verdicts["safety"] and rows.speed_mps[-1] < 5
    assert abs(abs(rows.offset_m[-1]) - 1.875) < 0.3


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("class Mine\n", "SyntaxError"),
        ("import a_package_nobody_has\n", r"'a_package_nobody_has' \(.*line 1\)"),
        ("raise SystemExit\n", "SystemExit"),
        ("class Other: ...\n", "has no attribute 'Mine'"),
        ("def Mine(car, gain): raise AssertionError\n", "not a class with a step method"),
        ("class Mine:\n def __init__(self, car, gian=1): ...\n step = id\n", "argument 'gain'"),
        ("class Mine:\n def __init__(self, car, gain): 1 / 0\n step = id\n", "Zero.*line 2"),
        ("class Mine:\n def __init__(self, car, gain): car.send(1)\n step = id\n", "radio is off"),
        ("while True: pass\n", "it hung.*line 1"),
    ],
)
def test_one_that_cannot_start_is_bad_input(
    simulate, tmp_path, monkeypatch, request, source, cause
):
    if "hung" in cause:
        request.getfixturevalue("impatient")
    (tmp_path / f"{tmp_path.name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    case = towards_a_parked_car(f"{tmp_path.name}:Mine", parameters={"gain": 2})
    with pytest.raises(colane.InputError, match=rf"vehicles\.me\.controller: .*{cause}"):
        simulate(case)


NATIVE = """
import ctypes, os, time, colane
from colane.wire.runtime import clocks, last_resort

class Stuck:
    def __init__(self, car): ...
    def step(self, now):
        ctypes.PyDLL(None).sleep(600)

class Impatient(Stuck):
    def __init__(self, car):
        from colane.agents.custom import agent
        agent.HUNG_AFTER_S = clocks.LEAST_PATIENCE_S = last_resort._GRACE_S = 0.25
"""
RUN = 'colane.run("paper", {"control.controller": Impatient}, clock="virtual", out="run")'


def test_native_code_that_stops_the_whole_interpreter_ends_it_with_status_3(tmp_path):
    command = [sys.executable, "-c", NATIVE + RUN]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 3 and "line 8 in step" in done.stderr and HUNG in done.stderr
    assert not colane.open_run(tmp_path / "run").complete


def test_it_ends_only_its_own_job_of_a_sweep(tmp_path, monkeypatch):
    (tmp_path / "native.py").write_text(NATIVE)
    monkeypatch.syspath_prepend(tmp_path)
    vary = {"control.controller": ["native:Impatient", "colane"]}
    stuck, ours = colane.sweep("paper", vary, {"duration_s": 0.2}, jobs=1, out=tmp_path / "s").rows
    assert HUNG in stuck["error"] and not ours["error"]


SUSPENDS_ITSELF = """
import os, signal
from colane.wire.runtime import last_resort

last_resort._GRACE_S = 0.0
with last_resort.LAST_RESORT.within(1.0):
    os.kill(os.getpid(), signal.SIGSTOP)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="a stop of one process shows only in /proc")
def test_a_suspension_does_not_count_towards_a_hang():
    with subprocess.Popen([sys.executable, "-c", SUSPENDS_ITSELF]) as process:
        os.waitpid(process.pid, os.WUNTRACED)
        time.sleep(2.0)
        process.send_signal(signal.SIGCONT)
    assert process.returncode == 0


def test_a_run_leaves_no_warden_behind(simulate):
    before = set(psutil.Process().children())
    simulate(towards_a_parked_car(Echo), {"duration_s": 0.2})
    assert set(psutil.Process().children()) <= before


def test_a_controller_may_set_a_signal_handler_as_it_may_in_real_time(simulate):
    class Listens(Echo):
        def __init__(self, car):
            self.car, heard = car, lambda *_: None
            before = signal.signal(signal.SIGUSR1, heard)
            assert signal.signal(signal.SIGUSR1, before) is heard

    assert simulate(towards_a_parked_car(Listens), {"duration_s": 0.2}).verdicts["deadline"]


def test_a_class_that_holds_a_casadi_symbol_can_be_sent_to_another_process():
    x = casadi.SX.sym("x")
    doubled = 2 * x

    class Symbolic:
        def twice(self, value):
            return float(casadi.Function("twice", [x], [doubled])(value))

    assert pickle.loads(pickle.dumps(GivenClass.of(Symbolic))).kind().twice(4) == 8

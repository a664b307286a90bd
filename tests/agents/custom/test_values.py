"""What solvers and learned policies return, and what they send."""

import casadi
import msgspec
import numpy as np
import pytest

from colane import Drive
from colane.agents.custom.answers import BadDriveError, checked
from colane.agents.custom.content import packed, unpacked
from tests.scenes import car, scene

NUMBERS = {
    "float32": np.float32,
    "no dimension": np.array,
    "one element": lambda value: np.array([value], dtype=np.float32),
    "one by one": lambda value: np.array([[value]]),
    "DM": casadi.DM,
    "float": float,
}


@pytest.mark.parametrize("kind", NUMBERS)
def test_whatever_holds_one_number_is_that_number(kind):
    make = NUMBERS[kind]
    drive = checked(Drive(make(-1.5), make(0.25), make(1)), "step returned", 2, True)
    assert drive == Drive(-1.5, 0.25, 1)
    assert (type(drive.accel_mps2), type(drive.steer_rad), type(drive.lane)) == (float, float, int)


@pytest.mark.parametrize(
    ("drive", "cause"),
    [
        (Drive(None), "accel_mps2 = None, which is not a finite number"),
        (Drive(np.zeros(2)), r"accel_mps2 = array\(\[0., 0.\]\)"),
        (Drive(np.array(["1"])), "not a finite number"),
        (Drive(casadi.SX.sym("a")), "not a finite number"),
        (Drive(1j), "not a finite number"),
        (Drive(-np.inf), "not a finite number"),
        (Drive(0.0, lane=0.5), "lane = 0.5; the lanes are 0 to 1"),
    ],
)
def test_anything_else_is_refused_by_name(drive, cause):
    with pytest.raises(BadDriveError, match=cause):
        checked(drive, "step returned", 2, True)


def test_under_the_filter_any_finite_braking_is_held_to_the_brakes(simulate):
    class Unclipped:
        def __init__(self, car): ...

        def step(self, now):
            return Drive(np.array([-4e6]))

    case = scene(car("me", 0, 0.0, controller=Unclipped), duration_s=0.5, format=2)
    run = simulate(case)
    limit_mps2 = run.scenario.vehicle("me").braking_limit_mps2
    assert run.passed and run.trajectory("me").accel_mps2 == pytest.approx(-limit_mps2, rel=0.01)
    unfiltered = simulate(case, {"control.safety_filter": False})
    assert "no vehicle can do" in unfiltered.summary["reasons"]["deadline"]


@pytest.mark.parametrize("dtype", ["float16", "float32", "float64", "int16", "uint8", "bool"])
def test_an_array_travels_at_its_own_size_and_arrives_as_lists(dtype):
    array = np.random.default_rng(0).uniform(0, 250, (50, 4)).astype(dtype).T
    assert array.nbytes < len(packed(array)) <= array.nbytes + 16
    assert unpacked(packed({"plan": array})) == {"plan": array.tolist()}


def test_whatever_could_be_sent_as_a_list_still_can():
    odd = [np.array(["a"]), np.array(2.0), np.zeros((2, 0)), np.int64(3), np.zeros(20_000, int)]
    assert unpacked(packed(odd)) == [each.tolist() for each in odd]
    assert unpacked(packed(casadi.DM([1, 2]))) == [[1.0], [2.0]]


@pytest.mark.parametrize(
    "fields", [("O", [1], bytes(8)), ("<f4", [3], bytes(8)), ("?!", [1], b"1"), 1]
)
def test_a_damaged_array_is_an_error_and_no_crash(fields):
    encode = msgspec.msgpack.encode
    with pytest.raises(ValueError, match=r"."):
        unpacked(encode(msgspec.msgpack.Ext(0, encode(fields))))

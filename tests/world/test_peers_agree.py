"""Among peers the world checks, from where they truly are, that each has heard its neighbours."""

import pytest

from tests.scenes import car

CARS = car("a", 0, 0.0), car("b", 0, 60.0), car("c", 0, 120.0)
ALL_HEARD = {"a": {"a": 1, "b": 1}, "b": {"a": 1, "b": 1, "c": 1}, "c": {"b": 1, "c": 1}}


def closes_early(talk, heard):
    said = talk(*CARS, control={"topology": "peers"})
    for name, rounds in heard.items():
        said.command(name, 0.01, heard=rounds, rounds=max(rounds.values()))
    return not said.world.in_a_step


@pytest.mark.parametrize(
    ("changes", "agreed"),
    [
        ({}, True),
        ({"a": {"a": 1}}, False),
        ({"c": {"b": 1, "c": 2}}, False),
        # A further round concerns only the neighbours of the vehicle that sent it.
        ({"c": {"b": 1, "c": 2}, "b": {"a": 1, "b": 1, "c": 2}}, True),
        (
            {"c": {"b": 1, "c": 2}, "b": {"a": 1, "b": 1, "c": 2}, "a": dict.fromkeys("abc", 1)},
            False,
        ),
    ],
)
def test_a_step_is_agreed_when_each_has_its_neighbours_last_paths(talk, changes, agreed):
    assert closes_early(talk, ALL_HEARD | changes) is agreed


def test_netsim_is_told_where_the_vehicles_truly_are(talk):
    noisy = {"sensors": {"position_noise_m": 1.0}, "control": {"topology": "peers"}}
    said = talk(*CARS, **noisy)
    for name in "abc":
        said.command(name, 0.01)
    assert said.tick()["netsim"].places["b"] == pytest.approx((61.4, 61.4, -1.875))

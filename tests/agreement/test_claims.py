"""Each peer places the same claims in the same way, alone."""

import pytest

import colane
from colane.agreement.gaps.requests import GapRequests
from colane.agreement.traffic import Traffic
from colane.driving.course import Course, Phase
from colane.runners.setups import process_setups
from colane.scenarios.maps.road_table import build_road
from colane.wire.messages.radio import Claim
from colane.wire.runtime.machine import Log
from tests.scenes import car, scene
from tests.talking import HORIZON, steady


def pairs_seen_by(name, claims, step=20):
    """Cars a and b are abreast, and want each other's lane. c looks on."""
    cars = [car("a", 0, 0.0), car("b", 1, 0.0), car("c", 0, -90.0)]
    scenario = colane.load_scenario(scene(*cars, format=2, control={"topology": "peers"}))
    road = build_road(scenario.road)
    view = GapRequests(process_setups(scenario, road)[name].agreement, road, Log(), name)
    paths = {
        each: steady(0.0, step, course=Course(Phase.OPENING, lane, 1 - lane), claim=claims[each])
        for lane, each in enumerate("ab")
    }
    if claims.get(name):
        view.begin_step(claims[name].since, Traffic({name: paths[name]}, HORIZON), 0.0)
    traffic = Traffic(paths | {"c": steady(-90.0, step)}, HORIZON)
    return {pair[:2] for pair in view.begin_step(step, traffic, 0.0)} & {("a", "b"), ("b", "a")}


@pytest.mark.parametrize("name", "abc")
@pytest.mark.parametrize(("a_since", "b_since", "leader"), [(3, 5, "a"), (5, 3, "b"), (4, 4, "a")])
def test_of_two_that_would_each_lead_the_other_the_earlier_holds(name, a_since, b_since, leader):
    claims = {"a": Claim(a_since, (None, "b")), "b": Claim(b_since, (None, "a"))}
    assert pairs_seen_by(name, claims) == {(leader, "ab".replace(leader, ""))}


@pytest.mark.parametrize("name", "abc")
def test_a_request_that_claims_no_gap_yet_moves_nobody(name):
    assert pairs_seen_by(name, {"a": Claim(3), "b": None}) == set()

"""A negotiation keeps what it has worked out, and a peer leaves out what cannot reach it.

Neither may show in a price.
"""

from random import Random

import pytest

from colane.agreement.gaps.requests import GapRequests
from colane.agreement.negotiation import Negotiation
from colane.driving.course import Course, Phase
from colane.motion.road import Road
from colane.wire.messages.radio import Sighting
from colane.wire.runtime.machine import Log
from tests.talking import HORIZON, setups, steady

FADED_IN_STEPS = 20


def negotiation_of(peer=None, **control):
    setup = setups(**control)["coordinator"]
    road = Road(setup.road)
    return Negotiation(setup, road, Log(), peer and GapRequests(setup, road, Log(), peer))


def random_road(random):
    """Fields for `steady`: up to three members in two lanes, and perhaps a stranger."""
    s_m, lane = random.uniform(0, 40), random.randrange(2)
    seen = [Sighting("x", (lane,), (s_m, s_m + 1.4))] * random.randrange(2)
    return {
        name: {
            "s_m": random.uniform(0, 40),
            "course": Course(Phase.KEEPING, random.randrange(2)),
            "prices": [random.choice([0.0, 2.0])] * HORIZON,
            "fixed": random.random() < 0.2,
            "at_limit": random.choice([b"", b"\xc0\0\0\0"]),
            "sightings": seen,
        }
        for name in random.choice(["abc", "abc", "ab", "ac"])
    }


def prices_of(negotiation, step, road):
    paths = {name: steady(**fields) for name, fields in road.items()}
    replies, _ = negotiation.answer(step, 1, paths, 0.0)
    return {name: reply.prices for name, reply in replies.items()}


def settled_prices(negotiation, road, first_step=0):
    steps = range(first_step, first_step + FADED_IN_STEPS)
    return [prices_of(negotiation, step, road) for step in steps][-1]


@pytest.mark.parametrize("coupling", ["paper", "smooth"])
def test_prices_do_not_depend_on_how_the_road_looked_before(coupling):
    random, old = Random(1), negotiation_of(coupling=coupling)
    for index in range(30):
        road = random_road(random)
        fresh = settled_prices(negotiation_of(coupling=coupling), road)
        kept = settled_prices(old, road, index * FADED_IN_STEPS)
        assert kept == {name: pytest.approx(prices, abs=1e-3) for name, prices in fresh.items()}


@pytest.mark.parametrize("coupling", ["paper", "smooth"])
def test_a_peer_comes_to_the_prices_that_a_coordinator_would_give_it(coupling):
    random = Random(2)
    peer, coordinator = (negotiation_of(name, coupling=coupling) for name in ("a", None))
    for step in range(120):
        if step % 4 == 0:
            road = random_road(random)
        expected = prices_of(coordinator, step, road)["a"]
        assert prices_of(peer, step, road)["a"] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("side", [1, -1])
def test_a_peers_price_allows_for_the_pair_beyond_its_partner(side):
    """The far pair is the shorter, so it pushes the middle vehicle towards the peer."""
    places_m = {"a": 0.0, "b": 14.0, "c": 20.0}
    road = {name: {"s_m": side * places_m[name]} for name in "abc"}
    expected = settled_prices(negotiation_of(), road)["a"]
    assert settled_prices(negotiation_of("a"), road)["a"] == pytest.approx(expected, abs=1e-3)


def test_a_vehicle_whose_driver_takes_over_is_no_longer_priced_though_its_pairs_stay():
    negotiation, road = negotiation_of(), {"a": {"s_m": 6.0}, "b": {"s_m": 0.0}}
    assert any(settled_prices(negotiation, road)["a"])
    road["a"]["fixed"] = True
    prices = prices_of(negotiation, FADED_IN_STEPS, road)
    assert not any(prices["a"]) and sum(prices["b"]) > 0

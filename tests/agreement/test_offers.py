"""A bid on an offer is what the whole path would cost."""

import msgspec
import numpy as np
import pytest

from colane.agents.lane_change.bidding import bid
from colane.agreement.gaps.auction import offers_of
from colane.agreement.gaps.forecast import DURATION_S, SPACING_S
from colane.wire.messages.codec import as_received
from colane.wire.messages.radio import Offers, Tender
from tests.talking import framed, setups

TIMES_S = np.arange(0, DURATION_S, SPACING_S)
# Holding 14 m/s, and surging or dropping back by these amounts for a few seconds.
SPEEDS_MPS = 14 + np.outer([0, 1, -3, 4, 8], TIMES_S / 4 * np.exp(1 - TIMES_S / 4))


def prices(top_mps):
    vehicle = msgspec.structs.replace(setups()["a"].vehicle, speed_max_mps=top_mps)
    sent = framed("b", "*", Offers(0, 0, {"a": Tender(3, DURATION_S, offers_of(SPEEDS_MPS))}))
    return np.array(bid(as_received(sent).body.tenders["a"], vehicle, 14.0, 0.1).prices), vehicle


def test_within_its_limit_a_vehicle_asks_its_own_cost():
    asked, vehicle = prices(top_mps=40.0)
    cost = vehicle.weights.speed * ((SPEEDS_MPS - 14) ** 2).sum(axis=1)
    cost += vehicle.weights.accel * ((np.diff(SPEEDS_MPS) / SPACING_S) ** 2).sum(axis=1)
    assert asked == pytest.approx(cost * SPACING_S / 0.1, rel=0.003)


@pytest.mark.parametrize("top_mps", [14.0, 15.0, 16.5, 19.0])
def test_it_asks_more_for_going_over_its_limit_by_about_the_distance_so_driven(top_mps):
    charge = prices(top_mps)[0] - prices(top_mps=40.0)[0]
    whole = 20 * np.maximum(SPEEDS_MPS - top_mps, 0).sum(axis=1) * SPACING_S / 0.1
    assert charge == pytest.approx(whole, rel=0.2, abs=0.01) and charge.max() > 1000


@pytest.mark.parametrize(("fixed_price", "times"), [(False, 3.0), (True, 1.0)])
def test_higher_weights_raise_a_bid_unless_the_vehicle_would_only_move_less(fixed_price, times):
    nominal, tender = setups()["a"].vehicle, Tender(3, DURATION_S, offers_of(SPEEDS_MPS[:3]))
    weights = msgspec.structs.replace(nominal.weights, speed=3.0, accel=3.0)
    asked = [
        bid(tender, vehicle, 14.0, 0.1, fixed_price).prices
        for vehicle in (nominal, msgspec.structs.replace(nominal, weights=weights))
    ]
    assert asked[1] == pytest.approx(times * np.array(asked[0]))

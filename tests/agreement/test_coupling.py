"""What a pair is asked for, and what it pays."""

from itertools import pairwise

import numpy as np
import pytest

from colane.agreement.compliance import Compliance, Give
from colane.agreement.coupling import COUPLINGS
from colane.agreement.coupling.base import Group
from colane.agreement.headway import Headways, Pair
from colane.agreement.traffic import Traffic
from colane.motion.point_mass import first_accel_per_price, preconditioner_root
from colane.motion.road import Road
from tests.talking import HORIZON, setups, steady

COMPLIANCE = Compliance(preconditioner_root(0.1, HORIZON))


def coupling_of(name, **control):
    setup = setups(coupling=name, **control)["coordinator"]
    return COUPLINGS[name](setup, Headways(setup.protocol.spacing, 0.1, Road(setup.road)))


def demands(coupling, *gaps_m, step=0):
    """Of a column of cars at one speed, with a headway of 15 m."""
    paths = {str(i): steady(-s_m) for i, s_m in enumerate(np.cumsum([0, *gaps_m]).tolist())}
    pairs = [Pair(leader, follower, 15.0, 750.0) for leader, follower in pairwise(paths)]
    return coupling.demands(step, pairs, Traffic(paths, HORIZON))


def test_a_short_gap_is_asked_to_open_within_the_opening_speed_and_acceleration():
    coupling = coupling_of("smooth", opening_speed_mps=1.0, opening_accel_mps2=0.8)
    rates_mps = np.diff([5.0, *demands(coupling, 5.0).least_m[0]]) / 0.1
    assert rates_mps.min() > 0 and 0.7 < rates_mps.max() <= 1.0
    assert np.diff(rates_mps).max() / 0.1 == pytest.approx(0.8)


@pytest.mark.parametrize(("time_gap_s", "content_m"), [(0.0, 15.0), (0.5, 22.0)])
def test_the_reference_rests_at_the_headway_and_asks_nothing_of_more(time_gap_s, content_m):
    coupling = coupling_of("smooth", time_gap_s=time_gap_s)
    resting_m, roomy_m = demands(coupling, content_m, 40.0).least_m
    assert resting_m == pytest.approx(content_m) and roomy_m.max() < 40


def test_a_long_chain_of_short_gaps_opens_each_more_slowly():
    def parting_mps(*gaps_m):
        return np.diff(demands(coupling_of("smooth"), *gaps_m).least_m)[:, -1] / 0.1

    [alone_mps], chain_mps = parting_mps(5.0), parting_mps(*[5.0] * 8)
    assert alone_mps < chain_mps.sum() <= 5.0 < 8 * alone_mps
    assert parting_mps(*[13.5] * 12).max() < 0.6 * parting_mps(13.5)[0], "however little each lacks"
    assert parting_mps(*[5.0] * 8, 40.0, 5.0)[-1] == pytest.approx(alone_mps)


def test_a_new_pairs_push_fades_in_up_to_the_greatest_and_again_after_a_break():
    coupling = coupling_of("smooth", max_push_mps2=6.0)
    caps = np.array([demands(coupling, 5.0, step=step).caps[0] for step in range(25)])
    pushes_mps2 = caps * first_accel_per_price(0.1, HORIZON)
    assert pushes_mps2[0] < 0.1 and np.diff(pushes_mps2[:20]).min() > 0
    assert pushes_mps2[19:] == pytest.approx(6.0)
    demands(coupling, step=25)
    assert demands(coupling, 5.0, step=26).caps[0] == caps[0]


@pytest.mark.parametrize("qp_solver", ["daqp", "osqp"])
def test_a_smooth_price_is_in_proportion_to_what_is_still_lacking_up_to_the_cap(qp_solver):
    gives, short_m = (Give(1.0), Give(2.0), Give(1.0)), np.linspace((-1, -0.2), (9, 1), HORIZON).T
    prices = coupling_of("smooth", qp_solver=qp_solver).multipliers(
        Group(gives, ((0, 1), (1, 2))), COMPLIANCE, short_m, short_m, np.array([5.0, 40.0])
    )
    pushes = np.diff(prices, axis=0, prepend=0, append=0)
    moves_m = np.array([COMPLIANCE.matrix(g) @ p for g, p in zip(gives, pushes, strict=True)])
    lacking_m = short_m + np.diff(moves_m, axis=0)
    assert prices == pytest.approx(np.clip(300 * lacking_m, 0, [[5.0], [40.0]]), abs=0.01)
    assert prices[0].max() == pytest.approx(5.0, abs=0.01) and 0 < prices[1].max() < 39


def test_the_papers_price_closes_a_small_shortfall_and_is_the_gap_weight_for_a_large_one():
    coupling = coupling_of("paper")
    asked = demands(coupling, 5.0)
    assert (asked.least_m == 15).all() and asked.caps.tolist() == [750]

    def prices_for(short_m):
        group = Group((Give(1.0),), ((None, 0),))
        return coupling.multipliers(group, COMPLIANCE, short_m[None], short_m[None], asked.caps)[0]

    short_m = np.linspace(-1.0, 0.5, HORIZON)
    lacking_m = short_m - COMPLIANCE.matrix(Give(1.0)) @ prices_for(short_m)
    assert lacking_m.max() == pytest.approx(0, abs=1e-6)
    assert prices_for(np.full(HORIZON, 10.0)).sum() == pytest.approx(750, rel=0.01)


@pytest.mark.parametrize("gap_m", [5.0, 11.0, 14.0, 16.0, 60.0])
@pytest.mark.parametrize("rate_mps", [-6.0, -0.5, 0.0, 3.0])
def test_the_reference_follows_its_law_whether_or_not_a_limit_binds(gap_m, rate_mps):
    paths = {"a": steady(gap_m, speed_mps=14.0 + rate_mps), "b": steady(0.0)}
    asked = coupling_of("smooth").demands(0, [Pair("a", "b", 15.0, 750.0)], Traffic(paths, HORIZON))
    for least_m in asked.least_m[0]:
        accel_mps2 = min(1.5 * (min(0.6 * (15.0 - gap_m), 2.0) - rate_mps), 1.5)
        gap_m += 0.1 * rate_mps + 0.1**2 / 2 * accel_mps2
        rate_mps += 0.1 * accel_mps2
        assert least_m == pytest.approx(gap_m)

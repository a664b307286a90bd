"""Rounding for the radio stays within a hundredth of the stopping tolerances, in their norms."""

import numpy as np
import pytest

from colane.agreement.tolerances import POSITION_TOLERANCE_M, PRIMAL_TOLERANCE
from colane.motion.point_mass import preconditioner_root, travel
from colane.wire.messages.series import (
    pack_path,
    pack_prices,
    path_exponent,
    unpack,
    unpack_path,
)
from colane.wire.messages.setup import PAPER_RHO

SOFTEST_PENALTY = 2.0**-4
pytestmark = [
    pytest.mark.parametrize("period_s", [0.01, 0.037, 0.1, 0.3, 1.0]),
    pytest.mark.parametrize("horizon", [5, 15, 41, 100]),
]


def assert_negligible(error_m, root):
    assert np.linalg.norm(root @ error_m) <= PRIMAL_TOLERANCE / 100
    assert np.abs(error_m).max() <= POSITION_TOLERANCE_M / 100


def test_a_path_moves_negligibly(period_s, horizon):
    random, root = np.random.default_rng(horizon), preconditioner_root(period_s, horizon)
    stages = np.arange(1, horizon + 1)
    paths_m = [
        random.uniform(-1e3, 1e4)
        + random.uniform(0, 60) * period_s * stages
        + period_s**2
        * travel(horizon)
        @ random.uniform(-1, 1, horizon)
        * 10 ** random.uniform(-3, 1.5)
        for _ in range(40)
    ]
    # The worst that there is: every place is rounded by half a step, and each the other way.
    step_m = 2.0 ** path_exponent(period_s, horizon)
    paths_m.append(stages + 0.499 * step_m * (-1) ** stages)
    for path_m in paths_m:
        packed = pack_path(path_m.tolist(), period_s)
        assert isinstance(packed, bytes)
        assert_negligible(unpack_path(packed) - path_m, root)


def test_prices_move_even_the_softest_vehicle_negligibly(period_s, horizon):
    random, root = np.random.default_rng(horizon), preconditioner_root(period_s, horizon)
    inverse = np.linalg.inv(root)
    for _ in range(15):
        smooth = np.abs(random.normal(size=horizon)) * 10 ** random.uniform(-4, 3)
        spike = np.eye(horizon)[random.integers(horizon)] * random.uniform(0, 1e5)
        pulled = smooth + root.T @ random.normal(size=horizon) * 10 ** random.uniform(-2, 2)
        for prices in (smooth, spike, pulled):
            heard = unpack(pack_prices(prices.tolist(), period_s))
            error = heard - prices
            assert_negligible(inverse @ (inverse.T @ error) / SOFTEST_PENALTY, root)
            assert np.abs(error).max() / PAPER_RHO <= POSITION_TOLERANCE_M / 100
            assert unpack(pack_prices(heard, period_s)) == heard, "they go back up as they came"
    assert pack_prices([0.0] * horizon, period_s) == horizon

"""The example CACC drives as its transfer function says."""

import pytest

from benchmarks.string_stability import measured


@pytest.mark.parametrize(("delay_ms", "least_s"), [(50, 0.39), (300, 0.96)])
def test_its_gain_and_its_least_stable_time_gap_are_the_predicted_ones(delay_ms, least_s):
    found = measured(delay_ms)
    assert found["error"] < 0.01
    assert found["least_s"] == pytest.approx([least_s] * 2, rel=0.1)
    too_near, far_enough = found["peaks"]
    assert too_near > 1 > far_enough

"""The search for near vehicles misses no pair, and does not try them all."""

from itertools import combinations

import numpy as np
import pytest

from colane.runs.nearness import Nearness, Way


@pytest.mark.parametrize("seed", range(5))
def test_no_pair_that_comes_near_is_missed_whenever_its_poses_fall(seed):
    random, ways = np.random.default_rng(seed), []
    for _ in range(12):
        times_s = random.uniform(0, 8) + random.uniform(0.05, 1.5, 15).cumsum()
        ways.append(Way(times_s, random.normal(0, 15, (15, 2)).cumsum(axis=0) @ [1, 1j], 2.0))
    found, near = Nearness(ways).pairs(3.0), 0
    for pair in combinations(range(len(ways)), 2):
        one, other = (ways[index] for index in pair)
        first_s, last_s = max(one.time_s[0], other.time_s[0]), min(one.time_s[-1], other.time_s[-1])
        times_s = np.arange(first_s, last_s, 0.01)
        apart_m = np.interp(times_s, *one[:2]) - np.interp(times_s, *other[:2])
        if len(close_s := times_s[np.abs(apart_m) <= 2 * 2.0 + 3.0]):
            near += 1
            assert found[pair][0] <= close_s[0] and close_s[-1] <= found[pair][1]
    assert near


@pytest.mark.parametrize("count", [10, 400])
def test_in_a_long_queue_each_is_tried_only_against_its_neighbours(count):
    times_s = np.arange(100) / 10
    ways = [Way(times_s, 20.0 * index + 25.0 * times_s, 2.5) for index in range(count)]
    assert list(Nearness(ways).pairs(4.0)) == [(at, at + 1) for at in range(count - 1)]

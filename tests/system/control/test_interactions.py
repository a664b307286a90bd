"""The scenes of interactions hold what they are meant to, and a search can steer them."""

from random import Random

import pytest

from benchmarks.dials import Dials
from benchmarks.interactions import DIMENSIONS, interaction, scene_from


@pytest.mark.parametrize("seed", range(8))
def test_every_scene_reads_all_its_dials_and_no_more(seed):
    random = Random(seed)
    shares = iter([random.random() for _ in range(DIMENSIONS + 1)])
    scene_from(Dials(shares))
    assert len(list(shares)) == 1


def test_the_scenes_that_check_accepts_still_have_every_driver_and_every_trouble():
    scenes = [interaction(seed) for seed in range(60)]
    controls = [scene["control"] for scene in scenes]
    vehicles = [vehicle for scene in scenes for vehicle in scene["vehicles"]]
    assert {each.get("topology") or each.get("algorithm") for each in controls} == {
        None,
        "peers",
        "none",
    }
    assert len({(each.get("cooperative"), each.get("controller")) for each in vehicles}) == 4
    assert {scene["road"]["lanes"] for scene in scenes} == {3, 4}
    assert max(each["period_s"] for each in controls) == 1.0
    assert any(scene["virtual"]["deaths"] for scene in scenes)
    assert any(scene["network"]["outages"] for scene in scenes)
    assert any("lane_change" in each and "speed_changes" in each for each in vehicles)
    speeds_mps = [[each["speed_mps"] for each in scene["vehicles"]] for scene in scenes]
    assert max(max(each) - min(each) for each in speeds_mps) > 28

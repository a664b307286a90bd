"""Vehicles of a flow join the group and leave it, and no step misses for that."""

import pytest

from tests.scenes import car, scene

FLOW = {"id": "f", "lanes": [0, 1], "per_hour": 2400.0, "speed_mps": 25.0, "arrivals": "even"}


def flowing(**control):
    road = {"start_m": 0.0, "end_m": 150.0}
    return scene(road=road, flows=[FLOW], duration_s=9.0, record="full", control=control)


@pytest.mark.parametrize("topology", ["coordinator", "peers"])
def test_no_step_misses_as_vehicles_enter_and_leave(simulate, topology):
    run = simulate(flowing(topology=topology), {"network.jitter_ms": 2.0})
    assert run.figures["traffic"]["left"] >= 2 and run.figures["missed_steps"] == 0


@pytest.mark.parametrize("topology", ["coordinator", "peers"])
def test_vehicles_go_on_reporting_only_those_without_a_radio(simulate, topology):
    mute = car("mute", 0, 40.0, 10.0, cooperative=False)
    run = simulate(flowing(topology=topology) | {"vehicles": [mute]})
    paths = [each["body"] for each in run.records("radio") if each["body"]["kind"] == "path"]
    reported = [seen["id"] for path in paths for seen in path.get("sightings", ())]
    assert reported.count("mute") > 50 and 0 < len(reported) - reported.count("mute") < 30


def test_outside_the_coordinators_stretch_a_vehicle_is_silent_and_finds_its_own_gap(simulate):
    me = car("me", 0, 0.0, 20.0, lane_change={"to_lane": 1})
    control = {"coordinator": "roadside", "stretch_m": [100.0, 160.0]}
    run = simulate(
        scene(me, car("other", 1, -40.0, 20.0), format=2, duration_s=12.0, control=control)
    )
    paths = [each["body"] for each in run.records("radio") if each["body"]["kind"] == "path"]
    places_m = [path["path_m"][0] for path in paths]
    assert 100 <= min(places_m) < 103 and 157 < max(places_m) < 161
    assert run.lane_change("me").started_s < 1 and run.figures["missed_steps"] == 0

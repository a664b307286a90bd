"""Small maps with the flaws and features of real ones, imported and then driven on."""

import numpy as np
import pytest

from colane import load_scenario
from colane.exchange import import_scenario
from colane.scenarios.errors import InputError
from colane.scenarios.maps.road_table import build_road
from tests.paths import FIXTURES


@pytest.fixture
def case(tmp_path, request):
    def convert(name, **options):
        if not name.endswith((".xodr", ".xodrz")):
            request.getfixturevalue("commonroad_io")
        return import_scenario(FIXTURES / "maps" / name, tmp_path / "scenario.toml", **options)

    return convert


def lane_centres(scenario, s_m=100):
    road = build_road(scenario.road)
    return [float(road.pose(s_m, lane.centre_at(s_m))[1]) for lane in road.lanes]


@pytest.mark.parametrize(
    ("name", "centres_m", "end_m", "note"),
    [
        ("tiny_record.xodr", [-4.25, -0.75], 400, "the map ends"),
        ("empty_links.xodr", [-5.25, -1.75], 400, "It stops because the map ends."),
        ("bad_side_road.xodr", [-5.25, -1.75], 400, "unreadable: road 2: <paramPoly3> has bU"),
        ("polyline_corner.xodr", [-5.25, -1.75], 600, "s = 600 starts 0.00 m and 22.9 degrees"),
        ("bus_only.xodr", [-5.25, -1.75], 400, "no access for cars"),
        ("solid_line.xodr", [-5.25, -1.75], 400, "Nobody crosses the solid line between lanes 0"),
        ("reversed_lanes.xodr", [-1.75, 1.75], 400, "2 lanes"),
    ],
)
def test_a_straight_road_of_two_lanes_is_found(case, name, centres_m, end_m, note):
    made = case(name)
    road = build_road(made.scenario.road)
    assert lane_centres(made.scenario) == pytest.approx(centres_m, abs=0.01)
    assert road.map.end_m == pytest.approx(end_m, abs=0.01)
    assert road.sharpest_curvature(0, end_m) < 1e-6
    assert note in " ".join(made.notes)


@pytest.mark.parametrize("name", ["zipped.xodrz", "map_only.xml"])
def test_three_cars_change_lanes_on_a_bare_map(case, simulate, name):
    run = simulate(case(name).path)
    assert [agent.id for agent in run.scenario.agents] == ["pat", "sa", "fat"]
    assert run.passed and run.lane_change("sa").done_s is not None


@pytest.mark.parametrize("name", ["tiny_record.xodr", "parked_ahead.xml", "map.pb"])
def test_an_import_is_written_in_format_2(case, name):
    assert load_scenario(case(name).path).format == 2


def test_lanes_with_a_kerb_between_are_no_place_for_a_lane_change(case):
    with pytest.raises(InputError, match=r"kerb or other strip parts those of road 1.*--road-id 1"):
        case("kerb_between.xodr")
    scenario = case("kerb_between.xodr", road_id="1").scenario
    assert lane_centres(scenario) == pytest.approx([-1.75], abs=0.01)
    assert not any(vehicle.lane_changes for vehicle in scenario.vehicles)


@pytest.mark.parametrize(
    ("name", "centre_m"),
    [("lane_opens_from_a_point.xml", -1.75), ("no_tags_2018b.xml", 1.75), ("map.pb", 1.75)],
)
def test_a_single_lane_is_driven_along(case, simulate, name, centre_m):
    made = case(name)
    assert lane_centres(made.scenario) == pytest.approx([centre_m], abs=0.03)
    assert not any("unsafe" in note for note in made.notes)
    assert simulate(made.path, {"duration_s": 3}).passed


def test_a_start_that_is_wide_in_a_bend_is_moved_far_enough(case, simulate):
    made = case("start_wide_in_a_bend.xml")
    assert any("further in" in note for note in made.notes)
    run = simulate(made.path)
    assert run.passed, run.summary["reasons"]


def test_a_bus_that_turns_in_is_seen_before_its_nose_is_in_the_lane(case, simulate):
    run = simulate(case("bus_turns_in.xml").path)
    bus = run.trajectory("bus-7")
    assert bus.y_m[0] + 6 * np.sin(bus.yaw_rad[0]) < -2
    assert run.passed and not run.figures["recorded_rear_ends"]
    assert run.closest_approach_m > 1


def test_a_start_too_near_a_parked_car_is_warned_of(case):
    (warning,) = [note for note in case("parked_ahead.xml").notes if "the start is unsafe" in note]
    assert "ego-90" in warning and "parkedVehicle-7 at 1.6 s" in warning

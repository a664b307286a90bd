"""An action is a change of the scenario, and is checked as one."""

import tomllib
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import colane
from colane.scenarios.actions import parse_action
from colane.scenarios.load import to_toml

PLAYGROUND = colane.load_scenario("playground")


def after(*actions, scenario=PLAYGROUND):
    for at_s, keys in actions:
        scenario = parse_action(keys).applied(scenario, scenario.road.lanes, at_s)
    return scenario


def to(vehicle, do, **keys):
    return {"do": do, "vehicle": vehicle} | keys


def outages(scenario):
    return [(each.vehicle, each.from_s, each.to_s) for each in scenario.network.outages]


def test_a_cut_lasts_until_it_is_restored_and_one_that_is_taken_back_leaves_nothing():
    cuts = [(1.0, to("sa", "cut")), (2.0, to("fat", "cut")), (2.0, to("fat", "restore"))]
    assert outages(after(*cuts)) == [("sa", 1.0, None)]
    assert outages(after(*cuts, (4.0, to("sa", "restore")))) == [("sa", 1.0, 4.0)]


def test_the_radio_of_the_coordinators_carrier_is_everyones_link():
    assert outages(after((1.0, to("sa", "cut")), scenario=colane.load_scenario())) == [
        (None, 1.0, None)
    ]


def test_a_lane_change_follows_those_that_are_due_and_replaces_those_that_are_not():
    def lanes(at_s):
        changes = after((at_s, to("sa", "lane", to_lane=2))).vehicle("sa").lane_changes
        return [(change.at_s, change.to_lane) for change in changes]

    assert lanes(1.0) == [(1.0, 2)]
    assert lanes(5.0) == [(3.0, 1), (5.0, 2)]


def test_braking_is_no_harder_than_followers_allow_for():
    cautious = colane.load_scenario("playground", {"control.leader_brake_mps2": 3.0})
    (change,) = after((1.0, to("pat", "brake")), scenario=cautious).vehicle("pat").speed_changes
    assert (change.speed_mps, change.accel_mps2) == (0.0, 3.0)


def test_a_stop_ends_the_scenario_and_drops_what_was_yet_to_be_asked():
    early, late = after((2.0, {"do": "stop"})), after((4.0, {"do": "stop"}))
    assert (early.steps, early.vehicle("sa").lane_changes) == (20, ())
    assert (late.steps, len(late.vehicle("sa").lane_changes)) == (40, 1)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ([], "do: an action is a table"),
        ({"do": ["cut"]}, "do: an action is a table"),
        ({"do": "network"}, "changes nothing"),
        ({"do": "network", "loss": 5}, "loss: is a share from 0 to 1; for 5%, write 0.05"),
        ({"do": "network", "latency_ms": -1}, "latency_ms: must be greater than or equal to 0"),
        ({"do": "network", "latency_ms": "9"}, "latency_ms: must be a valid number"),
        ({"do": "network", "jitter_ms": float("inf")}, "jitter_ms: must be a finite number"),
        ({"do": "network", "trace": "log.txt"}, "trace: unknown key for `network`"),
        ({"do": "cut"}, "vehicle: is required"),
        (to("van", "cut"), "no vehicle 'van' has a radio; use pat, sa, fat"),
        (to("sa", "restore"), "sa's radio is not cut"),
        (to("bus", "brake"), "no vehicle 'bus'"),
        (to("sa", "brake", speed_mps=20), "must be below the 14 m/s"),
        (to("sa", "resume"), "sa has not been braked"),
        (to("sa", "lane", to_lane=3), "there is no lane 3"),
        (to("sa", "lane", to_lane=1), "sa is in lane 1, or bound for it"),
    ],
)
def test_a_bad_action_is_refused_with_its_key_and_cause(keys, said):
    with pytest.raises(colane.InputError) as raised:
        after((5.0, keys))
    assert said in str(raised.value)


vehicles = st.sampled_from(["sa", "pat", "van"])
any_action = st.one_of(
    st.builds(to, vehicles, st.sampled_from(["cut", "restore", "brake", "resume"])),
    st.builds(to, vehicles, st.just("lane"), to_lane=st.integers(0, 3)),
    st.fixed_dictionaries({"do": st.just("network"), "loss": st.floats(0, 1)}),
)


@given(st.lists(st.tuples(st.integers(0, 2), any_action), max_size=12))
def test_whatever_is_accepted_makes_a_file_that_loads_and_means_the_same(actions):
    scenario, at_s = PLAYGROUND, 1.0
    for wait_s, keys in [*actions, (0, {"do": "stop"})]:
        at_s += wait_s
        with suppress(colane.InputError):
            scenario = after((at_s, keys), scenario=scenario)
    loaded = colane.load_scenario(tomllib.loads(to_toml(scenario, Path())))
    assert loaded.model_dump() == scenario.model_dump()


def test_a_peer_that_has_lost_one_link_can_have_its_radio_cut_and_restored():
    split = {"control.topology": "peers", "network.outages": [{"vehicle": "sa", "others": ["fat"]}]}
    scenario = colane.load_scenario("playground", split)
    changed = after((1.0, to("sa", "cut")), (2.0, to("sa", "restore")), scenario=scenario)
    assert outages(changed) == [("sa", 0.0, None), ("sa", 1.0, 2.0)]

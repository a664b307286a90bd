"""What `colane check` says of SUMO's drivers."""

import re

import pytest

import colane
from colane.scenarios.load import load
from tests.scenes import car, flow, flowing
from tests.sumo_scenes import among, driver


def pair(**keys):
    return among(driver("d", 0, 100.0, **keys), car("ours", 0, 0.0))


@pytest.mark.parametrize(
    ("attributes", "cause"),
    [
        ({"min_gap": 2}, "min_gap: is no attribute of a SUMO vehicle type; did you mean minGap?"),
        ({"length": 12}, "length: comes from the vehicle's own key; set length_m"),
        ({"id": "x"}, "id: is for Colane to set"),
        ({"tau": "long"}, "tau: must be a number, not 'long'"),
        ({"tau": True}, "tau: must be a number"),
        ({"decel": 0}, "decel: must be above 0"),
        ({"minGap": -1}, "minGap: must not be negative"),
        ({"sigma": 2}, "sigma: must be from 0 to 1"),
        ({"carFollowModel": "idm"}, "carFollowModel: must be one of IDM, "),
        ({"vClass": "ignoring"}, "vClass: must be one of passenger, "),
        ({"hasDriverState": 1}, "hasDriverState: must be true or false"),
        ({"color": [1, 0, 0]}, "color: must be a number or a line of text"),
    ],
)
def test_a_bad_attribute_is_refused_by_name(attributes, cause):
    with pytest.raises(colane.InputError, match=re.escape(f"vehicles.d.sumo.{cause}")):
        colane.load_scenario(pair(sumo=attributes))


def test_a_flows_attribute_is_refused_under_the_key_that_was_written():
    flows = flow(driver="sumo", connected_share=0.5, vehicle={"sumo": {"tua": 1}})
    with pytest.raises(colane.InputError, match=r"flows\.main\.vehicle\.sumo\.tua: is no attr"):
        colane.load_scenario(flowing(flows))


@pytest.mark.parametrize("change", [{"control.period_s": 0.0333}, {"vehicles.d.offset_m": -1.5}])
def test_what_sumo_cannot_do_is_refused(change):
    with pytest.raises(colane.InputError, match=f"{next(iter(change))} .*SUMO"):
        colane.load_scenario(pair(), change)


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({}, None),
        ({"sumo.tau": 0.6, "sumo.decel": 3.0}, None),
        ({"sumo.emergencyDecel": 9}, "brake at 9 m/s^2, and followers allow for 4"),
        ({"sumo.decel": 4.5}, "brake at 4.5 m/s^2, and followers allow for 4"),
        ({"sumo.decel": 4.0, "brake_max_mps2": 3.0}, "raise brake_max_mps2 and total"),
        ({"sumo.emergencyDecel": 2}, "is less than the 3.6 m/s^2"),
        ({"sumo.accel": 5}, "raise accel_max_mps2 and total"),
        ({"sumo.tau": 0.05}, "is shorter than control.period_s"),
        ({"sumo.tau": 1, "driver": "idm"}, 'has no effect without driver = "sumo"'),
        ({"cooperative": True}, "has no effect without cooperative = false"),
    ],
)
def test_check_warns_where_a_driver_breaks_an_assumption(change, warning):
    said = load(pair(), {f"vehicles.d.{key}": v for key, v in change.items()}).warnings

    assert [warning in each for each in said] == [True] * bool(warning)

"""Flows that are refused or warned of, and `--set` over all vehicles."""

import pytest
import tomli_w

import colane
from colane.scenarios.load import load, read_saved, to_toml
from tests.scenes import car, flow, flowing

EVEN = {"arrivals": "even", "speed_mps": 5.0, "per_hour": 2000}
FAULTS = [
    (flowing(flow(lanes=[2])), "flows.main.lanes", "lane 2"),
    (flowing(flow(lanes=[0, 0])), "flows.main.lanes", "twice"),
    (flowing(flow(), road={"end_m": None}), "road.end_m", "is required with flows"),
    (flowing(flow(per_hour=4001)), "flows.main.per_hour", "0.9 s apart"),
    (flowing(flow(**EVEN), flow("b", **EVEN)), "flows.main.per_hour", "bumper to bumper"),
    (flowing(flow(s_m=300.0)), "flows.main.s_m", "off the road"),
    (flowing(flow(from_s=5.0, to_s=5.0)), "flows.main.to_s", "later than from_s"),
    (flowing(flow("../up")), "flows.0.id", "cannot name"),
    (flowing(flow(), flow("Main")), "flows.1.id", "already"),
    (flowing(flow(), vehicles=[car("main-3", 1, 50.0)]), "vehicles.main-3.id", "flow's vehicle"),
    (flowing(flow(vehicle={"width_m": 4.0})), "flows.main.vehicle.width_m", "does not fit"),
    (flowing(flow(vehicle={"length_m": 18.0})), "control.headway_m", "shorter than the vehicles"),
    (flowing(flow(vehicle={"lenght_m": 9.0})), "flows.main.vehicle.lenght_m", "length_m?"),
    (flowing(flow(vehicle={"speed_max_mps": 9.0})), "flows.main.speed_mps", "above speed_max"),
    (flowing(flow(vehicle={"controller": "no colon"})), "flows.main.vehicle.controller", "module"),
    (flowing(flow(), measure={"at_m": 500.0}), "measure.at_m", "nobody passes"),
    (flowing(flow(), control={"coordinator": "main-0"}), "control.coordinator", "roadside"),
    (flowing(flow(), control={"algorithm": "centralized"}), "control.algorithm", "fixed fleet"),
    (flowing(flow(), control={"stretch_m": [90.0, 10.0]}), "control.stretch_m", "beyond"),
    (
        flowing(*(flow(f"f{n}", s_m=9.0 * n, per_hour=3900) for n in range(4)), duration_s=7200.0),
        "duration_s",
        "31,200 vehicles",
    ),
    (flowing(), "vehicles", "is required"),
]


@pytest.mark.parametrize(("tables", "key", "cause"), FAULTS, ids=[each[2] for each in FAULTS])
def test_a_faulty_flow_is_refused_by_its_key(tables, key, cause):
    with pytest.raises(colane.InputError) as refusal:
        load(tables)
    assert any(f": {key}: " in fault and cause in fault for fault in refusal.value.faults)


@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        (flowing(flow(), pool=2), "pool: in real time vehicles may have to wait"),
        (flowing(flow(), measure={"from_s": 99.0}), "measure.from_s: leaves nothing"),
        (flowing(flow(speed_mps=90.0)), "flows.main.speed_mps: 90 m/s is 324 km/h"),
        (flowing(flow(vehicle={"time_gap_s": 0.1})), "flows.main.vehicle.time_gap_s: is shorter"),
    ],
)
def test_what_is_probably_not_meant_is_warned_of_once(tables, warning):
    assert sum(warning in each for each in load(tables).warnings) == 1


@pytest.mark.parametrize("share", [0.0, 0.5, 1.0])
def test_an_ordinary_flow_has_no_warning_and_is_saved_as_it_is(tmp_path, share):
    vehicle = {"idm": {"time_gap_s": 1.2}, "time_gap_s": 0.9}
    scenario, warnings = load(
        flowing(flow(connected_share=share, speed_spread=0.2, vehicle=vehicle))
    )
    (tmp_path / "saved.toml").write_text(to_toml(scenario, tmp_path))
    assert warnings == [] and (scenario.format, scenario.record) == (2, "brief")
    saved = read_saved(tmp_path / "saved.toml")
    assert [v.model_dump() for v in saved.fleet] == [v.model_dump() for v in scenario.fleet]


def test_a_star_reaches_every_vehicle_and_every_flow():
    tables = flowing(flow(), flow("7", lanes=[1]), vehicles=[car("1", 0, 90.0), car("0", 1, 90.0)])
    settings = {"vehicles.*.idm.time_gap_s": 1.7, "flows.*.connected_share": 0.0}
    scenario = colane.load_scenario(tables, settings)
    assert {each.idm.time_gap_s for each in scenario.fleet} == {1.7}
    assert [each.id for each in scenario.agents] == ["1", "0"] and len(scenario.fleet) > 10
    with pytest.raises(colane.InputError, match="the scenario has no flows"):
        colane.load_scenario("paper", {"flows.*.per_hour": 1})


def test_check_says_how_many_processes_the_flows_need(cli, tmp_path):
    # A car each 4 s is allowed 9.9 s on the road and one more, so 3 at once; and 2 are kept ready.
    tables = flowing(flow(per_hour=900, arrivals="even"), duration_s=60.0)
    (tmp_path / "flow.toml").write_text(tomli_w.dumps(tables))
    assert "the flows need a pool of 5" in cli("check", "flow.toml").stdout

"""`figures.traffic` and `vehicles.csv`, against motion whose answer is known."""

import numpy as np
import pytest

from colane.results import Run
from colane.runs.figures.traffic import traffic
from colane.runs.folder import write_vehicles
from tests.colane.drawn_flows import draw_flows, flowing


def test_a_free_road_serves_its_demand_with_no_delay(tmp_path):
    figures = traffic(draw_flows(tmp_path, flowing(measure={"at_m": 150.0, "from_s": 20.0})))
    assert figures["demand_per_hour"] == figures["flow_per_hour"] == 900
    assert (figures["served_share"], figures["mean_delay_s"]) == (1, 0)
    assert (figures["stopped_share"], figures["least_ttc_s"]) == (0, None)
    counts = [figures[key] for key in ("arrived", "left", "on_road", "waiting_to_enter")]
    assert counts == [15, 13, 2, 0]


def test_those_not_yet_due_at_the_count_are_not_unserved(tmp_path):
    figures = traffic(draw_flows(tmp_path, flowing(20.0)))
    assert (figures["demand_per_hour"], figures["flow_per_hour"]) == (900, 540)
    assert figures["served_share"] == 1


def test_a_road_that_is_empty_at_the_end_is_measured_to_the_end(tmp_path):
    figures = traffic(draw_flows(tmp_path, flowing(40.0, flow={"to_s": 20.0})))
    assert [figures[key] for key in ("measured_s", "flow_per_hour", "on_road")] == [40, 450, 0]


def test_delay_is_the_wait_and_the_time_lost_on_the_road(tmp_path):
    tables = flowing(flow={"to_s": 20.0})
    run = draw_flows(tmp_path, tables, lambda _, at_s: at_s + 3, speed_mps=lambda *_: 10.0)
    write_vehicles(run)
    rows = Run(tmp_path).vehicles
    assert rows.vehicle.tolist() == [f"main-{number}" for number in range(5)]
    assert rows.wait_s == pytest.approx(3)
    assert rows.delay_s == pytest.approx(rows.left_s - rows.arrived_s - 195 / 20, abs=0.1)
    assert traffic(run)["mean_delay_s"] == pytest.approx(rows.delay_s.mean(), abs=1e-3)


def test_trips_that_are_just_begun_do_not_thin_the_delay(tmp_path):
    tables = flowing(measure={"from_s": 20.0})
    figures = traffic(draw_flows(tmp_path, tables, speed_mps=lambda *_: 10.0))
    assert figures["mean_delay_s"] == pytest.approx(195 / 10 - 195 / 20, abs=0.1)


def test_a_jam_counts_those_who_never_get_through(tmp_path):
    """Three get through without delay, one stops for good, and the rest cannot enter."""
    run = draw_flows(
        tmp_path,
        flowing(),
        lambda number, at_s: at_s if number < 4 else 1e9,
        speed_mps=lambda number, t: np.maximum(20 - 4 * t, 0) if number == 3 else None,
    )
    figures = traffic(run)
    waits_s = sum(60 - 4 * number for number in range(4, 15))
    assert figures["mean_delay_s"] == pytest.approx((waits_s + 48 - 50 / 20) / 15, abs=0.01)
    assert [figures[key] for key in ("left", "on_road", "waiting_to_enter")] == [3, 1, 11]
    assert figures["served_share"] == pytest.approx(3 / 13, abs=1e-3)
    assert (figures["stopped_share"], figures["hardest_braking_mps2"]) == (0.25, 4)
    assert [trip.stops for trip in run.trips.rows[2:5]] == [0, 1, 0]


def test_energy_is_the_road_load_and_braking_wins_nothing_back(tmp_path):
    def kwh_per_100km(name, vehicle, **columns):
        tables = flowing(flow={"vehicle": vehicle, "to_s": 1.0})
        return traffic(draw_flows(tmp_path / name, tables, **columns))["energy_kwh_per_100km"]

    def steady(mass_kg):
        return (mass_kg * 9.81 * 0.01 + 0.6 * 0.7 * 20**2) * 100_000 / 3.6e6

    assert kwh_per_100km("car", {}) == pytest.approx(steady(1500), abs=1e-3)
    assert kwh_per_100km("laden", {"plant": {"mass_kg": 2500}}) == pytest.approx(steady(2500), 1e-3)
    assert kwh_per_100km("lorry", {"length_m": 12.0}) > 5 * steady(1500)
    dip = kwh_per_100km("dip", {}, speed_mps=lambda _, t: np.interp(t, [0, 3, 6], [20, 10, 20]))
    regained = 1500 * (20**2 - 10**2) / 2 / 195 * 100_000 / 3.6e6
    assert regained < dip < regained + steady(1500)


def test_time_to_collision_is_with_the_one_ahead_in_the_lane(tmp_path):
    def least_s(name, lanes):
        tables = flowing(5.0, {"lanes": 2}, {"lanes": lanes})
        run = draw_flows(tmp_path / name, tables, speed_mps=lambda n, _: 20.0 if n else 10.0)
        return traffic(run)["least_ttc_s"]

    assert least_s("behind", [0]) == pytest.approx((49 - 18 - 5) / 10)
    assert least_s("beside", [0, 1]) is None

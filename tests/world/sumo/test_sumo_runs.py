"""Runs with SUMO's drivers: seeds, clocks, replay, and SUMO's failures."""

import shutil
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

import colane
from tests.scenes import car
from tests.sumo_scenes import among, driver, drop_at

MERGE = among(driver("d", 0, 30.0), car("ours", 1, 0.0, 20.0), road=drop_at(200.0), duration_s=7.0)
ALONE = among(driver("d", 0, 0.0), duration_s=3.0)


@pytest.fixture(scope="module")
def merge(simulate):
    return simulate(MERGE)


@pytest.fixture
def without_sumo(monkeypatch):
    monkeypatch.setitem(sys.modules, "libsumo", None)


def test_replay_needs_no_sumo(merge, without_sumo, tmp_path):
    again = colane.replay(merge, out=tmp_path / "again", report=False)

    assert merge.passed and merge.lane_change("d").done_s
    assert again.summary["replay"]["deviation_m"] == 0
    for name in ("trajectories.csv", "sumo.msgpack"):
        assert (again.folder / name).read_bytes() == (merge.folder / name).read_bytes()


@pytest.mark.parametrize(
    "damage", [lambda data: data[:500], lambda data: data.replace(b"\xa1d", b"\xa1e")]
)
def test_replay_refuses_a_damaged_journal(merge, tmp_path, damage):
    journal = shutil.copytree(merge.folder, tmp_path / "run") / "sumo.msgpack"
    journal.write_bytes(damage(journal.read_bytes()))

    with pytest.raises(colane.InputError, match=r"run/sumo\.msgpack: .*damaged"):
        colane.replay(journal.parent, out=tmp_path / "again", report=False)


def test_without_the_extra_the_error_says_what_to_install(without_sumo):
    with pytest.raises(colane.InputError, match=r"d\.driver: .* pip install 'colane\[sumo\]'"):
        colane.load_scenario(MERGE)


def test_the_seed_alone_decides_how_a_driver_dawdles(tmp_path):
    def speeds_mps(job):
        folder = tmp_path / f"odd, name {job[0]}"
        run = colane.run(ALONE, {"seed": job[1]}, out=folder, clock="virtual", report=False)
        return run.trajectory("d").speed_mps.tolist()

    with ThreadPoolExecutor(3) as threads:
        one, again, other = threads.map(speeds_mps, enumerate((1, 1, 2**40 + 2)))

    assert one == again != other and 19.5 < min(one) < max(one) == 20


def test_a_driver_follows_at_its_time_gap_in_a_long_period(simulate):
    cars = car("ours", 0, 27.5, 20.0), driver("d", 0, 0.0, target_speed_mps=25.0, sumo={"sigma": 0})
    run = simulate(among(*cars, lanes=1, duration_s=4.0, control={"period_s": 0.25}))

    apart_m = run.trajectory("ours").s_m - run.trajectory("d").s_m
    assert run.passed and np.allclose(apart_m, 5 + 2.5 + 20, atol=0.3)


def test_in_real_time_a_driver_drives_as_it_does_in_simulated_time(simulate, tmp_path):
    scenario = among(driver("d", 0, 0.0), road=drop_at(100.0), duration_s=1.0)
    run = colane.run(scenario, out=tmp_path / "run", report=False)

    assert run.trajectory("d").offset_m[-1] > -1.5
    assert np.array_equal(run.trajectories.s_m, simulate(scenario).trajectories.s_m)


def test_a_crash_of_sumo_ends_the_run_and_leaves_its_files_readable(tmp_path):
    def kill(_):
        for child in psutil.Process().children():
            if (
                child.status() != psutil.STATUS_ZOMBIE
                and "colane.world.sumo.host" in child.cmdline()
            ):
                child.kill()

    with pytest.raises(colane.RunError, match=r"SUMO failed at .* s: it crashed: Killed"):
        colane.run(ALONE, out=tmp_path / "run", clock="virtual", report=False, watch=kill)
    assert not colane.open_run(tmp_path / "run").complete


def test_what_only_sumo_refuses_is_said_in_its_words(simulate):
    with pytest.raises(
        colane.InputError, match=r"SUMO cannot start: Invalid format of distribution"
    ):
        simulate(ALONE, {"vehicles.d.sumo.speedFactor": "quick"})


@pytest.mark.parametrize("asked", [{}, {"lane_change": {"to_lane": 1}}])
def test_a_change_that_the_runs_end_cuts_short_fails_only_if_it_was_asked_for(simulate, asked):
    cars = driver("d", 0, 0.0, **asked), car("slow", 0, 50.0, 5.0, cooperative=False)
    run = simulate(among(*cars, duration_s=2.5))

    assert run.trajectory("d").phase[-1] == "changing"
    assert run.verdicts["manoeuvre"] is not bool(asked)


def test_the_compose_file_builds_an_image_with_sumo(cli):
    mixed = "--set=flows.main.driver=sumo", "--set=flows.main.connected_share=0.1"

    assert "EXTRAS: sumo" in cli("compose", "lane-drop-flow", *mixed).stdout

"""Actions that reach the world in mid-run, on the virtual clock."""

import shutil
from contextlib import closing

import numpy as np
import pytest

import colane
from colane.processes import LIVE, WORLD
from colane.report.scene import RunView
from colane.results.summary import conclude
from colane.runners.virtual import Simulation
from colane.runs import folder as folders
from colane.wire.messages.codec import Envelope
from colane.wire.messages.direct import Act

ACTIONS = [
    (0.52, {"do": "network", "latency_ms": 12.0, "jitter_ms": 2.0, "loss": 0.0312345678}),
    (1.001, {"do": "cut", "vehicle": "fat"}),
    (1.55, {"do": "cut", "vehicle": "fat"}),
    (2.05, {"do": "restore", "vehicle": "fat"}),
    (2.55, {"do": "lane", "vehicle": "pat", "to_lane": 2}),
    (3.05, {"do": "brake", "vehicle": "lorry", "speed_mps": 11.0}),
    (5.05, {"do": "resume", "vehicle": "lorry"}),
    (11.95, {"do": "stop"}),
]


class Touched(Simulation):
    def __init__(self, scenario, folder):
        super().__init__(scenario, folder, colane.Watch())
        self.refusals = []
        for number, (time_s, keys) in enumerate(ACTIONS, 1):
            envelope = Envelope("virtual0", LIVE, WORLD, number, time_s, True, Act(keys))
            self._schedule(time_s, self._processes[WORLD], envelope)

    def _send(self, sender, target, envelope):
        if target == LIVE:
            self.refusals.append(envelope.body.refusal)
        else:
            super()._send(sender, target, envelope)


@pytest.fixture(scope="module")
def touched(tmp_path_factory):
    folder, scenario = tmp_path_factory.mktemp("touched"), colane.load_scenario("playground")
    folders.begin(folder, scenario, "virtual")
    with closing(Touched(scenario, folder)) as simulation:
        simulation.run()
    assert list(filter(None, simulation.refusals)) == ["vehicle: fat's radio is already cut"]
    return conclude(folder, report=False)


def time_of(run, do):
    return next(each["time_s"] for each in run.summary["actions"] if each["do"] == do)


def test_each_action_takes_effect_at_its_recorded_time(touched):
    assert len(touched.summary["actions"]) == len(ACTIONS) - 1
    messages, slow_s = touched.messages, time_of(touched, "network")
    assert set(messages.planned_ms[messages.sent_s < slow_s]) == {3.0}
    later = messages[(messages.sent_s >= slow_s) & (messages.fate == "delivered")]
    assert later.planned_ms.min() > 3 and later.planned_ms.mean() == pytest.approx(12, abs=0.5)
    fats = (messages.source == "fat") | (messages.target == "fat")
    cut_s, back_s = time_of(touched, "cut"), time_of(touched, "restore")
    within = (cut_s <= messages.sent_s) & (messages.sent_s < back_s)
    assert within.any() and np.array_equal(messages.cause == "outage", fats & within)
    lorry = touched.trajectory("lorry")
    assert lorry.time_s[(lorry.accel_mps2 < -3).argmax()] == time_of(touched, "brake")
    assert lorry.speed_mps.min() == pytest.approx(11, abs=0.1) and lorry.speed_mps[-1] > 13.5
    assert touched.lane_change("pat").requested_s == time_of(touched, "lane")


def test_a_stopped_run_is_complete_and_is_judged_on_what_was_asked_by_hand(touched):
    assert touched.complete and len(touched.steps) == round(time_of(touched, "stop") * 10)
    assert touched.verdicts["safety"] and touched.verdicts["manoeuvre"]
    assert touched.trajectory("pat").lane[-1] == 2


def test_the_picture_has_a_vehicle_off_the_air_while_its_radio_is_cut(touched):
    cuts = RunView(touched).cuts
    steps = [step for step, cut in enumerate(cuts) if cut]
    assert frozenset().union(*cuts) == {touched.scenario.vehicles[2].id}
    assert (steps[0], steps[-1] + 1) == tuple(
        round(time_of(touched, do) * 10) for do in ("cut", "restore")
    )


def test_the_runs_scenario_file_repeats_it(touched, simulate):
    again = simulate(touched.folder / "scenario.toml")
    for table in ("trajectories.csv", "messages.csv"):
        assert (again.folder / table).read_text() == (touched.folder / table).read_text()


def test_a_replay_repeats_it_even_if_it_was_killed_before_its_conclusion(touched, tmp_path):
    killed = shutil.copytree(touched.folder, tmp_path / "killed")
    (killed / "scenario-at-start.toml").replace(killed / "scenario.toml")
    replayed = colane.replay(killed, out=tmp_path / "replayed", report=False)
    assert replayed.summary["replay"]["deviation_m"] == 0
    assert replayed.summary["actions"] == touched.summary["actions"]
    assert replayed.scenario == touched.scenario


def test_a_damaged_action_is_bad_input(touched, tmp_path):
    copy = colane.open_run(shutil.copytree(touched.folder, tmp_path / "copy"))
    log = copy.log_path("world")
    log.write_text(log.read_text().replace('"do":"cut"', '"do":"snip"'))
    with pytest.raises(colane.InputError, match=r"world\.jsonl: an action is damaged"):
        colane.replay(copy, out=tmp_path / "replayed", report=False)

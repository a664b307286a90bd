"""A brief record gives the verdicts and figures of a full one, and says what it cannot give."""

import json

import msgpack
import numpy as np
import pytest

import colane
from colane.live.follower import Follower
from colane.report.motion_charts import motion_charts
from colane.report.scene import RunView
from colane.report.timing_charts import timing_charts
from colane.results.summary import conclude
from colane.runs.log_lines import readable
from colane.runs.log_reader import Selection, read_logs
from colane.verdicts import judge

BRIEF, PEERS = {"record": "brief"}, {"control.topology": "peers"}
ROUGH = {"duration_s": 3.0, "network.loss": 0.4, "network.jitter_ms": 20.0}
ROUGH |= {"network.duplicate": 0.1, "network.outages": [{"vehicle": "pat", "from_s": 2.0}]}
DEATHS = [{"process": "fat", "at_s": 0.5, "back_s": 1.5}, {"process": "netsim", "at_s": 2.5}]
CASES = {
    "a whole merge": ("paper", {}),
    "losses": ("paper", ROUGH),
    "losses among peers": ("paper", ROUGH | PEERS),
    "late replies": ("paper", {"duration_s": 3.0, "network.latency_ms": 120.0}),
    "a shared channel": ("its-g5", {"duration_s": 1.5}),
    "a shared channel among peers": ("its-g5", {"duration_s": 1.5} | PEERS),
    "deaths": ("paper", {"duration_s": 3.0, "virtual.deaths": DEATHS}),
    "deaths among peers": ("paper", {"duration_s": 3.0, "virtual.deaths": DEATHS} | PEERS),
    "no privacy": ("paper", {"duration_s": 1.0, "control.algorithm": "centralized"}),
    "no radio": ("paper", {"duration_s": 1.0, "control.algorithm": "none"}),
}


@pytest.fixture
def brief(tmp_path):
    return colane.run("paper", ROUGH | BRIEF, out=tmp_path / "brief", clock="virtual")


@pytest.mark.parametrize("case", CASES)
def test_verdicts_figures_and_steps_are_those_of_a_full_record(simulate, case):
    name, keys = CASES[case]
    full, brief = simulate(name, keys), simulate(name, keys | BRIEF)
    assert brief.summary | {"started": ""} == full.summary | {"started": ""}
    for file in ("steps.csv", "trajectories.csv", "radio.msgpack"):
        assert (brief.folder / file).read_bytes() == (full.folder / file).read_bytes()


@pytest.mark.parametrize("topology", ["coordinator", "peers"])
def test_it_takes_at_most_400_bytes_for_each_vehicle_and_step(simulate, topology):
    run = simulate("dense", {"duration_s": 5.0, "control.topology": topology} | BRIEF)
    grown = [path for path in run.folder.rglob("*.*") if path.suffix not in (".toml", ".html")]
    assert sum(path.stat().st_size for path in grown) <= 400 * len(run.trajectories)


def test_privacy_fails_if_frames_are_missing_from_the_record(brief):
    radio = brief.folder / "radio.msgpack"
    radio.write_bytes(radio.read_bytes()[:-500])
    verdict = judge(colane.open_run(brief.folder))["privacy"]
    assert not verdict.passed and verdict.reason.endswith("radio messages were recorded")


@pytest.mark.parametrize(
    "use",
    [
        colane.replay,
        lambda run: run.messages,
        lambda run: list(run.records("journal")),
        lambda run: list(run.records("commands")),
    ],
)
def test_what_needs_the_full_record_says_so(brief, use):
    with pytest.raises(colane.InputError, match=r"needs the full record.*--set record=full"):
        use(brief)


def test_logs_hold_each_change_and_each_miss(simulate, brief):
    keys = ("phase", "lane", "outcome", "guard")
    steps = [line for line in simulate("paper", ROUGH).log("pat") if line["event"] == "step"]
    changes = {line["step"]: line for line in brief.log("pat") if line["event"] == "step_changed"}
    assert 1 < len(changes) < len(steps)
    told = None
    for line in steps:
        told = changes.get(line["step"], told)
        assert [told[key] for key in keys] == [line[key] for key in keys]
    lines = list(read_logs(brief, Selection([], None, misses_only=True), follow=False))
    missed = [line["step"] for line in lines if line["event"] == "missed"]
    assert missed == brief.steps.step[~brief.steps.deadline_met].tolist()
    assert any("from now on" in readable(line["log"], line) for line in lines)


def test_its_plots_are_those_of_a_full_record_but_for_the_residuals(simulate, brief):
    def curves(run):
        scene = RunView(run)
        return {
            chart.name: {each.name: np.nan_to_num(each.y).tolist() for each in chart.series}
            for chart in motion_charts(scene) + timing_charts(scene)
        }

    full = curves(simulate("paper", ROUGH))
    assert full.pop("residuals") and curves(brief) == full


def test_sweeps_and_comparisons_have_the_same_rows(brief, simulate, tmp_path):
    compared = colane.compare(simulate("paper", ROUGH), brief, out=tmp_path / "compared")
    for column in ("bytes", "messages_dropped", "agreement_age_p99_ms", "cost"):
        assert compared.rows[0][column] == compared.rows[1][column] > 0
    vary = {"record": ["full", "brief"]}
    rows = colane.sweep("paper", vary, ROUGH, jobs=1, out=tmp_path / "swept").rows
    assert rows[0]["messages_dropped"] == rows[1]["messages_dropped"] > 0


def test_the_live_view_counts_its_messages(brief):
    follower = Follower(brief.folder)
    follower.catch_up()
    news, messages = follower.news("pat"), brief.figures["messages"]
    totals = news["totals"]
    assert (totals["messages"], totals["lost"]) == (messages["sent"], messages["dropped"])
    assert news["log"] and json.dumps(news)


@pytest.mark.parametrize("name", ["tallies", "ages"])
def test_a_damaged_file_is_named(brief, name):
    (brief.folder / f"{name}.msgpack").write_bytes(msgpack.packb([1, 2]))
    with pytest.raises(colane.InputError, match=f"{name}.msgpack: damaged"):
        conclude(brief.folder)

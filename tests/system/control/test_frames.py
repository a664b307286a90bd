"""Whole runs keep to what a vehicle-to-vehicle radio can carry."""

import numpy as np
import pytest

import colane
from colane.runs.radio_frames import true_bytes
from colane.wire.messages.codec import FRAME_BYTES, decode
from tests.scenes import car, scene


@pytest.mark.parametrize("topology", ["coordinator", "peers"])
def test_a_lane_change_among_strangers_fits_the_radio(simulate, topology):
    run = simulate("mixed", {"control.topology": topology, "duration_s": 6.0})
    messages = run.messages
    assert any("bid" in frame["body"] for frame in run.records("radio"))
    assert messages["bytes"][messages.kind == "path"].max() <= 200
    assert messages["bytes"].max() <= FRAME_BYTES and run.verdicts["privacy"]
    frames = true_bytes(run.folder / "radio.msgpack")
    sizes = {(heard.source, heard.seq): len(heard.frame) for heard in map(decode, frames)}
    assert sizes == {(row.source, row.seq): row["bytes"] for row in messages}


def test_a_large_groups_replies_and_tenders_are_split_and_all_arrive(simulate, tmp_path):
    cars = [car(f"v{n}", n % 2, -6.0 * n) for n in range(30)]
    cars[10]["lane_change"] = {"to_lane": 1}
    run = simulate(scene(*cars, format=2, duration_s=0.5))
    down = run.messages[run.messages.source == "coordinator"]
    first = down[(down.step == 1) & (down["round"] == 1)]
    assert len(set(first.seq)) == 2 and sorted(first.target) == sorted(each["id"] for each in cars)
    assert down["bytes"].max() <= FRAME_BYTES and run.verdicts["privacy"]
    offered = set(down.target[down.kind == "offers"])
    bidders = {frame["source"] for frame in run.records("radio") if "bid" in frame["body"]}
    assert len(offered) > 5 and offered <= bidders
    assert colane.replay(run, out=tmp_path, report=False).summary["replay"]["deviation_m"] == 0


def test_a_reply_to_a_late_path_has_round_zero_though_it_shares_a_frame(simulate):
    slow = {"network.links": [{"vehicle": "pat", "latency_ms": 150.0}], "duration_s": 1.0}
    run = simulate("highway", slow)
    replies = run.messages[(run.messages.kind == "reply") & (run.messages.step == 8)]
    first = replies[replies.seq == np.min(replies.seq)]
    assert dict(zip(first.target, first["round"], strict=True)) == {"pat": 0, "sa": 1, "fat": 1}

"""One real-time run, each of whose connections goes through a forwarder that breaks it."""

import json
from contextlib import ExitStack, closing

import msgpack
import numpy as np
import pytest

import colane
from colane.errors import Status
from colane.runs.summary_text import plain_summary
from tests.scenes import CHANGED
from tests.system.node.waiting import wait_until
from tests.system.processes.taps import Tap, free_port, start_node

CALLERS = ("pat", "sa", "fat", "coordinator")
LINKS = [(name, "world") for name in (*CALLERS, "netsim")] + [(n, "netsim") for n in CALLERS]


def field(key, value):
    return msgpack.packb(key) + msgpack.packb(value)


class Bench:
    def __init__(self, folder, stack):
        self.folder, self._stack = folder, stack
        self.port, radio = free_port(), free_port()
        self.taps = {name: self._tap(self.port) for name in (*CALLERS, "netsim")}
        self.radio = self._tap(radio, cuts_answers=False)
        # Each of these is said once, and no run begins or keeps to its script without it.
        once = {"pat": "welcome", "sa": "start", "fat": "radioat", "coordinator": "ready"}
        for name, kind in (once | {"netsim": "phasebegan"}).items():
            self.taps[name].cut_at = field("kind", kind)
        own = [f"--listen=127.0.0.1:{self.port}", f"--out={folder}", "--set=duration_s=600"]
        self.world = self.start("world", *own)
        roles = {name: ["agent", f"--id={name}"] for name in CALLERS[:3]} | {
            "coordinator": ["coordinator"],
            "netsim": [
                "netsim",
                f"--listen=127.0.0.1:{radio}",
                f"--advertise={self.radio.address}",
            ],
        }
        self.nodes = {
            name: self.start(*role, f"--world={self.taps[name].address}")
            for name, role in roles.items()
        }

    def _tap(self, port, **options):
        return self._stack.enter_context(closing(Tap(port, **options)))

    def start(self, *arguments):
        node = self._stack.enter_context(start_node(*arguments))
        self._stack.callback(node.kill)
        return node

    def lines(self, log="world", **fields):
        assert self.world.poll() is None
        path = self.folder / "logs" / f"{log}.jsonl"
        lines = map(json.loads, path.read_text().split("\n")[:-1] if path.exists() else ())
        return [line for line in lines if fields.items() <= line.items()]

    def wait_for(self, log="world", more_than=0, **fields):
        return wait_until(lambda: self.lines(log, **fields)[more_than:], fields)[0]

    def wait_for_agreement(self, name):
        agreed = {"event": "step", "outcome": "converged"}
        self.wait_for(name, len(self.lines(name, **agreed)) + 3, **agreed)

    def cut(self, name, peer):
        healed = {"event": "reconnected", "process": name, "peer": peer}
        tap, before = self.taps[name] if peer == "world" else self.radio, len(self.lines(**healed))
        wait_until(lambda: tap.cut_at is None, "the cut before")
        tap.cut_at = field("kind", "report") if peer == "world" else self._sent_by(name)
        self.wait_for(more_than=before, **healed)

    def _sent_by(self, name):
        """A radio frame is an array: its kind, the run, the sender, and so on."""
        frames = (frame for frame in self.radio.frames() if isinstance(frame, list))
        return msgpack.packb(next(frames)[1]) + msgpack.packb(0 if name == "coordinator" else name)


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    """The run; when fat's host vanished; and how the first fat ended."""
    with ExitStack() as stack:
        bench = Bench(tmp_path_factory.mktemp("cuts") / "run", stack)
        bench.wait_for_agreement("sa")
        for name, peer in LINKS:
            bench.cut(name, peer)
        bench.wait_for("sa", **CHANGED)
        bench.wait_for_agreement("sa")

        lost = {"event": "disconnected", "process": "fat", "peer": "world"}
        before, bench.taps["fat"].vanished = len(bench.lines(**lost)), True
        vanished_s = bench.wait_for(more_than=before, **lost)["last_heard_s"]
        heir = bench.start("agent", "--id=fat", f"--world=127.0.0.1:{bench.port}")
        bench.wait_for(event="rejoined", new_pid=heir.pid)
        bench.taps["fat"].vanished = False
        status = bench.nodes["fat"].wait(120)
        bench.wait_for_agreement("fat")
        bench.world.terminate()
        bench.world.wait(120)
    return colane.open_run(bench.folder), vanished_s, status


def test_the_lane_change_is_completed_and_each_cut_is_named(story):
    run, vanished_s, _ = story
    assert run.lane_change("sa").done_s < vanished_s and run.closest_approach_m > 0
    events = run.summary["process_events"]
    assert "died" not in {each["event"] for each in events}
    for kind in ("disconnected", "reconnected"):
        named = [e for e in events if e["event"] == kind and 0 < e["time_s"] < vanished_s]
        assert {(each["process"], each["peer"]) for each in named} == set(LINKS)
    said = plain_summary(run)
    assert "netsim lost its connection to the world at " in said and ", and had it back at " in said
    assert "sa lost its connection to netsim at " in said


def test_what_a_cut_costs_is_put_down_to_it(story):
    run = story[0]
    assert any("fat had lost its connection to the world" in each for each in run.steps.reason)
    lost = run.messages[run.messages.cause == "connection lost"]
    assert set(lost.source) == set(CALLERS)


def test_no_record_and_no_phase_is_lost_in_a_cut(story, tmp_path):
    run = story[0]
    phases = [
        [line["phase"] for line in run.log(name) if line["event"] == "phase"]
        for name in ("world", "netsim")
    ]
    assert sorted(phases[0]) == sorted(phases[1]) and len(phases[0]) >= 3
    assert np.isfinite(run.messages.planned_ms[run.messages.fate == "delivered"]).all()
    again = colane.replay(run, out=tmp_path, report=False)
    assert again.summary["replay"]["deviation_m"] < 1e-3
    assert again.summary["process_events"] == run.summary["process_events"]


def test_a_vanished_hosts_name_goes_to_a_new_process_and_stays_there(story):
    run, vanished_s, status = story
    assert status == Status.BROKE
    late = [line for line in run.log("fat") if line["time_s"] > vanished_s + 1]
    assert len({line["pid"] for line in late}) == 1
    assert sum(line.get("outcome") == "converged" for line in late) > 3

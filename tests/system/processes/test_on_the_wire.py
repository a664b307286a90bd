"""Taps on the real TCP connections: what crosses them, and what bad frames do."""

import time
from contextlib import contextmanager

import msgpack
import pytest
import zmq

import colane
from colane.verdicts.privacy import inspect
from tests.system.processes.taps import Tap, free_port, start_node

SECRETS = {"length_m": 4.87123, "weights.accel": 1.23457, "accel_max_mps2": 3.65432}
SECRETS |= {"target_speed_mps": 14.32109, "front_axle_m": 1.31313}
VEHICLES = frozenset({"pat", "sa", "fat"})


def is_greeting(frame):
    return type(frame) is dict and frame["body"]["kind"] in ("hello", "welcome")


@contextmanager
def tapped_run(folder, *settings):
    world, netsim = free_port(), free_port()
    taps = {"radio": Tap(netsim), "coordinator": Tap(world), "agents": Tap(world)}
    roles = [
        [
            "world",
            f"--listen=127.0.0.1:{world}",
            f"--out={folder}",
            *(f"--set={s}" for s in settings),
        ],
        [
            "netsim",
            f"--world=127.0.0.1:{world}",
            f"--listen=127.0.0.1:{netsim}",
            f"--advertise={taps['radio'].address}",
        ],
        ["coordinator", f"--world={taps['coordinator'].address}"],
        *(["agent", f"--id={name}", f"--world={taps['agents'].address}"] for name in VEHICLES),
    ]
    nodes = [start_node(*role) for role in roles]
    try:
        yield taps, nodes[0], {"world": world, "netsim": netsim}
        assert [node.wait(120) for node in nodes][1:] == [0] * 5
    finally:
        for node in nodes:
            node.kill()
            node.wait()
        for tap in taps.values():
            tap.close()


@pytest.mark.parametrize("algorithm", ["fast", "centralized"])
def test_only_centralized_puts_a_vehicles_parameters_on_the_radio(tmp_path, algorithm):
    settings = [f"vehicles.pat.{key}={value}" for key, value in SECRETS.items()]
    settings += ["duration_s=1.5", f"control.algorithm={algorithm}"]
    with tapped_run(tmp_path / "run", *settings) as (taps, _, _):
        pass
    assert all(map(taps["agents"].carries, SECRETS.values())), "the tap can see such numbers"
    assert not any(map(taps["coordinator"].carries, SECRETS.values()))
    heard = [f for f in taps["radio"].frames() if not is_greeting(f)]
    count, leaks = inspect(heard, 15, VEHICLES)
    assert count >= 6
    if algorithm == "fast":
        assert leaks == []
        recorded = colane.open_run(tmp_path / "run").raw_records("radio")
        assert all(frame in heard for frame in recorded), "the record is what the sockets carried"
        assert not any(map(taps["radio"].carries, SECRETS.values()))
    else:
        assert "path.problem" in leaks
        assert taps["radio"].carries(SECRETS["weights.accel"])


def test_malformed_oversized_and_non_finite_frames_are_counted_and_dropped(tmp_path):
    folder = tmp_path / "run"
    with tapped_run(folder, "duration_s=600") as (taps, world, ports), zmq.Context() as context:
        while not (
            paths := [f for f in taps["radio"].frames() if not is_greeting(f) and f[0] == 0]
        ):
            assert world.poll() is None
            time.sleep(0.1)
        not_finite = [*paths[0][:9], [float("nan")] * 16, *paths[0][10:]]
        bad = [
            b"\xc1 not msgpack",
            b"",
            b"\0" * 300_000,
            msgpack.packb(not_finite),
            msgpack.packb(paths[0]),
        ]
        for port in ports.values():
            with context.socket(zmq.DEALER) as stranger:
                stranger.connect(f"tcp://127.0.0.1:{port}")
                for frame in bad:
                    stranger.send(frame)
        logs = [folder / "logs" / f"{name}.jsonl" for name in ports]
        while sum(log.read_text().count('"bad_frame"') for log in logs) < 2 * len(bad):
            assert world.poll() is None
            time.sleep(0.1)
        world.terminate()
    run = colane.open_run(folder)
    assert run.figures["messages"]["bad_frames"] == 2 * len(bad)
    assert {"safety", "privacy"} <= set(run.not_judged), "neither had failed when it was stopped"

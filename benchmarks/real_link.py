"""How well a real link is measured: `sa` behind a forwarder of a known delay."""

import re
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import colane
from benchmarks.forwarder import LOOPBACK, forwarder
from benchmarks.running import Figures
from benchmarks.tables import markdown

DELAYS_MS = (10.0, 30.0)
_ROLES = {name: ("agent", f"--id={name}") for name in ("pat", "sa", "fat")}


def behind_forwarders(folder: Path, delay_ms: float, duration_s: float) -> colane.Run:
    """`sa` calls the world through one forwarder, and everybody calls netsim through another."""
    with ExitStack() as held:

        def start(*arguments: str, output: int = subprocess.DEVNULL) -> subprocess.Popen:
            command = [sys.executable, "-P", "-m", "colane", "node", *arguments]
            process = held.enter_context(subprocess.Popen(command, stdout=output, text=True))
            held.callback(process.kill)
            return process

        keys = f"--set=duration_s={duration_s}", "--set=network.latency_ms=0"
        listen = f"--listen={LOOPBACK}:0"
        world = start("world", "paper", listen, f"--out={folder}", *keys, output=subprocess.PIPE)
        port = int(re.search(r"waiting on port (\d+)", world.stdout.readline())[1])
        with socket.create_server((LOOPBACK, 0)) as free:
            radio_port = free.getsockname()[1]
        near, far = f"{LOOPBACK}:{port}", held.enter_context(forwarder(port, delay_ms))
        radio = held.enter_context(forwarder(radio_port, delay_ms))
        start(
            "netsim", f"--world={near}", f"--listen={LOOPBACK}:{radio_port}", f"--advertise={radio}"
        )
        start("coordinator", f"--world={near}")
        for name, role in _ROLES.items():
            start(*role, f"--world={far if name == 'sa' else near}")
        world.communicate()
    return colane.open_run(folder)


def measure() -> Figures:
    figures = {}
    for delay_ms in DELAYS_MS:
        with TemporaryDirectory() as folder:
            run = behind_forwarders(Path(folder) / "run", delay_ms, 10.0)
            figures[f"{delay_ms:g}"] = {
                "links_ms": [link["median_ms"] for link in run.figures["real_links"]],
                "least_ms": [link["least_ms"] for link in run.figures["real_links"]],
                "causes": run.figures["misses_by_cause"],
            }
    return figures


def table(figures: Figures) -> str:
    return markdown(
        "Forwarder, ms each way | Links found, of 5 | Their least, ms | Their medians, ms | "
        "Misses of 100, by cause",
        (
            f"{delay_ms} | {len(run['links_ms'])} | "
            f"{min(run['least_ms']):.1f} to {max(run['least_ms']):.1f} | "
            f"{min(run['links_ms']):.1f} to {max(run['links_ms']):.1f} | "
            + (", ".join(f"{n} `{cause}`" for cause, n in run["causes"].items()) or "none")
            for delay_ms, run in figures.items()
        ),
    )

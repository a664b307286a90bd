"""The median step in containers and in a local run, taken in turns on one machine."""

import shutil
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import colane
from benchmarks.running import Figures
from tests.system.compose.images import ROOT, docker
from tests.system.compose.project import Project, build_image, compose_command


def measure(pairs: int = 2, duration_s: float = 12.0) -> dict[str, Any]:
    """Needs a Docker engine, and builds the image as the tests do."""
    base, setting = build_image(ROOT), f"duration_s={duration_s}"
    local: list[colane.Run] = []
    with TemporaryDirectory() as scratch, Project(Path(scratch), SET=setting) as project:
        shutil.copy(ROOT / "docker-compose.yml", scratch)
        for pair in range(pairs):
            local.append(_run_locally(Path(scratch, f"local-{pair}"), setting))
            project.compose("up")
        local_ms, containers_ms = _median_step_ms(local), _median_step_ms(project.runs())
        version = project.compose("version", "--short").stdout.strip()
    return {
        "pairs": pairs,
        "duration_s": duration_s,
        "local_median_step_ms": local_ms,
        "containers_median_step_ms": containers_ms,
        "ratio": round(containers_ms / local_ms, 3),
        "base_image": base,
        "compose": f"{' '.join(compose_command())} {version}",
        "engine": docker("version", "--format={{.Server.Version}}").stdout.strip(),
    }


def _run_locally(folder: Path, setting: str) -> colane.Run:
    command = [sys.executable, "-P", "-m", "colane", "run", f"--set={setting}", f"--out={folder}"]
    subprocess.run(command, stdout=subprocess.DEVNULL, check=False)
    return colane.open_run(folder)


def _median_step_ms(runs: list[colane.Run]) -> float:
    if broken := [run for run in runs if not run.complete]:
        raise RuntimeError(f"a run did not finish: {broken[0].summary.get('error')}")
    return round(median(step_ms for run in runs for step_ms in run.steps.elapsed_ms.tolist()), 3)


def table(figures: Figures) -> str:
    return f"In containers the median step is {figures['ratio']:.2f} times that of a local run."

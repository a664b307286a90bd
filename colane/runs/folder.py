"""Begin a run's folder. Nothing that is already there is ever written over."""

import json
import os
import platform
import re
import sys
import unicodedata
from collections.abc import Iterable
from datetime import UTC, datetime
from importlib import metadata
from itertools import count
from pathlib import Path
from typing import Any

from colane import __version__
from colane.errors import writing
from colane.runs.files import RunFiles
from colane.runs.trips import as_csv
from colane.runs.versions import CONTROLLER_REVISION, RUN_FORMAT
from colane.scenarios.errors import InputError
from colane.scenarios.files import with_copies
from colane.scenarios.load import to_toml
from colane.scenarios.schema.scenario import Scenario

RUNS = Path("runs")
VERDICTS = ("deadline", "privacy", "safety", "manoeuvre")
_LIBRARIES = ("casadi", "daqp", "osqp", "numpy", "pyzmq")


def claim(out: Path | None, name: str, under: Path = RUNS) -> Path:
    """`out` if it is new or empty; without one, a new folder that is named after the scenario."""
    try:
        if out is not None:
            out.mkdir(parents=True, exist_ok=True)
            if any(out.iterdir()):
                raise InputError(
                    f"{out}: is not empty, and is never overwritten; choose a new --out"
                )
            return out
        under.mkdir(parents=True, exist_ok=True)
        plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        stem = "-".join(re.findall(r"\w+", plain))[:40] or "run"
        stem += datetime.now().strftime("-%Y%m%d-%H%M%S")
        for attempt in count(1):
            folder = under / (stem if attempt == 1 else f"{stem}-{attempt}")
            try:
                folder.mkdir()
            except FileExistsError:
                continue
            break
        return folder
    except OSError as error:
        raise InputError(f"{out or under}: cannot be made a folder: {error.strerror}") from None


def begin(folder: Path, scenario: Scenario, clock: str, **facts: Any) -> None:
    """Make the folder a readable run, marked incomplete, that holds its own inputs."""
    with writing(folder):
        with (folder / "scenario.toml").open("x", encoding="utf-8") as file:
            file.write(to_toml(with_copies(scenario, folder / "inputs"), folder))
        summary = {
            "format": RUN_FORMAT,
            "controller_revision": CONTROLLER_REVISION,
            "complete": False,
            "passed": False,
            "clock": clock,
            "name": scenario.name,
            "verdicts": dict.fromkeys(VERDICTS + ("requirements",) * bool(scenario.require), False),
            "started": datetime.now(UTC).isoformat(timespec="seconds"),
            "versions": {"colane": __version__, "python": platform.python_version()}
            | {library: metadata.version(library) for library in _LIBRARIES},
            "host": {
                "system": sys.platform,
                "machine": platform.machine(),
                "cores": os.cpu_count(),
            },
            **facts,
        }
        write_json(folder / "summary.json", summary)


def write_vehicles(run: RunFiles) -> None:
    write_whole(run.folder / "vehicles.csv", as_csv(run.trips.rows))


def write_json(path: Path, content: Any) -> None:
    write_whole(path, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def write_whole(path: Path, text: str | Iterable[str]) -> None:
    """By rename, so that a full disk or a kill leaves the earlier file."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with draft.open("w", encoding="utf-8", errors="replace") as file:
            file.writelines([text] if isinstance(text, str) else text)
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)

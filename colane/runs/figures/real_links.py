"""The real network between a run's processes, as the world measured it."""

from typing import Any

from colane.processes import WORLD
from colane.runs.files import RunFiles

_KEYS = ("to", "least_ms", "median_ms", "p99_ms")


def real_links(run: RunFiles) -> list[dict[str, Any]]:
    """One way, for each process's link to the world and to netsim. Empty within one host."""
    return [
        {"process": line["of"]} | {key: line[key] for key in _KEYS}
        for line in run.log(WORLD)
        if line["event"] == "link"
    ]

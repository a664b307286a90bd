"""What differs between the runs' scenarios, and what that does to a comparison."""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from colane.results import Run
from colane.scenarios.files import with_paths
from colane.scenarios.schema.scenario import VehicleTable
from colane.studies.results import spelt

_LONGEST_VALUE = 120
_ABSENT = object()
_BY_ID = ("vehicles.", "flows.")


def differences(runs: Sequence[Run]) -> dict[str, list[Any]]:
    """By key, as `--set` writes it, each run's value. None where a run has no such key."""
    flat = [_flat(run) for run in runs]
    found = {}
    for key in dict.fromkeys(key for each in flat for key in each):
        # That a run lacks a vehicle is said once, and not again for each of its keys.
        owner = ".".join(key.split(".")[:2]) + ".id" if key.startswith(_BY_ID) else "name"
        values = [each.get(key) if owner in each else _ABSENT for each in flat]
        present = [value for value in values if value is not _ABSENT]
        if any(value != present[0] for value in present):
            found[key] = [None if value is _ABSENT else value for value in values]
    return found


def brief(value: Any) -> str:
    """Long lists that differ must not read the same."""
    text = "none" if value is None or value == [] else spelt(value)
    if len(text) <= _LONGEST_VALUE:
        return text
    start = f"{len(value)} entries" if isinstance(value, list) else f"{text[:60]}..."
    return f"{start} (#{_fingerprint(text.encode())})"


def caveats(runs: Sequence[Run], letters: Sequence[str]) -> Iterator[str]:
    def differ(read: Callable[[Run], Any]) -> bool:
        return len({json.dumps(read(run)) for run in runs}) > 1

    for letter, run in zip(letters, runs, strict=True):
        if not run.complete:
            yield (
                f"{letter} is incomplete ({run.summary.get('error') or 'it ended early'}): its "
                f"figures cover {len(run.steps)} of {run.scenario.steps} steps."
            )
        if run.summary.get("host_too_busy"):
            yield f"In {letter} the host was too busy to measure on, so misses may be its doing."
        if held := run.figures.get("traffic", {}).get("waited_for_process"):
            yield f"In {letter}, {held} waited for a free process, which adds to the delay."
    if any(run.scenario.flows for run in runs) and differ(lambda run: run.scenario.seed):
        yield "The seeds differ, and so does the traffic. `colane sweep` gives intervals."
    if differ(lambda run: run.clock):
        yield "The timings are from different clocks: see the clock."
    if differ(lambda run: run.scenario.among_peers):
        yield (
            "A broadcast counts as a message for each receiver, but its bytes count once. A round "
            "is one hop among peers, and two with a coordinator."
        )
    if differ(lambda run: run.controller_revision):
        yield "The runs were made by different revisions of the controller."
    if differ(lambda run: [run.scenario.duration_s, run.scenario.control.period_s]):
        yield (
            "Durations or periods differ. More steps add to the totals, and a longer run thins out "
            "a manoeuvre's cost and misses."
        )
    if differ(lambda run: sorted(vehicle.id for vehicle in run.scenario.agents)):
        yield "Costs, comfort and bytes are summed or taken over different vehicles."
    if differ(lambda run: {key: v for key, v in _flat(run).items() if key.startswith("road.")}):
        yield "The roads differ, which alone changes offsets, steering, comfort and cost."
    weights = ({v.weights.model_dump_json() for v in _radios(run)} for run in runs)
    if len({frozenset(each) for each in weights if each}) > 1:
        yield "The weights differ, so the costs are not on one scale."


def _radios(run: Run) -> list[VehicleTable]:
    return [vehicle for vehicle in run.scenario.kinds if vehicle.cooperative]


def _flat(run: Run) -> dict[str, Any]:
    scenario = with_paths(run.scenario, lambda _, path: _by_content(Path(path)))
    tables = scenario.model_dump(mode="json", exclude={"description"})
    vehicles = {vehicle["id"]: vehicle for vehicle in tables.pop("vehicles")}
    made = {"clock": run.clock, "controller_revision": run.controller_revision}
    ids = {"vehicles": ", ".join(sorted(vehicles))}
    flows = {flow["id"]: flow for flow in tables.pop("flows")}
    ids["flows"] = ", ".join(sorted(flows))
    by_id = dict(_leaves("vehicles.", vehicles)) | dict(_leaves("flows.", flows))
    return made | dict(_leaves("", tables)) | ids | by_id


def _leaves(prefix: str, table: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _leaves(f"{prefix}{key}.", value)
        elif isinstance(value, list):
            yield prefix + key, list(map(_without_gaps, value))
        else:
            yield prefix + key, value


def _without_gaps(entry: Any) -> Any:
    if not isinstance(entry, dict):
        return entry
    return {key: value for key, value in entry.items() if value is not None}


def _by_content(path: Path) -> str:
    """Each run has its own copy of a file."""
    return f"{path.name} (#{_fingerprint(path.read_bytes()) if path.is_file() else 'missing'})"


def _fingerprint(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:6]

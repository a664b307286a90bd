"""Conclude a run: judge its files, and write `summary.json` and the report."""

from pathlib import Path
from typing import Any

from colane.algorithms import ALGORITHMS
from colane.netsim.describe import describe_network
from colane.netsim.traces.trace import load_trace
from colane.results.run import Run
from colane.runs import RunFiles
from colane.runs.by_hand import write_actions
from colane.runs.folder import write_json, write_vehicles
from colane.runs.process_events import process_events
from colane.scenarios.errors import InputError
from colane.scenarios.maps.road_table import spell_out

# Of the period. A host on which more than one step in twenty stalls for longer is too busy.
_BUSY_STALL = 0.1


def conclude(folder: Path, *, report: bool = True, error: str | None = None) -> Run:
    """Judge a run that has ended, with whatever was done to it by hand."""
    write_actions(folder)
    judged = Run(folder)
    write_vehicles(judged)
    write_json(folder / "summary.json", summary_of(judged, error))
    if report:
        from colane.report import write_report

        run = Run(folder)
        run.scenario, run.road, run.motion = judged.scenario, judged.road, judged.take_motion()
        write_report(run)
    return Run(folder)


def summary_of(run: RunFiles, error: str | None) -> dict[str, Any]:
    # shapely need not delay a run's start
    from colane.runs.figures.table import all_figures
    from colane.verdicts import judge, requirements

    verdicts, events = judge(run), run.log("world")
    finish = next((line for line in events if line["event"] == "finished"), {})
    complete = bool(finish.get("complete")) and error is None
    figures = all_figures(
        run, {key: value for verdict in verdicts.values() for key, value in verdict.figures.items()}
    )
    if readings := requirements.read(run.scenario.require, figures):
        verdicts["requirements"] = requirements.judge(readings, complete)
    binding = {name: verdict for name, verdict in verdicts.items() if verdict.binding}
    if not ALGORITHMS[run.scenario.control.algorithm].private:
        binding.pop("privacy", None)  # it fails by nature
    return run.summary | {
        "complete": complete,
        "passed": complete and all(verdict.passed for verdict in binding.values()),
        "verdicts": {name: verdict.passed for name, verdict in verdicts.items()},
        "reasons": {name: verdict.reason for name, verdict in verdicts.items()},
        "not_judged": [name for name, verdict in verdicts.items() if not verdict.judged],
        "error": error,
        "algorithm": run.scenario.control.algorithm,
        "topology": run.scenario.control.topology,
        "controllers": run.scenario.controllers,
        "solver": " and ".join(sorted({line["solver"] for line in events if line.get("solver")})),
        "network": _network_in_words(run),
        "notes": list(spell_out(run.scenario.road)[1]),
        "host_too_busy": _host_too_busy(run),
        "process_events": process_events(events),
        "figures": figures,
        **({"requirements": [each.entry for each in readings]} if readings else {}),
    }


def _network_in_words(run: RunFiles) -> list[str]:
    """An earlier release may have played a log about which this one would ask first."""
    try:
        return describe_network(run.scenario.network, load_trace(run.scenario.network))
    except InputError as error:
        return [f"its log would be refused today: {error}"]


def _host_too_busy(run: RunFiles) -> bool:
    steps = run.steps[run.steps.cause != "process"]
    if run.clock != "realtime" or not len(steps):
        return False
    stalled = steps["stall_ms"] > _BUSY_STALL * run.scenario.control.period_s * 1000
    return bool((steps["cause"] == "stall").any() or stalled.mean() > 0.05)

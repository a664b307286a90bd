"""What cooperation buys: `fast`, no radio and the two examples on the built-ins."""

import sys
from pathlib import Path

from benchmarks.running import Figures, built_ins_with_own_links, on_every_core, scratch_run
from benchmarks.tables import markdown

EXAMPLES = str(Path(__file__).resolve().parents[1] / "examples")
# Longer than any built-in, to give the slower ways their time. Costs are over the same span.
DURATION_S = 40.0
LATENCIES_MS = (3.0, 20.0, 100.0)
WAYS = {
    "`fast`": {},
    "`none`": {"control.algorithm": "none"},
    "IDM with MOBIL": {"control.controller": "idm_mobil:IdmMobil"},
    "Request and grant": {"control.controller": "request_grant:RequestGrant"},
}


def measure() -> Figures:
    names = built_ins_with_own_links()
    return dict(zip(names, on_every_core(every_way, names), strict=True))


def every_way(name: str) -> Figures:
    """A way that sends no message cannot depend on the latency, and is run once."""
    sys.path.append(EXAMPLES)
    figures: Figures = {}
    for way, changes in WAYS.items():
        runs = [_outcome(name, changes, LATENCIES_MS[0])]
        if runs[0]["messages"]:
            runs += [_outcome(name, changes, latency_ms) for latency_ms in LATENCIES_MS[1:]]
        figures[way] = runs
    return figures


def _outcome(name: str, changes: Figures, latency_ms: float) -> Figures:
    setting = {"duration_s": DURATION_S, "network.latency_ms": latency_ms}
    with scratch_run(name, changes | setting) as run:
        asked = [change for change in run.lane_changes if change.requested_s is not None]
        waits_s = [change.done_s - change.requested_s for change in asked if change.done_s]
        return {
            "merged_s": max(waits_s, default=0.0) if run.verdicts["manoeuvre"] else None,
            "cost": run.figures["cost"],
            "safe": run.verdicts["safety"],
            "on_time": run.verdicts["deadline"],
            "messages": run.figures["messages"]["sent"],
        }


def table(figures: Figures) -> str:
    at = " / ".join(f"{latency_ms:g}" for latency_ms in LATENCIES_MS)
    ways = [
        f"{way}, {at} ms" if any(len(each[way]) > 1 for each in figures.values()) else way
        for way in WAYS
    ]
    return markdown(
        " | ".join(["Scenario", "Figure", *ways]),
        (
            " | ".join([label, what, *(" / ".join(map(cell, each[way])) for way in WAYS)])
            for name, each in figures.items()
            for label, what, cell in ((f"`{name}`", "Merged, s", _merged), ("", "Cost", _cost))
        ),
    )


def _merged(run: Figures) -> str:
    if run["merged_s"] is None:
        time = "never"
    else:
        time = f"{run['merged_s']:.1f}" if run["merged_s"] else "done"
    return time + "†" * (not run["on_time"]) + " **unsafe**" * (not run["safe"])


def _cost(run: Figures) -> str:
    return f"{run['cost']:.0f}"

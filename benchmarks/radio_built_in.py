"""Every built-in scenario among peers, on 802.11p as the law would have it."""

import numpy as np

import colane
from benchmarks.running import Figures, on_every_core, scratch_run
from benchmarks.tables import markdown, yes

ON_ITS_G5 = {
    "control.topology": "peers",
    "network.radio": "802.11p",
    "network.congestion_control": "adaptive",
    "network.background.vehicles_per_km": 60.0,
}
_LONGEST_S = 40.0


def measure() -> Figures:
    names = colane.scenario_names()
    return dict(zip(names, on_every_core(_outcome, names), strict=True))


def _outcome(name: str) -> Figures:
    duration_s = min(colane.load_scenario(name).duration_s, _LONGEST_S)
    with scratch_run(name, ON_ITS_G5 | {"duration_s": duration_s}) as run:
        return run.figures["radio"] | {
            "safe": run.verdicts["safety"],
            "done": run.verdicts["manoeuvre"],
            "on_time": float(run.steps.deadline_met.mean()),
            "busiest_second": _busiest_second(run.frames),
        }


def _busiest_second(frames: np.recarray) -> float:
    """The most airtime of any station's frames that start within one second."""
    most_ms = 0.0
    for station in np.unique(frames.station):
        own = frames[frames.station == station]
        until_ms = np.append(0.0, np.cumsum(own["airtime_ms"]))
        ends = np.searchsorted(own["start_s"], own["start_s"] + 1.0)
        most_ms = max(most_ms, (until_ms[ends] - until_ms[:-1]).max())
    return most_ms / 1000


def table(figures: Figures) -> str:
    return markdown(
        "Scenario | Safe | Done | Steps on time | Frames a second | Duty cycle | "
        "In the busiest second | Largest frame, bytes",
        (
            f"`{name}` | {yes(run['safe'])} | {yes(run['done'])} | {run['on_time']:.1%} | "
            f"{run['frames_per_s']:.1f} | {run['duty_cycle']:.2%} | {run['busiest_second']:.2%} | "
            f"{run['largest_frame_bytes']}"
            for name, run in figures.items()
        ),
    )

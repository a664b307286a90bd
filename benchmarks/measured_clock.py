"""How far the measured clock's step times lie from real time's, and what it says of a crowd."""

from benchmarks import generate
from benchmarks.peers import PEERS
from benchmarks.running import Figures, short_built_ins
from benchmarks.steps import pooled, timed
from benchmarks.tables import STEP_HEADER, markdown, step_cells

_CLOCKS = ("realtime", "measured")
_SHORT = {"duration_s": 6.0}


def measure() -> Figures:
    crowd = generate.platoons(100) | {"format": 2}
    return {
        "built_in": {
            name: [pooled([timed(name, _SHORT, clock)]) for clock in _CLOCKS]
            for name in short_built_ins()
        },
        "crowds": {
            name: pooled([timed(crowd, changes, "measured")])
            for name, changes in (("100 with a coordinator", {}), ("100 peers", PEERS))
        },
    }


def table(figures: Figures) -> str:
    rows, shorter_ms = [], []
    for name, (real, measured) in figures["built_in"].items():
        shorter_ms.append(real["median_ms"] - measured["median_ms"])
        cells = [f"{real[key]:.1f} / {measured[key]:.1f}" for key in ("median_ms", "p99_ms")]
        cells += [f"{real['missed']} / {measured['missed']}", f"{shorter_ms[-1]:.1f}"]
        rows.append(" | ".join([f"`{name}`", *cells]))
    built_in = markdown(
        "Real time / measured clock | Median ms | p99 ms | Missed steps | Median shorter by, ms",
        rows,
    )
    crowds = markdown(
        f"On the measured clock | {STEP_HEADER}",
        (f"{name} | {step_cells(run)}" for name, run in figures["crowds"].items()),
    )
    return (
        f"{built_in}\n\nThe measured clock's median is {min(shorter_ms):.1f} to "
        f"{max(shorter_ms):.1f} ms shorter than real time's.\n\n{crowds}"
    )

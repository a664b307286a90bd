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
            name: [pooled(timed(name, _SHORT, clock)) for clock in _CLOCKS]
            for name in short_built_ins()
        },
        "crowds": {
            name: pooled(timed(crowd, changes, "measured"))
            for name, changes in (("100 with a coordinator", {}), ("100 peers", PEERS))
        },
    }


def table(figures: Figures) -> str:
    def row(name: str, real: Figures, measured: Figures) -> str:
        cells = [f"{real[key] - measured[key]:.1f}" for key in ("median_ms", "p99_ms")]
        return " | ".join([f"`{name}`", *cells, f"{real['missed']} / {measured['missed']}"])

    built_in = markdown(
        "Scenario | Median shorter by, ms | p99 shorter by, ms | Missed steps, real / measured",
        (row(name, *both) for name, both in figures["built_in"].items()),
    )
    crowds = markdown(
        f"On the measured clock | {STEP_HEADER}",
        (f"{name} | {step_cells(run)}" for name, run in figures["crowds"].items()),
    )
    return f"{built_in}\n\n{crowds}"

"""What a lane drop carries against latency, on three networks. It also draws the manual's figure.

More cars arrive than can pass, so the flow behind the drop is its capacity.
"""

from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.generate import Tables
from benchmarks.running import Figures, on_every_core, scratch_run
from benchmarks.tables import markdown

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "capacity.png"
NETWORKS: dict[str, Tables] = {
    "Perfect link": {},
    "Urban 5G, as measured": {"profile": "urban-5g"},
    "802.11p": {"radio": "802.11p"},
}
LATENCIES_MS = (0, 30, 70, 200)
SEEDS = (1,)
_DELAY_S, _LAG_S = 0.5, 0.3


def lane_drop(network: Tables, seed: int) -> Tables:
    flow = {"id": "main", "lanes": [0, 1], "per_hour": 5000, "speed_mps": 25.0}
    road = {"lanes": 2, "lane_width_m": 3.75, "start_m": 0.0, "end_m": 400.0}
    return {
        "format": 2,
        "name": "capacity",
        "seed": seed,
        "duration_s": 115.0,
        "road": road | {"lane_ends": [{"lane": 0, "at_m": 300.0}]},
        "sensors": {"delay_s": _DELAY_S},
        "control": {"headway_m": 7.5},
        "network": network,
        "flows": [flow | {"vehicle": {"plant": {"actuator_lag_s": _LAG_S}}}],
        "measure": {"at_m": 350.0, "from_s": 55.0},
    }


def carried(case: tuple[str, float, int]) -> Figures:
    name, latency_ms, seed = case
    with scratch_run(lane_drop(NETWORKS[name] | {"latency_ms": latency_ms}, seed)) as run:
        return {
            "network": name,
            "latency_ms": latency_ms,
            "per_hour": run.figures["traffic"]["flow_per_hour"],
            "safe": run.verdicts["safety"],
        }


def measure() -> Figures:
    figures = {"runs": on_every_core(carried, product(NETWORKS, LATENCIES_MS, SEEDS))}
    draw(figures).savefig(PICTURE, dpi=130)
    return figures


def _flows(figures: Figures, network: str) -> np.ndarray:
    """A row for each latency, with each seed's flow."""
    runs = [run for run in figures["runs"] if run["network"] == network]
    return np.array(
        [[run["per_hour"] for run in runs if run["latency_ms"] == ms] for ms in LATENCIES_MS]
    )


def draw(figures: Figures) -> Figure:
    figure = Figure((6.4, 3.6), layout="constrained")
    axes = figure.add_subplot()
    for network, marker, colour in zip(
        NETWORKS, "os^", ("#0072b2", "#d55e00", "#009e73"), strict=True
    ):
        flows = _flows(figures, network)
        axes.plot(LATENCIES_MS, flows.mean(axis=1), marker=marker, color=colour, label=network)
        axes.fill_between(
            LATENCIES_MS, flows.min(axis=1), flows.max(axis=1), color=colour, alpha=0.15, lw=0
        )
    axes.set_title(f"Two lanes into one, with sensors that are {_DELAY_S:g} s late")
    axes.set_xlabel("one-way latency on top of the network's own (ms)")
    axes.set_ylabel("capacity (vehicles an hour)")
    axes.set_ylim(bottom=0)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.3)
    axes.legend(loc="lower left", frameon=False)
    return figure


def table(figures: Figures) -> str:
    return markdown(
        f"Vehicles an hour | {' | '.join(f'+{ms} ms' for ms in LATENCIES_MS)} | Unsafe runs",
        (
            network
            + "".join(f" | {row.mean():,.0f}" for row in _flows(figures, network))
            + f" | {sum(run['network'] == network and not run['safe'] for run in figures['runs'])}"
            for network in NETWORKS
        ),
    )

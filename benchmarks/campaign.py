"""Safety and progress on bad networks, on the virtual clock."""

from pathlib import Path

from benchmarks import generate
from benchmarks.running import Figures, on_every_core, scratch_run

LOGS = Path(__file__).resolve().parents[2] / "shared" / "data" / "latency"
POOR_NETWORKS: dict[str, Figures] = {
    "perfect": {"network.latency_ms": 0.0},
    "20% loss": {"network.loss": 0.2},
    "45 ms one way": {"network.latency_ms": 45.0},
    "urban log": {"network.trace": LOGS / "cicv5g_urban_100ms_n78_v30_01.txt"},
    "arterial log": {"network.trace": LOGS / "cicv5g_arterial_n78_v80_run01.txt"},
    "rural log": {"network.trace": LOGS / "cicv5g_south_n8_v10_04.txt"},
}


def measure(runs: int = 500) -> Figures:
    names = [name for name in POOR_NETWORKS if LOGS.is_dir() or "log" not in name]
    outcomes = on_every_core(_bad_network, range(runs))
    return {
        "paper": dict(zip(names, on_every_core(_paper, names), strict=True)),
        "runs": runs,
        "healed": sum(each["heals"] for each in outcomes),
        "closest_m": min(each["closest_m"] for each in outcomes),
        **{
            fault: [each for each in outcomes if each[fault]]
            for fault in ("unsafe", "unfinished", "miscounted")
        },
    }


def _bad_network(seed: int) -> Figures:
    tables = generate.bad_network(seed)
    with scratch_run(tables) as run:
        counts, reasons = run.figures["messages"], run.summary["reasons"]
        fates = counts["delivered"] + counts["dropped"] + counts["in_flight"]
        outcome = {
            "seed": seed,
            "heals": generate.heals(tables),
            "closest_m": run.closest_approach_m,
            "unsafe": not run.verdicts["safety"] and reasons["safety"],
            "unfinished": generate.heals(tables) and not run.verdicts["manoeuvre"],
            "miscounted": counts["sent"] != fates,
        }
    if outcome["unsafe"] or outcome["unfinished"] or outcome["miscounted"]:
        print(outcome, flush=True)
    return outcome


def _paper(network: str) -> Figures:
    with scratch_run("paper", POOR_NETWORKS[network]) as run:
        return {key: run.figures[key] for key in ("cost", "missed_steps", "steps")} | run.verdicts

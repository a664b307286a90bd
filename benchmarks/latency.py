"""What latency each built-in scenario can take, and what it costs, on the virtual clock."""

from pathlib import Path

import colane
from benchmarks.running import Figures, built_ins_with_own_links, on_every_core, scratch_run
from benchmarks.tables import markdown, yes

LOGS = Path(__file__).resolve().parents[2] / "shared" / "data" / "latency"
SLOW_MS = (100.0, 250.0)
POOR_NETWORKS: dict[str, Figures] = {
    "3 ms": {},
    "20% loss": {"network.loss": 0.2},
    "urban log": {"network.trace": LOGS / "cicv5g_urban_100ms_n78_v30_01.txt"},
    "arterial log": {"network.trace": LOGS / "cicv5g_arterial_n78_v80_run01.txt"},
    "rural log": {"network.trace": LOGS / "cicv5g_south_n8_v10_04.txt"},
}


def measure() -> Figures:
    names = built_ins_with_own_links()
    networks = [name for name in POOR_NETWORKS if LOGS.is_dir() or "log" not in name]
    return {
        "built_in": dict(zip(names, on_every_core(_built_in, names), strict=True)),
        "highway": dict(zip(networks, on_every_core(_highway, networks), strict=True)),
    }


def _built_in(name: str) -> Figures:
    as_it_is = outcome(name, {})
    slow = [outcome(name, {"network.latency_ms": latency_ms}) for latency_ms in SLOW_MS]
    own_faults = colane.load_scenario(name).network.model_fields_set - {"latency_ms"}
    return as_it_is | {"slow": slow, "limit_ms": None if own_faults else limit_ms(name, {})}


def limit_ms(name: str, overrides: Figures) -> int:
    """The last whole millisecond with no miss, by bisection."""
    met_ms, missed_ms = 0, 100
    while missed_ms - met_ms > 1:
        middle_ms = (met_ms + missed_ms) // 2
        if outcome(name, overrides | {"network.latency_ms": middle_ms})["missed_steps"]:
            missed_ms = middle_ms
        else:
            met_ms = middle_ms
    return met_ms


def _highway(network: str) -> Figures:
    return outcome("highway", POOR_NETWORKS[network])


def outcome(name: str, overrides: Figures) -> Figures:
    with scratch_run(name, overrides) as run:
        sound = run.verdicts["safety"] and run.verdicts["manoeuvre"]
        return {key: run.figures[key] for key in ("cost", "missed_steps", "steps")} | {
            "sound": sound
        }


def table(figures: Figures) -> str:
    def against(run: Figures, base: Figures) -> str:
        return f"{run['cost'] / base['cost'] - 1:+.0%}" if run["sound"] else "**not done**"

    header = " | ".join(f"Cost at {latency_ms:g} ms" for latency_ms in SLOW_MS)
    built_in = markdown(
        f"Scenario | Every deadline met up to, ms | {header}",
        (
            f"`{name}` | {each['limit_ms'] or 'has faults of its own'} | "
            + " | ".join(against(run, each) for run in each["slow"])
            for name, each in figures["built_in"].items()
        ),
    )
    highway = markdown(
        "`highway` on | Safe and done | Cost | Missed steps",
        (
            f"{name} | {yes(run['sound'])} | {against(run, figures['highway']['3 ms'])} | "
            f"{run['missed_steps']} of {run['steps']}"
            for name, run in figures["highway"].items()
        ),
    )
    return f"{built_in}\n\n{highway}"

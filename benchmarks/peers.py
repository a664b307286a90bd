"""Each built-in scenario with peers, against the same with a coordinator."""

import colane
from benchmarks.latency import limit_ms, outcome
from benchmarks.running import Figures, on_every_core, short_built_ins
from benchmarks.tables import markdown, yes

PEERS = {"control.topology": "peers"}
COORDINATOR = {"control.topology": "coordinator"}
LOSSY = {"network.loss": 0.3}


def measure() -> Figures:
    names = short_built_ins()
    return dict(zip(names, on_every_core(simulate, names), strict=True))


def simulate(name: str) -> Figures:
    own_faults = colane.load_scenario(name).network.model_fields_set - {"latency_ms"}
    return {
        "as it is": (outcome(name, PEERS), outcome(name, COORDINATOR)),
        "lossy": (outcome(name, PEERS | LOSSY), outcome(name, COORDINATOR | LOSSY)),
        "limit_ms": None if own_faults else limit_ms(name, PEERS),
    }


def table(figures: Figures) -> str:
    def row(name: str, each: Figures) -> str:
        pairs = [each["as it is"], each["lossy"]]
        costs = " | ".join(f"{ours['cost'] / theirs['cost'] - 1:+.1%}" for ours, theirs in pairs)
        sound = all(ours["sound"] for ours, _ in pairs)
        limit = each["limit_ms"] or "has faults of its own"
        return f"`{name}` | {costs} | {limit} | {yes(sound)}"

    return markdown(
        "Scenario | Cost | Cost at 30% loss | Every deadline met up to, ms | Safe and done",
        (row(name, each) for name, each in figures.items()),
    )

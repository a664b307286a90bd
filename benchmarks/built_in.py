"""Each built-in scenario: its cost against the optimum, and how it fares in real time."""

from benchmarks.running import Figures, on_every_core, scratch_run, short_built_ins
from benchmarks.steps import pooled, timed
from benchmarks.tables import STEP_HEADER, markdown, step_cells, yes


def measure() -> Figures:
    names = short_built_ins()
    simulated = on_every_core(_against_centralized, names)
    return {
        name: figures | {"realtime": pooled([timed(name)])}
        for name, figures in zip(names, simulated, strict=True)
    }


def _against_centralized(name: str) -> Figures:
    with (
        scratch_run(name) as fast,
        scratch_run(name, {"control.algorithm": "centralized"}) as best,
    ):
        return {
            "vehicles": len(fast.scenario.vehicles),
            "rounds": float(fast.steps.rounds.mean()),
            "cost_ratio": fast.figures["cost"] / best.figures["cost"],
            "comparable": best.verdicts["manoeuvre"],
            "safe_and_done": fast.verdicts["safety"] and fast.verdicts["manoeuvre"],
        }


def table(figures: Figures) -> str:
    def cost(each: Figures) -> str:
        return f"{each['cost_ratio'] - 1:+.2%}" if each["comparable"] else "no yardstick"

    return markdown(
        f"Scenario | Vehicles | Rounds | Cost | {STEP_HEADER} | Safe and done, both clocks",
        (
            f"`{name}` | {each['vehicles']} | {each['rounds']:.2f} | "
            f"{cost(each)} | {step_cells(each['realtime'])} | "
            f"{yes(each['safe_and_done'] and each['realtime']['safe_and_done'])}"
            for name, each in figures.items()
        ),
    )

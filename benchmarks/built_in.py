"""Each built-in scenario: its rounds, and its cost against the optimum."""

from benchmarks.running import Figures, on_every_core, scratch_run, short_built_ins
from benchmarks.tables import markdown, yes


def measure() -> Figures:
    names = short_built_ins()
    return dict(zip(names, on_every_core(_against_centralized, names), strict=True))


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
        "Scenario | Vehicles | Rounds | Cost | Safe and done",
        (
            f"`{name}` | {each['vehicles']} | {each['rounds']:.2f} | "
            f"{cost(each)} | {yes(each['safe_and_done'])}"
            for name, each in figures.items()
        ),
    )

"""Safety and progress on bad networks, with processes that die, on the virtual clock."""

from collections.abc import Callable

from benchmarks.adverse import adverse
from benchmarks.generate import Tables
from benchmarks.running import Figures, on_every_core
from benchmarks.tables import markdown, seeds_with
from benchmarks.until_settled import failed, settled_run, unfinished

# The controller was tuned on lower seeds.
FIRST_SEED = 35_000


def measure(runs: int = 2000, first_seed: int = FIRST_SEED) -> Figures:
    return {"runs": on_every_core(outcome_of, range(first_seed, first_seed + runs))}


def outcome_of(seed: int, scenario_of: Callable[[int], Tables] = adverse) -> Figures:
    with settled_run(scenario_of(seed)) as run:
        counts = run.figures["messages"]
        fates = counts["delivered"] + counts["dropped"] + counts["in_flight"]
        outcome = {
            "seed": seed,
            "format": run.scenario.format,
            "death": bool(run.scenario.virtual.deaths),
            "closest_m": run.closest_approach_m,
            "changes": len(run.lane_changes),
            "unsafe": failed(run, "safety"),
            "unfinished": unfinished(run),
            "miscounted": counts["sent"] != fates,
        }
    if outcome["unsafe"] or outcome["unfinished"] or outcome["miscounted"]:
        print(outcome, flush=True)
    return outcome


def table(figures: Figures) -> str:
    runs = figures["runs"]

    return markdown(
        f"Of {len(runs):,} runs, with {sum(run['changes'] for run in runs):,} lane changes | Count",
        [
            f"In format 1 | {sum(run['format'] == 1 for run in runs)}",
            f"With a process that dies and rejoins | {sum(run['death'] for run in runs)}",
            f"A contact, a vehicle off the road, or a limit broken | {seeds_with(runs, 'unsafe')}",
            f"A change unfinished, or a vehicle stuck | {seeds_with(runs, 'unfinished')}",
            f"Messages that do not add up | {seeds_with(runs, 'miscounted')}",
            f"Closest approach in any | {min(run['closest_m'] for run in runs):.2f} m",
        ],
    )

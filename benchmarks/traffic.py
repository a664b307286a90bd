"""Rounds and comfort in ordinary traffic at 3 ms, on the virtual clock."""

import numpy as np

from benchmarks.ordinary import ordinary_traffic
from benchmarks.running import Figures, on_every_core
from benchmarks.tables import markdown, seeds_with
from benchmarks.until_settled import failed, settled_run, unfinished

# The controller was tuned on lower seeds.
FIRST_SEED = 15_000
_COMFORT_S = 20.0


def measure(runs: int = 500, first_seed: int = FIRST_SEED) -> Figures:
    return {"runs": on_every_core(_one, range(first_seed, first_seed + runs))}


def _one(seed: int) -> Figures:
    tables = ordinary_traffic(seed)
    with settled_run(tables, _COMFORT_S) as run:
        period_s = run.scenario.control.period_s
        driven = [run.trajectory(vehicle.id) for vehicle in run.scenario.agents]
        changes_mps2 = [np.diff(rows.accel_mps2[rows.time_s < _COMFORT_S]) for rows in driven]
        outcome = {
            "seed": seed,
            "noisy": bool(tables["sensors"]),
            "missed": run.figures["missed_steps"],
            "most_rounds": int(run.steps.rounds.max()),
            "unsafe": failed(run, "safety"),
            "unfinished": unfinished(run),
        }
        if any(outcome[fault] for fault in ("missed", "unsafe", "unfinished")):
            print(outcome, flush=True)
        return outcome | {
            "rounds": np.array(run.steps.rounds),
            "jerks_mps3": np.abs(np.concatenate(changes_mps2)) / period_s,
        }


def table(figures: Figures) -> str:
    runs = figures["runs"]
    rounds = np.concatenate([run["rounds"] for run in runs])

    def jerk(noisy: bool) -> str:
        each_mps3 = [run["jerks_mps3"] for run in runs if run["noisy"] == noisy]
        by_run = np.percentile([np.percentile(each, 99) for each in each_mps3], [50, 100])
        return (
            f"{np.percentile(np.concatenate(each_mps3), 99):.1f} m/s³ over {len(each_mps3)} runs; "
            f"{by_run[0]:.1f} in the median run, and {by_run[1]:.1f} in the worst"
        )

    most = np.array([run["most_rounds"] for run in runs])
    return markdown(
        f"In {len(runs)} runs, with {len(rounds):,} steps | Measured",
        [
            f"Runs that miss a deadline | {seeds_with(runs, 'missed')}",
            f"Steps of one round | {np.mean(rounds == 1):.2%}",
            f"Runs with no step of more than 4 rounds | {np.mean(most <= 4):.1%}; "
            f"the longest step took {most.max()}",
            f"Jerk p99 without sensor noise | {jerk(False)}",
            f"Jerk p99 with it | {jerk(True)}",
            f"Runs that fail `safety` | {seeds_with(runs, 'unsafe')}",
            f"Runs with a change unfinished, or a vehicle stuck | {seeds_with(runs, 'unfinished')}",
        ],
    )

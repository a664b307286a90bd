"""Safety in scenes where several vehicles want one place at once, on the virtual clock.

python -m benchmarks.interactions_campaign FIRST [--runs N]   runs seeds in this process
python -m benchmarks.interactions_campaign SEED --toml        prints that seed's scenario
"""

import sys
from argparse import ArgumentParser
from math import inf

import tomli_w

import colane
from benchmarks.interactions import interaction
from benchmarks.running import Figures, on_every_core, scratch_run
from benchmarks.tables import listed, markdown
from benchmarks.until_settled import failed

# The controller was tuned on lower seeds.
FIRST_SEED = 50_000
FAULTS = {
    "watchdog": "A contact after a change in which the vehicle's process died",
    "both sides": "A contact between two that entered a lane from both sides",
    "second follower": "A contact between one that entered a lane and the second follower there",
    "cut in": "Any other contact between one that entered a lane and one that was in it",
    "contact": "Any other contact",
    "off road": "A vehicle off the road",
    "limit": "A limit broken",
}


def measure(runs: int = 1000, first_seed: int = FIRST_SEED) -> Figures:
    return {"runs": on_every_core(outcome_of, range(first_seed, first_seed + runs))}


def outcome_of(seed: int) -> Figures:
    with scratch_run(interaction(seed)) as run:
        unsafe = failed(run, "safety")
        outcome = {
            "seed": seed,
            "fault": unsafe and _fault(run),
            "unsafe": unsafe,
            "closest_m": run.closest_approach_m,
            "starts": sum(change.started_s is not None for change in run.lane_changes),
            "death": bool(run.scenario.virtual.deaths),
        }
    if unsafe:
        print(f"seed {seed}: {outcome['fault']}: {unsafe}", flush=True)
    return outcome


def _fault(run: colane.Run) -> str:
    """The key in `FAULTS` for a run that fails `safety`. A first contact goes before the rest."""
    if not (collisions := run.figures["collisions"]):
        breaches = [breach["what"] for breach in run.figures["breaches"]]
        return "off road" if any("left the road" in what for what in breaches) else "limit"
    first = min(collisions, key=lambda collision: collision["time_s"])
    died_s = {death.process: death.at_s for death in run.scenario.virtual.deaths or ()}
    sides, hidden = set(), False
    for name in (first["follower"], first["leader"]):
        rows = run.trajectory(name)
        rows = rows[(rows.time_s <= first["time_s"]) & (rows.phase == "changing")]
        if len(rows) and rows.time_s[-1] > died_s.get(name, inf):
            return "watchdog"
        if len(rows):
            sides.add(run.road.lanes[rows.lane[-1]].centre_at(rows.s_m[-1]) > rows.offset_m[-1])
            hidden |= _had_one_between(run, first, rows.lane[-1], rows.time_s[0])
    if hidden and len(sides) == 1:
        return "second follower"
    return ("contact", "cut in", "both sides")[len(sides)]


def _had_one_between(run: colane.Run, collision: Figures, lane: int, time_s: float) -> bool:
    """Whether a vehicle that was in the lane, or had been, was then between the two."""
    rows = {each.id: run.trajectory(each.id) for each in run.scenario.vehicles}
    rows = {name: each[each.time_s <= time_s] for name, each in rows.items()}
    behind_m, ahead_m = (rows[collision[end]].s_m[-1] for end in ("follower", "leader"))
    return any(behind_m < each.s_m[-1] < ahead_m and lane in each.lane for each in rows.values())


def table(figures: Figures) -> str:
    runs = figures["runs"]

    def seeds(fault: str) -> str:
        return listed([f"seed {run['seed']}" for run in runs if run["fault"] == fault])

    closest_m = min(run["closest_m"] for run in runs if run["closest_m"] is not None)
    return markdown(
        f"Of {len(runs):,} runs, with {sum(run['starts'] for run in runs):,} changes begun | Count",
        [
            f"With a process that dies | {sum(run['death'] for run in runs)}",
            *(f"{words} | {seeds(fault)}" for fault, words in FAULTS.items()),
            f"Closest approach in any | {closest_m:.2f} m",
        ],
    )


def main() -> int:
    """The exit status is 1 if a run is unsafe."""
    parser = ArgumentParser(description="Run scenes of interactions, and print each unsafe one.")
    parser.add_argument("seed", type=int, help="the first seed")
    parser.add_argument("--runs", type=int, default=1, help="how many seeds")
    parser.add_argument("--toml", action="store_true", help="print the seed's scenario instead")
    options = parser.parse_args()
    if options.toml:
        print(tomli_w.dumps(interaction(options.seed)), end="")
        return 0
    runs = [outcome_of(seed) for seed in range(options.seed, options.seed + options.runs)]
    print(table({"runs": runs}))
    return int(any(run["unsafe"] for run in runs))


if __name__ == "__main__":
    sys.exit(main())

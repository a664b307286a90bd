"""Colane's cars among SUMO's default drivers, at a lane drop and an on-ramp."""

from statistics import mean

import numpy as np

import colane
from benchmarks import flow_roads
from benchmarks.blame import blame
from benchmarks.generate import Tables
from benchmarks.running import Figures, on_every_core, scratch_run
from benchmarks.tables import listed, markdown
from benchmarks.until_settled import failed

# The coupling was tuned on lower seeds.
FIRST_SEED = 200
ROADS = {"drop": (flow_roads.drop, 3000.0), "ramp": (flow_roads.ramp, 5400.0)}
SHARES = (0.0, 0.2, 0.5, 0.8)
_STANDING_MPS = 0.3


def scenario(road: str, share: float, seed: int, duration_s: float) -> Tables:
    build, per_hour = ROADS[road]
    tables = build(per_hour, share, seed, duration_s)
    return tables | {"flows": [flow | {"driver": "sumo"} for flow in tables["flows"]]}


def outcome(run: colane.Run) -> Figures:
    contacts = []
    for contact in run.figures["collisions"]:
        culprit, why = blame(run, **contact)
        pair = [run.scenario.vehicle(contact[each]) for each in ("leader", "follower")]
        where = f"{pair[1].id} and {pair[0].id} at {contact['time_s']:g} s"
        contacts.append(
            {
                "with_ours": any(each.cooperative for each in pair),
                "by_ours": run.scenario.vehicle(culprit).cooperative,
                "what": f"{where}: {culprit} {why}",
            }
        )
    traffic = run.figures["traffic"]
    return {
        "per_hour": traffic["flow_per_hour"],
        "delay_s": traffic["mean_delay_s"],
        "stood_s": _longest_stand_s(run),
        "contacts": contacts,
        "failed": [*filter(None, (failed(run, each) for each in ("safety", "manoeuvre")))],
    }


def _longest_stand_s(run: colane.Run) -> float:
    longest = 0
    for name in run.vehicles.vehicle:
        standing = run.motion.column(name, "speed_mps") < _STANDING_MPS
        edges = np.flatnonzero(np.diff(standing, prepend=False, append=False))
        longest = max(longest, int((edges[1::2] - edges[::2]).max(initial=0)))
    return longest * run.scenario.control.period_s


def one(job: tuple[str, float, int, float]) -> Figures:
    with scratch_run(scenario(*job)) as run:
        return outcome(run) | dict(zip(("road", "share", "seed"), job, strict=False))


def measure(seeds: int = 5, first_seed: int = FIRST_SEED, duration_s: float = 150.0) -> Figures:
    jobs = [
        (road, share, seed, duration_s)
        for seed in range(first_seed, first_seed + seeds)
        for road in ROADS
        for share in SHARES
    ]
    return {"runs": on_every_core(one, jobs)}


def table(figures: Figures) -> str:
    every = figures["runs"]
    alone_s = {(run["road"], run["seed"]): run["delay_s"] for run in every if not run["share"]}

    def row(road: str, share: float) -> str:
        runs = [run for run in every if (run["road"], run["share"]) == (road, share)]
        delays_s = [run["delay_s"] for run in runs]
        better = sum(run["delay_s"] < alone_s[road, run["seed"]] for run in runs)
        contacts = [(run["seed"], each) for run in runs for each in run["contacts"]]
        with_ours = [f"seed {seed}, {each['what']}" for seed, each in contacts if each["with_ours"]]
        return (
            f"{road}, {ROADS[road][1]:,.0f} | {share:.0%} | "
            f"{mean(run['per_hour'] for run in runs):,.0f} | "
            f"{mean(delays_s):.1f} ({min(delays_s):.1f} to {max(delays_s):.1f}) | "
            f"{f'{better} of {len(runs)}' if share else ''} | "
            f"{max(run['stood_s'] for run in runs):.0f} | {listed(with_ours)} | "
            f"{sum(each['by_ours'] for _, each in contacts)} | "
            f"{listed([why for run in runs for why in run['failed']])}"
        )

    return markdown(
        "Road, demand an hour | Connected | Through, an hour | Mean delay, s (range over seeds) | "
        "Seeds with less delay than at 0% | Longest standstill, s | Contacts with our cars | "
        "Caused by ours | Failed verdicts",
        (row(road, share) for road in ROADS for share in SHARES),
    )

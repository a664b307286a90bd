"""Peers on the virtual clock: every vehicle's death in turn, and groups that are split."""

from operator import attrgetter

import colane
from benchmarks.adverse import split
from benchmarks.generate import Tables
from benchmarks.running import Figures, on_every_core
from benchmarks.tables import listed, markdown
from benchmarks.until_settled import failed, settled_run

SCENARIOS = ("paper-five", "highway", "truck", "mixed", "zipper", "dense")
DEATHS_S = (2.0, 5.0)
SPLIT_S = (1.0, 9.0)


def measure() -> Figures:
    ids = {name: [each.id for each in colane.load_scenario(name).agents] for name in SCENARIOS}
    deaths = [(name, victim, at_s) for name in ids for victim in ids[name] for at_s in DEATHS_S]
    splits = [(name, by, way) for name in ids for by in ("s_m", "lane") for way in ("both", "up")]
    return {
        "deaths": dict(zip(deaths, on_every_core(others_finish, deaths), strict=True)),
        "splits": dict(zip(splits, on_every_core(_split_group, splits), strict=True)),
    }


def others_finish(case: tuple[str, str, float]) -> Figures:
    name, victim, at_s = case
    return _outcome(name, {"virtual.deaths": [{"process": victim, "at_s": at_s}]}, victim)


def _split_group(case: tuple[str, str, str]) -> Figures:
    name, by, direction = case
    ids = [each.id for each in sorted(colane.load_scenario(name).agents, key=attrgetter(by))]
    middle = len(ids) // 2
    return _outcome(
        name, {"network.outages": split(ids[:middle], ids[middle:], direction, *SPLIT_S)}
    )


def _outcome(name: str, faults: Tables, victim: str | None = None) -> Figures:
    """`done_s` is when the last change ended, apart from the victim's. None: one never did."""
    with settled_run(name, overrides={"control.topology": "peers"} | faults) as run:
        ends_s = [change.done_s for change in run.lane_changes if change.vehicle != victim]
        done = [end_s for end_s in ends_s if end_s is not None]
        done_s = max(done, default=0.0) if len(done) == len(ends_s) else None
        return {"safe": not failed(run, "safety"), "done_s": done_s}


def table(figures: Figures) -> str:
    def row(title: str, runs: Figures) -> str:
        unsafe = [case for case, run in runs.items() if not run["safe"]]
        unfinished = [case for case, run in runs.items() if run["done_s"] is None]
        latest_s = max(run["done_s"] or 0.0 for run in runs.values())
        return f"{title} | {len(runs)} | {listed(unsafe)} | {listed(unfinished)} | {latest_s:.0f} s"

    return markdown(
        "Fault | Runs | Unsafe | With a change unfinished | The latest change is done at",
        [row("One vehicle dies", figures["deaths"]), row("The group is split", figures["splits"])],
    )

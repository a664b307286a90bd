"""`colane budget` and `colane sweep`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from colane.cli.options import (
    AllowFmuOption,
    ClockName,
    OutOption,
    RequireOption,
    ScenarioArgument,
    SetOption,
)
from colane.cli.study_progress import observing
from colane.errors import Status
from colane.runs.summary_text import clock_in_words, labelled
from colane.scenarios.parsing.overrides import parse_overrides

if TYPE_CHECKING:
    from colane.studies.sweep import Sweep

commands = typer.Typer()

_LISTED_COMBINATIONS = 24

SeedsOption = Annotated[
    int, typer.Option(metavar="N", help="How many, counting up from the scenario's seed.")
]
JobsOption = Annotated[
    int | None,
    typer.Option(metavar="N", help="Simulated runs at once. Default: one for each core."),
]


@commands.command(
    epilog="Example: colane budget highway --on-time 0.99 --set network.profile=urban-5g\n\n"
    "Exit status: 0 answered, 1 even the mildest value fails or is undecided, a limit is worse "
    "than --at-least, or real time does worse than the simulation, 2 bad input, 3 a run broke."
)
def budget(
    scenario: ScenarioArgument = "paper",
    key: Annotated[
        str, typer.Option("--key", metavar="KEY", help="Any numeric scenario key.")
    ] = "network.latency_ms",
    mildest: Annotated[
        float | None, typer.Option("--from", metavar="X", help="The key's mildest value.")
    ] = None,
    harshest: Annotated[
        float | None, typer.Option("--to", metavar="X", help="Its harshest, which may be lower.")
    ] = None,
    require: RequireOption = None,
    at_least: Annotated[
        float | None,
        typer.Option(metavar="X", help="For CI: status 1 if a limit that was asked for is worse."),
    ] = None,
    seeds: SeedsOption = 3,
    on_time: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE",
            help="Such as 0.999: find where this share of steps is on time, with 95% confidence.",
        ),
    ] = None,
    max_runs: Annotated[
        int | None,
        typer.Option(metavar="N", help="What --on-time may spend. Default: 250 or more."),
    ] = None,
    clock: Annotated[
        ClockName,
        typer.Option(
            help="Virtual and measured search on that clock, and run nothing in real time."
        ),
    ] = ClockName.realtime,
    out: OutOption = None,
    jobs: JobsOption = None,
    settings: SetOption = None,
    allow_fmu: AllowFmuOption = False,
) -> None:
    """Find how much latency, or loss or anything else, a scenario can take."""
    from colane.studies.budget import budget as find

    with observing() as observer:
        found = find(
            scenario,
            parse_overrides(settings or ()),
            key=key,
            mildest=mildest,
            harshest=harshest,
            on_time=on_time,
            max_runs=max_runs,
            require=require or (),
            at_least=at_least,
            seeds=seeds,
            clock=clock.value,
            out=out,
            jobs=jobs,
            observer=observer,
            allow_fmu=allow_fmu,
        )
    parts = ("requirement", "deadline", "manoeuvre", "simulated", "realtime")
    rows = [(part, found.summary[part]["text"]) for part in parts if part in found.summary]
    if floor := found.summary["at_least"]:
        rows.insert(0, ("at least", f"{'pass' if floor['met'] else 'FAIL'}  {floor['text']}"))
    rows += _overrides(found.summary)
    rows += [("note", caveat) for caveat in found.summary["caveats"]]
    heading = "\n".join(found.summary["sentences"])
    print(labelled(heading, [*rows, ("page", str(found.folder / "budget.html"))]))
    raise typer.Exit(found.status)


@commands.command(
    epilog="Example: colane sweep paper --vary network.loss=0,0.1,0.2 --seeds 5\n\n"
    "Exit status: 0 every run was made, whatever its verdicts, 2 bad input, 3 a run broke or "
    "the sweep was interrupted. The same command with the same --out resumes."
)
def sweep(
    scenario: ScenarioArgument = "paper",
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=V1,V2", help="Any scenario key. Repeat it for a grid."),
    ] = None,
    require: RequireOption = None,
    seeds: SeedsOption = 1,
    clock: Annotated[
        ClockName, typer.Option(help="Real-time runs go one at a time on each host.")
    ] = ClockName.virtual,
    out: OutOption = None,
    jobs: JobsOption = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    keep_runs: Annotated[
        bool, typer.Option("--keep-runs", help="Keep each run's folder and report.")
    ] = False,
    settings: SetOption = None,
    allow_fmu: AllowFmuOption = False,
) -> None:
    """Run every combination of some keys' values, and tabulate and plot the results."""
    from colane.studies.sweep import sweep as run_all
    from colane.studies.sweep.grid import parse_axes

    with observing() as observer:
        swept = run_all(
            scenario,
            parse_axes(vary or ()),
            parse_overrides(settings or ()),
            seeds=seeds,
            clock=clock.value,
            out=out,
            jobs=jobs,
            scheduler=scheduler,
            keep_runs=keep_runs,
            require=require or (),
            observer=observer,
            allow_fmu=allow_fmu,
        )
    _print_sweep(swept, clock)
    raise typer.Exit(Status.BROKE if swept.broken else Status.PASSED)


def _print_sweep(swept: "Sweep", clock: ClockName) -> None:
    from colane.studies.job import VERDICTS

    def count(column: str) -> str:
        return f"{sum(bool(row.get(column)) for row in swept.rows)} of {len(swept.rows)}"

    rows = _overrides(swept.summary)
    verdicts = VERDICTS + ("requirements",) * bool(swept.summary["require"])
    rows += [(verdict, f"passed in {count(verdict)}") for verdict in verdicts]
    rows += _required(swept.summary["combinations"])
    rows += _on_time(swept.summary["combinations"])
    if broken := swept.broken:
        rows.append(("broken", f"{len(broken)}; run {broken[0]['run']}: {broken[0]['error']}"))
    if any(row["host_too_busy"] for row in swept.rows):
        rows.append(("host", f"too busy to measure on in {count('host_too_busy')}"))
    rows += [
        ("table", str(swept.folder / "results.csv")),
        ("page", str(swept.folder / "sweep.html")),
    ]
    print(labelled(f"{count('passed')} runs passed ({clock_in_words(clock)})", rows))


def _overrides(summary: dict[str, Any]) -> list[tuple[str, str]]:
    from colane.studies.setting import assignments

    return [("with", assignments(summary["overrides"]))] if summary["overrides"] else []


def _required(combinations: list[dict[str, Any]]) -> list[tuple[str, str]]:
    from colane.studies.setting import assignments

    lines = []
    for point in combinations:
        for each in point.get("requirements", ()):
            ends = dict.fromkeys(
                f"{end:g}" for end in (each["min"], each["max"]) if end is not None
            )
            text = "{requirement}: met in {met} of {runs}".format(**each)
            text += f" ({' to '.join(ends) or 'no value'})"
            lines.append(text + f" at {assignments(point['values'])}" * bool(point["values"]))
    if len(lines) > _LISTED_COMBINATIONS:
        lines[_LISTED_COMBINATIONS:] = [
            f"and {len(lines) - _LISTED_COMBINATIONS} more in sweep.json"
        ]
    return [("", line) for line in lines]


def _on_time(combinations: list[dict[str, Any]]) -> list[tuple[str, str]]:
    from colane.studies.setting import assignments

    counted = [each for each in combinations if each["on_time"]]
    listed = counted[:_LISTED_COMBINATIONS]
    width = max((len(each["on_time"]["text"]) for each in listed), default=0)
    lines = [
        f"{each['on_time']['text']:<{width}} of {each['on_time']['steps']} steps"
        + f" at {assignments(each['values'])}" * bool(each["values"])
        for each in listed
    ]
    if len(counted) > len(listed):
        lines.append(f"and {len(counted) - len(listed)} more in sweep.json")
    if any(each["on_time"]["low"] < each["on_time"]["high"] for each in listed):
        lines.append("in brackets: 95% confidence intervals, which allow for bursts of misses")
    return [("" if index else "on time", line) for index, line in enumerate(lines)]
